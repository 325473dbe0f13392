"""Summarise the trees: one tree of the reference observations, its clusters, and their support."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .._common import tree
from .._common.numerics.distances import forgive_proportional_rows
from .._common.numerics.metrics import canonical
from .._common.numerics.nearest import nearest
from .._common.numerics.rounding import near_one
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints, Metric
from .._randomized import ensemble
from .._review.branches import cut_height
from ._averaging import cut_with_small, induced_tree, mean_tree
from ._forest import Forest

#: The consensus tree is the mean of at least this many trees, unless fewer were asked for.
_FEWEST_TO_AVERAGE = 25


class Average(NamedTuple):
    """The average of the trees on m observations, and clusters of those."""

    linkage: Floats  # (m - 1, 4)
    labels: Ints  # (m,)
    places: list[Ints]  # (m,) for each tree: the leaf that stands for each observation
    reference: Ints | None  # which observations those are, or None if they are all


class Summary(NamedTuple):
    """A tree on m observations, cut into K clusters."""

    linkage: Floats  # (m - 1, 4)
    labels: Ints  # (m,)
    cut_height: float
    support: Floats  # (K,)
    confidence: Floats  # (m,)
    n_attached: int = 0  # merge r of the reference tree is merge r + n_attached of this one


def average_trees(forest: Forest, n_clusters: int) -> Average:
    """Average the trees, and cut the result into ``n_clusters`` that are large enough.

    If no cut has that many, there are as many as any cut has. The forest can draw no more trees.
    """
    forest.grow(_FEWEST_TO_AVERAGE)
    forest.sampler.release()
    return average_so_far(forest, n_clusters, forest.monitor)


def average_so_far(forest: Forest, n_clusters: int, monitor: Monitor) -> Average:
    """Do as `average_trees` with the trees that there are, and leave the forest as it is."""
    reference, min_size = forest.reference, forest.min_size
    trees = [it.linkage for it in forest.trees]
    places = [np.arange(forest.n_leaves)] * len(trees)
    if reference is not None:
        values, metric = forest.given.values, forest.sampler.metric
        monitor.begin(len(trees), "tree", "Placing the reference set")
        for i, merges in enumerate(forest.trees):
            places[i] = nearest_leaves(values[reference], values[merges.rows], metric)
            monitor.tick(1, "tree")
        trees = list(map(induced_tree, trees, places))
    linkage = mean_tree(trees, n_clusters, min_size, monitor)
    return Average(linkage, tree.cut_large(linkage, n_clusters, min_size), places, reference)


def summarise(forest: Forest, average: Average) -> Summary:
    """Add the height of the cut, and how well the single trees agree with its clusters."""
    linkage, labels, places, _ = average
    cuts = (
        cut_with_small(it.linkage, labels.max() + 1, forest.min_size)[leaves]
        for it, leaves in zip(forest.trees, places, strict=True)
    )
    height = cut_height(linkage, labels)
    return Summary(linkage, labels, height, *ensemble.agreement(labels, cuts, forest.min_size))


def rows_of_tests(linkage: Floats, n_tests: int, min_size: int) -> Ints:
    """Return for each k the highest merge from k + 1 large clusters to k, or else -1."""
    n_large = tree.count_large(tree.side_sizes(linkage), min_size)[0]
    befores = (np.flatnonzero(n_large == k + 1) for k in range(1, n_tests + 1))
    return np.array([it[-1] + 1 if it.size else -1 for it in befores], dtype=np.int64)


def nearest_leaves(rows: Floats, leaves: Floats, metric: Metric) -> Ints:
    """Return the nearest of ``leaves`` to each of ``rows``."""
    metric, both = canonical(metric), np.vstack([rows, leaves])
    if metric in ("euclidean", "sqeuclidean", "minkowski", "seuclidean", "mahalanobis"):
        # A constant column adds nothing to these distances, and would make the last two undefined.
        both = near_one(both - both[0])
        both = both[:, both.any(axis=0)] if both.any() else both[:, :1]
    elif metric in ("cosine", "correlation"):
        both = near_one(both)
    rows, leaves = both[: len(rows)], both[len(rows) :]
    if metric in ("euclidean", "sqeuclidean", "minkowski") or not both.any():
        return nearest(rows, leaves)[0]
    with np.errstate(all="ignore"):
        distances = cdist(rows, leaves, metric)
    forgive_proportional_rows(distances, metric, both)
    return np.asarray(np.nan_to_num(distances, nan=np.inf).argmin(axis=1))
