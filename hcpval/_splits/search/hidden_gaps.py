"""Look inside each final cluster for a gap that stronger continuous variation hides.

A cluster's leading principal components are scaled to unit variance. In them, 2-means is started
from each axis, and the split that explains the most variance is tested for a valley. No tree is
built and a large cluster is sampled, so the cost does not grow with the size of a cluster.
"""

import numpy as np

from ..._common.numerics.components import count_components
from ..._common.numerics.whitening import whiten_components
from ..._common.report.alerts import Alert, Kind, listing
from ..._common.types import Floats, Ints
from .. import constants, limits
from ..trees.layout import cluster_rows
from ..valley.evidence import find_valley


def hidden_gap(
    points: Floats, labels: Ints, min_size: int, order: Ints | None = None
) -> Alert | None:
    """Return an alert that names ``whiten`` if some cluster holds a hidden gap.

    ``points`` should have their ties jittered, as the draws of a `Placement` do. Given that
    placement's ``order``, the answer does not depend on the order of the rows.
    """
    clusters = clusters_with_gaps(points, labels, min_size, order)
    if not clusters:
        return None
    place, remedy = "The observations have", "Pass whiten=True"
    if labels.max() > 0:
        place = f"Cluster {clusters[0]} has"
        if len(clusters) > 1:
            place = f"Each of clusters {listing(clusters)} has"
        remedy += ", for all the observations or for those of one such cluster"
    return Alert(
        Kind.HIDDEN_GAP,
        f"{place} a clear gap that the tree misses, so there may be other or more clusters than "
        "were found. The gap shows once the leading principal components are scaled to equal "
        "variance, which is typical of groups that are hidden by a stronger continuous factor, "
        f"such as size. {remedy}.",
    )


def clusters_with_gaps(
    points: Floats, labels: Ints, min_size: int, order: Ints | None = None
) -> list[int]:
    """Return the clusters that hold a gap. They share the level in proportion to their sizes."""
    order = np.arange(len(labels)) if order is None else order
    unassigned = order[labels[order] < 0]
    level = constants.WARNING_LEVEL / max(len(labels) - len(unassigned), 1)
    return [
        label
        for label, rows in enumerate(cluster_rows(order, labels))
        if gap_pvalue(points, rows, unassigned, min_size) <= level * len(rows)
    ]


def gap_pvalue(points: Floats, rows: Ints, others: Ints, min_size: int) -> float:
    """Return the p-value of the valley at the best split of some rows, which ``others`` may fill.

    The valley's p-value takes its direction as given. To allow for the search, it is multiplied by
    the number of starts. That is not exact, but is conservative on simulated Gaussian data.
    """
    if len(rows) < max(constants.FEW, 2 * min_size):
        return 1.0
    rate = min(limits.MOST_ROTATED / len(rows), 1.0)
    rows, others = _sample(rows, rate), _sample(others, rate)[: limits.MOST_READ]
    whitening = whiten_components(points[rows], count_components(len(rows)))
    if not whitening.points.any():
        return 1.0
    order, n_left = _best_split(whitening.points, max(round(rate * min_size), 2))
    neighbours = whitening.transform(points[others]) if len(others) else None
    pvalue = find_valley(whitening.points[order], n_left, neighbours).pvalue
    return min(pvalue * int(whitening.points.shape[1]), 1.0)


def _sample(rows: Ints, rate: float) -> Ints:
    """Return a share of the rows, drawn with a generator of its own so that no other is used up."""
    if rate == 1:
        return rows
    return np.random.default_rng(0).choice(rows, round(rate * len(rows)), replace=False)


def _best_split(whitened: Floats, min_size: int) -> tuple[Ints, int]:
    """Return an order of the points, and how many of them make one side of their best split.

    Each line is cut where that explains the most variance, and is then turned to join the means of
    the two sides, until no line gains any more.
    """
    n = len(whitened)
    counts = np.arange(min_size, n - min_size + 1)
    weights = 1 / (counts * (n - counts))
    lines, reached = whitened.T, np.zeros(whitened.shape[1])
    while True:
        ranked = np.sort(lines, axis=1)
        between = ranked.cumsum(axis=1)[:, min_size - 1 : n - min_size] ** 2 * weights
        n_left = counts[between.argmax(axis=1)]
        explained = between.max(axis=1) / np.maximum(np.einsum("ij,ij->i", lines, lines), 1e-300)
        if not (explained > reached * (1 + 1e-9)).any():
            best = int(explained.argmax())
            return np.argsort(lines[best]), int(n_left[best])
        reached = np.maximum(reached, explained)
        is_right = lines >= ranked[np.arange(len(lines)), n_left, None]
        lines = is_right @ whitened @ whitened.T
