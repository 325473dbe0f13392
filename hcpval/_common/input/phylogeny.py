"""A tree with branch lengths and any number of children to a node, and its linkage matrix.

Clusters are subtrees, so they depend on where the root is. Neighbour joining and most programs for
maximum likelihood give an unrooted tree, which they write as if it hung from an arbitrary node,
often inside a cluster. Such a tree is first rooted at the midpoint of the longest path between two
leaves. Nothing here is recursive, and everything takes O(n log n) time.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..tree import linkage_matrix
from ..types import Floats

Rooting = Literal["auto", "given", "midpoint"]

#: A midpoint within this share of the longest path of the present root is that root, and differs
#: from it only because the lengths were rounded when they were written.
_ROUNDING = 1e-3


class Phylogeny(NamedTuple):
    """The nodes of a tree in preorder, so that the root is node 0 and the leaves are in order."""

    parents: list[int]  # -1 for the root
    lengths: list[float]  # of the branch above each node, or NaN if it has none
    names: list[str]  # "" for a node that has none
    is_marked_unrooted: bool


def from_nodes(
    root: Any, describe: Callable[[Any], tuple[Sequence[Any], Any, Any]], is_marked_unrooted: bool
) -> Phylogeny:
    """Convert another library's tree. ``describe`` gives a node's children, length and name."""
    tree, waiting = Phylogeny([], [], [], is_marked_unrooted), [(root, -1)]
    while waiting:
        node, parent = waiting.pop()
        children, length, name = describe(node)
        if length is not None and not math.isfinite(length):
            raise ValueError(f"The tree has a branch of length {length}. Lengths must be finite.")
        waiting += [(child, len(tree.parents)) for child in reversed(children)]
        tree.parents.append(parent)
        tree.lengths.append(math.nan if length is None else float(length))
        tree.names.append("" if name is None else str(name))
    return tree


def to_linkage(tree: Phylogeny, rooting: Rooting) -> tuple[Floats, list[str]]:
    """Return the linkage matrix and the names of its leaves, which keep their order."""
    children: list[list[int]] = [[] for _ in tree.parents]
    for node, parent in enumerate(tree.parents[1:], 1):
        children[parent].append(node)
    leaves = [node for node, below in enumerate(children) if not below]
    names = [tree.names[it] for it in leaves]
    _check_names(names)
    has_lengths = not all(map(math.isnan, tree.lengths[1:]))
    missing = 0.0 if has_lengths else 1.0
    lengths = [missing if math.isnan(it) else max(it, 0.0) for it in tree.lengths]
    if math.isinf(2 * sum(lengths[1:])):
        raise ValueError("The tree's branch lengths add up to more than a float can hold.")
    # Three or more branches at the top are the usual way to write an unrooted tree, and FigTree and
    # ape mark even those with [&R]. A tree with no lengths is more likely a taxonomy, and it has no
    # meaningful midpoint.
    is_unrooted = tree.is_marked_unrooted or (len(children[0]) >= 3 and has_lengths)
    root = 0
    if rooting == "midpoint" or (rooting == "auto" and is_unrooted):
        root = _root_at_midpoint(tree.parents, children, lengths, leaves)
    return _merge_upwards(root, children, lengths, leaves), names


def _check_names(names: list[str]) -> None:
    if len(names) < 2:
        raise ValueError("The tree has only one leaf. Clustering needs at least 2.")
    if unnamed := names.count(""):
        raise ValueError(f"The tree has no name for {unnamed} of its {len(names)} leaves.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"The tree has {count} leaves named {name!r}. Give each its own name.")


def _root_at_midpoint(
    parents: list[int], children: list[list[int]], lengths: list[float], leaves: list[int]
) -> int:
    """Move the root, changing ``children`` and ``lengths`` in place, and return the new one.

    The deepest leaf is always one end of a longest path, and the midpoint lies above it.
    """
    depths = [0.0]
    for node, parent in enumerate(parents[1:], 1):
        depths.append(depths[parent] + lengths[node])
    path = [max(leaves, key=depths.__getitem__)]
    while path[-1] != 0:
        path.append(parents[path[-1]])
    # For each node, the depth at which its line of ancestors joins that path.
    on_path, joins = set(path), [0.0]
    for node, parent in enumerate(parents[1:], 1):
        joins.append(depths[node] if node in on_path else joins[parent])
    deepest = depths[path[0]]
    longest = max(deepest + depths[it] - 2 * joins[it] for it in leaves)
    depth = deepest - longest / 2
    if depth <= _ROUNDING * longest or longest == 0:
        return 0
    path = path[next(i for i in range(len(path)) if depths[path[i + 1]] < depth) :]
    # The new root divides the branch above path[0]. The branches from there up are turned over.
    root = len(children)
    children.append([path[0]])
    lengths.append(0.0)
    above, length = root, depth - depths[path[1]]
    lengths[path[0]] = depths[path[0]] - depth
    for below, node in itertools.pairwise(path):
        children[node].remove(below)
        children[above].append(node)
        above, length, lengths[node] = node, lengths[node], length
    while not children[path[-1]]:  # The old root had one child, and now leads to no leaf.
        dead = path.pop()
        children[path[-1]].remove(dead)
    return root


def _merge_upwards(
    root: int, children: list[list[int]], lengths: list[float], leaves: list[int]
) -> Floats:
    """Join each node's children from left to right, at the distance of its farthest leaf."""
    nodes, waiting = [], [root]
    while waiting:
        nodes.append(waiting.pop())
        waiting += children[nodes[-1]]
    clusters = {node: number for number, node in enumerate(leaves)}
    reach = [0.0] * len(children)
    merges, heights = [], []
    for node in reversed(nodes):  # Each node now follows all that lie under it.
        if not children[node]:
            continue
        reach[node] = max(reach[it] + lengths[it] for it in children[node])
        clusters[node] = clusters[children[node][0]]
        for child in children[node][1:]:
            merges.append((clusters[node], clusters[child]))
            heights.append(reach[node])
            clusters[node] = len(leaves) + len(merges) - 1
    order = np.argsort(heights, kind="stable")
    numbers = np.r_[: len(leaves), len(leaves) + np.argsort(order)]
    return linkage_matrix(numbers[np.array(merges)[order]], np.array(heights)[order], "raw")
