"""Turn the user's data into a checked float64 copy, with the names of its rows and columns.

Values that cannot be clustered raise an error that gives their row and column. Input that is valid
but probably not what the user meant, such as a square matrix of distances, gets a warning.
"""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import squareform

from ..assumptions.similarities import question_distances
from ..numerics.rounding import distance_slack, extent, forgive_rounding
from ..report.alerts import Kind, listing, warn
from ..report.display import label_texts
from ..runtime import memory
from ..types import Floats
from .containers import (
    categorical_columns,
    is_anndata,
    is_distance_container,
    is_named_vector,
    unpack,
)
from .matching import Axis, align_columns

MAX_OBSERVATIONS = 50_000
#: The names under which pandas, polars and Arrow write or read back the index of a DataFrame.
_INDEX_NAME = re.compile(r"Unnamed: 0|__index_level_\d+__|index|level_0|")
_REAL = "Pass real numbers: take the real part or the modulus, or use two columns."
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?")


class Observations(NamedTuple):
    """A matrix of observations, or a condensed distance matrix, with its labels."""

    values: Floats
    n: int
    leaf_labels: tuple[Any, ...] | None
    feature_names: tuple[Any, ...] | None
    pandas_index: Any  # of a DataFrame, for the tables that users get back

    @property
    def axis(self) -> Axis:
        """The observations, as something to match other rows to."""
        return Axis(self.n, self.leaf_labels)


def read(source: Any, name: str, limited: bool = True, are_distances: bool = False) -> Observations:
    """Return a C-ordered float64 copy of ``source``, which the messages call ``name``.

    If ``limited``, it must be small enough for a distance matrix. Unless the user has said that
    its values ``are_distances``, it gets a warning if it may be misread either way.
    """
    refuse_sparse(source, name, are_distances)
    if is_distance_container(source):
        pairs = read(squareform(source.redundant_form()), name, limited, True)
        return pairs._replace(leaf_labels=tuple(source.ids))
    array, columns, index = contents = unpack(source, name)
    labels = contents.row_names
    n = _count(array.shape, name, limited)
    memory.require(f"A copy of {name}", 8.0 * array.size)
    values = _as_floats(array, name, columns)
    if np.ma.is_masked(array) or not math.isfinite(extent(values)):
        remedy = "" if are_distances or values.ndim == 1 else _imputation(source, array, name)
        raise _not_finite(values, array, name, columns, labels, remedy)
    if values.ndim == 2 and not are_distances and is_distance_matrix(values):
        warn(
            Kind.SQUARE_MATRIX,
            f"{name} is square, symmetric and 0 on the diagonal, like a distance matrix, but its "
            f"rows are being clustered as observations. If it holds distances, pass "
            f"scipy.spatial.distance.squareform({name}), or give significant_clusters "
            'metric="precomputed".',
        )
    if values.ndim == 1:
        forgive_rounding(values)
        if not are_distances and is_named_vector(source):
            warn(
                Kind.NAMED_VECTOR,
                f"{name} has a name or named rows, like one measurement of {len(values)} "
                f"observations, but a vector is read as the condensed distances between {n}. If it "
                f"is a measurement, pass {name}.to_frame(). If not, pass np.asarray({name}).",
            )
        else:
            question_distances(values, n, name)
    if categorical := categorical_columns(source):
        warn(
            Kind.CATEGORY_CODES,
            f"{name} has categories in column {listing([repr(it) for it in categorical])}, and "
            "their codes are being used as measurements. Drop such columns, or use "
            "pandas.get_dummies. If the numbers are measurements, convert them with astype(float).",
        )
    if not are_distances and values.ndim == 2:
        _warn_of_index_columns(values, columns or (), name)
    return Observations(values, n, labels, columns, index)


