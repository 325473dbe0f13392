"""A sum of exp(-beta · d) over a changing set of values, as a Taylor series in beta.

A series is a vector: an inverse temperature ``BETA`` to expand about, an ``ORIGIN`` for the
values, the ``PEAK`` of its leading term, and from ``TERMS`` on the sums of exp(-y) yᵏ / k! for
k = 0 to 12, where y = BETA · (d - ORIGIN). Adding or removing a value and reading the sum at a
nearby beta both cost O(1), and the reading comes with an estimate of its error.
"""

import math

import numpy as np

from ..arrays import Floats
from ..jit import hot, inner
from ..lanes import (
    PART,
    WIDTH,
    Lanes,
    exceeds,
    greater,
    lesser,
    load,
    load_part,
    prefetch,
    splat,
    store,
    store_part,
    summed,
)
from ..vector import EXPONENT_LIMIT, LOG_2, exp2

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
#: The error of a series that does not hold at all.
_INVALID = 1e120
#: Values are scaled in one loop, weighed in a second and summed in a third, which keeps each within
#: the registers. This many pass from one to the next at a time, within the first cache.
CHUNK = 96
#: The rows of an array for staged values: two for each, a few to spare, and then 13 sums.
SUMS = 2 * (CHUNK + 4)
N_STAGED = SUMS + N_TERMS
#: `take` passes on fewer, so that the next ones can be fetched meanwhile.
_TAKEN = 24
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
def stage(staged: Floats, slot: int, value: Lanes, rate: Lanes, origin: Lanes) -> None:
    """Put a value in a slot, to be weighed. ``rate`` is beta / ln 2."""
    store(staged, 2 * slot, greater(lesser(rate * (origin - value), _BINARY_LIMIT), -_BINARY_LIMIT))


@inner
def weigh(staged: Floats, start: int, stop: int, sign: float) -> None:
    """Weigh the values in these slots, with a sign of 1 or -1."""
    for slot in range(start, stop):
        store(staged, 2 * slot + 1, sign * exp2(load(staged, 2 * slot)))


@inner
def clear(sums: Floats, at: int) -> None:
    """Zero the 13 rows from ``at`` on."""
    for k in range(N_TERMS):
        store(sums, at + k, splat(0.0))


@inner
def add_weighed(sums: Floats, at: int, staged: Floats, count: int) -> None:
    """Add the first ``count`` slots to the sums of 2ᶻ zᵏ, in the 13 rows from ``at`` on."""
    for lane in range(0, WIDTH, PART):
        zero = 0.0 * load_part(sums, at, lane)
        m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = m10 = m11 = m12 = zero
        for slot in range(count):
            z, term = load_part(staged, 2 * slot, lane), load_part(staged, 2 * slot + 1, lane)
            z2 = z * z
            m0, m1, term = m0 + term, m1 + term * z, term * z2
            m2, m3, term = m2 + term, m3 + term * z, term * z2
            m4, m5, term = m4 + term, m5 + term * z, term * z2
            m6, m7, term = m6 + term, m7 + term * z, term * z2
            m8, m9, term = m8 + term, m9 + term * z, term * z2
            m10, m11, m12 = m10 + term, m11 + term * z, m12 + term * z2
        found = m0, m1, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11, m12
        for k in range(N_TERMS):
            store_part(sums, at + k, lane, load_part(sums, at + k, lane) + found[k])


@inner
def cooling(own: Lanes, beta: Lanes) -> Lanes:
    """Return the relative change of beta from the series' own, clipped to [-1, 1]."""
    return lesser(beta - own, greater(own, _HOTTEST)) / greater(own, _HOTTEST)


@inner
def estimate_error(last: Lanes, peak: Lanes, x: Lanes) -> Lanes:
    """Estimate the absolute error of a series with this last term and peak, at a cooling of ±x."""
    x4 = (x * x) * (x * x)
    is_invalid = greater(exceeds(x, _REACH), exceeds(peak, _OVERFLOW))
    return abs(last) * x4 * x4 * x4 + _ROUNDING * peak + is_invalid * _INVALID


@hot
def restart(series: Floats, beta: float, origin: float) -> None:
    """Empty the series."""
    for k in range(LENGTH):
        series[k] = 0.0
    series[BETA], series[ORIGIN] = beta, origin


@inner
def take(series: Floats, values: Floats, count: int, n_removed: int, staged: Floats) -> Lanes:
    """Stage the removal of the first ``n_removed`` of ``count`` values, and the others' addition.

    Returns what that adds to their plain sum, spread over the lanes. The next ``WIDTH`` entries of
    ``values`` are read too, and must be finite. `clear` the sums at ``SUMS`` before the first call,
    and `commit` them after the last.
    """
    rate, origin = splat(series[BETA] / LOG_2), splat(series[ORIGIN])
    start = used = count - count
    change = splat(0.0)
    while start < count:
        stop = min(n_removed if start < n_removed else count, start + (_TAKEN - used) * WIDTH)
        n_slots, sign = (stop - start + WIDTH - 1) // WIDTH, -1.0 if start < n_removed else 1.0
        plain = last = splat(0.0)
        for slot in range(n_slots):
            prefetch(values, start + (slot + _TAKEN) * WIDTH)
            plain, last = plain + last, load(values, start + slot * WIDTH)
            stage(staged, used + slot, last, rate, origin)
        weigh(staged, used, used + n_slots, sign)
        is_within = exceeds(stop - start - (n_slots - 1) * WIDTH, load(_LANE_NUMBERS, 0))
        start, used, change = stop, used + n_slots, change + sign * (plain + is_within * last)
        store(staged, 2 * used - 1, is_within * load(staged, 2 * used - 1))
        if used == _TAKEN or start == count:
            add_weighed(staged, SUMS, staged, used)
            used = 0
    return change


@inner
def commit(series: Floats, staged: Floats) -> None:
    """Bring what `take` has staged into the series."""
    for k in range(N_TERMS):
        series[TERMS + k] += summed(load(staged, SUMS + k)) * SCALES[k]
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
    change = abs(cooling(series[BETA], beta)) + margin
    return estimate_error(series[LENGTH - 1], series[PEAK], change)
