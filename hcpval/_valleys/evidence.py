"""The valley between two sets of rows, with and without their neighbours."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._common.numerics.components import centre
from .._common.numerics.rounding import extent
from .._common.types import Floats, Ints, Mask
from .._kernels.separation.valley import STARTS, deepest
from . import limits
from .scores import fit_sides, score_stack
from .tail import tail_probability

#: Small sets of rows are fitted together, in stacks of about this many numbers.
_STACK = 10_000


class Valley(NamedTuple):
    """The deepest valley among some scores."""

    pvalue: float = 1.0
    depth: float = 0.0  # z
    ends: tuple[float, float] = (0.0, 0.0)


class Line(NamedTuple):
    """Two sides' rows, placed along the direction that tells them apart."""

    centred: Floats  # the rows less ``centre``, over ``scale``; the left side comes first
    n_left: int
    centre: Floats
    scale: float
    direction: Floats
    scores: Floats

    def valley(self, scores: Floats | None = None) -> Valley:
        """Return the deepest valley between the sides' medians, among their scores or others."""
        return _deepest_valley(self.scores, self.n_left, self.scores if scores is None else scores)

    def in_line(self, others: Floats) -> tuple[Mask, Mask, Floats]:
        """Tell which members and which other rows lie in line, and return the others' scores.

        A row lies in line if it is in a tube round the line through the two means, and its score
        is within the members' range.
        """
        # Rows this distant are out of line anyway, and the clip keeps their squares finite.
        outside, n_left = ((others - self.centre) / self.scale).clip(-1e100, 1e100), self.n_left
        n_right = len(self.scores) - n_left
        gap = self.centred[n_left:].sum(axis=0) * (1 / n_left + 1 / n_right)
        squared_gap = max(float(gap @ gap), 1e-300)
        own, theirs = (
            np.einsum("ij,ij->i", it, it) - (it @ gap) ** 2 / squared_gap
            for it in (self.centred, outside)
        )
        # A member pulls its own side's mean, and so lies nearer the line than a fresh row would.
        own[:n_left] *= (n_left + 1) / (n_left - 1)
        own[n_left:] *= (n_right + 1) / (n_right - 1)
        # The tube must hold half of a diffuse side too, or there would be no mode at that end.
        least = max(_median(own[:n_left]), _median(own[n_left:]))
        squared_radius = max(squared_gap / 4 + _median(own), least)
        scores = outside @ self.direction
        is_within = (self.scores.min() <= scores) & (scores <= self.scores.max())
        return own <= squared_radius, (theirs <= squared_radius) & is_within, scores

    def scores_among(self, others: Floats) -> Floats:
        """Return the scores of all the members and other rows that lie in line.

        Two pieces of one cluster can look separate if the rows between them are in another branch.
        """
        is_member_in, is_other_in, scores = self.in_line(others)
        return np.concatenate([self.scores[is_member_in], scores[is_other_in]])

    def valley_among(self, others: Floats) -> Valley:
        """Return the valley that is left when the other rows that lie in line are added."""
        return self.valley(self.scores_among(others))


def line_through(rows: Floats, n_left: int) -> Line | None:
    """Place the rows, whose first ``n_left`` are one side. None if there can be no valley."""
    centred, mean = centre(rows)
    scale = extent(centred)
    if min(n_left, len(rows) - n_left) < 2 or scale == 0:
        return None
    centred /= scale
    scores, direction = fit_sides(centred, n_left)
    return Line(centred, n_left, mean, scale, direction, scores)


def find_valley(rows: Floats, n_left: int, others: Floats | None = None) -> Valley:
    """Return the valley between the first ``n_left`` rows and the rest.

    Given ``others``, it is the weaker of the valleys with and without them.
    """
    line = line_through(rows, n_left)
    if line is None:
        return Valley()
    return line.valley() if others is None else max(line.valley(), line.valley_among(others))


def small_valleys(
    points: Floats, order: Ints, places: Ints, tick: Callable[[], None]
) -> Iterator[Valley]:
    """Do as `find_valley`, but for the last digits, for many small sets with no neighbours.

    Each of the (m, 3) ``places`` holds the start, the middle and the stop of a set in ``order``.
    Sets of about the same size should follow each other, since a stack is padded to its largest.
    """
    while len(places):
        tick()
        count = 1 + _STACK // ((places[0, 2] - places[0, 0]) * points.shape[1])
        (starts, middles, stops), places = places[:count].T, places[count:]
        n_left, n = middles - starts, stops - starts
        is_own = np.arange(n.max()) < n[:, None]
        # The padding repeats a set's first row, and so is 0 once that row has been subtracted.
        rows = points[order[starts[:, None] + np.arange(n.max()) * is_own]]
        rows -= rows[:, :1].copy()
        rows -= is_own[:, :, None] * (rows.sum(axis=1) / n[:, None])[:, None]
        scales = abs(rows).max(axis=(1, 2))
        # A set of equal rows has no valley. It gets a spread only so that its fit is defined.
        rows[scales == 0, :2] = [[1.0], [-1.0]]
        scores = score_stack(rows / np.where(scales, scales, 1.0)[:, None, None], n_left, n)
        for own, first, size, scale in zip(scores, n_left.tolist(), n, scales, strict=True):
            yield _deepest_valley(own[:size], first, own[:size]) if scale else Valley()


def _deepest_valley(own: Floats, n_left: int, scores: Floats) -> Valley:
    """Return the deepest valley among ``scores`` between the medians of two sides' ``own``."""
    medians = _median(own[:n_left]), _median(own[n_left:])
    n_smaller = min(n_left, len(own) - n_left)
    narrowest = max(1, min(len(scores) // limits.FINEST, n_smaller // STARTS))
    squared, first, last = deepest(np.sort(scores), *medians, narrowest)
    n_places = len(scores) // max(1, narrowest // STARTS)
    return Valley(tail_probability(squared, n_places), squared**0.5, (first, last))


def _median(values: Floats) -> float:
    ranked = np.sort(values)  # np.median takes five times as long on a few values
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
