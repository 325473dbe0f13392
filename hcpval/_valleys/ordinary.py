"""Trees that were not randomized: one that the user brings, or else Ward's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from .._common import tree
from .._common.numerics.kmeans import group_centres
from .._common.numerics.rounding import length
from .._common.types import Floats, Ints
from .._kernels.sampling import ward_chain
from .layout import cluster_rows

#: Up to this many observations SciPy builds the tree. Its distances then take 100 MB.
_SCIPY_LIMIT = 5000
#: Coordinates visited in one call of the kernel, which Ctrl-C cannot interrupt.
_CALL_SIZE = 300_000_000
#: A merge of two clusters that would lie under a merge inside one is raised to this multiple of it.
ROOM = 1.1


def ward(points: Floats, tick: Callable[[], None], sizes: Ints | None = None) -> Floats:
    """Return SciPy's Ward tree. A large one is built without a distance matrix.

    With ``sizes``, each point is the centre of a group of that size.
    """
    n = len(points)
    if n <= _SCIPY_LIMIT and sizes is None:
        return np.asarray(hierarchy.linkage(pdist(points), "ward"))
    chain = ward_chain.start(points - points[0], np.ones(n, np.int64) if sizes is None else sizes)
    while chain.counts[0] < n - 1:
        tick()
        ward_chain.advance(chain, 1 + _CALL_SIZE // max(points.size, n))
    heights = tree.lifted(chain.children, chain.heights.tolist())  # rounding may invert a tie
    return sorted_linkage(chain.children, heights)


def ward_of_groups(points: Floats, groups: Ints | None, tick: Callable[[], None]) -> Floats:
    """Return Ward's tree whose leaves are the ``groups`` of the points, or the points if None."""
    if groups is None:
        return ward(points, tick)
    centres, sizes = group_centres(points, groups)
    return ward(centres, tick, sizes)


def ward_in_parts(
    centres: Floats, sizes: Ints | None, parts: Ints, tick: Callable[[], None]
) -> Floats:
    """Return Ward's tree, built within each of the ``parts`` first. A leaf of -1 is its own part.

    ``centres`` and ``sizes`` are those of the leaves, as in `ward`.
    """
    n, leaves = len(centres), np.arange(len(centres))
    members = [*cluster_rows(leaves, parts), *leaves[parts < 0, None]]
    weights = np.ones(n, np.int64) if sizes is None else sizes
    merges: list[Floats] = [np.empty((0, 3))]

    def join(nodes: Ints, points: Floats, counts: Ints | None) -> int:
        if len(nodes) > 1:
            own = ward(points, tick, counts)
            nodes = np.r_[nodes, n + sum(map(len, merges)) + np.arange(len(own))]
            merges.append(np.column_stack([nodes[own[:, :2].astype(np.int64)], own[:, 2]]))
        return int(nodes[-1])

    tops = [join(it, centres[it], None if sizes is None else sizes[it]) for it in members]
    means = np.array([np.average(centres[it], 0, weights[it]) for it in members])
    join(np.array(tops), means, np.array([weights[it].sum() for it in members]))
    columns = np.vstack(merges)
    children, heights = columns[:, :2].astype(np.int64), np.r_[np.zeros(n), columns[:, 2]]
    for row in range(n - len(members), n - 1):
        if heights[n + row] < (beneath := heights[children[row]].max()):
            heights[n + row] = ROOM * beneath
    return sorted_linkage(children, heights[n:])


def sorted_linkage(children: Ints, heights: Floats) -> Floats:
    """Return a linkage matrix in order of height. No merge may be lower than one beneath it."""
    n = len(children) + 1
    order = np.argsort(heights, kind="stable")
    numbers = np.concatenate([np.arange(n), n + np.argsort(order)])
    return tree.linkage_matrix(np.sort(numbers[children[order]]), heights[order], "raw")


def as_given(Z: Any, n: int) -> Floats:
    """Return a user's tree as a linkage matrix, with heights of 0 if it has none to draw."""
    matrix = getattr(Z, "children_", Z)
    children = tree.read_children(matrix, n)
    heights = np.asarray(matrix, dtype=np.float64)[:, 2:3].ravel()
    heights = np.asarray(getattr(Z, "distances_", heights), dtype=np.float64)
    is_usable = heights.size and np.isfinite(heights).all() and heights.min() >= 0
    return tree.linkage_matrix(children, heights if is_usable else np.zeros(n - 1), "raw")


def with_heights(linkage: Floats, points: Floats, exponent: int) -> Floats:
    """Give Ward's heights to a tree that has none. The data are ``points`` times 2**exponent."""
    if linkage[:, 2].any():
        return linkage
    children = linkage[:, :2].astype(np.int64)
    return tree.linkage_matrix(children, np.ldexp(ward_heights(children, points), exponent), "raw")


def ward_heights(children: Ints, points: Floats, leaf_sizes: Ints | None = None) -> Floats:
    """Return Ward's dissimilarity for each merge of any tree, raised to those beneath it."""
    sizes, means, heights = tree.node_sizes(children, leaf_sizes).tolist(), list(points), []
    for left, right in children.tolist():
        gap, share = means[right] - means[left], sizes[right] / (sizes[left] + sizes[right])
        means.append(means[left] + share * gap)
        heights.append((2 * sizes[left] * share) ** 0.5 * length(gap) if gap.size else 0.0)
    return tree.lifted(children, heights)
