"""The clearest gap in a set of observations, found without a tree.

Their leading principal components are scaled to unit variance, so that a long axis attracts no cut.
In those components 2-means is started from each axis, and the split that explains the most variance
is tested for a valley. A large set is sampled, so the cost does not grow with its size.
"""

from typing import NamedTuple

import numpy as np

from .._common.numerics.components import count_components
from .._common.numerics.whitening import whiten_components
from .._common.types import Floats, Ints, Mask
from . import constants, limits
from .evidence import find_valley


class Gap(NamedTuple):
    """A hyperplane through a valley."""

    pvalue: float
    origin: Floats  # (p,)
    direction: Floats  # (p,)
    threshold: float

    def is_beyond(self, points: Floats) -> Mask:
        """Tell which points lie on the far side of the hyperplane."""
        return np.asarray((points - self.origin) @ self.direction > self.threshold)


def find_gap(
    points: Floats,
    rows: Ints,
    others: Ints,
    min_size: int,
    level: float,
    n_components: int = 0,
) -> Gap | None:
    """Return the gap at the best split of some rows, if its p-value is at most ``level``.

    The rows ``others`` may fill the valley. ``n_components`` replaces the usual limit of five. A
    valley's p-value takes its direction as given, so it is multiplied by the number of starts to
    allow for the search. That is not exact, but it is conservative on simulated Gaussian data.
    """
    if len(rows) < max(constants.FEW, 2 * min_size):
        return None
    rate = min(limits.MOST_ROTATED / len(rows), 1.0)
    rows, others = _sample(rows, rate), _sample(others, rate)[: limits.MOST_READ]
    most = min(n_components, len(rows) // constants.ROWS_PER_DEGREE)
    whitening = whiten_components(points[rows], most or count_components(len(rows)))
    whitened = whitening.points
    if not whitened.any():
        return None
    scores, n_left = _best_split(whitened, max(round(rate * min_size), 2))
    order = np.argsort(scores)
    neighbours = whitening.transform(points[others]) if len(others) else None
    pvalue = find_valley(whitened[order], n_left, neighbours).pvalue * whitened.shape[1]
    if pvalue > level:
        return None
    direction = whitening.weights @ (scores @ whitened) / (len(rows) - 1)
    threshold = float(scores[order[n_left - 1 : n_left + 1]].mean())
    return Gap(pvalue, whitening.mean, direction, threshold)


def _sample(rows: Ints, rate: float) -> Ints:
    """Return a share of the rows, drawn with a generator of its own so that no other is used up."""
    if rate == 1:
        return rows
    return np.random.default_rng(0).choice(rows, round(rate * len(rows)), replace=False)


def _best_split(whitened: Floats, min_size: int) -> tuple[Floats, int]:
    """Return the points' scores along their best split, and how many lie on its lower side.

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
            return lines[best], int(n_left[best])
        reached = np.maximum(reached, explained)
        is_right = lines >= ranked[np.arange(len(lines)), n_left, None]
        lines = is_right @ whitened @ whitened.T
