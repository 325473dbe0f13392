"""The paper's χ test, for a known covariance. Its path changes only the difference in means."""

from typing import Any

import numpy as np

from ..._common.numerics.points import Points
from ..._common.numerics.rounding import length
from ..integral.densities import LengthDensity
from .base import Contrast, Motion, SelectiveTest, exactly, solve_precisely
from .covariance import KnownCovariance
from .path import Path, along_gap
from .sides import Sides


class ChiTest(SelectiveTest):
    """The Mahalanobis distance between the two means."""

    name, title, fewest = "chi", "the chi test", 2

    def __init__(self, covariance: KnownCovariance) -> None:
        self._covariance = covariance

    def contrast(self, points: Points, sides: Sides) -> Contrast:
        with np.errstate(over="ignore"):
            distance = length(self._covariance.whiten(np.ldexp(sides.gap, points.exponent)))
        observed, p = distance * float(sides.root_weight), sides.gap.size
        if ended := self._without_motion(sides, distance, observed):
            return ended
        motion = Motion(along_gap(sides, 0 * sides.shares), LengthDensity(p, observed), p)
        return Contrast(self, sides.left, sides.right, distance, motion=motion)

    def condition(self, sides: Sides, dimension: int) -> float:
        known = self._covariance.values
        if known.ndim == 1:
            return 1.0
        spread = np.sqrt(known.diagonal())
        return float(np.linalg.cond(known / np.outer(spread, spread), 1))

    def precise(
        self, context: Any, exact: Sides, rounded: Sides, dimension: int
    ) -> tuple[Any, Path]:
        known, gap = exactly(context, self._covariance.values), exact.gap
        square = gap @ (gap / known if known.ndim == 1 else solve_precisely(context, known, gap))
        return context.sqrt(square) * exact.root_weight, along_gap(exact, 0 * exact.shares)
