"""Hotelling's test in a merge's own first principal components, for any covariance and any p.

The path turns the merge's centred rows in a plane of contrasts. That keeps their scatter matrix,
and with it the components. See "The principal-components test" in docs/method.md. Hotelling's own
test is the case in which every component is kept.
"""

import math
from typing import Any

import numpy as np
from scipy import linalg

from ..._common.numerics.components import count_components, principal_axes
from ..._common.numerics.points import Points
from ..._common.numerics.rounding import EPS, length, rank_tolerance
from ..._common.types import Floats
from ..integral.densities import AngleDensity
from .base import Contrast, Motion, SelectiveTest, solve_precisely
from .path import Path, along, along_gap, project
from .sides import Sides


class PrincipalTest(SelectiveTest):
    """Hotelling's statistic on a few scores of each row."""

    name, title, fewest = "principal", "the principal-components test", 3

    def _scores(self, sides: Sides) -> tuple[Floats, Floats]:
        """Return the gap and the residuals in the test's coordinates, scaled to size 1."""
        gap, residuals = (it / sides.magnitude.max() for it in (sides.gap, sides.residuals))
        centred = residuals + np.outer(sides.shares, gap)
        axes = principal_axes(centred, count_components(sides.effective_size))[1]
        return axes @ gap, project(residuals, axes).T

    def _precise_scores(
        self, context: Any, exact: Sides, rounded: Sides, dimension: int
    ) -> tuple[Floats, Floats]:
        """Return the gap and the residuals in ``dimension`` such coordinates, in mpmath."""
        centred = exact.residuals + np.outer(exact.shares, exact.gap)
        is_wide = centred.shape[1] > len(centred)
        products = centred @ centred.T if is_wide else centred.T @ centred
        vectors = context.eigsy(context.matrix((products / products.trace()).tolist()))[1]
        axes = np.array(vectors.tolist())[:, -dimension:]  # the eigenvalues ascend
        axes = centred.T @ axes if is_wide else axes
        return exact.gap @ axes, exact.residuals @ axes

    def _path(self, sides: Sides, ratio: Any, within: Any) -> Path:
        """Return the turn that trades the contrast of the sides against ``within``."""
        cosine = 1 / np.sqrt(1 + ratio * ratio)
        sine = ratio * cosine
        contrast, rival = sides.shares / sides.root_weight, within * (ratio / sides.root_weight)
        contrast_sum, rival_sum = sides.gap * sides.root_weight, rival @ sides.residuals
        # The rows' images under a and b: the first lies in the components, the second outside.
        images = [
            contrast_sum * sine + rival_sum * cosine,
            contrast_sum * cosine - rival_sum * sine,
        ]
        between, rest = [contrast * sine, rival * -sine], [rival * cosine, contrast * cosine]
        return along(sides.members, images, between, rest)

    def contrast(self, points: Points, sides: Sides) -> Contrast:
        tolerance = rank_tolerance(*sides.block.shape)
        q, ratio, within = _discriminant(*self._scores(sides), float(sides.root_weight), tolerance)
        degrees = sides.effective_size - 1 - q
        statistic = ratio * ratio * degrees / max(q, 1)
        if ended := self._without_motion(sides, statistic, ratio):
            return ended
        density = AngleDensity(q, degrees, ratio)
        motion = Motion(self._path(sides, ratio, within), density, q)
        return Contrast(self, sides.left, sides.right, statistic, motion=motion)

    def condition(self, sides: Sides, dimension: int) -> float:
        singular = np.linalg.svd(self._scores(sides)[1], compute_uv=False)
        return float(singular[0] / singular[dimension - 1])

    def precise(
        self, context: Any, exact: Sides, rounded: Sides, dimension: int
    ) -> tuple[Any, Path]:
        gap, residuals = self._precise_scores(context, exact, rounded, dimension)
        direction = solve_precisely(context, residuals.T @ residuals, gap)
        square = gap @ direction
        ratio = context.sqrt(square) * exact.root_weight
        return ratio, self._path(exact, ratio, residuals @ direction / square)


class HotellingTest(PrincipalTest):
    """Hotelling's test in ``dimension`` dimensions. Any basis serves, so it uses the columns."""

    name, title = "hotelling", "Hotelling's test"

    def __init__(self, dimension: int, rows_per_feature: int = 1) -> None:
        self.fewest = rows_per_feature * dimension + 2

    def _scores(self, sides: Sides) -> tuple[Floats, Floats]:
        return sides.gap / sides.magnitude, sides.residuals / sides.magnitude

    def _precise_scores(
        self, context: Any, exact: Sides, rounded: Sides, dimension: int
    ) -> tuple[Floats, Floats]:
        pivots = linalg.qr(self._scores(rounded)[1], mode="r", pivoting=True)[1]
        columns = np.sort(pivots[:dimension])  # together they span the residuals
        return exact.gap[columns], exact.residuals[:, columns]

    def _path(self, sides: Sides, ratio: Any, within: Any) -> Path:
        """Nothing lies outside the components, so the turn moves rows along the gap alone."""
        return along_gap(sides, within)


def _discriminant(
    gap: Floats, residuals: Floats, root_weight: float, tolerance: float
) -> tuple[int, float, Floats]:
    """Return Hotelling's dimension, the square root of its ratio, and Wv / (gᵀv).

    Singular values up to ``tolerance`` are rounding. The ratio
    is infinite if the gap leaves the span of the residuals.
    """
    left, singular, right = np.linalg.svd(residuals, full_matrices=False)
    rank = int((singular > tolerance).sum())
    in_span = right[:rank] @ gap
    whitened = in_span / singular[:rank]
    square = float(whitened @ whitened)
    ratio = root_weight * math.sqrt(square)
    outside = root_weight * length(gap - in_span @ right[:rank])
    if rank == 0 or outside > tolerance * (1 + ratio):
        return rank, math.inf, np.zeros(len(residuals))
    if root_weight * length(gap) <= EPS * singular[0]:  # the means differ in other components only
        return rank, 0.0, np.zeros(len(residuals))
    return rank, ratio, left[:, :rank] @ whitened / square
