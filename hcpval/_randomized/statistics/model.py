"""The noise model, which decides which test applies to a pair of clusters.

Each value of ``covariance`` stands for a list of tests. A pair of clusters gets the first test for
which it has enough observations.
"""

import math
from collections.abc import Sequence
from typing import Any

from ..._common.numerics.points import Points
from ..._common.types import Floats, Ints, Metric
from .base import CONFOUNDED, TOO_SMALL, Contrast, SelectiveTest
from .chi import ChiTest
from .covariance import KnownCovariance, read_covariance
from .principal import HotellingTest, PrincipalTest
from .sides import Sides, effective_size, merge_basis
from .spherical import FTest

_CHOICES = "auto", "spherical", "full", "principal"
TITLES = {test.name: test.title for test in (ChiTest, FTest, HotellingTest, PrincipalTest)}


class Model:
    """The data, and the tests that suit what the user says of their covariance.

    It does not depend on the tree, so one serves any number of trees. Under "auto", a merge gets
    Hotelling's test if it has ``rows_per_feature`` rows for each feature, and two more. A known
    covariance is matched to the features by their ``names``.

    If the data were corrected for covariates, ``design`` holds those, as (n, d) without an
    intercept. It need not have full rank. Each test then allows for the covariates, which cost a
    merge one row for each dimension that they span within it.
    """

    def __init__(
        self,
        data: Floats,
        covariance: Any,
        metric: Metric,
        rows_per_feature: int = 1,
        design: Floats | None = None,
        names: Sequence[Any] | None = None,
    ) -> None:
        self.design = design if design is not None and design.size else None
        #: The data as given, and in the coordinates in which float64 paths move them.
        self.given = self.points = Points(data)
        noise = read_covariance(covariance, _CHOICES, self.given.varying, names)
        if isinstance(noise, KnownCovariance):
            self._tests: Sequence[SelectiveTest] = [ChiTest(noise)]
            return
        if noise == "spherical" and self.design is not None:
            raise ValueError(
                "covariance='spherical' cannot be used with covariates: the F test rescales all "
                "the residuals of a merge, which would also change the fitted effects of the "
                "covariates. Use covariance='auto', which holds for any noise."
            )
        p, self.points = self.given.dimension, self.given.narrowed(metric)
        tests: dict[str, list[SelectiveTest]] = {
            "auto": [HotellingTest(p, rows_per_feature), PrincipalTest()],
            "spherical": [FTest(p)],
            "full": [HotellingTest(p)],
            "principal": [PrincipalTest()],
        }
        self._tests = tests[noise]

    def can_test(self, size: int) -> bool:
        """Tell whether two clusters with this `effective_size` between them can be tested."""
        return any(size >= test.fewest for test in self._tests)

    def contrast(self, left: Ints, right: Ints) -> Contrast:
        """Set up the test that two clusters share one mean, apart from any covariates."""
        basis = merge_basis(self.design, left, right)
        size = effective_size(left, right, basis)
        test = next((test for test in self._tests if size >= test.fewest), None)
        if test is None:
            return Contrast(self._tests[-1], left, right, math.nan, TOO_SMALL)
        sides = Sides(self.points.values, left, right, basis)
        if sides.is_confounded:
            return Contrast(test, left, right, math.nan, CONFOUNDED)
        if sides.is_rounding(sides.gap):
            return Contrast(test, left, right, 0.0)
        return test.contrast(self.points, sides)._replace(basis=basis)
