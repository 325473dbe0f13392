"""Tolerances and exact rescalings, which keep rounding errors from passing for structure."""

import math
from typing import Any

import numpy as np
from scipy import linalg

from ..types import Floats, Ints

EPS = float(np.finfo(np.float64).eps)
_TINY = float(np.finfo(np.float64).tiny)


def safe_exponent(extent: float) -> int:
    """Return 0, or for a size far from 1, the power of two to divide by (which is exact)."""
    exponent = math.frexp(extent)[1]
    return exponent if abs(exponent) > 64 else 0


def extent(values: Floats) -> float:
    """Return the largest absolute value, without a copy."""
    return float(max(values.max(initial=0), -values.min(initial=0)))


def near_one(values: Floats) -> Floats:
    """Return the values, divided by the power of two that brings the largest just under 1."""
    scaled: Floats = np.ldexp(values, -math.frexp(extent(values))[1])
    return scaled


def varying_columns(data: Floats) -> Any:
    """Return the mask of the columns that are not constant."""
    return (data != data[0]).any(axis=0)


def first_copies(data: Floats) -> Ints:
    """Return, for each row, the first row that equals it."""
    seen: dict[bytes, int] = {}
    firsts = [seen.setdefault((row + 0.0).tobytes(), i) for i, row in enumerate(data)]  # -0.0 is 0
    return np.array(firsts, dtype=np.int64)


def column_sizes(block: Floats) -> Floats:
    """Return each column's largest absolute value. It is never 0, and so safe to divide by."""
    sizes: Floats = np.maximum(np.maximum(block.max(axis=0), -block.min(axis=0)), _TINY)
    return sizes


def distance_slack(largest: float) -> float:
    """Return how far rounding may move a distance, even one computed as 1 - s in float32."""
    return max(1e-6 * largest, min(2e-6, 1e-3 * largest))


def forgive_rounding(pairs: Floats) -> None:
    """Set distances to 0 that are negative by rounding alone."""
    least = pairs.min()
    if least < 0 and -least <= distance_slack(pairs.max()) < math.inf:
        pairs[pairs < 0] = 0.0


def rank_tolerance(n: int, p: int) -> float:
    """Return the largest singular value that rounding can give an n by p matrix of size 1."""
    return float(16 * EPS * np.sqrt(n * p))


def length(values: Any) -> Any:
    """Return the Euclidean or Frobenius norm, safe from overflow and underflow."""
    if values.dtype == object:  # mpmath numbers
        return np.sqrt((values * values).sum())
    return float(linalg.blas.dnrm2(values.ravel()))
