"""Correct the differences of features that lie outside the components of the mixture.

Labels are drawn from the scores alone. If a feature says something about a row's true cluster that
the scores do not, the draws blur that part of it: a true difference shrinks, and a feature that is
merely correlated with the scores gains a false one. Regression calibration undoes this.

Let the feature be linear in the scores and in the true cluster's indicators Z, with coefficients g
for those. The mean of Z given the scores is the matrix P of probabilities, so a regression on the
scores and P estimates g. The draws miss V g of the clusters' sums, where V is the covariance of Z
given the scores, summed over the rows. The correction is zero for any combination of the scores,
and for every feature if no label is in doubt.

Where the chains disagree, they may be blurring labels that the scores would settle, and to correct
for that would make false differences. So V is taken within the chains, and the correction for the
rest of it counts as an error.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .._common.numerics.regression import find_basis
from .._common.types import Floats
from ._groups import Comparisons, Moments
from ._pooling import Estimate

#: Among columns of length 1, a singular value below this is rounding error.
_ROUNDING = 1e-9


class Attenuation:
    """The correction of C comparisons, from the draws of the chains and their (m, K) means."""

    def __init__(
        self,
        regressors: Floats,
        probabilities: Floats,
        chains: NDArray[Any],
        comparisons: Comparisons,
    ) -> None:
        m, sizes = len(regressors), probabilities.sum(axis=0)
        known = find_basis(regressors).vectors
        unknown = probabilities - sizes / m - known @ (known.T @ probabilities)
        left, singular, right = linalg.svd(unknown, full_matrices=False, overwrite_a=True)
        is_real = singular > _ROUNDING * np.sqrt(m)
        left, singular, right = left[:, is_real], singular[is_real], right[is_real]
        weights = comparisons.weights(sizes)
        within = _covariance_within(chains, len(sizes))
        between = np.diag(sizes) - probabilities.T @ probabilities - within
        self._basis = np.ascontiguousarray(np.hstack([left, known]))  # orthonormal and centred
        self._factors = weights @ np.array([within, between]) @ right.T / singular  # (2, C, rank)
        corrections = self._factors[0] @ left.T
        # What each cluster adds to each comparison's variance, in units of its residual variance.
        self._costs = corrections * (corrections + 2 * weights @ probabilities.T) @ probabilities
        self._degrees = max(m - 1 - self._basis.shape[1], 1)

    def correct(self, estimate: Estimate, values: Any, clusters: Moments) -> Estimate:
        """Return the estimate for (m, b) values with its correction, and the variance that adds.

        The residual variance of each cluster is taken to be proportional to its whole variance. A
        sandwich estimate would rest on a few rows, and be far too small for some of many features.
        """
        coefficients = self._basis.T @ values
        total = clusters.joined(np.ones((1, len(clusters.sizes)), dtype=bool))
        residual = np.maximum(total.squares - (coefficients**2).sum(axis=0), 0) / self._degrees
        within = clusters.squares.sum(axis=0) / total.sizes
        ratios = clusters.squares / clusters.sizes / (within + (within == 0))
        shift, error = self._factors @ coefficients[: self._factors.shape[2]]
        variance = np.maximum(self._costs @ ratios, 0) * residual + error**2
        estimate = estimate._replace(difference=estimate.difference + shift)
        return estimate.widened(variance, self._degrees)


def _covariance_within(chains: NDArray[Any], n_clusters: int) -> Floats:
    """Return the (K, K) covariance of the indicators within a chain, summed over the rows."""
    first, second = chains[:, :-1], chains[:, 1:]
    differs, swaps = first != second, np.zeros((n_clusters, n_clusters))
    np.add.at(swaps, (first[differs], second[differs]), 0.5 / np.prod(first.shape[:2]))
    swaps = swaps + swaps.T
    return np.asarray(np.diag(swaps.sum(axis=1)) - swaps)
