"""A sum of exp(-beta · d) over a changing set of values, as a Taylor series in beta.

A series is a vector: an inverse temperature ``BETA`` to expand about, an ``ORIGIN`` for the
values, the ``PEAK`` of its leading term, and from ``TERMS`` on the sums of exp(-y) yᵏ / k! for
k = 0 to 12, where y = BETA · (d - ORIGIN). Adding or removing a value and reading the sum at a
nearby beta both cost O(1), and the reading comes with an estimate of its error.
"""

import math
from typing import Any

import numpy as np

from .._input.types import Floats
from .jit import hot, inner
from .lanes import WIDTH, Lanes, exceeds, greater, lesser, load, splat, store, summed
from .vector import EXPONENT_LIMIT, LOG_2, exp2

BETA, ORIGIN, PEAK, TERMS = range(4)
N_TERMS = 13
LENGTH = TERMS + N_TERMS
#: Values are weighed in base 2, by z = -y / ln 2. These turn the sums of 2ᶻ zᵏ into the terms.
SCALES = np.array([(-LOG_2) ** k / math.factorial(k) for k in range(N_TERMS)])

#: Beyond this relative change in beta, the last term no longer tells the size of the remainder.
_REACH = 0.25
#: The rounding error of a sum, relative to the largest value that it has had.
_ROUNDING = 2e-15
#: A leading term this large holds a value so far below the origin that it may have been clipped.
_OVERFLOW = 1e40
#: Values are weighed in one loop and summed in another, which keeps both within the registers.
#: This many pass from one to the other at a time, within the first cache.
CHUNK = 96
#: The rows of an array for staged values, with a few to spare.
N_STAGED = 2 * (CHUNK + 4)
_LANE_NUMBERS = np.arange(float(WIDTH))
#: The origin lies this many temperatures above the least value.
_MIDDLE = 4.0
#: Stands in for a beta of 0 as a divisor.
_HOTTEST = 1e-250
_BINARY_LIMIT = EXPONENT_LIMIT / LOG_2


@inner
def origin_for(beta: Lanes, least: Lanes) -> Lanes:
    """Return the origin for values from ``least`` up.

    The weight lies a few temperatures above the least value, and the series converges fastest
    about its middle.
    """
    is_resolved = exceeds(beta * least, 0.0) * exceeds(1e6, beta * least)
    return least + _MIDDLE * is_resolved / greater(beta, _HOTTEST)


@inner
def stage(staged: Floats, slot: int, value: Lanes, rate: Lanes, origin: Lanes, sign: float) -> None:
    """Weigh a value, with a sign of 1 or -1. ``rate`` is beta / ln 2."""
    z = greater(lesser(rate * (origin - value), _BINARY_LIMIT), -_BINARY_LIMIT)
    store(staged, 2 * slot, z)
    store(staged, 2 * slot + 1, sign * exp2(z))


@inner
def add_staged(sums: Any, staged: Floats, count: int) -> Any:
    """Return the 13 sums of 2ᶻ zᵏ, with the first ``count`` staged values added."""
    m0, m1, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11, m12 = sums
    for slot in range(count):
        z, e0 = load(staged, 2 * slot), load(staged, 2 * slot + 1)
        z2 = z * z
        z3, z4 = z2 * z, z2 * z2
        e4 = e0 * z4
        e8 = e4 * z4
        m0, m1, m2, m3 = m0 + e0, m1 + e0 * z, m2 + e0 * z2, m3 + e0 * z3
        m4, m5, m6, m7 = m4 + e4, m5 + e4 * z, m6 + e4 * z2, m7 + e4 * z3
        m8, m9, m10, m11 = m8 + e8, m9 + e8 * z, m10 + e8 * z2, m11 + e8 * z3
        m12 = m12 + e8 * z4
    return m0, m1, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11, m12


@inner
def no_values() -> Any:
    """Return the 13 sums for `add_staged` to start from."""
    zero = splat(0.0)
    return zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, zero


@inner
def _negated(sums: Any) -> Any:
    m0, m1, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11, m12 = sums
    return -m0, -m1, -m2, -m3, -m4, -m5, -m6, -m7, -m8, -m9, -m10, -m11, -m12


@inner
def cooling(own: Lanes, beta: Lanes) -> Lanes:
    """Return the relative change from a series' own beta, clipped to [-1, 1]."""
    return lesser(beta - own, greater(own, _HOTTEST)) / greater(own, _HOTTEST)


@inner
def error_of(last: Lanes, peak: Lanes, x: Lanes) -> Lanes:
    """Estimate the absolute error of a series with this last term and peak, at a cooling of ±x."""
    x4 = (x * x) * (x * x)
    is_void = greater(exceeds(x, _REACH), exceeds(peak, _OVERFLOW))
    return abs(last) * x4 * x4 * x4 + _ROUNDING * peak + is_void * _OVERFLOW**3


@hot
def restart(series: Floats, beta: float, least: float) -> None:
    """Empty the series, ready for values from ``least`` up."""
    for k in range(LENGTH):
        series[k] = 0.0
    series[BETA], series[ORIGIN] = beta, origin_for(beta, least)


@hot
def include(series: Floats, values: Floats, count: int, n_removed: int, staged: Floats) -> None:
    """Take the first ``n_removed`` of ``count`` values out of the sum, and put the others in.

    The next ``WIDTH`` entries of ``values`` are read too, and must be finite.
    """
    rate, origin, sums = splat(series[BETA] / LOG_2), splat(series[ORIGIN]), no_values()
    start, lanes = count - count, load(_LANE_NUMBERS, 0)
    while start < count:
        stop = min(n_removed if start < n_removed else count, start + CHUNK * WIDTH)
        n_staged = (stop - start + WIDTH - 1) // WIDTH
        for slot in range(n_staged):
            stage(staged, slot, load(values, start + slot * WIDTH), rate, origin, 1.0)
        is_within = exceeds(stop - start - (n_staged - 1) * WIDTH, lanes)
        store(staged, 2 * n_staged - 1, is_within * load(staged, 2 * n_staged - 1))
        sums, start = add_staged(sums, staged, n_staged), stop
        if start == n_removed:
            sums = _negated(sums)
    for k in range(N_TERMS):
        series[TERMS + k] += summed(sums[k]) * SCALES[k]
    series[PEAK] = max(series[PEAK], series[TERMS])


@hot
def value(series: Floats, beta: Lanes) -> Lanes:
    """Return the sum of exp(-beta · (d - ORIGIN))."""
    x = -cooling(series[BETA], beta)
    result = 0.0 * x
    for k in range(LENGTH - 1, TERMS - 1, -1):
        result = result * x + series[k]
    return result


@hot
def error(series: Floats, beta: Lanes, margin: float) -> Lanes:
    """Estimate the absolute error of `value`, anywhere within a relative ``margin`` of beta."""
    return error_of(series[LENGTH - 1], series[PEAK], abs(cooling(series[BETA], beta)) + margin)
