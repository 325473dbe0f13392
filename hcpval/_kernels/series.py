"""A sum of exp(-beta · d) over a changing set of values, as a Taylor series in beta.

A series is a vector: an inverse temperature ``BETA`` to expand about, an ``ORIGIN`` for the
values, the ``PEAK`` of its leading term, and from ``TERMS`` on the sums of exp(-y) yᵏ / k! for
k = 0 to 12, where y = BETA · (d - ORIGIN). Adding or removing a value and reading the sum at a
nearby beta both cost O(1), and the reading comes with an estimate of its error.
"""

from .._input.types import Floats
from .jit import hot
from .vector import clip_exponent, exp

BETA, ORIGIN, PEAK, TERMS = range(4)
LENGTH = TERMS + 13

#: Beyond this relative change in beta, the last term no longer tells the size of the remainder.
_REACH = 0.25
#: The rounding error of a sum, relative to the largest value that it has had.
_ROUNDING = 2e-15
#: A leading term this large holds a value so far below the origin that it may have been clipped.
_OVERFLOW = 1e40


@hot
def restart(series: Floats, beta: float, least: float) -> None:
    """Empty the series, ready for values from ``least`` up."""
    for k in range(LENGTH):
        series[k] = 0.0
    series[BETA] = beta
    # The weight lies a few temperatures above the least value, and the series converges
    # fastest about its middle.
    series[ORIGIN] = least + (4.0 / beta if 0.0 < beta * least < 1e6 else 0.0)


@hot
def include(series: Floats, values: Floats, n_removed: int) -> None:
    """Take the first ``n_removed`` of ``values`` out of the sum, and put the others in."""
    beta, origin = series[BETA], series[ORIGIN]
    m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = m10 = m11 = m12 = 0.0
    for i in range(values.size):
        y = clip_exponent(beta * (values[i] - origin))
        y2 = y * y
        y3 = y2 * y
        y4 = y2 * y2
        e0 = exp(-y)
        e0 = -e0 if i < n_removed else e0
        e4 = e0 * y4
        e8 = e4 * y4
        m0, m1, m2, m3 = m0 + e0, m1 + e0 * y, m2 + e0 * y2, m3 + e0 * y3
        m4, m5, m6, m7 = m4 + e4, m5 + e4 * y, m6 + e4 * y2, m7 + e4 * y3
        m8, m9, m10, m11 = m8 + e8, m9 + e8 * y, m10 + e8 * y2, m11 + e8 * y3
        m12 += e8 * y4
    series[TERMS] += m0
    series[TERMS + 1] += m1
    series[TERMS + 2] += m2 / 2
    series[TERMS + 3] += m3 / 6
    series[TERMS + 4] += m4 / 24
    series[TERMS + 5] += m5 / 120
    series[TERMS + 6] += m6 / 720
    series[TERMS + 7] += m7 / 5040
    series[TERMS + 8] += m8 / 40320
    series[TERMS + 9] += m9 / 362880
    series[TERMS + 10] += m10 / 3628800
    series[TERMS + 11] += m11 / 39916800
    series[TERMS + 12] += m12 / 479001600
    series[PEAK] = max(series[PEAK], series[TERMS])


@hot
def _cooling(series: Floats, beta: float) -> float:
    """Return the relative change from the series' own beta, clipped to [-1, 1]."""
    own = series[BETA]
    if beta >= 2.0 * own:
        return 0.0 if beta == 0.0 else 1.0
    return float(beta / own - 1.0)


@hot
def value(series: Floats, beta: float) -> float:
    """Return the sum of exp(-beta · (d - ORIGIN))."""
    x = -_cooling(series, beta)
    result = 0.0
    for k in range(LENGTH - 1, TERMS - 1, -1):
        result = result * x + series[k]
    return result


@hot
def error(series: Floats, beta: float, margin: float) -> float:
    """Estimate the absolute error of `value`, anywhere within a relative ``margin`` of beta."""
    x = abs(_cooling(series, beta)) + margin
    if x > _REACH or series[PEAK] > _OVERFLOW:
        return _OVERFLOW * _OVERFLOW * _OVERFLOW
    x4 = (x * x) * (x * x)
    return float(abs(series[LENGTH - 1]) * x4 * x4 * x4 + _ROUNDING * series[PEAK])
