"""The default rule, in which distant pairs have almost no weight in the temperature."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._common.types import Floats, Ints
from ...._kernels.condensed import row_offsets
from ...._kernels.jit import interpreted
from ...._kernels.linkage import robust_scale
from ...._kernels.linkage.temperature import GREEDY, PERCENT_BOUNDS, ROBUST
from ...._kernels.replay.background import NO_BACKGROUND
from ..identical import first_identical
from .base import Law, Rule, Settings

#: The relative error allowed in the calibration of the observed data.
_TOLERANCE = 1e-13


class WeightedSoftmax(NamedTuple):
    """Weights exp(-d / T), with T in proportion to a mean that is weighted by (d + shift)⁻²."""

    tau: Any
    shift: Any

    def exponents(self, pairs: Any, values: Any) -> Any:
        """See `Law`."""
        temperature = max(self.temperature(pairs, None), self.shift / GREEDY)
        return (values - pairs.min()) / -temperature if temperature > 0 else values * 0

    def temperature(self, pairs: Any, chosen: Any) -> Any:
        """See `Law`."""
        nearest = pairs.min() + self.shift
        if nearest == 0:
            return nearest
        weights = np.divide(nearest, pairs + self.shift) ** 2
        return self.tau * (weights @ pairs) / weights.sum()


class Robust(Rule):
    """``tau="robust"``."""

    tau, code, remedy = "robust", ROBUST, None

    def __init__(self, firsts: Ints | None = None) -> None:
        if firsts is not None:
            self.firsts, self.n_certain = firsts, int((firsts != np.arange(len(firsts))).sum())

    def for_data(self, values: Floats, n: int) -> Rule:
        return Robust(first_identical(values, n))

    def law(self, pairs: Any, log_n: Any) -> Law:
        percent, shift = _scale(pairs)
        return WeightedSoftmax(interpreted(robust_scale.robust_tau)(percent, log_n), shift)

    def settings(self, pairs: Floats, n: int) -> Settings:
        tau, shift, _ = _calibrate(pairs, n)
        return Settings(tau, robust_shift=shift)

    def switches(self, pairs: Any) -> list[Any]:
        percent = _scale(pairs)[0]
        return [percent - bound for bound in PERCENT_BOUNDS]


def _calibrate(pairs: Floats, m: int) -> tuple[float, float, float]:
    """Return tau, the shift and the rate for the condensed dissimilarities of m clusters."""
    start = float(pairs.min()), robust_scale.first_guess(pairs), NO_BACKGROUND.expansion
    return robust_scale.calibrate(pairs, row_offsets(m), (0, m, m), m, *start, _TOLERANCE)[:3]


def _scale(pairs: Any) -> tuple[Any, Any]:
    """Return 1 / (rate · shift) in percent, and the shift, for floats or mpmath's numbers."""
    m, unit, least = math.isqrt(2 * len(pairs)) + 1, pairs.max() or 1.0, pairs.min()
    _, shift, rate = _calibrate((pairs / unit).astype(np.float64), m)
    if rate * shift > 0.1 * robust_scale.TIED:
        return 0 * least, least
    if pairs.dtype != object:
        return 100 / (rate * shift), shift * unit
    context, excess, rate = pairs[0].context, pairs - least, rate / unit
    target = context.mpf(round(10 * interpreted(robust_scale.effective_pairs)(m))) / 10
    for _ in range(context.dps.bit_length() + 2):  # each step of Newton's method doubles the digits
        weights = np.frompyfunc(context.exp, 1, 1)(excess * -rate)
        squares = weights * weights
        mean, other_mean = (it @ excess / it.sum() for it in (weights, squares))
        step = context.log(weights.sum() ** 2 / squares.sum() / target) / (mean - other_mean) / 2
        if abs(step) < 1024 * context.eps * rate:
            break
        rate += step
    return 100 / (rate * (least + mean)), least + mean
