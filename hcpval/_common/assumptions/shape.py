"""Find what makes data unfit for a test, as far as that shows without a tree.

The checks look for discrete values, repeated or tightly grouped observations, rows of equal length,
and differences between rows that the metric ignores. Most of them read only a sample of the data.
Each check is meant to be silent on Gaussian clusters, however they are rounded, shifted or placed.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from ..numerics.components import centre
from ..numerics.metrics import canonical, is_discrete
from ..numerics.rounding import first_copies, near_one
from ..report.alerts import Alert, Kind
from ..types import Floats, Metric
from .dependence import tight_groups
from .sampling import sample_of as sample_of
from .ties import tied_columns

#: The checks of shape look at about this many rows and columns at most.
_SAMPLE = 400
#: Repeats matter from this share of the rows, and this many.
_REPEATED, _FEWEST_REPEATS = 0.1, 2
#: Squared lengths are equal if they vary by this share of the least that a Gaussian's could, and
#: lengths if they vary by this share of the distance between near rows.
_THIN, _THIN_LOCALLY = 0.02, 0.05
#: On a sphere of d dimensions, the tests find false clusters from about d² times this many rows.
_ROWS_PER_SQUARED_DIMENSION, _FEWEST_ON_SPHERE = 0.25, 8
#: What a metric ignores matters from this share of the variance, beyond this many features' worth.
_IGNORED, _BY_CHANCE = 0.1, 2.5
#: Totals matter to the Bray-Curtis distance from this ratio between the large and the small ones.
_DEPTH_RATIO = 4
_SPHERE = "Every row has been scaled to one length, which puts the rows on a sphere."


def unfit(data: Floats, metric: Metric, names: Sequence[Any] | None) -> list[Alert]:
    """Return an alert for each way in which the data void a test. ``names`` are the columns'."""
    if is_discrete(metric):
        message = (
            f"metric={canonical(metric)!r} is for binary or categorical data, but the tests assume "
            "continuous Gaussian noise. These p-values are no better than naive ones: do not "
            "report them. Test continuous measurements under a continuous metric."
        )
        return [Alert(Kind.DISCRETE_VALUES, message)]
    if (data[1] == data[0]).all() and (data == data[0]).all():
        return []
    sample = _sample_rows(data)
    n, p = data.shape
    tied = tied_columns(data[sample_of(n, _SAMPLE)], sample_of(p, _SAMPLE), names)
    found: Sequence[Alert | None] = tied or [_repeated_rows(data), _narrow_sphere(sample, n)]
    others = tight_groups(data), _ignored_by_metric(sample, metric), unequal_depths(data, metric)
    return [alert for alert in (*found, *others) if alert]


def unequal_depths(data: Floats, metric: Metric) -> Alert | None:
    """Return an alert for Bray-Curtis distances between rows whose totals differ much."""
    if canonical(metric) != "braycurtis" or data.min() < 0:
        return None
    low, high = np.quantile(near_one(data).sum(axis=1), [0.05, 0.95])
    if high <= _DEPTH_RATIO * low:
        return None
    return Alert(
        Kind.UNEQUAL_DEPTHS,
        f"The rows' totals differ more than {_DEPTH_RATIO}-fold, and the Bray-Curtis distance then "
        "tells deep samples from shallow ones, even within one community. Pass relative "
        "abundances, as X / X.sum(axis=1, keepdims=True) gives, unless the totals matter to you.",
    )


