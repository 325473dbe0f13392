"""Where a test's path is at a given step from the observed data, and the null density there.

The coordinate is x = θ - θ₀ on a path that turns, and x = u - u₀ on one that is straight. It is 0
at the observed data, where the tail begins and floats are densest.
"""

import math
from typing import NamedTuple

from ..arrays import Floats
from ..jit import strict, strict_inner

#: The families of densities: sin^a θ · cos^b θ; u^a · exp(-u²/2); and exp(-b u²/2), for any real u.
ANGLE, LENGTH, NORMAL = range(3)


class Curve(NamedTuple):
    """A density in the form that kernels take."""

    family: int
    between_power: float  # a
    within_power: float  # b
    observed: float  # tan θ₀, or u₀


@strict_inner
def coefficients(density: Curve, x: float) -> tuple[float, float]:
    """Return the multiples of the between and within parts that the path adds to the data."""
    if density.family == LENGTH:
        return x / density.observed, 0.0
    sine = math.sin(x)
    sag = sine * sine / (1.0 + math.sqrt(1.0 - sine * sine)) if abs(x) < 1.0 else 1.0 - math.cos(x)
    return sine / density.observed - sag, -sine * density.observed - sag


@strict
def write_coefficients(density: Curve, nodes: Floats, out: Floats) -> None:
    """Write `coefficients` at each of m nodes to ``out``, (m, 2)."""
    for i in range(nodes.size):
        out[i, 0], out[i, 1] = coefficients(density, nodes[i])


@strict
def log_density(density: Curve, x: float) -> float:
    """Return the log of the density at x, relative to its value at 0."""
    if density.family == NORMAL:
        return -density.within_power * x * (density.observed + 0.5 * x)
    between, within = coefficients(density, x)
    result = density.between_power * math.log1p(max(between, 1e-16 - 1.0))
    if density.family == ANGLE:
        return result + density.within_power * math.log1p(max(within, 1e-16 - 1.0))
    return result - x * (density.observed + 0.5 * x)
