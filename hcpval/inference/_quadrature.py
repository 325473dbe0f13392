"""Choose where to evaluate log w, until the p-value is known to the tolerance."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._kernels.null_density import Density, log_density
from .._kernels.quadrature import assess
from .._typing import Floats
from ._weight import LogWeight

_FIRST_INTERVALS = 12
_MAX_NODES = 3000
#: Since w <= 1, nothing is lost where the density alone is this many nats below the observed point.
_NEGLIGIBLE = 80.0
#: The very ends of a path are degenerate data sets, so the nodes stop just short of them.
_INSET = 1 - 2.0**-44


class Integral(NamedTuple):
    """A log p-value, its estimated absolute error, and the values of log w behind it."""

    log_pvalue: float
    error: float
    nodes: Floats
    log_weights: Floats


def domain(density: Density, floor: float) -> tuple[float, float]:
    """Return the stretch of the path outside which the log density is below ``floor`` < 0."""
    if density.angular:
        ends = -math.atan(density.observed), math.atan2(1.0, density.observed)
    else:
        ends = -density.observed, math.sqrt(density.between_power) + 2 * math.sqrt(-2 * floor)
    bounds = []
    for end in ends:
        end *= _INSET
        while log_density(density, 0.7 * end) < floor:  # the density has one mode
            end *= 0.7
        bounds.append(end)
    return bounds[0], bounds[1]


def integrate(
    density: Density, weight: LogWeight, rtol: float, noise: float, log_level: float | None = None
) -> Integral:
    """Return the mass of density · w above 0, as a share of the whole.

    ``noise`` is the error of ``weight``. Given ``log_level``, refinement ends at ten times
    ``rtol`` if by then it is clear on which side of that level the p-value lies.
    """
    # The second node lies on the scale of the density, and gives a second thread work.
    x: Floats = np.array([0.0, 0.25 * domain(density, -16.0)[1]])
    y = weight(x)
    low, high = domain(density, y[0] - _NEGLIGIBLE)
    n_below = min(max(round(_FIRST_INTERVALS * low / (low - high)), 3), _FIRST_INTERVALS - 3)
    n_above = _FIRST_INTERVALS - n_below
    wanted = np.concatenate(
        [
            end * (np.arange(1, count + 1) / count) ** 1.5
            for end, count in ((low, n_below), (high, n_above))
        ]
    )
    goal = max(rtol - noise, 20 * noise)
    wanted = wanted[abs(wanted - x[1]) > 0.2 * x[1]]
    while True:
        x, y = np.concatenate([x, wanted]), np.concatenate([y, weight(wanted)])
        order = x.argsort()
        x, y, wanted = x[order], y[order], np.empty(len(x))
        log_pvalue, error, n_wanted = assess(density, x, y, goal, wanted)
        wanted = wanted[:n_wanted]
        rounding = 4e-15 * abs(log_pvalue)
        decided = log_level is not None and abs(log_pvalue - log_level) > 10 * error
        done = error + rounding <= goal * (10 if decided else 1) or error < rounding
        if done or n_wanted == 0 or len(x) > _MAX_NODES:
            return Integral(log_pvalue, error + noise + rounding, x, y)


def naive_log_pvalue(density: Density) -> float:
    """Return the log of the classical p-value, which takes w to be constant."""
    half_p, square = (density.between_power + 1) / 2, density.observed**2
    if density.angular:
        tail = special.betainc((density.within_power + 1) / 2, half_p, 1 / (1 + square))
    else:
        tail = special.gammaincc(half_p, square / 2)
    return (
        math.log(tail) if tail > 1e-290 else integrate(density, np.zeros_like, 1e-9, 0).log_pvalue
    )
