"""Adjust the features for covariates, as in an analysis of covariance.

The slopes are common to the compared clusters and are estimated within them, so that a covariate
which is distributed unequally over the clusters does not take the clusters' differences away. Other
clusters take no part, since a batch may act on a feature only where it is expressed. The slopes are
estimated once, from the mean of the normal equations over the draws of the labels.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.numerics.kmeans import group_centres
from .._common.types import Floats, Ints
from .._mixture.imputation import LEAST_DEVIATION
from ._groups import Comparisons


class Covariates:
    """The (m, d) standardised covariates of the m tested units, and their cost to C comparisons.

    Attributes
    ----------
    is_confounded : (C,) whether the covariates alone could account for any difference.
    inflation : (C,) the factor by which estimating the slopes multiplies a difference's variance.
    spent : (C, 2) the degrees of freedom that the slopes take from the two groups.
    extra : (C, 2) the variance that the slopes add, in units of each group's variance.
    """

    def __init__(
        self, design: Floats, labels: Ints, draws: NDArray[Any], comparisons: Comparisons
    ) -> None:
        means, sizes = group_centres(design, labels)
        weights = comparisons.weights(sizes)
        # What the found clusters confound stays confounded, even if a draw moves a few rows.
        is_compared = np.asarray((comparisons.inside | comparisons.outside).any(axis=0))
        deviations = (design - means[labels])[is_compared[labels]]
        _, singular, axes = np.linalg.svd(deviations, full_matrices=False)
        axes = axes[singular > LEAST_DEVIATION * np.sqrt(len(labels))]
        imbalance = (weights * sizes) @ means
        unexplained = np.linalg.norm(imbalance - imbalance @ axes.T @ axes, axis=1)
        self.is_confounded = unexplained > np.sqrt(LEAST_DEVIATION)

        self.design = design @ axes.T
        within, imbalance = np.zeros_like(self.design), np.zeros((len(weights), len(axes)))
        for draw in draws if len(axes) else ():
            means, counts = group_centres(self.design, draw)
            within += (self.design - means[draw]) * is_compared[draw, None] / len(draws)
            imbalance += (comparisons.weights(counts) * counts) @ means / len(draws)
        self._to_slopes = np.linalg.pinv(within.T @ self.design) @ within.T

        leverage = np.bincount(labels, np.einsum("ij,ji->i", within, self._to_slopes))
        self.spent: Floats = np.column_stack([side @ leverage for side in comparisons])
        added = np.array([np.bincount(labels, (it @ self._to_slopes) ** 2) for it in imbalance])
        # Units that are only sometimes drawn into a pair count with its second cluster.
        sides = comparisons.inside, ~comparisons.inside
        self.extra = np.column_stack([(added * side).sum(axis=1) for side in sides])
        self.inflation = 1 + added.sum(axis=1) / (weights**2 @ sizes)

    def remove(self, values: Floats) -> Floats:
        """Return the values without the effects of the covariates."""
        return values - self.design @ (self._to_slopes @ values) if self.design.size else values
