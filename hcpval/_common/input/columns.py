"""Read the arguments that hold a value for each observation: labels, groups, subjects, covariates.

Every container becomes the same `Column`, in the order of the data's rows.
"""

import contextlib
import enum
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
from narwhals.dependencies import is_pandas_like_dataframe, is_pyarrow_chunked_array
from numpy.typing import NDArray
from scipy import sparse

from ..types import Ints
from .containers import as_frame, as_narwhals, is_pandas, obs_columns
from .matching import Axis, align_rows, look_up


class Column(NamedTuple):
    """One value for each observation."""

    cells: NDArray[Any]  # plain numbers or booleans, or else objects
    title: str
    categories: list[Any] | None = None  # for a categorical, their order; empty if it has none

    @property
    def values(self) -> list[Any]:
        """The cells as Python objects."""
        return list(self.cells.tolist())


class Classes(NamedTuple):
    """The distinct values of a `Column`."""

    codes: Ints  # each observation's place in ``names``, or -1 if its value is missing
    names: list[Any]


def read_columns(source: Any, argument: str, rows: Axis) -> list[Column]:
    """Return each column of a table, or the one column of anything else, matched to ``rows``."""
    source = as_frame(source, argument)
    found = [_read(it, title, argument, rows) for title, it in _split(source, rows.size)]
    if not found:
        raise ValueError(f"{argument} is a table with no columns. Leave it out.")
    return found


def read_column(source: Any, argument: str, rows: Axis, X: Any = None) -> Column:
    """Return one value for each of the ``rows``. A string names a column of the ``obs`` of X."""
    if isinstance(source, str) and X is not None:
        source = obs_columns(X, [source], argument)
    first, *others = read_columns(source, argument, rows)
    if others:
        raise ValueError(
            f"{argument} must hold one value for each observation, but it is a table of "
            f"{len(others) + 1} columns. Pass one of them."
        )
    return first


def _split(source: Any, n: int) -> list[tuple[str | None, Any]]:
    """Return the title and the container of each column. A title of None is yet to be read."""
    if is_pandas_like_dataframe(source) or _is_dict_of_columns(source, n):
        return [(str(title), column) for title, column in source.items()]
    if sparse.issparse(source):
        source = source.toarray()
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(title, source[title]) for title in source.dtype.names]
    if isinstance(source, np.ndarray) and source.ndim == 2:
        table = source if np.ma.isMaskedArray(source) else np.asarray(source)
        return [(str(j), column) for j, column in enumerate(table.T)]
    if not is_pandas(source) and isinstance(table := as_narwhals(source), nw.DataFrame):
        return [(column.name, column.to_native()) for column in table.iter_columns()]
    return [(None, source)]


def _is_dict_of_columns(source: Any, n: int) -> bool:
    """Tell a dict of columns from one that gives a value for each name. A tuple may be a value."""
    return isinstance(source, Mapping) and all(
        len(it) == n if isinstance(it, tuple) else np.iterable(it) and not isinstance(it, str)
        for it in source.values()
    )


def _read(source: Any, title: str | None, argument: str, rows: Axis) -> Column:
    source = as_frame(source, argument)
    is_one_dimensional = np.iterable(source) and getattr(source, "ndim", 1) == 1
    if isinstance(source, str | bytes | set | frozenset) or not is_one_dimensional:
        raise ValueError(
            f"{argument} must hold one value for each of the {rows.size:,} observations: a list, "
            f"an array, a Series or a dict. Got {type(source).__name__}"
            + (f" of shape {source.shape}." if hasattr(source, "shape") else ".")
        )
    if title is None:
        name = getattr(source, "name", None)
        title = "" if name is None else str(name)
    if isinstance(source, Mapping):
        order = look_up(list(source), rows.names or range(rows.size), argument)
        return Column(np.fromiter(source.values(), object)[order], title)
    cells, categories = _cells(source)
    names = source.index.tolist() if is_pandas(source) and rows.names is not None else None
    return Column(cells[align_rows(Axis(len(cells), names), rows, argument)], title, categories)


def _cells(source: Any) -> tuple[NDArray[Any], list[Any] | None]:
    """Return the cells of one column, and its categories if it is categorical."""
    dtype = getattr(source, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf" and not np.ma.is_masked(source):
        return np.asarray(source), None
    if hasattr(dtype, "pyarrow_dtype"):  # an Arrow column in pandas
        source = getattr(source, "array", source).__arrow_array__()
    elif hasattr(dtype, "categories") and not nw.dependencies.is_polars_series(source):
        categories, codes = list(source.dtype.categories), getattr(source, "array", source).codes
        return np.fromiter([*categories, None], object)[codes], categories
    if not is_pandas(source) and isinstance(series := as_narwhals(source), nw.Series):
        return np.fromiter(series.to_list(), object), _categories(series)
    if isinstance(source, np.ndarray) and source.dtype.kind not in "mM":
        source = source.tolist()  # A masked cell becomes None.
    return np.fromiter(source, object), None


def _categories(series: Any) -> list[Any] | None:
    if isinstance(series.dtype, nw.Enum):
        return list(series.dtype.categories)
    if series.dtype != nw.Categorical:
        return None
    native = series.to_native()
    if is_pyarrow_chunked_array(native) and native.type.ordered:
        return list(native.combine_chunks().dictionary.to_pylist())
    return []


def is_missing(value: Any) -> bool:
    """Tell whether a value is None, NaN, NaT or pandas's NA."""
    is_itself = value == value  # This is False for NaN and NaT, and not a boolean for NA.
    return value is None or not (isinstance(is_itself, bool | np.bool_) and is_itself)


def in_order_of_appearance(
    column: Column, argument: str, also_missing: Sequence[Any] = ()
) -> Classes:
    """Return the classes that occur, numbered in order of first appearance."""
    values = column.values
    try:
        distinct = dict.fromkeys(values)
    except TypeError:
        raise ValueError(
            f"{argument} must hold one value for each observation, such as a number or a string, "
            "and not lists or arrays."
        ) from None
    names = [it for it in distinct if not is_missing(it) and it not in also_missing]
    texts = {it for it in names if isinstance(it, str)}
    if twice := [str(it) for it in names if not isinstance(it, str) and str(it) in texts]:
        raise ValueError(
            f"{argument} holds {twice[0]!r} both as text and as another type, which would count as "
            "two groups. If they are one, convert the column with astype(str)."
        )
    places = {name: k for k, name in enumerate(names)}
    return Classes(np.array([places.get(it, -1) for it in values], dtype=np.int64), names)


def classify(column: Column, argument: str, also_missing: Sequence[Any] = ()) -> Classes:
    """Return the classes that occur: in a categorical's or an enum's order, or else sorted."""
    codes, found = in_order_of_appearance(column, argument, also_missing)
    names = list(found)
    if column.categories:
        names.sort(key={it: k for k, it in enumerate(column.categories)}.__getitem__)
    elif names and all(isinstance(it, enum.Enum) for it in names):
        names.sort(key=lambda it: (str(type(it)), [*type(it).__members__.values(), it].index(it)))
    else:
        with contextlib.suppress(TypeError):  # Mixed types keep their order of appearance.
            names = sorted(names)
    places = {name: k for k, name in enumerate(names)}
    return Classes(np.array([*(places[it] for it in found), -1], dtype=np.int64)[codes], names)