def read_new_rows(X: Any, fitted: Axis) -> Observations:
    """Return a checked copy of new observations, with the ``fitted`` columns and no others."""
    refuse_sparse(X, "X", False)
    array, columns, index = contents = unpack(X, "X")
    if array.ndim != 2 or array.size == 0:
        raise ValueError(
            f"X must be a matrix with one row for each new observation and {fitted.size} columns, "
            f"but it has shape {array.shape}. For a single observation, pass "
            "np.reshape(X, (1, -1)), or X.iloc[[i]] for one row of a DataFrame."
        )
    order = align_columns(Axis(array.shape[1], columns), fitted, "X")
    if not np.array_equal(order, np.arange(array.shape[1])):
        array, columns = array[:, order], columns and tuple(columns[j] for j in order)
    values, names = _as_floats(array, "X", columns), contents.row_names
    if np.ma.is_masked(array) or not math.isfinite(extent(values)):
        raise _not_finite(values, array, "X", columns, names, ", or impute their missing values.")
    return Observations(values, len(values), names, columns, index)


def _not_finite(
    values: Floats,
    array: Any,
    name: str,
    columns: Sequence[Any] | None,
    labels: tuple[Any, ...] | None,
    remedy: str,
) -> ValueError:
    """Return the error that names the first masked, missing or infinite value."""
    is_masked = np.ma.is_masked(array)
    is_bad = np.ma.getmaskarray(array) if is_masked else ~np.isfinite(values)
    at = tuple(np.argwhere(is_bad)[0])
    kind = "a masked value" if is_masked else "a missing value (NaN)"
    if not is_masked and np.isinf(values[at]):
        kind, remedy = "an infinite value", ""
    if values.ndim == 2 and len(values) > 1 and is_bad[:, at[1]].all():
        remedy = "drop that column, which has no other values."
    elif values.ndim == 2 and values.shape[1] > 1 and is_bad[at[0]].all():
        remedy = "drop that row, which has no other values."
    else:
        remedy = f"drop those rows{remedy or '.'}"
    return ValueError(
        f"{name} has {kind} at {_place(at, columns, labels)} ({is_bad.sum()} in all). Every value "
        f"must be finite: {remedy}"
    )


def _imputation(source: Any, array: Any, name: str) -> str:
    """Return the remedy for missing values. One value for a whole column would make clusters."""
    table = name
    if np.ma.is_masked(array):
        table = f"np.ma.array({name}, dtype=float).filled(np.nan)"
    elif is_anndata(source):
        table = f"{name}.to_df()"
    return (
        ", or impute from the nearest neighbours, after standardising any columns that have "
        f"different units:\nfrom sklearn.impute import KNNImputer; {name} = "
        f"KNNImputer().fit_transform({table})"
    )


def _warn_of_index_columns(values: Floats, columns: Sequence[Any], name: str) -> None:
    """Warn of a column that has the name of a saved index and holds distinct whole numbers."""
    for column, numbers in zip(columns, values.T, strict=False):
        if not (isinstance(column, str) and _INDEX_NAME.fullmatch(column)):
            continue
        if (numbers == np.round(numbers)).all() and len(np.unique(numbers)) == len(numbers):
            warn(
                Kind.INDEX_COLUMN,
                f"The column {column!r} of {name} looks like row numbers that were saved with the "
                "table, but it is being used as a feature. Drop it, or read the file with "
                "pandas.read_csv(path, index_col=0). If it is a measurement, rename it.",
            )


def read_values(
    source: Any, name: str
) -> tuple[Floats, tuple[Any, ...] | None, tuple[Any, ...] | None]:
    """Return a matrix to draw, which may have missing values, and its row and column names."""
    refuse_sparse(source, name, False)
    array, columns, _ = contents = unpack(source, name)
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"{name} must be a matrix of values, but it has shape {array.shape}.")
    values = _as_floats(array, name, columns)
    values[np.ma.getmaskarray(array)] = np.nan
    return values, contents.row_names, columns


def refuse_sparse(source: Any, name: str, are_distances: bool) -> None:
    """Raise `TypeError` for a sparse matrix, with advice that suits what it may hold."""
    if not sparse.issparse(source):
        return
    graph = (
        "a graph of neighbours, its zeros are missing distances, so it cannot be made dense. Pass "
        "the points that it was built from, such as principal components."
    )
    if are_distances:
        raise TypeError(
            f"{name} is a sparse matrix, but every distance is needed. If it is {graph}"
        )
    advice = f"If its rows are observations, pass {name}.toarray()."
    if source.shape[0] == source.shape[-1]:
        advice += f" If it is {graph}"
    raise TypeError(f"{name} is a sparse matrix. {advice}")


