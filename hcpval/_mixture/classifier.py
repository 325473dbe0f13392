"""Give new rows the most probable of some clusters, or -1 if they are far from all of them.

The clusters are Gaussians in the leading principal components. A row is near a cluster if both its
Mahalanobis distance within the components and its distance from their subspace are within the
cluster's limits. The limits come from cross-validated distances, since a fitted row is always
closer than a new one. They are wide enough for the tails of a Gaussian, and widen for heavier
tails. They ignore the farthest 1% of the fitted rows, so that an outlier that was put into a
cluster does not hide others like it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from .._common.types import Floats, Ints, Mask
from .gaussians import Mixture, fit_mixture
from .subspace import Subspace, fit_subspace, held_out

#: The chance that a row of a known Gaussian lies beyond its limit.
_TAIL = 1e-8
#: A limit is at least twice this quantile of the squared distances of the fitted rows.
_QUANTILE = 0.99
#: Leaving a row out is taken to keep at least this share of the variance in its direction.
_LEAST_VARIANCE_LEFT = 0.05
#: Outliers stay in a cluster that would have fewer rows than this without them.
_FEWEST_ROWS = 3
#: A larger cluster is thinned to about this many rows for the fit.
_MOST_FITTED = 2500
#: A block of rows holds about this many numbers.
_BLOCK_CELLS = 2**16


class Classifier(NamedTuple):
    """A rule that assigns rows of p finite numbers to K clusters."""

    subspace: Subspace
    mixture: Mixture
    distance_limits: Floats  # (K,): for the squared Mahalanobis distance
    residual_limits: Floats  # (K,): for the squared distance from the subspace

    def probabilities(self, rows: Floats) -> Floats:
        """Return the (m, K) probabilities of the clusters, given that a row belongs to one."""
        found = np.empty((len(rows), len(self.distance_limits)))
        for block, distances, _ in self._measure(rows):
            found[block] = self.mixture.probabilities(distances).T
        return found

    def classify(self, rows: Floats) -> Ints:
        """Return the most probable cluster of each row, or -1 if it is far from every cluster."""
        labels, remoteness = self.assess(rows)
        labels[remoteness > 1] = -1
        return labels

    def assess(self, rows: Floats) -> tuple[Ints, Floats]:
        """Return each row's most probable cluster, even if it is far, and the row's remoteness.

        The remoteness is the factor by which the limits, as distances and not as their squares,
        would have to grow for the row to be near some cluster. Above 1 the row is far.
        """
        labels, squares = np.empty(len(rows), dtype=np.int64), np.empty(len(rows))
        for block, distances, residuals in self._measure(rows):
            labels[block] = (self.mixture.log_heights[:, None] - distances / 2).argmax(axis=0)
            squares[block] = np.maximum(
                distances / self.distance_limits[:, None], residuals / self.residual_limits[:, None]
            ).min(axis=0)
        return labels, np.sqrt(squares)

    def _measure(self, rows: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield each block with its distances from the clusters and from the subspace."""
        step = max(_BLOCK_CELLS // max(rows.shape[1], len(self.distance_limits)), 16)
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            scores, residuals = self.subspace.project(rows[block])
            yield block, self.mixture.distances(scores), residuals


def fit_classifier(data: Floats, labels: Ints, n_components: int = 0) -> Classifier:
    """Return the classifier of (n, p) data, whose labels take every value from 0 to K - 1.

    Rows with the label -1 are ignored. So are rows that are far from their own cluster, which a
    first fit reveals. At least ``n_components`` components are used. Nothing is random.
    """
    is_assigned = labels >= 0
    if not is_assigned.any():
        raise ValueError("No observation belongs to a cluster, so no new one can be assigned.")
    sizes = np.bincount(labels[is_assigned])
    steps = -(-sizes // _MOST_FITTED)
    rows = np.sort(
        np.concatenate([np.flatnonzero(labels == k)[::it] for k, it in enumerate(steps)])
    )
    data, labels = np.asarray(data[rows], dtype=np.float64), labels[rows]
    classifier, is_far = _fit(data, labels, n_components)
    is_far &= np.bincount(labels, ~is_far)[labels] >= _FEWEST_ROWS
    if is_far.any():
        classifier = _fit(data[~is_far], labels[~is_far], n_components)[0]
    log_heights = classifier.mixture.log_heights + np.log(steps)
    return classifier._replace(mixture=classifier.mixture._replace(log_heights=log_heights))


def _fit(data: Floats, labels: Ints, n_components: int) -> tuple[Classifier, Mask]:
    """Return a classifier, and which of its rows would be far from their cluster if left out."""
    n_clusters = int(labels.max()) + 1
    subspace = fit_subspace(data, max(n_clusters, n_components))
    new_scores, residuals = held_out(subspace, data, labels)
    # Each row counts half as it is and half as if it were new, so that the mixture suits both.
    scores, twice = np.vstack([subspace.project(data)[0], new_scores]), np.tile(labels, 2)
    mixture = fit_mixture(scores, twice, np.full(len(twice), 0.5))
    distances = _left_out_distances(mixture, scores, labels)

    q, members = scores.shape[1], [labels == k for k in range(n_clusters)]
    # Shrinkage understates the covariance of a small cluster that is wider than the others.
    widening = np.maximum([np.median(distances[:, it]) / chdtri(q, 0.5) for it in members], 1)
    distance_limits = np.maximum(
        widening * chdtri(q, _TAIL), [_twice_the_quantile(distances[:, it]) for it in members]
    )
    # Outside the subspace, even a constant column may vary as the narrowest direction inside does.
    narrowest = np.linalg.norm(mixture.whiteners, ord=2, axis=(1, 2)) ** -2.0
    residual_limits = widening * narrowest * chdtri(1, _TAIL) + np.maximum(
        _twice_the_quantile(residuals), [_twice_the_quantile(residuals[it]) for it in members]
    )
    is_far = distances.max(axis=0) > distance_limits[labels]
    is_far |= residuals > residual_limits[labels]
    return Classifier(subspace, mixture, distance_limits, residual_limits), is_far


def _left_out_distances(mixture: Mixture, scores: Floats, labels: Ints) -> Floats:
    """Return the (2, n) distances of both versions of each row from the rest of its cluster.

    The Sherman-Morrison formula takes the row out of the covariance.
    """
    twice = np.tile(labels, 2)
    distances = mixture.distances(scores)[twice, np.arange(len(twice))].reshape(2, -1)
    sizes = np.bincount(labels)[labels]
    stretch = sizes / np.maximum(sizes - 1, 1)
    variance_left = 1 - mixture.influence[labels] * stretch * distances
    left_out: Floats = stretch**2 * distances / np.maximum(variance_left, _LEAST_VARIANCE_LEFT)
    return left_out


def _twice_the_quantile(squares: Floats) -> float:
    """Return a limit from the squared distances of some rows, which lie along the last axis."""
    largest = np.atleast_2d(squares).max(axis=0)
    return 2 * float(np.quantile(largest, _QUANTILE, method="lower"))
