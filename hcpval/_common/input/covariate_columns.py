"""Take the columns of ``covariates=`` out of their container, in the order of the data's rows.

Each column becomes either an array of numbers or a `Factor`. Missing values and dates are refused
here. `covariates.py` decides how the columns enter the design matrix.
"""

import datetime
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..report.alerts import listing
from ..scalars import unwrap
from ..types import Ints, Mask
from .containers import without_coordinates
from .labels import is_missing
from .numbering import check_renumbered_data, check_repeated_numbers


class Source(NamedTuple):
    """One column as the user gave it."""

    name: str | None
    cells: Any  # a Series, an array or a list
    #: Whether floats were chosen for this column. In a plain array they may be an accident of
    #: stacking it with other columns.
    has_own_type: bool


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


def split_columns(covariates: Any, X: Any, n: int) -> list[Source]:
    """Return the columns of ``covariates``, which may be names in the ``obs`` of an AnnData X."""
    covariates = without_coordinates(_look_up_names(covariates, X, n), "covariates")
    if hasattr(covariates, "dims") and hasattr(covariates, "to_pandas"):  # xarray
        name = getattr(covariates, "name", None)
        covariates = covariates.to_pandas()
        covariates = covariates.rename(name) if covariates.ndim == 1 else covariates
    if hasattr(covariates, "get_columns"):  # polars
        columns = [Source(it.name, it, True) for it in covariates.get_columns()]
    elif hasattr(covariates, "column_names"):  # pyarrow
        pairs = zip(covariates.column_names, covariates.columns, strict=True)
        columns = [Source(name, it, True) for name, it in pairs]
    elif hasattr(covariates, "iloc") and covariates.ndim == 2:
        is_named = list(covariates.columns) != list(range(covariates.shape[1]))
        columns = [Source(str(k) if is_named else None, it, True) for k, it in covariates.items()]
    elif isinstance(covariates, Mapping):
        columns = [Source(str(name), it, True) for name, it in covariates.items()]
    elif hasattr(covariates, "name") and hasattr(covariates, "to_numpy"):  # a Series
        name = covariates.name
        columns = [Source(None if name is None or name == "" else str(name), covariates, True)]
    elif hasattr(covariates, "categories"):  # a pandas Categorical
        columns = [Source(None, covariates, True)]
    else:
        columns = _split_array(covariates)
    if not columns:
        raise ValueError("covariates has no columns. Pass covariates=None if there are none.")
    names = [it.name for it in columns if it.name is not None]
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise ValueError(f"covariates has two columns named {twice!r}. Drop or rename one.")
    return columns


def _look_up_names(covariates: Any, X: Any, n: int) -> Any:
    """Return the columns of ``X.obs`` if ``covariates`` names them, and otherwise itself."""
    if isinstance(covariates, str):
        names = [covariates]
    elif isinstance(covariates, list | tuple) and all(isinstance(it, str) for it in covariates):
        names = list(covariates)
        are_columns = hasattr(X, "obs") and all(it in X.obs for it in set(names))
        if not names or (len(names) == n and not (are_columns and len(set(names)) == n)):
            return covariates
        if not hasattr(X, "obs") and not set(names) <= set(getattr(X, "columns", ())):
            return covariates  # These are levels, and their number will be reported as wrong.
    else:
        return covariates
    if not hasattr(X, "obs"):
        raise ValueError(
            f"covariates={covariates!r} would name columns of an AnnData's obs, but the data are "
            f"a {type(X).__name__}. Pass the values themselves, as in covariates=table[{names!r}], "
            "and leave those columns out of the data."
        )
    if unknown := [repr(it) for it in dict.fromkeys(names) if it not in X.obs]:
        raise ValueError(
            f"covariates names {listing(unknown)}, but the columns of the AnnData's obs are "
            f"{listing([repr(it) for it in X.obs], 20) or 'none'}."
        )
    return X.obs[list(dict.fromkeys(names))]


def _split_array(covariates: Any) -> list[Source]:
    array = covariates.toarray() if sparse.issparse(covariates) else _as_array(covariates)
    if array.dtype.names and array.ndim == 1:
        return [Source(name, array[name], True) for name in array.dtype.names]
    if array.ndim not in (1, 2):
        raise ValueError(
            "covariates must have one row for each observation: pass an array, a Series, a "
            f"DataFrame, or names in an AnnData's obs. Got a {type(covariates).__name__} of shape "
            f"{array.shape}."
        )
    return [Source(None, it, False) for it in ([array] if array.ndim == 1 else array.T)]


def _as_array(cells: Any) -> Any:
    if isinstance(cells, np.ndarray):
        return cells if np.ma.isMaskedArray(cells) else np.asarray(cells)
    if isinstance(cells, list | tuple):
        return np.array(cells, dtype=object)  # Otherwise one string would turn numbers into text.
    return np.asarray(cells)