def _count(shape: tuple[int, ...], name: str, limited: bool) -> int:
    if len(shape) not in (1, 2):
        raise ValueError(
            f"{name} must be a matrix with one row per observation, or a condensed distance "
            f"matrix, but it has {len(shape)} dimensions. Reshape it to (observations, features)."
        )
    n = shape[0]
    if len(shape) == 1:
        n = (1 + math.isqrt(1 + 8 * shape[0])) // 2
        if n < 2 or n * (n - 1) // 2 != shape[0]:
            raise ValueError(
                f"{name} is 1-D, so it is read as a condensed distance matrix, but its length "
                f"{shape[0]} is not n(n-1)/2 for any n >= 2. If it holds one feature, pass "
                f"np.reshape({name}, (-1, 1))."
            )
    elif n < 2 or shape[1] < 1:
        raise ValueError(
            f"{name} has shape {shape}. Clustering needs at least 2 observations (rows) and "
            "1 feature (column)."
        )
    if limited and n > MAX_OBSERVATIONS:
        raise ValueError(
            f"{name} has {n:,} observations, past the limit of {MAX_OBSERVATIONS:,}. The "
            f"distances alone would need {4e-9 * n * (n - 1):,.1f} GB of memory, and the tree "
            "twice that. Cluster a random subsample, or use significant_clusters, which needs none."
        )
    return n


def _as_floats(array: Any, name: str, columns: Sequence[Any] | None) -> Floats:
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex. {_REAL}")
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{name} has dtype {array.dtype}. Convert it to a matrix of numbers.")
    if array.dtype.kind == "O" and not set(map(type, array.flat)) <= {float, int, np.float64}:
        _refuse_other_cells(array, name, columns)
    return np.array(array, dtype=np.float64, order="C")


def _refuse_other_cells(array: Any, name: str, columns: Sequence[Any] | None) -> None:
    """Raise an error that names a cell which is neither a real number nor None, if there is one."""
    for at, cell in np.ndenumerate(array):
        if isinstance(cell, complex | np.complexfloating):
            raise TypeError(f"{name} is complex at {_place(at, columns)}. {_REAL}")
        is_number = hasattr(cell, "__float__") and not isinstance(
            cell, np.flexible | np.datetime64 | np.timedelta64
        )
        if cell is None or (is_number and np.ndim(cell) == 0):
            continue
        if isinstance(cell, str) and array.ndim == 2:
            # One stray cell makes a reader keep its whole column as text, so that cell is named.
            strays = (isinstance(it, str) and not _NUMBER.fullmatch(it) for it in array[:, at[1]])
            at = next((i for i, is_stray in enumerate(strays) if is_stray), at[0]), at[1]
            cell = str(array[at])
        kind = "text" if isinstance(cell, str | bytes) else "a value that is not a number"
        raise ValueError(
            f"{name} has {kind}, {cell!r}, at {_place(at, columns)}. Every column must be "
            "numeric: drop that one, convert it, or make it the DataFrame's index."
        )


def _place(
    at: tuple[int, ...], columns: Sequence[Any] | None, labels: tuple[Any, ...] | None = None
) -> str:
    if len(at) == 1:
        return f"position {at[0]}"
    row, column = int(at[0]), int(at[1])
    text = str(row) if labels is None else label_texts(labels)[row]
    label = f" ({text!r})" if text != str(row) else ""
    return f"row {row}{label}, column {column if columns is None else repr(columns[column])}"


def is_distance_matrix(values: Floats) -> bool:
    """Tell whether, to rounding, a matrix is symmetric, not negative and 0 on the diagonal."""
    if values.shape[0] != values.shape[1]:
        return False
    slack = distance_slack(values.max())
    if values.min() < -slack or values.diagonal().max() > slack:
        return False
    return bool(np.all(abs(values - values.T) <= slack))
