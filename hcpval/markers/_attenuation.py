"""Correct the differences of features that lie outside the components of the mixture.

Labels are drawn from the scores alone. If a feature says something about a row's true cluster that
the scores do not, the draws blur that part of it: a true difference shrinks, and a feature that is
merely correlated with the scores gains a false one. Regression calibration undoes this.

Let the feature be linear in the scores and in the true cluster's indicators Z, with coefficients g
for those. The mean of Z given the scores is the matrix P of probabilities, so a regression on the
scores and P estimates g. The draws miss V g of the clusters' sums, where V is the covariance of Z
given the scores, summed over the rows. The correction is zero for any combination of the scores,
and for every feature if no label is in doubt.
"""

import numpy as np
from scipy import linalg

from .._common.types import Floats
from ._groups import Comparisons
from ._pooling import Estimate

#: A singular value that is a smaller share of the largest than this is rounding error.
_ROUNDING = 1e-9


class Attenuation:
    """The correction of C comparisons, from the (m, K) probabilities of the clusters."""

    def __init__(self, regressors: Floats, probabilities: Floats, comparisons: Comparisons) -> None:
        m, sizes = len(regressors), probabilities.sum(axis=0)
        lengths = np.linalg.norm(regressors, axis=0)
        known = _basis(
            np.column_stack([np.full(m, m**-0.5), regressors / (lengths + (lengths == 0))])
        )
        left, singular, right = linalg.svd(
            probabilities - known @ (known.T @ probabilities), full_matrices=False
        )
        rank = np.count_nonzero(singular > _ROUNDING * np.sqrt(m))
        left, singular, right = left[:, :rank], singular[:rank], right[:rank]
        weights = comparisons.weights(sizes)
        doubt = np.diag(sizes) - probabilities.T @ probabilities
        self._corrections = (weights @ doubt @ right.T / singular) @ left.T  # (C, m)
        self._variances = self._corrections * (self._corrections + 2 * weights @ probabilities.T)
        self._basis = np.hstack([known, left])
        self._degrees = max(m - self._basis.shape[1], 1)

    def correct(self, estimates: list[Estimate], values: Floats) -> list[Estimate]:
        """Return the estimates for (m, b) values with their corrections, and its added variance."""
        if not self._corrections.any():
            return estimates
        residuals = values - self._basis @ (self._basis.T @ values)
        variances = np.maximum(self._variances @ residuals**2, 0) * (len(values) / self._degrees)
        return [
            it._replace(difference=it.difference + shift).widened(variance, self._degrees)
            for it, shift, variance in zip(
                estimates, self._corrections @ values, variances, strict=True
            )
        ]


def _basis(columns: Floats) -> Floats:
    left, singular, _ = linalg.svd(columns, full_matrices=False, overwrite_a=True)
    return np.asarray(left[:, : np.count_nonzero(singular > _ROUNDING * singular[0])])
