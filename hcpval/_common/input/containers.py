"""Take the values and their names out of other libraries' tables.

narwhals recognises pandas, polars and Arrow. The containers that it does not know are recognised
here by their attributes, so none of those libraries has to be imported.
"""

import importlib.util
from collections.abc import Sequence
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
from narwhals.dependencies import get_pyarrow, is_pandas_like_dataframe, is_pandas_like_series

from ..report.alerts import listing
from ..runtime import memory
from .matching import are_row_numbers


class Contents(NamedTuple):
    """What a container holds."""

    cells: Any  # a NumPy array of any type, perhaps masked
    columns: tuple[Any, ...] | None = None
    pandas_index: Any = None

    @property
    def row_names(self) -> tuple[Any, ...] | None:
        """The names of the rows, if they have any."""
        return None if self.pandas_index is None else tuple(self.pandas_index.tolist())


def is_pandas(source: Any) -> bool:
    """Tell whether this is a Series or a DataFrame that has an index."""
    return bool(is_pandas_like_dataframe(source) or is_pandas_like_series(source))


def is_anndata(source: Any) -> bool:
    """Tell whether this is an AnnData."""
    return hasattr(source, "obs_names") and hasattr(source, "to_df")


def is_distance_container(source: Any) -> bool:
    """Tell whether this is one of scikit-bio's matrices, which can only hold distances."""
    return hasattr(source, "ids") and hasattr(source, "redundant_form")


def is_named_vector(source: Any) -> bool:
    """Tell whether a Series, or the like, has a name or names for its rows."""
    if getattr(source, "name", None) not in (None, ""):
        return True
    return is_pandas(source) and not are_row_numbers(source.index)


def categorical_columns(source: Any) -> list[Any]:
    """Return the names of a table's categorical columns."""
    if is_pandas_like_dataframe(source):
        return [name for name, dtype in source.dtypes.items() if hasattr(dtype, "categories")]
    table = as_narwhals(source)
    schema = table.schema if isinstance(table, nw.DataFrame) else {}
    return [name for name, dtype in schema.items() if dtype == nw.Categorical]


def obs_columns(X: Any, names: Sequence[str], argument: str) -> Any:
    """Return the columns of an AnnData's ``obs`` that an argument names."""
    if not is_anndata(X):
        raise ValueError(
            f"{argument} names {listing([repr(it) for it in names])} in an AnnData's obs, but the "
            f"data are a {type(X).__name__}. Pass the values themselves, as in "
            f"{argument}=table[{list(names)!r}], and leave them out of the data."
        )
    if unknown := [repr(it) for it in names if it not in X.obs]:
        raise ValueError(
            f"{argument} names {listing(unknown)}, but the columns of the AnnData's obs are "
            f"{listing([repr(it) for it in X.obs], 20) or 'none'}."
        )
    return X.obs[list(names)]


def as_frame(source: Any, name: str) -> Any:
    """Return an AnnData, xarray, Dask, sparse or indexed Arrow table as a dense pandas one.

    Anything else is returned unchanged.
    """
    if nw.dependencies.is_polars_lazyframe(source):
        raise TypeError(f"{name} is a LazyFrame, which holds no values yet. Pass {name}.collect().")
    if all(hasattr(type(source), it) for it in ("npartitions", "index")):
        source = source.compute()
    if is_anndata(source):
        if source.X is None:
            raise ValueError(f"{name}.X is empty. Pass a layer, as {name}.to_df(layer).")
        remedy = "Keep fewer variables, or pass their principal components."
        memory.require(f"A dense copy of {name}", 12.0 * source.n_obs * source.n_vars, remedy)
        if source.isbacked:
            source = source.to_memory()
        source = source.to_df()  # which the newer releases of anndata leave sparse
    if is_pandas(source) and hasattr(getattr(source, "sparse", None), "to_dense"):
        memory.require(f"A dense copy of {name}", 8.0 * source.size)
        return source.sparse.to_dense()
    if not is_pandas(source) and hasattr(source, "dims") and hasattr(source, "to_pandas"):
        return _from_xarray(source, name)
    if (arrow := get_pyarrow()) and isinstance(source, arrow.Table | arrow.RecordBatch):
        return _without_index(arrow.table(source))
    return source


