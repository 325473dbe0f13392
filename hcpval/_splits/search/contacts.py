"""Clusters that touch, with no valley where they touch.

A chord across a bend crosses empty space, so a curved gradient shows valleys between its pieces.
Near the place where two of them meet, it is nearly straight, and shows none.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats, Ints
from ..valley.evidence import find_valley

#: Two rows touch if each is among the other's so many nearest, in a sample of at most so many.
_NEAREST, _SAMPLE = 10, 3000
#: The share of each cluster that is tested again, and its least number of rows.
_NEAR_SHARE, _FEWEST = 0.25, 20
#: There is a valley at the place if the p-value is this or less. The tree chose to cut there.
_LEVEL = 0.01
_BLOCK = 100


def gradient_pairs(
    points: Floats, labels: Ints, rng: np.random.Generator, monitor: Monitor
) -> Ints:
    """Return the pairs of labels, (m, 2), that may be parts of one gradient."""
    rows = np.flatnonzero(labels >= 0)
    if labels.max() < 1:
        return np.empty((0, 2), dtype=np.int64)
    if len(rows) > _SAMPLE:
        rows = np.sort(rng.choice(rows, _SAMPLE, replace=False))
    sample, labels, found = points[rows], labels[rows], []
    for pair, place in sorted(_contacts(sample, labels, monitor).items()):
        monitor.tick()
        left, right = (_nearest_part(sample[labels == it], place) for it in pair)
        if find_valley(np.vstack([left, right]), len(left)).pvalue > _LEVEL:
            found.append(pair)
    return np.array(found, dtype=np.int64).reshape(-1, 2)


def _contacts(sample: Floats, labels: Ints, monitor: Monitor) -> dict[tuple[int, int], Floats]:
    """Return the middle of the shortest link between each two clusters that touch."""
    # In a small cluster, a row runs out of fellows, and its next nearest may be any distance away.
    reach = np.minimum(np.bincount(labels)[labels] // 4, _NEAREST)
    radii = np.empty(len(sample))
    links: list[tuple[float, int, int]] = []
    for start in range(0, len(sample), _BLOCK):
        monitor.tick()
        block = slice(start, start + _BLOCK)
        squares = cdist(sample[block], sample, "sqeuclidean")
        radii[block] = np.take_along_axis(np.sort(squares), reach[block, None], axis=1)[:, 0]
        i, j = np.nonzero((squares <= radii[block, None]) & (labels[block, None] < labels))
        links += zip(squares[i, j].tolist(), (start + i).tolist(), j.tolist(), strict=True)
    return {
        (int(labels[i]), int(labels[j])): (sample[i] + sample[j]) / 2
        for square, i, j in sorted(links, reverse=True)
        if square <= radii[j]
    }


def _nearest_part(rows: Floats, place: Floats) -> Floats:
    order = np.argsort(((rows - place) ** 2).sum(axis=1))
    return rows[order[: max(int(_NEAR_SHARE * len(rows)), _FEWEST)]]
