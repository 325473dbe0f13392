"""The two groups of each comparison, and their moments under every draw of the labels.

A draw differs from the found labels in few rows. So the moments of each cluster are computed once,
and each draw only adds the rows that joined a group and subtracts those that left it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._common.types import Floats, Ints, Mask


class Comparisons(NamedTuple):
    """C comparisons, each between two disjoint sets of the K clusters."""

    inside: Mask  # (C, K)
    outside: Mask  # (C, K)

    def weights(self, sizes: Floats) -> Floats:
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


def cluster_moments(values: Floats, labels: Ints, n_clusters: int) -> Moments:
    """Return the moments of (m, b) values within each found cluster."""
    means, squares = np.empty((2, n_clusters, values.shape[1]))
    for k in range(n_clusters):
        own = values[labels == k]
        means[k] = own.mean(axis=0)
        own -= means[k]
        squares[k] = np.einsum("ij,ij->j", own, own)
    return Moments(np.bincount(labels)[:, None].astype(np.float64), means, squares)


class Group:
    """A set of clusters, with the rows that join or leave it in each of D draws."""

    def __init__(self, clusters: Mask, labels: Ints, draws: NDArray[Any]) -> None:
        self._clusters = clusters
        found = clusters[labels]
        moved = [np.flatnonzero(clusters[draw] != found) for draw in draws]
        self._rows, columns = np.unique(np.concatenate(moved), return_inverse=True)
        signs, ends = np.where(found[self._rows], -1.0, 1.0), np.cumsum([0, *map(len, moved)])
        shape = len(draws), len(self._rows)
        self._changes = sparse.csr_array((signs[columns], columns, ends), shape=shape)
        self._sizes = found.sum() + self._changes @ np.ones((len(self._rows), 1))

    def moments(self, values: Floats, found: Moments) -> Iterator[Moments]:
        """Yield the group's moments under the found labels, and then under all the draws.

        ``found`` holds the `cluster_moments` of the (m, b) values.
        """
        sizes, means, squares = (it[self._clusters] for it in found)
        size = sizes.sum(keepdims=True)
        mean = (sizes / size).T @ means
        total = (squares + sizes * (means - mean) ** 2).sum(axis=0, keepdims=True)
        yield Moments(size, mean, total)
        deviations = values[self._rows] - mean
        shifts = self._changes @ deviations / self._sizes
        totals = total + self._changes @ deviations**2 - self._sizes * shifts**2
        yield Moments(self._sizes, mean + shifts, np.maximum(totals, 0))
