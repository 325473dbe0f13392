"""The two groups of each comparison, and the moments of the clusters that make them up.

The values of b features are an (m, b) array, or a sparse one in CSR format, which stays sparse.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._common.types import Floats, Ints, Mask

#: A sparse column's sum of squares has no digits left, if centring leaves only this share of it.
_CANCELLED = 1e-11


class Comparisons(NamedTuple):
    """C comparisons, each between two disjoint sets of the K clusters."""

    inside: Mask  # (C, K)
    outside: Mask  # (C, K)

    def weights(self, sizes: Floats | Ints) -> Floats:
        """Return the (C, K) weight that a row of each cluster has in each difference of means."""
        inside, outside = (it / (it @ sizes)[:, None] for it in self)
        return np.asarray(inside - outside)


def list_comparisons(n_clusters: int, pair: tuple[int, int] | None) -> Comparisons:
    """Return the comparison of one pair, or of each cluster with all the others."""
    each = np.eye(n_clusters, dtype=bool)
    return Comparisons(each, ~each) if pair is None else Comparisons(*each[list(pair), None])


class Moments(NamedTuple):
    """The moments of b columns within each of g sets of rows."""

    sizes: Floats  # (g, 1)
    means: Floats  # (g, b)
    squares: Floats  # (g, b): the sums of squared deviations from the means

    def joined(self, unions: Mask) -> "Moments":
        """Return the moments of C unions of the sets, which are given as a (C, g) mask."""
        sizes = unions @ self.sizes
        means = unions @ (self.sizes * self.means) / sizes
        between = [
            self.sizes[it, 0] @ (self.means[it] - mean) ** 2
            for it, mean in zip(unions, means, strict=True)
        ]
        return Moments(sizes, means, unions @ self.squares + np.array(between))


def cluster_moments(values: Any, memberships: Any) -> tuple[Moments, Floats]:
    """Return the moments of K clusters, and their (K, b) sums of cubed deviations.

    The sparse (K, m) ``memberships`` say how much of each row belongs to each cluster.
    """
    sizes = memberships.sum(axis=1)[:, None]
    means, squares, cubes = np.empty((3, len(sizes), values.shape[1]))
    for k, size in enumerate(sizes):
        part = slice(*memberships.indptr[k : k + 2])
        own, weights = values[memberships.indices[part]], memberships.data[part]
        means[k] = mean = weights @ own / size
        if sparse.issparse(own):
            cells = own.data
            own.data = cells * cells
            second = weights @ own
            own.data *= cells
            squares[k] = second - size * mean**2
            squares[k, squares[k] < _CANCELLED * second] = 0
            cubes[k] = weights @ own - 3 * mean * squares[k] - size * mean**3
        else:
            own -= mean
            powers = own * own
            squares[k] = weights @ powers
            powers *= own
            cubes[k] = weights @ powers
    return Moments(sizes, means, squares), cubes


class Draws:
    """D draws of the labels, each kept as the few rows that join or leave each found cluster.

    Attributes
    ----------
    found, probabilities : sparse (K, m) memberships, as found and as averaged over the draws.
    sizes : (D, K) the sizes of the clusters in each draw.
    """

    def __init__(self, labels: Ints, draws: NDArray[Any]) -> None:
        (n_draws, m), n_clusters = draws.shape, int(labels.max()) + 1
        self.found = sparse.csr_array((np.ones(m), (labels, np.arange(m))))
        draw, row = np.nonzero(draws != labels.astype(draws.dtype))
        signs, rows = np.repeat([1.0, -1.0], len(row)), np.tile(row, 2)
        clusters = np.r_[draws[draw, row], labels[row]]
        places = np.tile(draw, 2) * n_clusters + clusters, rows
        self._changes = sparse.csr_array((signs, places), shape=(n_draws * n_clusters, m))
        totals = sparse.csr_array((signs, (clusters, rows)), shape=self.found.shape)
        self.probabilities = self.found + totals / n_draws
        self.sizes: Floats = np.bincount(labels) + self._changes.sum(axis=1).reshape(n_draws, -1)

    def means(self, values: Any, found: Moments) -> Floats:
        """Return the (D, K, b) means of the clusters, given their moments as they were found."""
        sums = self._changes @ values
        sums = (sums.toarray() if sparse.issparse(sums) else sums).reshape(*self.sizes.shape, -1)
        sums += found.sizes * found.means
        return np.asarray(sums / self.sizes[..., None])
