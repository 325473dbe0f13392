"""Read the table that is to be tested, and hand it out a few dense columns at a time.

An array of numbers is never copied as a whole, and a sparse matrix is never made dense as a whole.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._common.analysis import Analysis
from .._common.input.containers import is_anndata, is_pandas
from .._common.input.matching import Axis, align_rows, are_row_numbers
from .._common.input.observations import read_values
from .._common.report.alerts import counted
from .._common.types import Floats, Ints


class Features(NamedTuple):
    """A table with p columns, and with a row for each of the n observations that were clustered."""

    matrix: Any  # a NumPy array, or a sparse array in CSC format
    names: tuple[Any, ...] | None
    rows: Ints | None = None  # (n,): each observation's row of the matrix, if not its own position
    is_order_known: bool = True  # False if nothing but their positions ties the rows to the labels

    @property
    def n_columns(self) -> int:
        """The number of columns."""
        return int(self.matrix.shape[1])

    def columns(self, positions: slice | Ints) -> Floats:
        """Return a dense (n, b) copy of some columns, in the order of the observations."""
        block = self.matrix[:, positions]
        if sparse.issparse(block):
            block = block.toarray()
        return np.array(block if self.rows is None else block[self.rows], dtype=np.float64)

    def refuse_missing(self, block: Floats, first_column: int, is_used: Any) -> None:
        """Raise `ValueError` unless a block of columns is finite in the rows that are used."""
        is_bad = ~np.isfinite(block) & is_used[:, None]
        if not is_bad.any():
            return
        row, column = (int(it) for it in np.argwhere(is_bad)[0])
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
                "large to keep. Pass the table to be tested as X, with a row for each observation."
            )
        return Features(analysis.data, analysis.feature_names)
    matrix, row_names, names = _unpack(X)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise ValueError(
            f"X must have one row for each observation and at least one column, but it has shape "
            f"{matrix.shape}. For a single feature, pass np.reshape(X, (-1, 1))."
        )
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(matrix)
    n, wanted = len(analysis.labels), analysis.row_names
    if row_names is None and matrix.shape[0] != n == matrix.shape[1]:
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
        if X.X is None:
            raise ValueError("X.X is empty. Pass a layer, as X.layers[name] or X.to_df(name).")
        matrix = X.to_memory().X if getattr(X, "isbacked", False) else X.X
        return _unpack(matrix)[0], tuple(X.obs_names), tuple(X.var_names)
    if _is_sparse_frame(X):
        return X.sparse.to_coo(), tuple(X.index), tuple(X.columns)
    if sparse.issparse(X) or (isinstance(X, np.ndarray) and not np.ma.isMaskedArray(X)):
        if X.dtype.kind in "biuf":
            return X if sparse.issparse(X) else np.asarray(X), None, None
        if sparse.issparse(X):
            raise TypeError(f"X has dtype {X.dtype}. Convert it to a matrix of real numbers.")
    return read_values(X.to_frame() if hasattr(X, "to_frame") else X, "X")


def _is_sparse_frame(X: Any) -> bool:
    """Tell whether this is a DataFrame whose columns all leave out their zeros."""
    is_frame = is_pandas(X) and X.ndim == 2 and X.shape[1] > 0
    return is_frame and all(getattr(it, "fill_value", None) == 0 for it in X.dtypes)
