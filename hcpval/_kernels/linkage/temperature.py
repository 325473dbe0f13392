"""The amount of randomization. Stored trees depend on these formulas, so they never change."""

from typing import Any

from ..jit import hot
from ..lanes import Lanes, exceeds, greater, lesser, root

#: Stands for ``tau="auto"`` in kernels, which take numbers only.
AUTO = -1.0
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


@hot
def inverse_temperature(tau: Lanes, live_sum: Lanes, n_live: int) -> Lanes:
    """Return 1 / (tau · mean live dissimilarity), or 0, a uniform draw, if all of them are 0."""
    temperature = tau * live_sum / (0.5 * n_live * (n_live - 1))
    return exceeds(live_sum, 0.0) / greater(temperature, 1.0 / GREEDY)
