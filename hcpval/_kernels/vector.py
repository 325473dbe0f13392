"""Elementary operations, written so that LLVM turns loops over them into SIMD code."""

import math

import numpy as np

from .._input.types import Floats
from .jit import hot

#: Exponents are clipped here. exp(-200) is nothing beside 1, yet far from the slow subnormals.
EXPONENT_LIMIT = 200.0
#: Above every dissimilarity: callers rescale those to within 2**100 of 1.
FAR = 1e90

_LOG_2 = math.log(2.0)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@hot
def exp(x: float) -> float:
    """Return exp(x) to 1e-14, for x within ``EXPONENT_LIMIT`` of 0, with no library call."""
    binary = x * (1.0 / _LOG_2)
    whole = np.floor(binary + 0.5)
    r = (binary - whole) * _LOG_2
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    power_of_two: float = np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)
    value: float = (low + r4 * (middle + r4 * high)) * power_of_two
    return value


@hot
def log(x: float) -> float:
    """Return the logarithm of a positive normal number to 1e-15, with no library call."""
    bits = np.float64(x).view(np.int64)
    whole = (bits - _ROOT_HALF_BITS) >> 52
    mantissa: float = np.int64(bits - (whole << 52)).view(np.float64)  # from √½ to √2
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    low = (2.0 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    middle = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15))
    high = 2 / 17 + s2 * (2 / 19)
    return float(np.int32(whole)) * _LOG_2 + s * (low + s4 * s4 * (middle + s4 * s4 * high))


@hot
def clip_exponent(x: float) -> float:
    """Return x, brought within ``EXPONENT_LIMIT`` of 0."""
    x = x if x < EXPONENT_LIMIT else EXPONENT_LIMIT
    return x if x > -EXPONENT_LIMIT else -EXPONENT_LIMIT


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
def sum_of_squares(values: Floats) -> float:
    """Return the sum of the squared values."""
    result = 0.0
    for i in range(values.size):
        result += values[i] * values[i]
    return result


@hot
def dot(a: Floats, b: Floats) -> float:
    """Return the inner product of ``a`` and the start of ``b``."""
    result = 0.0
    for i in range(a.size):
        result += a[i] * b[i]
    return result


@hot
def copy(source: Floats, target: Floats) -> None:
    """Copy ``source`` to the start of ``target``."""
    for i in range(source.size):
        target[i] = source[i]
