"""The three tests: each is a statistic, a path of data sets through the data, and a density."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from .._kernels.null_density import Density
from .._typing import Floats, Ints
from ._model import EPS, Model, rank_tolerance

OK = "ok"
TOO_SMALL = "too few observations"
NO_VARIANCE = "no within-cluster variance"
IMPRECISE = "rtol not reached"

#: A ratio of between to within spread beyond this, or below its inverse, is infinite or zero.
_EXTREME = 1e100
#: Smaller merges say too little about the shape of their noise.
_FEWEST_CHECKED = 8


class Path(NamedTuple):
    """The data sets X + s·B + t·W, where (s, t) are the density's `stretches`."""

    members: Ints  # of the left cluster, then of the right one
    n_left: int
    gap: Floats  # left mean minus right mean, in the model's points
    within: Floats | None  # W as multiples of ``gap``; None where W is all of the residuals
    density: Density

    @property
    def between(self) -> Floats:
        """B, as multiples of ``gap``."""
        size = len(self.members)
        return np.where(np.arange(size) < self.n_left, 1.0, 0.0) - self.n_left / size


class Contrast(NamedTuple):
    """The test of two clusters. With no path, the p-value is 1 if the status is OK, else NaN."""

    test: str
    statistic: float
    status: str = OK
    path: Path | None = None
    non_spherical: bool = False


def split(block: Floats, n_left: int) -> tuple[Floats, Floats]:
    """Return the difference of two clusters' means, and each row's residual from its own.

    Works from each cluster's first row, so that an offset costs no digits and identical rows
    leave exact zeros. ``block`` may hold mpmath numbers.
    """
    residuals = np.empty_like(block)
    shifts = []
    for side in (slice(0, n_left), slice(n_left, None)):
        np.subtract(block[side], block[side][0], out=residuals[side])
        shifts.append(residuals[side].sum(axis=0) / len(block[side]))
        residuals[side] -= shifts[-1]
    return (block[0] - block[n_left]) + (shifts[0] - shifts[1]), residuals


def contrast(model: Model, left: Ints, right: Ints) -> Contrast:
    """Set up the test that two clusters share one mean."""
    members = np.concatenate([left, right])
    size = len(members)
    test = model.test_for(size)
    if not model.can_test(size):
        return Contrast(test, math.nan, TOO_SMALL)
    block = model.points[members]
    gap, residuals = split(block, len(left))
    magnitude = np.maximum(block.max(axis=0), -block.min(axis=0))  # sets each column's rounding
    if (abs(gap) <= 2 * EPS * magnitude).all():
        return Contrast(test, 0.0)
    root_weight = math.sqrt(len(left) * len(right) / size)
    within, non_spherical = None, False
    if test == "chi":
        with np.errstate(over="ignore"):
            statistic = length(model.whiten(gap))
        density = Density(False, gap.size - 1.0, 0.0, statistic * root_weight)
        within = np.zeros(size)
    elif test == "F":
        p = model.dimension
        spread = np.maximum(residuals.max(axis=0), -residuals.min(axis=0))
        is_flat = (spread <= 2 * EPS * magnitude).all()
        ratio = math.inf if is_flat else root_weight * length(gap) / length(residuals)
        statistic = (size - 2) * ratio * ratio
        density = Density(True, p - 1.0, (size - 2) * p - 1.0, ratio)
        is_large = min(len(left), len(right)) > len(model.points) / 10
        if not is_flat and (is_large or _FEWEST_CHECKED <= size < p + 2):
            stride = 1 + size // 200 if gap.size > 200 else 1  # the check costs O(size² p)
            level = 1e-3 if is_large else 1e-7  # a tree has many small merges
            non_spherical = _is_clearly_non_spherical(residuals[::stride] / spread.max(), p, level)
    else:
        magnitude[magnitude == 0] = 1.0
        p, ratio, within = _discriminant(gap / magnitude, residuals / magnitude, root_weight)
        statistic = ratio * ratio * (size - 1 - p) / max(p, 1)
        density = Density(True, p - 1.0, size - p - 2.0, ratio)
    if not density.observed < _EXTREME:
        return Contrast(test, math.inf, NO_VARIANCE)
    if density.observed < 1 / _EXTREME:
        return Contrast(test, statistic)
    path = Path(members, len(left), gap, within, density)
    return Contrast(test, statistic, OK, path, non_spherical)


def length(values: Floats) -> float:
    """Return the Euclidean or Frobenius norm, safe from overflow and underflow."""
    return float(linalg.blas.dnrm2(values.ravel()))


def _discriminant(gap: Floats, residuals: Floats, root_weight: float) -> tuple[int, float, Floats]:
    """Return Hotelling's dimension, the square root of its ratio, and Wv / (gᵀv).

    The columns come scaled to size 1, so that one tolerance tells rank from rounding. The ratio
    is infinite if the gap leaves the span of the residuals.
    """
    left, singular, right = np.linalg.svd(residuals, full_matrices=False)
    tolerance = rank_tolerance(*residuals.shape)
    rank = int((singular > tolerance).sum())
    in_span = right[:rank] @ gap
    whitened = in_span / singular[:rank]
    square = float(whitened @ whitened)
    ratio = root_weight * math.sqrt(square)
    outside = root_weight * length(gap - in_span @ right[:rank])
    if square == 0 or outside > tolerance * (1 + ratio):
        return rank, math.inf, np.zeros(len(residuals))
    return rank, ratio, left[:, :rank] @ whitened / square


def _is_clearly_non_spherical(residuals: Floats, p: int, level: float) -> bool:
    """Apply John's sphericity test, with an allowance for the split itself.

    Cutting a spherical cloud in two leaves about 0.3 of its variance across the cut.
    """
    if p == 1:
        return False
    size, columns = residuals.shape
    scatter = residuals.T @ residuals if columns < size else residuals @ residuals.T
    excess = p * (scatter * scatter).sum() / scatter.trace() ** 2 - 1
    of_the_cut = p * (p - 1 + 0.3**2) / (p - 1 + 0.3) ** 2 - 1
    by_chance = 2 * special.chdtri(p * (p + 1) / 2 - 1, level) / ((size - 2) * p)
    return bool(excess > of_the_cut + by_chance + 0.05)
