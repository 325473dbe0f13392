"""Hotelling's test: the principal-components test with every component kept."""

from typing import Any

import numpy as np
from scipy import linalg

from ..._common.types import Floats
from .path import Path, along_gap
from .principal import PrincipalTest
from .sides import Sides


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
