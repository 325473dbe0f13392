"""Read the table that is to be tested, and hand it out a few columns at a time.

An array of numbers is never copied as a whole, a sparse matrix is never made dense as a whole, and
a large matrix in a file or in Dask is never in memory as a whole.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._common.analysis import Analysis
from .._common.input.containers import is_anndata, is_pandas
from .._common.input.matching import Axis, align_rows, are_row_numbers, has_all
from .._common.input.observations import read_values
from .._common.report.alerts import counted
from .._common.types import Ints, Mask

#: A block has about this many stored cells, and at most this many columns.
_BLOCK_CELLS, _BLOCK_COLUMNS = 2**21, 1024
#: A matrix that is not in memory is read in at most this many passes, and this many rows at a time.
_MOST_PASSES, _CHUNK_ROWS = 8, 4096


class Features(NamedTuple):
    """A table with p columns, and with a row for each of the n observations that were clustered."""

    matrix: Any  # a NumPy array, a sparse array in CSC format, or one that is not in memory
    names: tuple[Any, ...] | None
    rows: Ints | None = None  # (n,): each observation's row of the matrix, if not its own position
    is_order_known: bool = True  # False if nothing but their positions ties the rows to the labels

    @property
    def n_columns(self) -> int:
        """The number of columns."""
        return int(self.matrix.shape[1])

    def columns(self, positions: slice | Ints) -> Any:
        """Return some columns, dense or in CSC format, in the order of the observations."""
        matrix = self.matrix
        if getattr(matrix, "format", None) == "csr":  # whose columns lie all over its file
            starts = range(0, matrix.shape[0], _CHUNK_ROWS)
            block = sparse.vstack([matrix[it : it + _CHUNK_ROWS][:, positions] for it in starts])
        else:
            block = matrix[:, positions]
        block = block.compute() if hasattr(block, "compute") else block
        block = sparse.csc_array(block) if sparse.issparse(block) else np.asarray(block)
        return block if self.rows is None else block[self.rows]

    def blocks(self, is_used: Mask, keep_sparse: bool) -> Iterator[Any]:
        """Yield all columns in (n, b) blocks of floats, which are finite in the used rows."""
        n, step = len(is_used), min(_BLOCK_CELLS // len(is_used) + 1, _BLOCK_COLUMNS)
        is_ready = sparse.issparse(self.matrix) and self.rows is None
        if sparse.issparse(self.matrix):
            step = self.n_columns
        elif not isinstance(self.matrix, np.ndarray):
            step = max(step, -(-self.n_columns // _MOST_PASSES))
        for first in range(0, self.n_columns, step):
            panel = self.matrix if is_ready else self.columns(slice(first, first + step))
            is_sparse, cells = sparse.issparse(panel) and keep_sparse, n * panel.shape[1]
            cells = panel.nnz + 1 if is_sparse else cells
            width = min(_BLOCK_CELLS * panel.shape[1] // cells + 1, _BLOCK_COLUMNS)
            for start in range(0, panel.shape[1], width):
                block = panel[:, start : start + width].astype(np.float64)
                if is_sparse:
                    block.sum_duplicates()
                elif sparse.issparse(block):
                    block = block.toarray()
                self._refuse_missing(block, first + start, is_used)
                yield block

    def _refuse_missing(self, block: Any, first_column: int, is_used: Mask) -> None:
        if np.isfinite(block.data if sparse.issparse(block) else block).all():
            return
        cells = sparse.coo_array(block)
        is_bad = ~np.isfinite(cells.data) & is_used[cells.row]
        if not is_bad.any():
            return
        row, column = int(cells.row[is_bad][0]), int(cells.col[is_bad][0])
        kind = "a missing value" if np.isnan(block[row, column]) else "an infinite value"
        column += first_column
        raise ValueError(
            f"X has {kind} at row {row if self.rows is None else self.rows[row]}, column "
            f"{column if self.names is None else repr(self.names[column])}. Every tested value "
            "must be finite: drop that column, or impute its missing values."
        )


def read_features(X: Any, analysis: Analysis) -> Features:
    """Return ``X`` with its rows matched to the observations, or else the clustered table."""
    if X is None:
        if analysis.data is None:
            raise ValueError(
                "This result has no features, since it came from distances or from a table too "
                "large to keep, or was stored by an early release. Pass the table to be tested as "
                "X, with a row for each observation."
            )
        return Features(analysis.data, analysis.feature_names)
    matrix, row_names, names = _unpack(X)
    if len(matrix.shape) != 2 or matrix.shape[1] == 0:
        raise ValueError(
            f"X must have one row for each observation and at least one column, but it has shape "
            f"{matrix.shape}. For a single feature, pass np.reshape(X, (-1, 1))."
        )
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(matrix)
    n, wanted = len(analysis.labels), analysis.row_names
    if matrix.shape[0] != n == matrix.shape[1] and not has_all(row_names or (), Axis(n, wanted)):
        raise ValueError(
            f"X has {counted(matrix.shape[0], 'row')}, but {n:,} observations were clustered. If "
            "its columns are the observations, pass X.T."
        )
    rows = align_rows(Axis(matrix.shape[0], row_names), Axis(n, wanted), "X")
    is_in_order = np.array_equal(rows, np.arange(matrix.shape[0]))
    # Names prove the order only if they are unique, and neither table has merely numbered its rows.
    is_order_known = all(
        it is not None and len(set(it)) == len(it) and not are_row_numbers(it)
        for it in (row_names, wanted)
    )
    return Features(matrix, names, None if is_in_order else rows, is_order_known)


def _unpack(X: Any) -> tuple[Any, tuple[Any, ...] | None, tuple[Any, ...] | None]:
    """Return the matrix inside a container, with the names of its rows and of its columns."""
    if is_anndata(X):
        if (matrix := X.X) is None:
            raise ValueError("X.X is empty. Pass a layer, as X.layers[name] or X.to_df(name).")
        return _unpack(matrix)[0], tuple(X.obs_names), tuple(X.var_names)
    if _is_sparse_frame(X):
        return X.sparse.to_coo(), tuple(X.index), tuple(X.columns)
    # Dask has ``chunks``, as HDF5 and Zarr have, and anndata's sparse data sets have ``backend``.
    is_lazy = not hasattr(X, "to_pandas") and any(
        hasattr(type(X), it) for it in ("chunks", "backend")
    )
    if is_lazy or sparse.issparse(X) or (isinstance(X, np.ndarray) and not np.ma.isMaskedArray(X)):
        if getattr(getattr(X, "dtype", None), "kind", "O") in "biuf":
            return np.asarray(X) if isinstance(X, np.ndarray) else X, None, None
        if sparse.issparse(X):
            raise TypeError(f"X has dtype {X.dtype}. Convert it to a matrix of real numbers.")
    return read_values(X.to_frame() if hasattr(X, "to_frame") else X, "X")


def _is_sparse_frame(X: Any) -> bool:
    """Tell whether this is a DataFrame whose columns all leave out their zeros."""
    is_frame = is_pandas(X) and X.ndim == 2 and X.shape[1] > 0
    return is_frame and all(getattr(it, "fill_value", None) == 0 for it in X.dtypes)
