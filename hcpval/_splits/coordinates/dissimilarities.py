"""Distances of any kind, given as a matrix or by a metric, ready to be looked up in blocks."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import distance

from ..._common.input import observations
from ..._common.input.distances import check_defined
from ..._common.input.metrics import DEGREE, canonical, check_metric, name_of
from ..._common.input.observations import Observations
from ..._common.input.rounding import distance_slack, extent, safe_exponent, varying_columns
from ..._common.types import Floats, Ints, Metric

PRECOMPUTED = "precomputed"
#: One minus the absolute correlation, which SciPy lacks, and its other spellings.
ABSOLUTE = "abscorrelation"
_SPELLINGS = (ABSOLUTE, "abs_correlation", "absolute_correlation", "absolute correlation")
_BLOCK = 500


class Dissimilarities(NamedTuple):
    """The distances among n observations."""

    n: int
    between: Callable[[Ints, Ints], Floats]  # a fresh matrix, for these rows and these columns


def is_precomputed(metric: Any) -> bool:
    """Tell whether ``metric`` says that the data are distances."""
    return isinstance(metric, str) and metric.lower() == PRECOMPUTED


def has_own_names(source: Any) -> bool:
    """Tell whether this is one of scikit-bio's matrices, which can only hold distances."""
    return hasattr(source, "ids") and hasattr(source, "redundant_form")


def read_matrix(source: Any, name: str) -> Observations:
    """Return a checked square or condensed matrix of distances, with its names."""
    ids = None
    if has_own_names(source):
        source, ids = source.redundant_form(), tuple(source.ids)
    given = observations.read(source, name, limited=False, may_be_square=True)
    values, names = given.values, ids or given.leaf_labels
    if values.ndim == 2:
        values = _in_row_order(given)
        _check_square(values, name, names or range(given.n))
    elif values.min() < 0:
        raise ValueError(
            f"{name} holds {values.min():g} at position {values.argmin()}, but distances cannot be "
            f"negative. If these are correlations, pass 1 - {name}."
        )
    return Observations(values, given.n, names, None, given.pandas_index)


def _in_row_order(given: Observations) -> Floats:
    """Return a DataFrame's values with its columns in the order of its rows, if they are alike."""
    rows, columns = (list(map(str, it or ())) for it in (given.leaf_labels, given.feature_names))
    if rows == columns or sorted(rows) != sorted(set(columns)) or len(rows) != len(columns):
        return given.values
    places = {column: j for j, column in enumerate(columns)}
    return given.values[:, [places[row] for row in rows]]


def _check_square(values: Floats, name: str, names: Any) -> None:
    lead = f'With metric="{PRECOMPUTED}", {name} must hold distances, but'
    if values.shape[0] != values.shape[1]:
        raise ValueError(
            f"{lead} it has shape {values.shape} and is not square. If its rows are observations, "
            "name their metric instead."
        )
    slack, diagonal = distance_slack(extent(values)), values.diagonal()
    if extent(diagonal - 1) <= slack and extent(values) <= 1 + slack:
        raise ValueError(
            f"{lead} it has 1 all along its diagonal, like a correlation matrix or another "
            f"similarity. Pass 1 - {name}, or 1 - abs({name}) if the sign does not matter."
        )
    if extent(diagonal) > slack:
        i = int(abs(diagonal).argmax())
        raise ValueError(
            f"{lead} its diagonal is not 0: it gives {diagonal[i]:g} from {names[i]!r} to itself. "
            "Turn similarities or covariances into distances first."
        )
    if values.min() < -slack:
        i, j = divmod(int(values.argmin()), len(values))
        raise ValueError(
            f"{lead} it is negative from {names[i]!r} to {names[j]!r}: {values[i, j]:g}. If these "
            "are correlations, pass one minus each."
        )
    for start in range(0, len(values), _BLOCK):
        misfits = abs(values[start : start + _BLOCK] - values[:, start : start + _BLOCK].T)
        if misfits.max() > slack:
            i, j = divmod(int(misfits.argmax()) + start * len(values), len(values))
            raise ValueError(
                f"{lead} it is not symmetric: {values[i, j]:g} from {names[i]!r} to {names[j]!r}, "
                f"and {values[j, i]:g} back. Put its rows and columns in one order. If only one "
                f"triangle is filled, pass {name} + {name}.T; to average, halve that."
            )


