"""What every test of two means provides: a statistic, a path of data sets, and a null density.

Where there is no path, a status gives the reason.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._common.numerics.points import Points
from ..._common.numerics.regression import Basis
from ..._common.types import Floats, Ints
from ..integral.densities import Density
from .path import Path
from .sides import Sides

OK = "ok"
TOO_SMALL = "too few observations"
NO_VARIANCE = "no within-cluster variance"
CONFOUNDED = "confounded"
IMPRECISE = "rtol not reached"
FEWER_DIGITS = "dps not reached"

#: A ratio of between to within spread beyond this, or below its inverse, is infinite or zero.
_EXTREME = 1e100


class Motion(NamedTuple):
    """A path, and the null density along it."""

    path: Path
    density: Density
    dimension: int  # in which the means are compared
    rounding: float = 0.0  # the error in the log p-value that the path's own rounding causes


class Contrast(NamedTuple):
    """The test of two clusters. With no motion, the p-value is 1 if the status is OK, else NaN."""

    test: "SelectiveTest"
    left: Ints
    right: Ints
    statistic: float
    status: str = OK
    motion: Motion | None = None
    misfit: str = ""  # a warning, if the rows clearly break the test's own assumption
    basis: Basis | None = None  # the span of the covariates within the two clusters

    def sides(self, points: Any) -> Sides:
        """Return the two clusters among these points, which may hold mpmath numbers."""
        return Sides(points, self.left, self.right, self.basis)


class SelectiveTest(ABC):
    """A test that two clusters share one mean: a statistic, a path and a density."""

    #: As the results report it, and as a sentence names it.
    name: str
    title: str
    #: The fewest observations that the two clusters must have between them, as `effective_size`.
    fewest: int

    def _without_motion(self, sides: Sides, statistic: float, observed: float) -> Contrast | None:
        """Return the result if the observed coordinate lies at an end of the path."""
        if not observed < _EXTREME:
            return Contrast(self, sides.left, sides.right, math.inf, NO_VARIANCE)
        if observed < 1 / _EXTREME:
            return Contrast(self, sides.left, sides.right, statistic)
        return None

    def condition(self, sides: Sides, dimension: int) -> float:
        """Return the factor by which nearly collinear columns magnify rounding in the statistic."""
        return 1.0

    @abstractmethod
    def contrast(self, points: Points, sides: Sides) -> Contrast:
        """Set up the test of two clusters that are large enough, and whose means differ."""

    @abstractmethod
    def precise(
        self, context: Any, exact: Sides, rounded: Sides, dimension: int
    ) -> tuple[Any, Path]:
        """Return the density's `observed` and the path in mpmath, from the ``exact`` rows.

        Decisions on rank are taken from the ``rounded`` rows and the float64 ``dimension``.
        """


def exactly(context: Any, values: Any) -> Any:
    """Return an array of floats as mpmath numbers."""
    return np.frompyfunc(lambda value: context.mpf(float(value)), 1, 1)(values)


def solve_precisely(context: Any, matrix: Any, vector: Any) -> Floats:
    """Solve a positive definite system in mpmath."""
    spread = np.sqrt(matrix.diagonal())
    balanced = context.matrix((matrix / np.outer(spread, spread)).tolist())
    solution: Floats = np.array(list(context.lu_solve(balanced, list(vector / spread)))) / spread
    return solution
