"""Calibrate ``tau="robust"``. Stored trees depend on its constants, so they never change.

The pairs of m clusters get weights exp(-rate · d), at the rate that leaves a given effective number
of pairs, (Σw)² / Σw². That number falls as the rate rises, so the root is unique. The shift is the
weighted mean of d, and tau follows from 1 / (rate · shift).

If more pairs tie for the least dissimilarity than the effective number, there is no root. The limit
then holds: the rate is infinite, the shift is that dissimilarity, and tau is at its lower bound.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..jit import hot, inner
from ..lanes import Lanes, exceeds, greater, highest, lesser, splat
from ..vector import EXPONENT_LIMIT, add_powers, clip_exponent, exp, get, log

#: The least shift. It keeps the square of 1 / (d + shift) within the range of a float.
LEAST_SHIFT = 1e-100
#: From this product of the rate and the least dissimilarity on, the nearest pairs are tied.
TIED = 1e14

# An expansion has a row for the weights and one for their squares. Each holds the sums of
# exp(-y) yᵏ / k! for y = RATE · (d - ORIGIN), and then these columns.
N_TERMS = 24
RATE, ORIGIN, SHIFT, PEAK, LENGTH = range(N_TERMS, N_TERMS + 5)
#: Beyond this relative change in the rate, the last term does not tell the size of the remainder.
_REACH = 0.45
#: The rounding error of an expansion, relative to the sum of the weights of all pairs.
_ROUNDING = 1e-14
_MOST_STEPS = 120


@inner
def effective_pairs(m: int) -> float:
    """Return min(3m, a fifth of the pairs) + ½. It is never whole, so ties cannot balance it."""
    return (min(30 * m, m * (m - 1)) + 5) / 10


@hot
def robust_tau(percent: Any, log_m: Any) -> Any:
    """Return 0.87 · clip(ratio, 0.01, 0.6) / ln m, given 1 / (rate · shift) in percent."""
    return 87.0 * lesser(greater(percent, 1.0), 60.0) / (10000.0 * log_m)


@inner
def _moments(
    pairs: Floats, offsets: Ints, window: tuple[int, int, int], rate: Lanes, origin: Lanes
) -> Any:
    """Sum w yᵏ for k ≤ 3 and w² yᵏ for k ≤ 2, where y = rate · (d - origin) and w = exp(-y)."""
    first, stop, end = window
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = 0.0 * rate
    n_rows = stop - first if end == offsets.size else 1  # whole rows lie end to end
    for row in range(first, stop, n_rows):
        values = pairs[offsets[row] + row + 1 : offsets[row + n_rows - 1] + end]
        for i in range(values.shape[0]):
            y = clip_exponent(rate * (get(values, i) - origin))
            weight = exp(-y)
            moment = weight * y
            a0, a1, a2, a3 = a0 + weight, a1 + moment, a2 + moment * y, a3 + moment * y * y
            b0, b1, b2 = b0 + weight * weight, b1 + moment * weight, b2 + moment * moment
    return a0, a1, a2, a3, b0, b1, b2


@inner
def _read(terms: Floats, x: Lanes) -> Any:
    """Return four such sums from a row of an expansion at (1 - x) · RATE, and their error."""
    c0 = c1 = c2 = c3 = 0.0 * x
    last, ratio = c0 + N_TERMS * terms[N_TERMS - 1], 1.0 - x
    for k in range(N_TERMS - 1, -1, -1):
        c0, c1, c2, c3 = c0 * x + terms[k], c1 * x + c0, c2 * x + c1, c3 * x + c2
        last = last * x if k > 1 else last
    error = abs(last) + _ROUNDING * terms[PEAK]
    return c0, c1 * ratio, 2.0 * c2 * ratio * ratio, 6.0 * c3 * ratio * ratio * ratio, error


@hot
def calibrate(
    pairs: Floats,
    offsets: Ints,
    window: tuple[int, int, int],
    m: int,
    least: Lanes,
    rate: Lanes,
    others: Floats,
    tolerance: float,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return tau, the shift, the rate, and the relative error that ``others`` leaves in them.

    ``pairs`` is condensed, with one value or a row of lanes for each pair. ``window`` is its first
    row in use, the first row not in use, and the first column not in use. ``least`` is the least
    value there. ``others`` is the expansion of the remaining pairs, (2, LENGTH), or has no rows.

    Halley's method runs on the log of the rate, from the guess ``rate``, and bisects if it leaves
    its bracket. It needs one to five passes over the pairs to reach the relative ``tolerance``.
    """
    has_others, zero = others.shape[0] > 0, 0.0 * least
    origin = zero + others[0, ORIGIN] if has_others else least
    ceiling = TIED / greater(origin, LEAST_SHIFT)
    rate, low, high = lesser(rate, ceiling), zero - 1e3, zero + 1e3  # in logs, relative to the rate
    shift, error, found, limit = zero, zero, zero, 1.0
    for attempt in range(_MOST_STEPS):
        a0, a1, a2, a3, b0, b1, b2 = _moments(pairs, offsets, window, rate, origin)
        if has_others:
            x = 1.0 - rate / others[0, RATE]
            c0, c1, c2, c3, c_error = _read(others[0], x)
            d0, d1, d2, _, d_error = _read(others[1], x)
            a0, a1, a2, a3 = greater(a0 + c0, LEAST_SHIFT), a1 + c1, a2 + c2, a3 + c3
            b0, b1, b2 = greater(b0 + d0, LEAST_SHIFT), b1 + d1 / 2.0, b2 + d2 / 4.0
            is_clipped = exceeds(rate * (origin - least), 0.5 * EXPONENT_LIMIT)
            error = c_error / a0 + d_error / b0 + greater(exceeds(abs(x), _REACH), is_clipped)
        mean, other_mean = a1 / a0, b1 / b0
        variance, other_variance = a2 / a0 - mean * mean, b2 / b0 - other_mean * other_mean
        excess = log(a0 / b0 * a0 / effective_pairs(m))
        fall = greater(2.0 * (mean - other_mean), 1e-30)
        bend = (2.0 * variance - 4.0 * other_variance - fall) / fall
        step = excess / fall / lesser(greater(1.0 - 0.5 * excess / fall * bend, 0.5), 2.0)
        is_tied = exceeds(excess, 0.0) * exceeds(rate, 0.5 * ceiling)
        is_lost = exceeds(error, 0.5)
        step = (1.0 - greater(is_tied, is_lost)) * lesser(greater(step, -limit), limit)
        is_close = exceeds(tolerance, 10.0 * abs(step * step * step))
        skew, rise = a3 / a0 - mean * (3.0 * variance + mean * mean), exp(step) - 1.0
        shift = origin + (mean - rise * (variance - 0.5 * rise * skew)) / rate
        found = rate + rate * rise
        error = 4.0 * error / lesser(fall, 1.0) + (is_tied if has_others else zero)
        if highest(splat(1.0) - is_close) == 0.0:
            break
        is_below = exceeds(excess, 0.0)
        low, high = (1.0 - is_below) * low, is_below * high
        middle = lesser(greater(0.5 * (low + high), -limit), limit)
        strays = greater(exceeds(step, high), exceeds(low, step))
        strays = (1.0 - is_close) * greater(strays, exceeds(attempt * (attempt & 1), 20))
        step = step + strays * (middle - step)
        rate, low, high = lesser(rate * exp(step), ceiling), low - step, high - step
        limit = min(2.0 * limit, 32.0)
    shift = greater(shift, LEAST_SHIFT)
    return robust_tau(100.0 / (found * shift), math.log(m)), shift, found, error


def first_guess(pairs: Floats) -> float:
    """Return a rate from which `calibrate` can start, from a sample of condensed distances."""
    sample = pairs[:: 1 + pairs.size // 1000]
    return 0.5 * math.log(2 * pairs.size) / max(float(sample.mean()), LEAST_SHIFT)


@inner
def expand(values: Floats, expansion: Floats, scratch: Floats) -> None:
    """Add m values to an expansion, but for the factors in `SCALES`. ``scratch`` is (3, >= m)."""
    rate, origin = expansion[0, RATE], expansion[0, ORIGIN]
    for i in range(values.size):
        y = clip_exponent(rate * (values[i] - origin))
        weight = exp(-y)
        scratch[0, i], scratch[1, i], scratch[2, i] = weight, weight * weight, y
    for row in range(2):
        add_powers(scratch[row][: values.size], scratch[2], expansion[row][:N_TERMS])


#: These turn the sums that `expand` leaves into the terms of an expansion.
SCALES = np.array([[base**k / math.factorial(k) for k in range(N_TERMS)] for base in (1, 2)])
