"""One Gaussian for each cluster, fitted to labelled scores.

Each cluster has its own mean and share of the rows. Its covariance is shrunk towards the pooled
one, so that a cluster of two rows has a usable covariance and a large cluster keeps its own.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from .._common.types import Floats, Ints
from .subspace import ROUNDING

#: In a cluster's covariance, the pooled one counts as this many rows for each dimension.
_PRIOR_ROWS = 5
#: An eigenvalue that is this small a share of the largest has lost its digits.
_FAINT = 1e-14
#: Clusters that are single points get this share of the least distance between them as a spread.
_POINT_SPREAD = 0.05


class Mixture(NamedTuple):
    """K Gaussians in q dimensions."""

    means: Floats  # (K, q)
    whiteners: Floats  # (K, q, q): each turns deviations from its mean into standard normal ones
    log_heights: Floats  # (K,): the log of the share times the density at the mean, plus a constant
    influence: Floats  # (K,): the weight of one row's outer product in its cluster's covariance

    def distances(self, scores: Floats) -> Floats:
        """Return the (K, m) squared Mahalanobis distances of (m, q) scores from the clusters."""
        distances = np.empty((len(self.means), len(scores)))
        for mean, whitener, out in zip(self.means, self.whiteners, distances, strict=True):
            standard = (scores - mean) @ whitener
            np.einsum("ij,ij->i", standard, standard, out=out)
        return distances

    def probabilities(self, distances: Floats) -> Floats:
        """Return the (K, m) probabilities of the clusters, for rows at these `distances`."""
        logs = self.log_heights[:, None] - distances / 2
        with np.errstate(under="ignore"):
            odds: Floats = np.exp(logs - logs.max(axis=0))
            odds /= odds.sum(axis=0)
        return odds


def fit_mixture(scores: Floats, labels: Ints, weights: Floats) -> Mixture:
    """Return the mixture of (n, q) scores, whose labels take every value from 0 to K - 1.

    The positive ``weights`` say how many rows each score stands for. The cost is O(n q² + K q³).
    """
    sizes = np.bincount(labels) * weights.mean()
    n_clusters, q = len(sizes), scores.shape[1]
    means, scatters = np.empty((n_clusters, q)), np.empty((n_clusters, q, q))
    for k in range(n_clusters):
        members = np.flatnonzero(labels == k)
        own, shares = scores[members], weights[members] / weights[members].sum()
        means[k] = shares @ own
        own -= means[k]
        scatters[k] = sizes[k] * (own.T * shares) @ own
    degrees = np.maximum(sizes - 1, 0)
    pooled_degrees, prior = max(degrees.sum(), 1.0), _PRIOR_ROWS * q
    root = inverse_root(scatters.sum(axis=0) / pooled_degrees, pooled_degrees, means)
    # Where the pooled covariance is the identity, every matrix below is well conditioned.
    covariances = root.T @ scatters @ root + prior * np.eye(q)
    factors = np.linalg.cholesky(covariances / (degrees + prior)[:, None, None])
    log_spreads = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    return Mixture(
        means=means,
        whiteners=root @ np.linalg.inv(factors).transpose(0, 2, 1),
        log_heights=np.log(np.bincount(labels, weights)) - log_spreads,
        influence=(1 + prior / pooled_degrees) / (degrees + prior),
    )


def inverse_root(pooled: Floats, degrees: float, means: Floats) -> Floats:
    """Return a matrix that whitens the pooled covariance, even if that is singular.

    A variance cannot be trusted if it is zero, or if there are fewer than two degrees of freedom
    for each variance down to it. Such a direction gets the least variance that can be trusted.
    """
    variances, directions = np.linalg.eigh(pooled)
    trusted = variances[variances > max(_FAINT * variances[-1], ROUNDING**2)]
    if trusted.size:
        least = trusted[-max(int(degrees) // 2, 1) :][0]
    else:
        nearest = pdist(means).min() if len(means) > 1 else 0.0
        least = max(_POINT_SPREAD * nearest, ROUNDING) ** 2
    root: Floats = directions / np.sqrt(np.maximum(variances, least))
    return root
