"""Turn the user's data into a checked float64 copy, with the names of its rows and columns.

Input that is valid but probably not what the user meant, such as a square matrix of distances, gets
a warning.
"""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import is_valid_dm, squareform

from ..assumptions.similarities import question_distances
from ..numerics.rounding import distance_slack, forgive_rounding
from ..report.alerts import Kind, listing, warn
from ..runtime import memory
from ..types import Floats
from .cells import as_finite, as_floats
from .containers import (
    Contents,
    categorical_columns,
    is_anndata,
    is_distance_container,
    is_named_vector,
    unpack,
)
from .matching import Axis, align_columns

MAX_OBSERVATIONS = 50_000
#: The names under which pandas, polars, Arrow and R's readr write or read back a table's index.
_INDEX_NAME = re.compile(r"Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__|index|level_0|")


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
    if is_distance_container(source):
        pairs = read(squareform(source.redundant_form()), name, limited, True)
        return pairs._replace(leaf_labels=tuple(source.ids))
    refuse_sparse(source, name, are_distances)
    contents = unpack(source, name)
    n = _count(contents.cells, name, limited)
    memory.require(f"A copy of {name}", 8.0 * contents.cells.size)
    is_table = contents.cells.ndim == 2 and not are_distances
    values = as_finite(contents, name, _imputation(source, contents, name) if is_table else ".")
    given = Observations(values, n, contents.row_names, contents.columns, contents.pandas_index)
    if is_table:
        _warn_of_index_columns(given, name)
    if is_table and _is_distance_matrix(values):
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
    return given


def read_new_rows(X: Any, fitted: Axis) -> Observations:
    """Return a checked copy of new observations, with the ``fitted`` columns and no others."""
    refuse_sparse(X, "X")
    cells, columns, index = contents = unpack(X, "X")
    if cells.ndim != 2 or cells.size == 0:
        raise ValueError(
            f"X must be a matrix with one row for each new observation and {fitted.size} columns, "
            f"but it has shape {cells.shape}. For a single observation, pass "
            "np.reshape(X, (1, -1)), or X.iloc[[i]] for one row of a DataFrame."
        )
    order = align_columns(Axis(cells.shape[1], columns), fitted, "X")
    if not np.array_equal(order, np.arange(cells.shape[1])):
        contents = Contents(cells[:, order], columns and tuple(columns[j] for j in order), index)
    values = as_finite(contents, "X", ", or impute their missing values.")
    return Observations(values, len(values), contents.row_names, contents.columns, index)


def _imputation(source: Any, contents: Contents, name: str) -> str:
    """Return the remedy for missing values. One value for a whole column would make clusters."""
    table = name
    if np.ma.is_masked(contents.cells):
        table = f"np.ma.array({name}, dtype=float).filled(np.nan)"
    elif is_anndata(source):
        table = f"{name}.to_df()"
    return (
        ", or impute from the nearest neighbours, after standardising any columns that have "
        f"different units:\nfrom sklearn.impute import KNNImputer; {name} = "
        f"KNNImputer().fit_transform({table})"
    )


def is_saved_index(column: Any, numbers: Any) -> bool:
    """Tell whether a column has the name of a saved index and holds distinct whole numbers."""
    if not (isinstance(column, str) and _INDEX_NAME.fullmatch(column)):
        return False
    return bool((numbers == np.round(numbers)).all()) and len(np.unique(numbers)) == len(numbers)


def _warn_of_index_columns(given: Observations, name: str) -> None:
    for column, numbers in zip(given.feature_names or (), given.values.T, strict=False):
        if is_saved_index(column, numbers):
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
    refuse_sparse(source, name)
    cells, columns, _ = contents = unpack(source, name)
    if cells.ndim != 2 or cells.size == 0:
        raise ValueError(f"{name} must be a matrix of values, but it has shape {cells.shape}.")
    return as_floats(contents, name), contents.row_names, columns


def refuse_sparse(source: Any, name: str, are_distances: bool = False) -> None:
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


def _count(cells: Any, name: str, limited: bool) -> int:
    shape: tuple[int, ...] = cells.shape
    if len(shape) not in (1, 2):
        raise ValueError(
            f"{name} must be a matrix with one row per observation, or a condensed distance "
            f"matrix, but it has {len(shape)} dimensions. Reshape it to (observations, features)."
        )
    n = shape[0]
    if len(shape) == 1:
        if n and isinstance(cells[0], np.ndarray | list | tuple | dict):
            raise ValueError(
                f"{name} holds a whole row in each of its cells, but it must be a table with one "
                f"number in each. Pass pandas.DataFrame(list({name}))."
            )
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


def _is_distance_matrix(values: Floats) -> bool:
    """Tell whether, to rounding, a matrix is symmetric, not negative and 0 on the diagonal."""
    if values.shape[0] != values.shape[1]:
        return False
    slack = distance_slack(values.max())
    return bool(values.min() >= -slack and is_valid_dm(values, slack))
