"""Hotelling's test, for any unknown covariance. The path keeps the merge's scatter matrix."""

import math
from typing import Any

import numpy as np
from scipy import linalg

from ..._input.rounding import length, rank_tolerance
from ..._input.types import Floats
from .base import Contrast, Motion, SelectiveTest, solve_precisely
from .densities import AngleDensity
from .path import Path, along_gap
from .points import Points
from .sides import Sides


class HotellingTest(SelectiveTest):
    """Hotelling's statistic in the span of the merge's rows, for data of this ``dimension``."""

    name, title = "hotelling", "Hotelling's test"

    def __init__(self, dimension: int) -> None:
        self.fewest = dimension + 2

    def _contrast(self, points: Points, sides: Sides) -> Contrast:
        scaled = sides.gap / sides.magnitude, sides.residuals / sides.magnitude
        p, ratio, within = _discriminant(*scaled, float(sides.root_weight))
        statistic = ratio * ratio * (sides.size - 1 - p) / max(p, 1)
        if ended := self._without_motion(sides, statistic, ratio):
            return ended
        motion = Motion(along_gap(sides, within), AngleDensity(p, sides.size - 1 - p, ratio), p)
        return Contrast(self, sides.left, sides.right, statistic, motion=motion)

    def precise(
        self, context: Any, exact: Sides, rounded: Sides, dimension: int
    ) -> tuple[Any, Path]:
        pivots = linalg.qr(rounded.residuals / rounded.magnitude, mode="r", pivoting=True)[1]
        columns = np.sort(pivots[:dimension])  # together they span the residuals
        gap, residuals = exact.gap[columns], exact.residuals[:, columns]
        direction = solve_precisely(context, residuals.T @ residuals, gap)
        square = gap @ direction
        ratio = context.sqrt(square) * exact.root_weight
        return ratio, along_gap(exact, residuals @ direction / square)


def _discriminant(gap: Floats, residuals: Floats, root_weight: float) -> tuple[int, float, Floats]:
    """Return Hotelling's dimension, the square root of its ratio, and Wv / (gᵀv).

    The columns come scaled to size 1, so that one tolerance tells rank from rounding. The ratio
    is infinite if the gap leaves the span of the residuals.
    """
    left, singular, right = np.linalg.svd(residuals, full_matrices=False)
    tolerance = rank_tolerance(*residuals.shape)
    rank = int((singular > tolerance).sum())
    in_span = right[:rank] @ gap
    whitened = in_span / singular[:rank]
    square = float(whitened @ whitened)
    ratio = root_weight * math.sqrt(square)
    outside = root_weight * length(gap - in_span @ right[:rank])
    if square == 0 or outside > tolerance * (1 + ratio):
        return rank, math.inf, np.zeros(len(residuals))
    return rank, ratio, left[:, :rank] @ whitened / square
