"""The constants and the scale of ``tau="local"``. Stored trees depend on them: they never change.

A pair is drawn with probability proportional to (d + shift)^(-power). Both numbers follow from the
mean and the standard deviation of the positive initial distances, under weights exp(-rate · d).
"""

import math
from typing import Any

from ..arrays import Floats
from ..jit import hot, inner
from ..vector import clip_exponent, exp, log, total

#: The rate is chosen so that the mean weight is the reciprocal of this.
THINNING = 5
#: The shift is 8 means, and the power is the steepness times ln n over sd / mean, which counts as
#: 1% at least. They are written as whole numbers so that they are exact in mpmath too.
_SHIFT, LEAST_PERCENT = 8, 1
#: Ward's dissimilarity grows with the clusters, which protects its tree and stiffens its tests.
STEEPNESS, WARD_STEEPNESS = 12, 9
#: A distance up to this share of the mean distance is 0 but for rounding.
ZERO = 2.0**-46

#: The first guess at the rate comes from about this many distances.
_SAMPLE = 2048
_MOST_STEPS = 200


@inner
def shift_and_power(mean: Any, percent: Any, log_n: Any, steepness: Any) -> tuple[Any, Any]:
    """Return the shift and the power, given the weighted mean, and sd / mean in percent."""
    return _SHIFT * mean, 100 * steepness * log_n / max(percent, LEAST_PERCENT)


@inner
def _moments(pairs: Floats, zero: float, rate: float) -> tuple[float, float, float, float]:
    """Count the positive distances, and sum their weights times 1, y and y², for y = rate · d."""
    count = mass = first = second = 0.0
    for i in range(pairs.size):
        y = clip_exponent(rate * pairs[i])
        counts = 1.0 if pairs[i] > zero else 0.0
        weight = counts * exp(-y)
        count, mass = count + counts, mass + weight
        first, second = first + weight * y, second + weight * y * y
    return count, mass, first, second


@hot
def calibrate(pairs: Floats, n: int, steepness: float, scratch: Floats) -> tuple[float, float]:
    """Return the shift and the power for condensed distances. If all are 0, so is the power.

    The log of the mean weight is convex in the rate, so Newton's method cannot fail from below.
    It starts on a sample, written to ``scratch``, and then needs a few passes of O(n²).
    """
    overall = total(pairs) / pairs.size
    if overall <= 0.0:
        return 1.0, 0.0
    sample = scratch[: min(scratch.size, _SAMPLE, pairs.size)]
    for i in range(sample.size):
        sample[i] = pairs[i * pairs.size // sample.size]
    least = rate = 1.0 / (overall * pairs.size)  # no weight is below 1 / e here
    mean = percent = 0.0
    for stage in range(2):
        step = 1.0
        for _ in range(_MOST_STEPS):
            count, mass, first, second = _moments(pairs if stage else sample, ZERO * overall, rate)
            if count == 0.0:
                break
            mean = first / (mass * rate)
            percent = 100.0 * math.sqrt(max(second * mass / (first * first) - 1.0, 0.0))
            if abs(step) < 1e-7:  # the error is now the square of that
                break
            step = math.log(THINNING * mass / count) * mass / first
            rate = max(rate * (1.0 + step), least)
    return shift_and_power(mean, percent, math.log(n), steepness)


@inner
def warp(d: float, shift: float) -> float:
    """Return the dissimilarity on the scale on which the power is an inverse temperature."""
    return float(log(1.0 + d / shift))
