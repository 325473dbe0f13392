"""Elementary operations, written so that LLVM turns loops over them into SIMD code."""

import math

import numpy as np

from .arrays import Floats
from .jit import hot, inner
from .lanes import Lanes, binary_exponent, floor, greater, lesser, load, splat, store, times_two_to

#: Exponents are clipped here. exp(-200) is negligible, yet far above the slow subnormals.
EXPONENT_LIMIT = 200.0
#: Above every dissimilarity: callers rescale those to within 2**100 of 1.
FAR = 1e90

LOG_2 = math.log(2.0)
_ROOT_2 = math.sqrt(2.0)
#: The polynomial that interpolates 2**r at ten Chebyshev points in [0, 1], lowest term first.
_TWO_TO_THE = (
    0.9999999999999815,
    0.6931471805636421,
    0.2402265068372975,
    0.05550411021933062,
    0.009618119050163784,
    0.0013333931011030246,
    0.00015395144944846574,
    1.5368748544454695e-05,
    1.2256971703975336e-06,
    1.4433329852444299e-07,
)


@hot
def exp(x: Lanes) -> Lanes:
    """Return exp(x) to 4e-14, for x within ``EXPONENT_LIMIT`` of 0, with no library call."""
    return exp2(x * (1.0 / LOG_2))


@inner
def exp2(x: Lanes) -> Lanes:
    """Return 2 to the power x, with the same accuracy as `exp`."""
    whole, c = floor(x), _TWO_TO_THE
    r = x - whole
    r2 = r * r
    high = ((c[9] * r + c[8]) * r2 + (c[7] * r + c[6])) * r2 + (c[5] * r + c[4])
    return times_two_to((high * r2 + (c[3] * r + c[2])) * r2 + (c[1] * r + c[0]), whole)


@hot
def log(x: Lanes) -> Lanes:
    """Return the logarithm of a positive normal number to 1e-15, with no library call."""
    whole = binary_exponent(x * _ROOT_2)
    mantissa = times_two_to(x, -whole)  # from √½ to √2
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    low = (2.0 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    middle = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15))
    high = 2 / 17 + s2 * (2 / 19)
    return whole * LOG_2 + s * (low + s4 * s4 * (middle + s4 * s4 * high))


@hot
def clip_exponent(x: Lanes) -> Lanes:
    """Return x, brought within ``EXPONENT_LIMIT`` of 0."""
    return greater(lesser(x, EXPONENT_LIMIT), -EXPONENT_LIMIT)


@inner
def get(values: Floats, i: int) -> Lanes:
    """Return entry i >= 0 of an array whose entries are single values, or rows of lanes."""
    return load(values, i) if values.ndim == 2 else values[np.uint64(i)]


@inner
def put(values: Floats, i: int, value: Lanes) -> None:
    """Write what `get` reads. A single value goes to every lane."""
    if values.ndim == 2:
        store(values, i, splat(0.0) + value)
    else:
        values[np.uint64(i)] = value


@hot
def smallest(values: Floats) -> float:
    """Return the least of non-negative values, or ``FAR`` if there are none.

    Non-negative floats order as their bit patterns do, and only the integer minimum vectorises.
    """
    least = np.float64(FAR).view(np.int64)
    for i in range(values.size):
        bits = np.float64(values[i]).view(np.int64)
        least = bits if bits < least else least
    return np.int64(least).view(np.float64)


@hot
def total(values: Floats) -> float:
    """Return the sum of the values."""
    result = 0.0
    for i in range(values.size):
        result += values[i]
    return result


@hot
def sums(values: Floats) -> tuple[float, float]:
    """Return the sum of the values, and that of their squares."""
    plain = squares = 0.0
    for i in range(values.size):
        plain, squares = plain + values[i], squares + values[i] * values[i]
    return plain, squares


@hot
def dot(a: Floats, b: Floats) -> float:
    """Return the inner product of ``a`` and the start of ``b``."""
    result = 0.0
    for i in range(a.size):
        result += a[i] * b[i]
    return result


@hot
def add(target: Floats, source: Floats, factor: float) -> None:
    """Add factor · source to ``target``."""
    for i in range(target.size):
        target[i] += factor * source[i]


@inner
def add_powers(terms: Floats, factors: Floats, sums: Floats) -> None:
    """Add Σ terms · factorsᵏ to ``sums[k]``, for each k from 0. ``terms`` is overwritten."""
    for k in range(sums.size):
        result = 0.0
        for i in range(terms.size):
            result += terms[i]
            terms[i] *= factors[i]
        sums[k] += result


@hot
def copy(source: Floats, target: Floats) -> None:
    """Copy ``source`` to the start of ``target``."""
    for i in range(source.size):
        target[i] = source[i]
