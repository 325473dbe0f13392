"""One tree from many: the average linkage of their mean cophenetic distances."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

from .._common import tree
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._valleys.ordinary import ROOM

#: Rows mostly settle in two or three rounds. The limit is for those that swap places for ever.
_MOST_ROUNDS = 10


def mean_tree(trees: Sequence[Floats], n_clusters: int, min_size: int, monitor: Monitor) -> Floats:
    """Return the tree that stands for some linkage matrices. No two of its heights are equal.

    Average linkage never takes a merge back, so where it puts a row between two clusters depends
    on the seed. Each row therefore moves to the cluster that it is nearest to on average.
    """
    n = len(trees[0]) + 1
    exponent = math.frexp(max(it[-1, 2] for it in trees))[1]
    distances = np.zeros(n * (n - 1) // 2)
    monitor.begin(len(trees), "tree", "Averaging")
    for linkage in trees:
        Z = linkage.copy()
        Z[:, 2] = np.ldexp(Z[:, 2], -exponent)  # below 1, so that the sum cannot overflow
        distances += hierarchy.cophenet(Z)
        monitor.tick(1, "tree")
    distances /= len(trees)
    Z = hierarchy.linkage(distances, "average")
    labels = cut_with_small(Z, n_clusters, min_size)
    settled = _settle(squareform(distances), labels, min_size)
    if (settled != labels).any():
        Z = _link_within(distances, settled)
    return _scaled(Z, exponent)


def cut_with_small(Z: Floats, n_clusters: int, min_size: int) -> Ints:
    """Do as `tree.cut_large`, but give the small clusters labels of their own."""
    n_kept = tree.merges_kept(Z, n_clusters, min_size)
    return tree.cut(Z[:, :2].astype(np.int64), len(Z) + 1 - n_kept)


def with_branches(linkage: Floats, labels: Ints) -> Floats:
    """Return a tree like this one, in which one height gives these clusters and no more."""
    exponent, Z = math.frexp(linkage[-1, 2])[1], linkage.copy()
    Z[:, 2] = np.ldexp(Z[:, 2], -exponent)
    groups = np.where(labels < 0, -1 - np.arange(len(labels)), labels)
    Z, n_within = _link_within(hierarchy.cophenet(Z), groups), len(Z) + 1 - len(np.unique(groups))
    Z[n_within:, 2] = np.maximum(Z[n_within:, 2], ROOM * Z[:n_within, 2].max(initial=0.0))
    return _scaled(Z, exponent)


def _link_within(distances: Floats, groups: Ints) -> Floats:
    """Return the average linkage of distances below 1, with each group whole before it joins."""
    distances += pdist(groups[:, None], "hamming")
    Z: Floats = hierarchy.linkage(distances, "average")
    Z[len(groups) - len(np.unique(groups)) :, 2] -= 1
    return Z


def _scaled(Z: Floats, exponent: int) -> Floats:
    return tree.linkage_matrix(Z[:, :2].astype(np.int64), np.ldexp(Z[:, 2], exponent), "monotone")


def _settle(distances: Floats, labels: Ints, min_size: int) -> Ints:
    """Move the rows of the large clusters to their nearest, as long as all of those stay large."""
    large = np.flatnonzero(np.bincount(labels) >= min_size)
    for _ in range(_MOST_ROUNDS if len(large) > 1 else 0):
        is_member = labels[:, None] == large
        means = distances @ is_member / (is_member.sum(axis=0) - is_member)
        is_nearer = means.min(axis=1) < (means * is_member).sum(axis=1)
        moved = np.where(is_nearer, large[means.argmin(axis=1)], labels)
        if not is_nearer.any() or (moved[:, None] == large).sum(axis=0).min() < min_size:
            break
        labels = moved
    return labels


def induced_tree(linkage: Floats, leaf_of_row: Ints) -> Floats:
    """Return the tree of other observations, each of which is placed at one of a tree's leaves.

    Observations at the same leaf join at height 0, and leaves that got none drop out.
    """
    m, merges = len(leaf_of_row), []

    def join(left: int, right: int, height: float) -> int:
        if left < 0 or right < 0:
            return max(left, right)
        merges.append((left, right, height))
        return m + len(merges) - 1

    tops = [-1] * (len(linkage) + 1)  # for each old node, the new node that holds its observations
    for row, leaf in enumerate(leaf_of_row.tolist()):
        tops[leaf] = join(tops[leaf], row, 0.0)
    for left, right, height in linkage[:, :3].tolist():
        tops.append(join(tops[int(left)], tops[int(right)], height))
    columns = np.array(merges)
    return tree.linkage_matrix(columns[:, :2].astype(np.int64), columns[:, 2], "raw")
