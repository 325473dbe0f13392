"""Two clusters, as the difference of their means and the residuals about those means.

With covariates, the difference is the coefficient of the side's indicator in a regression on that
indicator and the covariates, and the residuals are those of that regression. Every test builds its
path from ``shares`` and ``residuals``, which are orthogonal to the covariates. A path therefore
leaves the fitted effects of the covariates unchanged, and moves no other observation.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..._common.numerics.regression import Basis, find_basis
from ..._common.numerics.rounding import EPS, column_sizes, length, rank_tolerance
from ..._common.types import Floats, Ints

#: The sides are confounded if the covariates leave less than this share of the indicator's length.
_CONFOUNDED_BELOW = 1e-6


def merge_basis(design: Floats | None, left: Ints, right: Ints) -> Basis | None:
    """Return the span of the covariates within two clusters, or None if none of them varies."""
    if design is None:
        return None
    basis = find_basis(design[np.concatenate([left, right])])
    return basis if basis.rank else None


def effective_size(left: Ints, right: Ints, basis: Basis | None) -> int:
    """Return the number of observations, less one for each dimension of their covariates."""
    return len(left) + len(right) - (0 if basis is None else basis.rank)


class Sides:
    """The observations of two clusters, and the `merge_basis` of their covariates.

    ``points`` may hold mpmath numbers, and then so do all the attributes.
    """

    def __init__(self, points: Any, left: Ints, right: Ints, basis: Basis | None = None) -> None:
        self.left, self.right, self.basis = left, right, basis
        self.members: Ints = np.concatenate([left, right])
        self.size, self.n_left = len(self.members), len(left)
        #: The size of a merge without covariates that has the same degrees of freedom.
        self.effective_size = effective_size(left, right, basis)
        self.block = points[self.members]
        #: The left mean minus the right mean, and each row minus the mean of its own side.
        self.gap, self.residuals = split(self.block, self.n_left)
        one = self.block[:1].sum() ** 0 if self.block.dtype == object else 1.0
        #: The length of ``shares``. Without covariates it is the square root of |A| |B| / N.
        self.root_weight = np.sqrt(one * len(left) * len(right) / self.size)
        #: Each row's own mean, minus the mean of all, as a multiple of ``gap``.
        self.shares = (np.arange(self.size) < self.n_left) * one - one * self.n_left / self.size
        #: Whether the covariates alone tell the sides apart. The rest is then left unadjusted.
        self.is_confounded = False
        if basis is not None:
            is_precise = self.block.dtype == object
            self._adjust(_orthonormalise(basis.columns, one) if is_precise else basis.vectors)

    def _adjust(self, vectors: Floats) -> None:
        """Take out of the indicator and the residuals what these orthonormal vectors explain."""
        shares = self.shares
        for _ in range(2):  # The second pass matters when little of the indicator is left.
            shares = shares - vectors @ (shares @ vectors)
            shares = shares - shares.sum() / self.size
        root_weight = length(shares)
        self.is_confounded = bool(root_weight < _CONFOUNDED_BELOW * self.root_weight)
        if self.is_confounded:
            return
        change = shares @ self.residuals / root_weight**2
        self.residuals -= vectors @ (vectors.T @ self.residuals) + np.outer(shares, change)
        self.gap, self.shares, self.root_weight = self.gap + change, shares, root_weight

    @cached_property
    def magnitude(self) -> Floats:
        """The size of each column, which sets its rounding error."""
        return column_sizes(self.block)

    @cached_property
    def rounding(self) -> Floats:
        """For each column, the largest difference or residual that rounding alone can cause."""
        if self.basis is None:
            return 2 * EPS * self.magnitude
        return rank_tolerance(self.size, 1) / float(self.root_weight) * self.magnitude

    def is_rounding(self, values: Floats) -> bool:
        """Tell whether one number for each column is within the rounding of these rows."""
        return bool((abs(values) <= self.rounding).all())


def split(block: Floats, n_left: int) -> tuple[Floats, Floats]:
    """Return the difference of two clusters' means, and each row's residual from its own mean.

    It works from each cluster's first row, so that an offset costs no digits and identical rows
    leave exact zeros. ``block`` may hold mpmath numbers.
    """
    residuals = np.empty_like(block)
    shifts = []
    for side in (slice(0, n_left), slice(n_left, None)):
        np.subtract(block[side], block[side][0], out=residuals[side])
        shifts.append(residuals[side].sum(axis=0) / len(block[side]))
        residuals[side] -= shifts[-1]
    return (block[0] - block[n_left]) + (shifts[0] - shifts[1]), residuals


def _orthonormalise(columns: Floats, one: Any) -> Floats:
    """Return an orthonormal basis of the centred columns, in the mpmath numbers of ``one``."""
    vectors: list[Any] = []
    for column in columns.T.astype(object) * one:
        for _ in range(2):
            column = column - column.sum() / len(column)
            for earlier in vectors:
                column = column - earlier * (earlier @ column)
        vectors.append(column / length(column))
    return np.array(vectors).T
