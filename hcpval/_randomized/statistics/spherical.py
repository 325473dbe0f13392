"""The paper's F test, for spherical noise.

Along its path, the difference in means grows as all the residuals shrink. Because the test fails
for other noise, the residuals are also checked for sphericity.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from ..._common.numerics.points import Points
from ..._common.numerics.rounding import EPS, length, near_one
from ..._common.types import Floats
from ..integral.densities import AngleDensity
from .base import Contrast, Motion, SelectiveTest
from .path import Path, along_gap, project
from .sides import Sides

#: Smaller merges say too little about the shape of their noise.
_FEWEST_CHECKED = 8
_NOT_SPHERICAL = (
    "The F test assumes spherical noise (uncorrelated features of equal variance), but "
    "the residuals are clearly not spherical. Unless that is because one side of a merge "
    "holds several clusters, p-values whose `test` is 'F' may be far too small. Use "
    "covariance='auto': Hotelling's test and the principal-components test hold for any noise."
)


class FTest(SelectiveTest):
    """The ratio of the between to the within sum of squares, in ``dimension`` dimensions."""

    name, title, fewest = "F", "the F test", 3

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension

    def contrast(self, points: Points, sides: Sides) -> Contrast:
        size, p, residuals = sides.size, self._dimension, sides.residuals
        spread = np.maximum(residuals.max(axis=0), -residuals.min(axis=0))
        ratio = math.inf if sides.is_rounding(spread) else float(_ratio(sides))
        statistic = (size - 2) * ratio * ratio
        if ended := self._without_motion(sides, statistic, ratio):
            return ended
        misfit = ""
        is_large = min(len(sides.left), len(sides.right)) > len(points.values) / 10
        if is_large or _FEWEST_CHECKED <= size < p + 2:
            stride = 1 + size // 200 if spread.size > 200 else 1  # the check costs O(size² p)
            level = 1e-3 if is_large else 1e-7  # a tree has many small merges
            if _is_clearly_non_spherical(near_one(residuals[::stride]), p, level):
                misfit = _NOT_SPHERICAL
        rounding = 4 * EPS * ratio * size  # the path magnifies the residuals' own rounding
        motion = Motion(_path(sides), AngleDensity(p, (size - 2) * p, ratio), p, rounding)
        return Contrast(self, sides.left, sides.right, statistic, motion=motion, misfit=misfit)

    def precise(
        self, context: Any, exact: Sides, rounded: Sides, dimension: int
    ) -> tuple[Any, Path]:
        return _ratio(exact), _path(exact)


def _ratio(sides: Sides) -> Any:
    with np.errstate(over="ignore"):  # an infinite ratio is reported as no variance
        return sides.root_weight * length(sides.gap) / length(sides.residuals)


def _path(sides: Sides) -> Path:
    path = along_gap(sides, 0 * sides.shares)
    return path._replace(within=project(sides.residuals, path.directions), scales_across=True)


def _is_clearly_non_spherical(residuals: Floats, p: int, level: float) -> bool:
    """Apply John's sphericity test, with an allowance for the split itself.

    Cutting a spherical Gaussian in two leaves about 0.3 of its variance across the cut.
    """
    if p == 1:
        return False
    size, columns = residuals.shape
    scatter = residuals.T @ residuals if columns < size else residuals @ residuals.T
    excess = p * (scatter * scatter).sum() / scatter.trace() ** 2 - 1
    from_the_cut = p * (p - 1 + 0.3**2) / (p - 1 + 0.3) ** 2 - 1
    by_chance = 2 * special.chdtri(p * (p + 1) / 2 - 1, level) / ((size - 2) * p)
    return bool(excess > from_the_cut + by_chance + 0.05)
