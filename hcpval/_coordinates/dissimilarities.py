"""Distances of any kind, given as a matrix or by a metric, ready to be looked up in blocks."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import distance

from .._common.input.observations import Observations
from .._common.numerics.distances import check_defined, forgive_proportional_rows
from .._common.numerics.metrics import DEGREE, canonical, check_metric, name_of
from .._common.numerics.rounding import distance_slack, extent, safe_exponent, varying_columns
from .._common.types import Floats, Ints, Metric

#: One minus the absolute correlation, which SciPy lacks, and its other spellings.
ABSOLUTE = "abscorrelation"
_SPELLINGS = (ABSOLUTE, "abs_correlation", "absolute_correlation", "absolute correlation")
#: A metric, its keyword arguments, the columns that it reads, and the power of two that divides
#: them.
FittedMetric = tuple[Metric, dict[str, Any], Any, int]


class Dissimilarities(NamedTuple):
    """The distances among n observations."""

    n: int
    between: Callable[[Ints, Ints], Floats]  # a fresh matrix, for these rows and these columns
    table: Floats | None = None  # the rows themselves, if they are known
    measure: Callable[[Floats, Floats], Floats] | None = None  # their metric, for any rows


def from_matrix(given: Observations) -> Dissimilarities:
    """Return the distances in a square or condensed matrix."""
    values, n = given.values, given.n

    def between(rows: Ints, columns: Ints) -> Floats:
        if values.ndim == 2:
            return np.asarray(np.maximum(values[np.ix_(rows, columns)], 0))
        low, high = np.minimum.outer(rows, columns), np.maximum.outer(rows, columns)
        return np.where(low < high, values[low * (2 * n - low - 3) // 2 + high - 1], 0.0)

    return Dissimilarities(n, between)


def fit_metric(data: Floats, metric: Any) -> FittedMetric:
    """Return a metric together with any scales that it takes, which are fixed by the data."""
    metric = canonical(check_metric(metric))
    if metric in _SPELLINGS:
        return (ABSOLUTE, *fit_metric(data, "correlation")[1:])
    check_defined(data, metric)
    if name_of(metric) not in DEGREE:
        return metric, {}, slice(None), 0
    columns, options = varying_columns(data) | (metric in ("cosine", "correlation")), {}
    columns |= not columns.any()
    exponent = safe_exponent(extent(data[:, columns]))
    seen = np.ldexp(data[:, columns], -exponent)
    if metric == "seuclidean":
        options["V"] = seen.var(axis=0, ddof=1)
    elif metric == "mahalanobis":
        options["VI"] = np.linalg.pinv(np.atleast_2d(np.cov(seen.T)), hermitian=True)
    return metric, options, columns, exponent


def measure_between(fitted: FittedMetric, a: Floats, b: Floats) -> Floats:
    """Return the distance from each row of ``a`` to each row of ``b``, as ``cdist`` does."""
    if fitted[0] == ABSOLUTE:
        return 1 - abs(1 - _cdist("correlation", *fitted[1:], a, b))
    return _cdist(*fitted, a, b)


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
    forgive_proportional_rows(found, metric, a, b)
    return np.asarray(np.ldexp(found, exponent * DEGREE.get(name_of(metric), 0)))


def from_metric(data: Floats, metric: Any) -> Dissimilarities:
    """Return the distances between the rows of ``data``."""
    measure = partial(measure_between, fit_metric(data, metric))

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

    return Dissimilarities(len(data), between, data, measure)


def in_blocks(rows: Ints) -> list[Ints]:
    """Return the rows in runs that are short enough to measure against thousands at a time."""
    return np.split(rows, range(50, len(rows), 50))
