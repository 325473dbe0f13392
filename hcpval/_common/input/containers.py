"""Take the values and their names out of other libraries' tables.

A container is recognised by its attributes, so none of those libraries has to be imported.
"""

import importlib.util
from typing import Any, NamedTuple

import numpy as np

from ..runtime import memory


class Contents(NamedTuple):
    """What a container holds."""

    cells: Any  # a NumPy array of any type, perhaps masked
    columns: tuple[Any, ...] | None = None
    pandas_index: Any = None


def is_distance_container(source: Any) -> bool:
    """Tell whether this is one of scikit-bio's matrices, which can only hold distances."""
    return hasattr(source, "ids") and hasattr(source, "redundant_form")


def is_named_vector(source: Any) -> bool:
    """Tell whether a Series, or the like, has a name or names for its rows."""
    if getattr(source, "name", None) not in (None, ""):
        return True
    is_pandas = hasattr(source, "iloc")
    return is_pandas and not np.array_equal(source.index, np.arange(len(source)))


def categorical_columns(source: Any) -> list[Any]:
    """Return the names of a pandas DataFrame's categorical columns."""
    if not (hasattr(source, "iloc") and source.ndim == 2):
        return []
    return [name for name, dtype in source.dtypes.items() if hasattr(dtype, "categories")]


def as_frame(source: Any, name: str) -> Any:
    """Return an AnnData, xarray, sparse or indexed Arrow table as a dense DataFrame.

    Anything else is returned unchanged.
    """
    if hasattr(source, "obs_names") and hasattr(source, "to_df"):
        if source.X is None:
            raise ValueError(f"{name}.X is empty. Pass a layer, as {name}.to_df(layer).")
        remedy = "Keep fewer variables, or pass their principal components."
        memory.require(f"A dense copy of {name}", 12.0 * source.n_obs * source.n_vars, remedy)
        if getattr(source, "isbacked", False):
            source = source.to_memory()
        source = source.to_df()  # which the newer releases of anndata leave sparse
    if hasattr(source, "isna") and hasattr(getattr(source, "sparse", None), "to_dense"):
        memory.require(f"A dense copy of {name}", 8.0 * source.size)
        return source.sparse.to_dense()
    if hasattr(source, "dims") and hasattr(source, "to_pandas") and not _is_dataset(source):
        return source.to_pandas() if len(source.dims) == 2 else source
    return without_coordinates(source, name)


def _is_dataset(source: Any) -> bool:
    return hasattr(source, "dims") and hasattr(source, "data_vars")


def without_coordinates(source: Any, name: str) -> Any:
    """Return a table that keeps its row labels among its columns as one that holds only data.

    An xarray Dataset has coordinates beside its data variables, and an Arrow table that was made
    from a DataFrame has that frame's index as a column. Both become a DataFrame, whose index names
    the rows. Anything else is returned unchanged.
    """
    if _is_dataset(source):
        variables = source[list(source.data_vars)]
        if len(variables.dims) != 1:
            raise ValueError(
                f"{name} is a Dataset whose data variables have the dimensions "
                f"{tuple(variables.dims)}, but each must have the same single dimension, with one "
                "value for each observation. If one variable holds the whole table, pass "
                f'{name}["variable"].'
            )
        return variables.to_pandas()[list(source.data_vars)]
    is_arrow = hasattr(source, "column_names") and hasattr(source, "schema")
    metadata = getattr(source.schema, "pandas_metadata", None) if is_arrow else None
    if not metadata:
        return source
    index = [it for it in metadata["index_columns"] if it in source.column_names]
    if index and importlib.util.find_spec("pandas"):
        return source.to_pandas()
    return source.select([i for i, it in enumerate(source.column_names) if it not in index])


def unpack(source: Any, name: str) -> Contents:
    """Return the contents of anything that holds a matrix."""
    source = as_frame(source, name)
    if hasattr(source, "isna") and hasattr(source, "to_numpy"):
        return _from_pandas(source)
    if hasattr(source, "column_names") and hasattr(source, "columns"):  # pyarrow
        return Contents(_side_by_side(source.columns), tuple(source.column_names))
    if hasattr(source, "get_columns"):  # polars
        return Contents(_side_by_side(source.get_columns()), tuple(source.columns))
    columns = tuple(source.columns) if hasattr(source, "columns") else None
    return Contents(_as_array(source, name), columns)


def _from_pandas(source: Any) -> Contents:
    dtypes = source.dtypes if source.ndim == 2 else [source.dtype]
    if all(dtype.kind in "biuf" for dtype in dtypes):
        cells = source.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        cells = np.where(source.isna(), np.nan, source.to_numpy(dtype=object))
    return (
        Contents(cells, tuple(source.columns), source.index)
        if source.ndim == 2
        else Contents(cells)
    )


def _side_by_side(columns: Any) -> Any:
    """Join columns without letting one that is not numeric pass for numbers, or spoil the rest."""
    arrays = [np.asarray(column) for column in columns]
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
    except ValueError as error:
        lengths = [np.size(np.asarray(row, dtype=object)) for row in source] if is_nested else []
        row = next((i for i, length in enumerate(lengths) if length != lengths[0]), None)
        if row is None:
            raise ValueError(
                f"{name}, a {type(source).__name__}, cannot be read as a matrix of numbers. Pass "
                "an array or a DataFrame with one number in each cell."
            ) from error
        raise ValueError(
            f"{name} is ragged: row {row} has {lengths[row]} values and row 0 has {lengths[0]}. "
            "Give every row one number per feature."
        ) from None
    # One string makes NumPy turn every cell into text, which would hide the column at fault.
    return np.asarray(source, dtype=object) if array.dtype.kind in "US" else array
