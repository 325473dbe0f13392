"""Read each column of ``covariates=`` as an array of numbers or as a `Factor`.

Missing values and dates are refused here. `covariates.py` decides how the columns enter the design
matrix.
"""

import datetime
import numbers
from typing import Any, NamedTuple

import numpy as np

from ..report.alerts import listing
from ..scalars import is_real, unwrap
from ..types import Ints, Mask
from .columns import Column, in_order_of_appearance, read_columns
from .containers import is_anndata, obs_columns
from .matching import Axis, are_row_numbers

_AS_TEXT = "For batches, pass pandas.Series(column).astype(str), or column.cast(str) in polars."
#: The values that are refused, with remedies. Days would pass for batches, so trends use years.
_REFUSED = {
    (datetime.date, np.datetime64): (
        f"dates, which could mark batches or a trend. {_AS_TEXT} For a linear trend, pass the "
        "years since 1970: pandas.to_datetime(pandas.Series(column), utc=True)"
        '.map(pandas.Timestamp.timestamp) / 31557600, or column.dt.epoch("s") / 31557600 in polars.'
    ),
    (datetime.timedelta, np.timedelta64): (
        "durations. Pass them in years: pandas.to_timedelta(pandas.Series(column))"
        ".dt.total_seconds() / 31557600, or column.dt.total_seconds() / 31557600 in polars."
    ),
    (datetime.time,): f"times of day. {_AS_TEXT} For a linear trend, convert them to hours.",
    (complex, np.complexfloating): "complex numbers. Pass their two parts as two columns.",
}


class Factor(NamedTuple):
    """A categorical column."""

    title: str  # how messages refer to it
    levels: tuple[Any, ...]  # plain strings, numbers or booleans, each of which occurs
    codes: Ints  # (n,): each observation's position in ``levels``


def split_columns(covariates: Any, X: Any, rows: Axis) -> list[Column]:
    """Return the columns of ``covariates``, which may be names in the ``obs`` of an AnnData X.

    A column that has no name, or is only numbered, has an empty title.
    """
    if names := _as_column_names(covariates, X, rows.size):
        covariates = obs_columns(X, names, "covariates")
    elif isinstance(covariates, list | tuple):
        covariates = np.array(covariates, dtype=object)  # A list of tuples is a table.
        if covariates.shape[1:] == (rows.size,) and len(covariates) != rows.size:
            raise ValueError(
                "covariates is a list of columns. Pass them as a DataFrame or a dict, as in "
                'covariates={"batch": batch, "age": age}.'
            )
    columns = read_columns(covariates, "covariates", rows)
    titles = [it.title for it in columns]
    if are_row_numbers(titles):
        return [it._replace(title="") for it in columns]
    if len(set(titles)) < len(titles):
        twice = max(titles, key=titles.count)
        raise ValueError(f"covariates has two columns named {twice!r}. Drop or rename one.")
    return columns


def _as_column_names(covariates: Any, X: Any, n: int) -> list[str]:
    """Return the names of columns that ``covariates`` holds, or none if it holds values."""
    if isinstance(covariates, str):
        return [covariates]
    if not (isinstance(covariates, list | tuple) and all(isinstance(it, str) for it in covariates)):
        return []
    names = list(dict.fromkeys(covariates))
    are_known = set(names) <= set(X.obs if is_anndata(X) else getattr(X, "columns", ()))
    if len(covariates) == n:
        return names if is_anndata(X) and are_known and len(names) == n else []
    return names if is_anndata(X) or are_known else []


def as_numbers(column: Column, title: str) -> Any:
    """Return a column as an array of finite integers or floats, or None if it holds categories."""
    values = column.cells
    if column.categories is not None or values.dtype == bool:
        return None
    if values.dtype == object:
        types = set(map(type, values))
        numeric = {it for it in types if issubclass(it, numbers.Number)} - {bool}
        refused = [
            text for kinds, text in _REFUSED.items() if any(issubclass(it, kinds) for it in types)
        ]
        if not numeric and not refused:
            return None
        # Missing values come first, since None is no number and pandas's missing time is a date.
        _refuse_missing(in_order_of_appearance(column, f"covariates: {title}").codes < 0, title)
        if refused:
            raise ValueError(f"covariates: {title} holds {refused[0]}")
        if numeric != types:
            other = next(it for it in values if type(it) not in numeric)
            raise ValueError(
                f"covariates: {title} mixes numbers with other values, such as {other!r}. Replace "
                "those by numbers, or convert the whole column to text to read it as categories."
            )
        values = np.array(column.values)
    if values.dtype.kind in "iu":
        return values
    values = values.astype(np.float64)
    _refuse_missing(np.isnan(values), title)
    if np.isinf(values).any():
        raise ValueError(
            f"covariates: {title} has an infinite value at row {np.isinf(values).argmax()}. Drop "
            "that observation, or use a transformation that keeps the values finite."
        )
    return values


def as_factor(column: Column, title: str, fitted: tuple[Any, ...] | None = None) -> Factor:
    """Return a column as a factor with the ``fitted`` levels, or else with its own.

    Those are plain and sorted, so that they are the same from any container.
    """
    codes, found = in_order_of_appearance(column, f"covariates: {title}")
    _refuse_missing(codes < 0, title)
    own = [_plain(it) for it in found]
    levels = fitted or tuple(sorted(set(own), key=lambda it: (isinstance(it, str), it)))
    positions = {level: k for k, level in enumerate(levels)}
    if unknown := [it for it in own if it not in positions]:
        message = (
            f"covariates: {title} has the level {listing([repr(it) for it in unknown], 5)}, which "
            "the fitted data did not have, so its effect is unknown. The fitted levels are "
            f"{listing([repr(it) for it in levels])}. Fit again with these observations included."
        )
        if isinstance(levels[0], int) and column.categories is None and is_real(unknown[0]):
            message += " If it is a measurement, pass column + 0.5, both to fit and to predict."
        raise ValueError(message)
    return Factor(title, levels, np.array([positions[it] for it in own], dtype=np.int64)[codes])


def _refuse_missing(missing: Mask, title: str) -> None:
    if missing.any():
        raise ValueError(
            f"covariates: {title} has a missing value at row {missing.argmax()} "
            f"({missing.sum():,} in all). Drop those observations from both the data and the "
            "covariates, or impute the values. In a categorical column, a level such as 'unknown' "
            "will do."
        )


def _plain(level: Any) -> Any:
    level = unwrap(level)
    if type(level) is float and level.is_integer():
        return int(level)
    return level if type(level) in (str, int, float, bool) else str(level)
