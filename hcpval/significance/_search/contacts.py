"""Clusters that touch, with no valley where they touch.

A chord across a curve crosses empty space, so a curved gradient shows valleys between its pieces.
Near the place where two of them meet, it is nearly straight, and shows none.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..._common.assumptions.sampling import sample_of
from ..._common.numerics.nearest import nearest
from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats, Ints
from ..._coordinates.dissimilarities import in_blocks
from ..._valleys import constants, limits
from ..._valleys.evidence import find_valley

#: A row's radius is bounded among this many rows of its cluster. The factor allows for rounding.
_FOR_BOUND, _SLACK = 100, 1.01


def gradient_pairs(points: Floats, order: Ints, labels: Ints, monitor: Monitor) -> Ints:
    """Return the pairs of labels, (m, 2), that may be parts of one gradient."""
    rows = order[labels[order] >= 0]
    rows, found = rows[sample_of(len(rows), limits.MOST_READ)], []
    sample, labels = points[rows], labels[rows]
    contacts = _contacts(sample, labels, monitor) if np.ptp(labels) else {}
    for pair, place in sorted(contacts.items()):
        monitor.tick()
        left, right = (_nearest_quarter(sample[labels == it], place) for it in pair)
        if find_valley(np.vstack([left, right]), len(left)).pvalue > constants.WARNING_LEVEL:
            found.append(pair)
    return np.array(found, dtype=np.int64).reshape(-1, 2)


def _contacts(sample: Floats, labels: Ints, monitor: Monitor) -> dict[tuple[int, int], Floats]:
    """Return the middle of the shortest link between each two clusters that touch."""
    # In a small cluster, a row soon runs out of neighbours, and the next may be very far away.
    reach = np.minimum(np.bincount(labels)[labels] // 4, constants.TOUCHING)
    radii = np.full(len(sample), -1.0)
    links: list[tuple[float, int, int]] = []
    for block in in_blocks(_near_borders(sample, labels, reach)):
        monitor.tick()
        squares = cdist(sample[block], sample, "sqeuclidean")
        count = reach.max() + 1
        closest = np.sort(np.partition(squares, count - 1)[:, :count])
        radii[block] = np.take_along_axis(closest, reach[block, None], axis=1)[:, 0]
        i, j = np.nonzero((squares <= radii[block, None]) & (labels[block, None] < labels))
        links += zip(squares[i, j].tolist(), block[i].tolist(), j.tolist(), strict=True)
    return {
        (int(labels[i]), int(labels[j])): (sample[i] + sample[j]) / 2
        for square, i, j in sorted(links, reverse=True)
        if square <= radii[j]
    }


def _near_borders(sample: Floats, labels: Ints, reach: Ints) -> Ints:
    """Return the rows that may have another cluster among their ``reach`` nearest neighbours.

    Those neighbours lie no farther off than as many among a few rows of the row's own cluster.
    """
    is_near = np.zeros(len(sample), dtype=bool)
    for label in np.unique(labels):
        is_own = labels == label
        own, rank = sample[is_own], reach[is_own][0]
        squares = cdist(own, own[sample_of(len(own), _FOR_BOUND)], "sqeuclidean")
        bounds = _SLACK * np.partition(squares, rank)[:, rank]
        # Distant rows are left out, since they would cost `nearest` its digits.
        outside = np.maximum(own.min(axis=0) - sample, sample - own.max(axis=0)).max(axis=1)
        if (others := sample[~is_own & (outside <= np.sqrt(bounds.max()))]).size:
            is_near[is_own] = nearest(own, others)[1] <= bounds
    return np.flatnonzero(is_near)


def _nearest_quarter(rows: Floats, place: Floats) -> Floats:
    order = np.argsort(((rows - place) ** 2).sum(axis=1))
    return rows[order[: max(len(rows) // 4, constants.FEW)]]
