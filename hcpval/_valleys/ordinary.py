"""Trees that were not randomized: one that the user brings, or else Ward's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from .._common import tree
from .._common.numerics.rounding import length
from .._common.types import Floats, Ints
from .._kernels.sampling import ward_chain

#: Up to this many observations SciPy builds the tree. Its distances then take 100 MB.
_SCIPY_LIMIT = 5000
#: Coordinates visited in one call of the kernel, which Ctrl-C cannot interrupt.
_CALL_SIZE = 300_000_000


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