def read_column(source: Source, title: str, n: int, row_names: Any) -> Factor | Any:
    """Return a column as a `Factor`, or as an array of n finite integers or floats."""
    cells = source.cells
    if hasattr(cells, "iloc") and row_names is not None:
        cells = _match_rows(cells, row_names)
    if hasattr(getattr(cells, "dtype", None), "categories"):
        categorical = getattr(cells, "array", cells)
        codes = np.asarray(categorical.codes)
        _check_length(codes, n)
        _refuse_missing(codes < 0, title)
        used, codes = np.unique(codes, return_inverse=True)
        return _factor(title, list(categorical.categories[used]), codes)
    if str(getattr(cells, "type", "")).startswith("dictionary"):  # pyarrow's categorical
        cells = cells.to_pylist()
        _check_length(cells, n)
        return _factor_from_objects(title, cells)
    if hasattr(cells, "isna"):
        _check_length(cells, n)
        _refuse_missing(np.asarray(cells.isna()), title)
    array = _as_array(cells)
    _check_length(array, n)
    if np.ma.isMaskedArray(array):
        _refuse_missing(np.ma.getmaskarray(array), title)
        array = array.data
    if array.dtype.kind in "mM":
        raise _date_error(title)
    if array.dtype.kind in "iuf":
        return _finite(array, title)
    if array.dtype.kind == "b":
        return factor_from_array(title, array)
    return _read_objects(array.tolist(), title)


def _match_rows(series: Any, row_names: Sequence[Any]) -> Any:
    """Return a pandas Series in the order of the data's rows, if both have names."""
    import pandas as pd

    own = series.index
    wanted = row_names if isinstance(row_names, pd.Index) else pd.Index(list(row_names))
    if own.equals(wanted):
        return series
    is_unnamed = any(it.equals(pd.RangeIndex(len(it))) for it in (own, wanted))
    if is_unnamed and set(own).isdisjoint(wanted):
        return series
    advice = "Give it the index of the data, or pass an array to match by position."
    check_repeated_numbers(own, wanted, "covariates")
    check_renumbered_data(own, wanted, "covariates")
    if not own.is_unique:
        twice = own[own.duplicated()].tolist()[0]
        raise ValueError(
            f"covariates is matched to the data by row name, but has {twice!r} twice. {advice}"
        )
    positions = own.get_indexer(wanted)
    if (positions < 0).any():
        absent = [repr(it) for it in wanted[positions < 0].tolist()]
        raise ValueError(
            "covariates is matched to the data by row name, but has no row for "
            f"{listing(absent, 5)}. {advice}"
        )
    return series.iloc[positions]


def _check_length(cells: Any, n: int) -> None:
    if getattr(cells, "ndim", 1) != 1:
        raise ValueError(
            f"Each column of covariates must hold one value for each of the {n:,} observations, "
            f"but one has shape {cells.shape}."
        )
    if len(cells) != n:
        raise ValueError(
            f"covariates has {len(cells):,} rows, but the data have {n:,}. Give it one row for "
            "each observation, and one column for each covariate."
        )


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


def _date_error(title: str) -> ValueError:
    return ValueError(
        f"covariates: {title} holds dates or times, which could mark batches or a trend. For "
        "batches, convert it to text with column.astype(str). For a linear trend, convert it to "
        "days since a fixed date, as in (column - np.datetime64('2020-01-01')) / "
        "np.timedelta64(1, 'D'), and use the same date for any new observations."
    )


def _read_objects(cells: list[Any], title: str) -> Factor | Any:
    """Return a column of Python objects as numbers if all are numbers, and else as a factor."""
    types = set(map(type, cells))
    numeric = {it for it in types if issubclass(it, numbers.Number)} - {bool}
    times = datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64
    if any(issubclass(it, times) for it in types):
        raise _date_error(title)
    if any(issubclass(it, complex | np.complexfloating) for it in types):
        raise ValueError(f"covariates: {title} is complex. Pass its two parts as two columns.")
    if numeric == types:
        array = np.array(cells)
        return _finite(array if array.dtype.kind in "iu" else array.astype(np.float64), title)
    factor = _factor_from_objects(title, cells)
    if numeric:
        other = next(it for it in cells if type(it) not in numeric)
        raise ValueError(
            f"covariates: {title} mixes numbers with other values, such as {other!r}. Replace "
            "those by numbers, or convert the whole column to text to read it as categories."
        )
    return factor


def _factor_from_objects(title: str, cells: list[Any]) -> Factor:
    try:
        positions = {level: k for k, level in enumerate(dict.fromkeys(cells))}
    except TypeError:
        raise ValueError(
            f"covariates: {title} holds lists or arrays. Each cell must be one number or one "
            "label, and every row must have the same number of cells."
        ) from None
    codes = np.fromiter(map(positions.__getitem__, cells), np.int64, len(cells))
    _refuse_missing(np.array([is_missing(it) for it in positions], dtype=bool)[codes], title)
    return _factor(title, list(positions), codes)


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
