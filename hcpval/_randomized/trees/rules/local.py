"""The rule for data with several scales: the temperature grows with the dissimilarity.

`MergeLog.temperature` holds (d + shift) / power. The rule does not help with six or more groups
that are all far apart. With one feature, about one small tree in ten has a merge that misses
``rtol`` in float64, and is integrated again in mpmath.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...._common.types import Floats, Method
from ...._kernels.jit import interpreted
from ...._kernels.linkage.local_scale import (
    LEAST_PERCENT,
    STEEPNESS,
    THINNING,
    WARD_STEEPNESS,
    ZERO,
    calibrate,
    shift_and_power,
)
from ...._kernels.replay import local_replay
from .base import Law, Rule, Settings


class PowerLaw(NamedTuple):
    """Weights (d + shift)^(-power), the same at every step."""

    shift: Any
    power: Any
    log: Callable[[Any], Any]  # of a number or an array

    def exponents(self, pairs: Any, values: Any) -> Any:
        """See `Law`."""
        return self.log((values + self.shift) / (pairs.min() + self.shift)) * -self.power

    def temperature(self, pairs: Any, chosen: Any) -> Any:
        """See `Law`."""
        return (chosen + self.shift) / self.power if self.power else 0 * chosen


class Local(Rule):
    """``tau="local"``."""

    tau, has_shortcuts = "local", False
    run_replay = staticmethod(local_replay.run)

    def __init__(self, steepness: int = STEEPNESS) -> None:
        self.code = float(steepness)

    def for_linkage(self, method: Method) -> Rule:
        return Local(WARD_STEEPNESS if method == "ward" else STEEPNESS)

    def law(self, pairs: Any, log_n: Any) -> Law:
        if pairs.dtype != object:
            unit, n = pairs.max() or 1.0, round(math.exp(log_n))
            shift, power = calibrate(pairs / unit, n, self.code, np.empty(3 * n))
            return PowerLaw(shift * unit, power, np.log)
        log = np.frompyfunc(pairs[0].context.log, 1, 1)
        if not pairs.any():
            return PowerLaw(1, 0, log)
        scale = _precise_scale(pairs)
        return PowerLaw(*interpreted(shift_and_power)(*scale, log_n, self.code), log)

    def settings(self, pairs: Floats, n: int) -> Settings:
        shift, power = calibrate(pairs, n, self.code, np.empty(3 * n))
        return Settings(power, shift)

    def switches(self, pairs: Any) -> list[Any]:
        return [_precise_scale(pairs)[1] - LEAST_PERCENT] if pairs.any() else [1]


def _precise_scale(pairs: Any) -> tuple[Any, Any]:
    """Return the weighted mean and sd / mean in percent, of distances in mpmath."""
    context = pairs[0].context
    positive = pairs[pairs > ZERO * pairs.sum() / pairs.size]
    rate = context.log(THINNING) * positive.size / positive.sum()  # too low, by Jensen's inequality
    while True:
        weights = np.frompyfunc(context.exp, 1, 1)(positive * -rate)
        mass = weights.sum()
        mean = weights @ positive / mass
        step = context.log(THINNING * mass / positive.size) / mean
        if not step > 1024 * context.eps * rate:
            return mean, 100 * context.sqrt(weights @ (positive - mean) ** 2 / mass) / mean
        rate += step
