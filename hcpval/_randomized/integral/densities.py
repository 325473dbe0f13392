"""The null densities of the coordinate along a path, which is 0 at the observed data."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from ..._common.types import Floats
from ..._kernels.quadrature import null_density
from ..._kernels.quadrature.null_density import ANGLE, LENGTH, Curve

#: The very ends of a path are degenerate data sets, so the nodes stop just short of them.
_INSET = 1 - 2.0**-44


class Density(ABC):
    """A density with one mode, and the coefficients of B and W that go with each coordinate."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.observed = curve, curve.observed

    def coefficients(self, nodes: Floats) -> Floats:
        """Return the multiples of B and W to add to the data at each of m nodes, as (m, 2)."""
        out = np.empty((len(nodes), 2))
        null_density.write_coefficients(self.curve, nodes, out)
        return out

    def log(self, x: float) -> float:
        """Return the log density, relative to its value at 0."""
        return null_density.log_density(self.curve, x)

    def domain(self, floor: float) -> tuple[float, float]:
        """Return the range of the path outside which the log density is below ``floor`` < 0."""
        bounds = []
        for end in self._ends(floor):
            end *= _INSET
            while self.log(0.7 * end) < floor:
                end *= 0.7
            bounds.append(end)
        return bounds[0], bounds[1]

    @abstractmethod
    def _ends(self, floor: float) -> tuple[float, float]:
        """Return the ends of the path, or a point where the log density is below ``floor``."""

    @abstractmethod
    def tail(self) -> float:
        """Return the mass above 0, which is the classical p-value. It may underflow."""

    @abstractmethod
    def precise_ends(self, context: Any, observed: Any) -> tuple[Any, Any]:
        """Return the ends of the path in mpmath, given `observed` in mpmath."""

    @abstractmethod
    def precise_terms(self, context: Any, observed: Any, x: Any) -> tuple[Any, Any, Any]:
        """Return the two `coefficients` and the `log` at x, in mpmath."""


class AngleDensity(Density):
    """The angle θ whose tan² is a ratio of two χ² variables, with these degrees of freedom."""

    def __init__(self, between: int, within: int, tangent: float) -> None:
        super().__init__(Curve(ANGLE, between - 1.0, within - 1.0, tangent))
        self._between, self._within = between, within

    def _ends(self, floor: float) -> tuple[float, float]:
        return -math.atan(self.observed), math.atan2(1.0, self.observed)

    def tail(self) -> float:
        cosine_square = 1 / (1 + self.observed**2)
        return float(special.betainc(self._within / 2, self._between / 2, cosine_square))

    def precise_ends(self, context: Any, observed: Any) -> tuple[Any, Any]:
        return -context.atan(observed), context.acot(observed)

    def precise_terms(self, context: Any, observed: Any, x: Any) -> tuple[Any, Any, Any]:
        cosine, sine = context.cos_sin(x)
        between, within = cosine + sine / observed, cosine - sine * observed
        log = (self._between - 1) * context.log(between) + (self._within - 1) * context.log(within)
        return between - 1, within - 1, log


class LengthDensity(Density):
    """The length u of a standard normal vector."""

    def __init__(self, dimension: int, length: float) -> None:
        super().__init__(Curve(LENGTH, dimension - 1.0, 0.0, length))
        self._dimension = dimension

    def _ends(self, floor: float) -> tuple[float, float]:
        return -self.observed, math.sqrt(self._dimension - 1) + 2 * math.sqrt(-2 * floor)

    def tail(self) -> float:
        return float(special.gammaincc(self._dimension / 2, self.observed**2 / 2))

    def precise_ends(self, context: Any, observed: Any) -> tuple[Any, Any]:
        return -observed, context.inf

    def precise_terms(self, context: Any, observed: Any, x: Any) -> tuple[Any, Any, Any]:
        log = (self._dimension - 1) * context.log(1 + x / observed) - x * (observed + x / 2)
        return x / observed, 0, log