def as_narwhals(source: Any) -> Any:
    """Return a table or a column of polars or Arrow as one of narwhals, and else the source."""
    if (arrow := get_pyarrow()) and isinstance(source, arrow.Array):
        source = arrow.chunked_array([source])
    return nw.from_native(source, pass_through=True, eager_only=True, allow_series=True)


def _from_xarray(source: Any, name: str) -> Any:
    """Return the data variables, without the coordinates that stand beside them."""
    if not hasattr(source, "data_vars"):
        if source.ndim == 1:
            return source.to_pandas().rename(source.name)
        return source.to_pandas() if source.ndim == 2 else source
    variables = source[list(source.data_vars)]
    if len(variables.dims) != 1:
        raise ValueError(
            f"{name} is a Dataset whose data variables have the dimensions "
            f"{tuple(variables.dims)}, but each must have the same single dimension, with one "
            "value for each observation. If one variable holds the whole table, pass "
            f'{name}["variable"].'
        )
    return variables.to_pandas()[list(source.data_vars)]


def _without_index(table: Any) -> Any:
    """Return an Arrow table that holds a DataFrame's index among its columns as that DataFrame."""
    stored = (table.schema.pandas_metadata or {}).get("index_columns", ())
    index = [it for it in stored if it in table.column_names]
    if index and importlib.util.find_spec("pandas"):
        return table.to_pandas()
    return table.drop_columns(index)


def unpack(source: Any, name: str) -> Contents:
    """Return the contents of anything that holds a matrix."""
    source = as_frame(source, name)
    if is_pandas(source):
        return _from_pandas(source)
    if isinstance(table := as_narwhals(source), nw.DataFrame):
        arrays = [column.to_numpy() for column in table.iter_columns()]
        return Contents(_side_by_side(arrays), tuple(table.columns))
    if type(source) in (np.ndarray, np.recarray) and source.ndim == 1 and source.dtype.names:
        return Contents(
            _side_by_side([source[it] for it in source.dtype.names]), source.dtype.names
        )
    if _are_series_of_the_same_names(source):
        names = source[0].index
        rows = [it if it.index.equals(names) else it.loc[names] for it in source]
        return Contents(_as_array(rows, name), tuple(names))
    columns = tuple(source.columns) if hasattr(source, "columns") else None
    return Contents(_as_array(source, name), columns)


def _are_series_of_the_same_names(source: Any) -> bool:
    are_series = isinstance(source, list | tuple) and all(map(is_pandas_like_series, source))
    return are_series and len({frozenset(it.index) for it in source}) == 1


def _from_pandas(source: Any) -> Contents:
    dtypes = source.dtypes if source.ndim == 2 else [source.dtype]
    if all(dtype.kind in "biuf" for dtype in dtypes):
        cells = source.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        cells = np.where(source.isna(), np.nan, source.to_numpy(dtype=object))
    if source.ndim == 1:
        return Contents(cells)
    return Contents(cells, tuple(source.columns), source.index)


def _side_by_side(arrays: list[Any]) -> Any:
    """Join columns without letting one that is not numeric pass for numbers, or spoil the rest."""
    is_numeric = all(array.dtype.kind in "biuf" and array.ndim == 1 for array in arrays)
    cells = np.empty(
        (max(map(len, arrays), default=0), len(arrays)), float if is_numeric else object
    )
    for j, array in enumerate(arrays):
        cells[:, j] = array if is_numeric else np.fromiter(array, dtype=object)
    return cells


def _as_array(source: Any, name: str) -> Any:
    is_nested = isinstance(source, list | tuple)
    if is_nested and any(np.ma.is_masked(row) for row in source):
        return np.ma.array(source)
    try:
        array = source if np.ma.isMaskedArray(source) else np.asarray(source)
    except ValueError:
        array = np.array(None)
        lengths = [np.size(np.asarray(row, dtype=object)) for row in source] if is_nested else []
        if row := next((i for i, length in enumerate(lengths) if length != lengths[0]), None):
            raise ValueError(
                f"{name} is ragged: row {row} has {lengths[row]} values and row 0 has "
                f"{lengths[0]}. Give every row one number per feature."
            ) from None
    if array.ndim == 0 and array.dtype.kind in "OUS":
        raise ValueError(
            f"{name}, a {type(source).__name__}, cannot be read as a matrix of numbers. Pass an "
            "array or a DataFrame with one number in each cell."
        )
    # One string makes NumPy turn every cell into text, which would hide the column at fault.
    return np.asarray(source, dtype=object) if array.dtype.kind in "US" else array
