"""Turn each column of ``covariates=`` into an array of numbers or a `Factor`.

Missing values and dates are refused here. `covariates.py` decides how the columns enter the design
matrix.
"""

import datetime
import numbers
from typing import Any, NamedTuple

import numpy as np

from ..scalars import unwrap
from ..types import Ints, Mask
from .columns import Column, in_order_of_appearance, read_columns
from .containers import is_anndata, obs_columns
from .matching import Axis, are_row_numbers

_AS_TEXT = "For batches, pass pandas.Series(column).astype(str), or column.cast(str) in polars."
#: What to do about each kind of time. Whole days would pass for batch numbers, so trends use years.
_TIME_REMEDIES = {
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
}


class Factor(NamedTuple):
    """A categorical column."""

    title: str  # how messages refer to it
    levels: tuple[Any, ...]  # plain strings, numbers or booleans, each of which occurs
    codes: Ints  # (n,): each observation's position in ``levels``


def column_title(name: str | None, position: int, count: int) -> str:
    """Return the words by which messages refer to one of ``count`` columns."""
    if name is not None:
        return f"covariate {name!r}"
    return "the covariate" if count == 1 else f"covariate {position}"


def split_columns(covariates: Any, X: Any, rows: Axis) -> list[Column]:
    """Return the columns of ``covariates``, which may be names in the ``obs`` of an AnnData X.

    A column that has no name, or is only numbered, has an empty title.
    """
    if names := _as_column_names(covariates, X, rows.size):
        covariates = obs_columns(X, names, "covariates")
    elif isinstance(covariates, list | tuple):
        covariates = np.array(covariates, dtype=object)  # A list of tuples is a table.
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


def interpret(column: Column, title: str) -> Factor | Any:
    """Return a column as a `Factor`, or as an array of finite integers or floats."""
    cells = column.cells
    if cells.dtype.kind in "iuf":
        return _finite(cells, title)
    types = set(map(type, cells))
    if column.categories is not None:
        return _factor_from_objects(column, title)
    for kinds, remedy in _TIME_REMEDIES.items():
        if any(issubclass(it, kinds) for it in types):
            _factor_from_objects(
                column, title
            )  # pandas's missing time is a date, so refuse it first.
            raise ValueError(f"covariates: {title} holds {remedy}")
    if any(issubclass(it, complex | np.complexfloating) for it in types):
        raise ValueError(f"covariates: {title} is complex. Pass its two parts as two columns.")
    numeric = {it for it in types if issubclass(it, numbers.Number)} - {bool}
    if numeric == types:
        array = np.array(column.values)
        return _finite(array if array.dtype.kind in "iu" else array.astype(np.float64), title)
    factor = _factor_from_objects(column, title)
    if numeric:
        other = next(it for it in cells if type(it) not in numeric)
        raise ValueError(
            f"covariates: {title} mixes numbers with other values, such as {other!r}. Replace "
            "those by numbers, or convert the whole column to text to read it as categories."
        )
    return factor


def _refuse_missing(missing: Mask, title: str) -> None:
    if missing.any():
        raise ValueError(
            f"covariates: {title} has a missing value at row {missing.argmax()} "
            f"({missing.sum():,} in all). Drop those observations from both the data and the "
            "covariates, or impute the values. In a categorical column, a level such as 'unknown' "
            "will do."
        )


def _finite(array: Any, title: str) -> Any:
    if array.dtype.kind != "f":
        return array
    _refuse_missing(np.isnan(array), title)
    if np.isinf(array).any():
        raise ValueError(
            f"covariates: {title} has an infinite value at row {np.isinf(array).argmax()}. Drop "
            "that observation, or use a transformation that keeps the values finite."
        )
    return array.astype(np.float64)


def _factor_from_objects(column: Column, title: str) -> Factor:
    codes, levels = in_order_of_appearance(column, f"covariates: {title}")
    _refuse_missing(codes < 0, title)
    return _factor(title, levels, codes)


def factor_from_array(title: str, array: Any) -> Factor:
    """Return an array of numbers or booleans as a factor."""
    levels, codes = np.unique(array, return_inverse=True)
    return _factor(title, levels.tolist(), codes)


def _factor(title: str, levels: list[Any], codes: Any) -> Factor:
    """Return a factor with sorted plain levels, so that it is the same from any container."""
    plain = [_plain(it) for it in levels]
    ordered = sorted(set(plain), key=lambda it: (isinstance(it, str), it))
    positions = {level: k for k, level in enumerate(ordered)}
    renumbered = np.array([positions[it] for it in plain], dtype=np.int64)
    return Factor(title, tuple(ordered), renumbered[codes])


def _plain(level: Any) -> Any:
    level = unwrap(level)
    if type(level) is float and level.is_integer():
        return int(level)
    return level if type(level) in (str, int, float, bool) else str(level)