def from_matrix(given: Observations) -> Dissimilarities:
    """Return the distances in a square or condensed matrix."""
    values, n = given.values, given.n

    def between(rows: Ints, columns: Ints) -> Floats:
        if values.ndim == 2:
            return np.asarray(np.maximum(values[np.ix_(rows, columns)], 0))
        low, high = np.minimum.outer(rows, columns), np.maximum.outer(rows, columns)
        return np.where(low < high, values[low * (2 * n - low - 3) // 2 + high - 1], 0.0)

    return Dissimilarities(n, between)


def measurer(data: Floats, metric: Any) -> Callable[[Floats, Floats], Floats]:
    """Return SciPy's ``cdist`` for a metric, with any scales that it takes fixed by the data."""
    metric = canonical(check_metric(metric))
    if metric in _SPELLINGS:
        return partial(_absolute, measurer(data, "correlation"))
    check_defined(data, metric)
    if name_of(metric) not in DEGREE:
        return partial(_cdist, metric, {}, slice(None), 0)
    columns, options = varying_columns(data) | (metric in ("cosine", "correlation")), {}
    columns |= not columns.any()
    exponent = safe_exponent(extent(data[:, columns]))
    seen = np.ldexp(data[:, columns], -exponent)
    if metric == "seuclidean":
        options["V"] = seen.var(axis=0, ddof=1)
    elif metric == "mahalanobis":
        options["VI"] = np.linalg.pinv(np.atleast_2d(np.cov(seen.T)), hermitian=True)
    return partial(_cdist, metric, options, columns, exponent)


def _absolute(correlation: Callable[[Floats, Floats], Floats], a: Floats, b: Floats) -> Floats:
    return 1 - abs(1 - correlation(a, b))


def _cdist(
    metric: Metric, options: dict[str, Any], columns: Any, exponent: int, a: Floats, b: Floats
) -> Floats:
    a, b = (np.ascontiguousarray(np.ldexp(it[:, columns], -exponent)) for it in (a, b))
    try:
        with np.errstate(all="ignore"):
            found = distance.cdist(a, b, metric, **options)
    except ValueError as error:
        raise ValueError(
            f"metric={metric!r} failed on these data ({error}). Use a metric that "
            f'scipy.spatial.distance.cdist can compute for them, "{ABSOLUTE}", or a function.'
        ) from error
    return np.asarray(np.ldexp(found, exponent * DEGREE.get(name_of(metric), 0)))


def from_metric(data: Floats, metric: Any) -> Dissimilarities:
    """Return the distances between the rows of ``data``."""
    measure = measurer(data, metric)

    def between(rows: Ints, columns: Ints) -> Floats:
        block = measure(data[rows], data[columns])
        is_own = rows[:, None] == columns
        if callable(metric) and block[is_own].max(initial=0) > max(0.5 * block.max(), 1e-6):
            raise ValueError(
                f"metric gives {block[is_own].max():g} from a row to itself, like a correlation or "
                "another similarity. It must return a distance, such as one minus that."
            )
        block[is_own] = 0.0
        is_faulty = ~np.isfinite(block)
        if not is_faulty.any():
            is_faulty = block < -distance_slack(block.max())
        if is_faulty.any():
            i, j = np.argwhere(is_faulty)[0]
            raise ValueError(
                f"The distance between rows {rows[i]} and {columns[j]} under metric={metric!r} is "
                f"{block[i, j]:g}. Distances must be finite and at least 0: drop rows that are "
                "empty or constant, or use another metric."
            )
        return np.maximum(block, 0)

    return Dissimilarities(len(data), between)
