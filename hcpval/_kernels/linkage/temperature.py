"""The amount of randomization. Stored trees depend on these formulas, so they never change.

The temperature is tau times a mean of the live dissimilarities. With a ``shift`` of 0 that is the
plain mean, which follows from their sum. Under ``tau="robust"`` they are weighted by the square of
their closeness, shift / (d + shift), and the mean follows from the sums of that and of its square.
"""

from typing import Any

from ..arrays import Floats
from ..jit import hot, inner
from ..lanes import Lanes, exceeds, greater, lesser, root

#: These stand for ``tau="auto"`` and ``tau="robust"`` in kernels, which take numbers only.
AUTO, ROBUST = -1.0, -2.0
#: The bounds on sd / mean in the automatic tau.
PERCENT_BOUNDS = (1.0, 60.0)
#: An inverse temperature at which the nearest pair always merges, yet products stay finite.
GREEDY = 1e200
#: A running sum is recomputed once it has shrunk by this factor, before rounding errors show.
SHRINKAGE = 64.0


@hot
def percent_spread(mean: Any, mean_square: Any) -> Any:
    """Return sd / mean in percent, from the first two moments of the initial distances."""
    mean = greater(mean, 1.0 / GREEDY)
    return 100.0 * root(greater(mean_square / mean / mean - 1.0, 0.0))


@hot
def automatic_tau(percent: Any, log_n: Any) -> Any:
    """Return 0.65 · clip(sd / mean, 0.01, 0.6) / ln n, given the `percent_spread`.

    The constants are written as whole percentages so that they are exact in mpmath too.
    """
    return 65.0 * lesser(greater(percent, PERCENT_BOUNDS[0]), PERCENT_BOUNDS[1]) / (10000.0 * log_n)


@inner
def live_sums(values: Floats, shift: float) -> tuple[float, float]:
    """Return what these dissimilarities add to the two sums from which the mean follows."""
    first = second = 0.0
    if shift == 0.0:
        for i in range(values.size):
            first += values[i]
    else:
        for i in range(values.size):
            closeness = shift / (values[i] + shift)
            first, second = first + closeness, second + closeness * closeness
    return first, second


@inner
def plain_temperature(tau: Lanes, live_sum: Lanes, n_live: int) -> Lanes:
    """Return tau times the plain mean."""
    return tau * live_sum / (0.5 * n_live * (n_live - 1))


@inner
def robust_temperature(tau: Lanes, shift: Lanes, first: Lanes, second: Lanes) -> Lanes:
    """Return tau times the weighted mean."""
    return tau * shift * greater(first - second, 0.0) / greater(second, 1e-300)


@inner
def inverse(temperature: Lanes, live_sum: Lanes) -> Lanes:
    """Return 1 / temperature, or 0, a uniform draw, if the first of the two sums is 0."""
    return exceeds(live_sum, 0.0) / greater(temperature, 1.0 / GREEDY)
