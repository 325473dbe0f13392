"""The valley between two sets of rows, with and without their neighbours."""

from typing import NamedTuple

import numpy as np

from .._common.numerics.components import centre
from .._common.numerics.rounding import extent
from .._common.types import Floats, Mask
from .._kernels.separation.valley import STARTS, deepest
from . import limits
from .scores import fit_sides
from .tail import tail_probability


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
        scores, n_left = self.scores if scores is None else scores, self.n_left
        medians = _median(self.scores[:n_left]), _median(self.scores[n_left:])
        n_smaller = min(n_left, len(self.scores) - n_left)
        narrowest = max(1, min(len(scores) // limits.FINEST, n_smaller // STARTS))
        squared, first, last = deepest(np.sort(scores), *medians, narrowest)
        n_places = len(scores) // max(1, narrowest // STARTS)
        return Valley(tail_probability(squared, n_places), squared**0.5, (first, last))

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


def _median(values: Floats) -> float:
    ranked = np.sort(values)  # np.median takes five times as long on a few values
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
