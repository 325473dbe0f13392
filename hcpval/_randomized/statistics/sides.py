"""Two clusters, as the difference of their means and the residuals about them."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._common.numerics.rounding import EPS, column_sizes
from ..._common.types import Floats, Ints


class Sides:
    """The rows of two clusters. ``points`` may hold mpmath numbers, and then so does the rest."""

    def __init__(self, points: Any, left: Ints, right: Ints) -> None:
        self.left, self.right = left, right
        self.members: Ints = np.concatenate([left, right])
        self.size, self.n_left = len(self.members), len(left)
        self.block = points[self.members]
        #: The left mean minus the right mean, and each row less the mean of its own side.
        self.gap, self.residuals = split(self.block, self.n_left)
        one = self.block[:1].sum() ** 0 if self.block.dtype == object else 1.0
        #: The square root of m = |A| |B| / N.
        self.root_weight = np.sqrt(one * len(left) * len(right) / self.size)
        #: Each row's own mean, less the mean of all, as a multiple of ``gap``.
        self.shares = (np.arange(self.size) < self.n_left) * one - one * self.n_left / self.size

    @cached_property
    def magnitude(self) -> Floats:
        """The size of each column, which sets its rounding."""
        return column_sizes(self.block)

    def is_rounding(self, values: Floats) -> bool:
        """Tell whether one number per column is no more than the rounding of these rows."""
        return bool((abs(values) <= 2 * EPS * self.magnitude).all())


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