def _sample_rows(data: Floats) -> Floats:
    return near_one(data[sample_of(len(data), min(_SAMPLE, max(50, 1_000_000 // data.shape[1])))])


def _repeated_rows(data: Floats) -> Alert | None:
    n, enough = len(data), _enough_repeats(len(data))
    # Rows can repeat only as often as the values of any one column do.
    if any(n - len(np.unique(column)) < enough for column in data.T[:3]):
        return None
    firsts, counts = np.unique(first_copies(data), return_counts=True)
    if n - len(firsts) < enough:
        return None
    by_rounding = _count_neighbours(data[firsts], counts)
    if (counts * (counts - 1) / 2).sum() <= 1.5 * by_rounding + 5 * math.sqrt(by_rounding):
        return None
    return repeated(n - len(firsts), n)


def repeated(count: int, n: int) -> Alert | None:
    """Return the alert for ``count`` repeats among n rows, if they are enough to matter."""
    if count < _enough_repeats(n):
        return None
    return Alert(
        Kind.REPEATED_ROWS,
        f"{count} of the {n} rows repeat an earlier row. The tests assume independent "
        "observations and take repeats for clusters, so the p-values may be far too small. Keep "
        "one row for each independent unit, as np.unique(X, axis=0) or X.drop_duplicates() does, "
        "or name those units with subjects= in consensus_clusters or significant_clusters. "
        "If the columns are components or scores of counts or ratings, pass the raw items instead.",
    )


def _enough_repeats(n: int) -> float:
    return max(_REPEATED * n, _FEWEST_REPEATS)


def _count_neighbours(distinct: Floats, counts: Any) -> float:
    """Count the pairs of rows one step of rounding apart. As many are equal by rounding alone."""
    finest = int(np.argmax([len(np.unique(column)) for column in distinct.T[:_SAMPLE]]))
    values, others = distinct[:, finest] / 2, np.delete(distinct, finest, axis=1)
    groups = first_copies(others)
    order = np.lexsort([values, groups])
    step = np.diff(np.unique(values)).min(initial=math.inf)
    adjacent = (np.diff(groups[order]) == 0) & (np.diff(values[order]) / 1.5 <= step)
    if adjacent.sum() == 1 and others.size == 0:  # the closest two of any values: there is no grid
        return 0.0
    return float(counts[order][1:][adjacent] @ counts[order][:-1][adjacent])


def _is_narrow(n: int, p: int) -> bool:
    return n >= _ROWS_PER_SQUARED_DIMENSION * (p - 1) ** 2


def _is_on_sphere(rows: Floats) -> bool:
    if rows.shape[1] < 2 or len(rows) < _FEWEST_ON_SPHERE:
        return False
    return any(map(_have_one_length, (rows, rows - rows.mean(axis=1, keepdims=True))))


def _narrow_sphere(rows: Floats, n: int) -> Alert | None:
    if not (_is_narrow(n, rows.shape[1]) and _is_on_sphere(rows)):
        return None
    return Alert(
        Kind.EQUAL_LENGTHS,
        f"{_SPHERE} With only {rows.shape[1]} features that is far from Gaussian, so the p-values "
        "may be far too small. Standardise the columns instead of the rows.",
    )


def wide_sphere(data: Floats) -> list[Alert]:
    """Return an alert for long rows of one length, which can explain a split with no gap."""
    if _is_narrow(*data.shape) or not _is_on_sphere(_sample_rows(data)):
        return []
    message = (
        f"{_SPHERE} That is flatter than a Gaussian, and may be the cause of a split that has no "
        "clear gap. Leave null out, or pass the same tree with the rows as they were before."
    )
    return [Alert(Kind.EQUAL_LENGTHS, message)]


def _have_one_length(rows: Floats) -> bool:
    squares, centred = (rows * rows).sum(axis=1), centre(rows)[0]
    scatter = centred @ centred.T if len(rows) < rows.shape[1] else centred.T @ centred
    if not squares.std() < _THIN * math.sqrt(2) * np.linalg.norm(scatter) / len(rows):
        return False
    return bool(np.sqrt(squares).std() <= _THIN_LOCALLY * np.quantile(pdist(rows), 0.1))


def _ignored_by_metric(rows: Floats, metric: Metric) -> Alert | None:
    name = canonical(metric)
    if name not in ("correlation", "cosine"):
        return None
    shapes = rows - rows.mean(axis=1, keepdims=True) if name == "correlation" else rows
    lengths = np.linalg.norm(shapes, axis=1, keepdims=True)
    ignored = rows - shapes * (lengths.mean() / np.where(lengths > 0, lengths, 1))
    threshold = min(_IGNORED + _BY_CHANCE / rows.shape[1], 0.9)
    if ignored.var(axis=0).sum() <= threshold * rows.var(axis=0).sum():
        return None
    what, remedy = "lengths", "sklearn.preprocessing.normalize(X)"
    if name == "correlation":
        what, remedy = "levels and scales", "scipy.stats.zscore(X, axis=1)"
    return Alert(
        Kind.METRIC_MISMATCH,
        f"metric={canonical(metric)!r} ignores the rows' {what}, but the tests compare raw "
        "means, and here those differences are large enough to hide real clusters or to make false "
        f"ones. Scale the rows first, with {remedy}, which leaves the tree as it is. With few "
        "features, use the Euclidean metric instead. significant_clusters also takes the metric "
        "itself, as metric=.",
    )
