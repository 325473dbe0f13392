"""The tree on whitened data, which is first divided at each clear gap.

In whitened components a gap is only about two units wide, beside several directions of noise, and
Ward's top merges often cross it. So the data are divided for as long as a part holds a clear gap,
and Ward's tree is built within the parts that remain.
"""

import numpy as np

from ..._common.numerics.kmeans import group_centres
from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats, Ints
from ..._coordinates.placement import Placement
from ..._valleys import constants, ordinary
from ..._valleys.gaps import find_gap


def build_whitened_tree(
    placed: Placement, groups: Ints | None, min_size: int, monitor: Monitor
) -> Floats:
    """Return a tree on whitened rows, or on ``groups`` of them, that crosses no clear gap."""
    points, draw, order = placed.points, placed.draws[0], placed.order
    leaf_of_row = np.arange(len(points)) if groups is None else groups
    centres, sizes = group_centres(points, leaf_of_row)
    ungrouped = order[leaf_of_row[order] < 0]
    level = constants.WARNING_LEVEL / sizes.sum()
    # Each entry holds a part's rows, and the node that it becomes. The nodes are numbered from the
    # root downwards, and a part of k leaves takes the k - 1 numbers that end with its own.
    n_leaves = len(sizes)
    children = np.empty((n_leaves - 1, 2), dtype=np.int64)
    waiting = [(order[leaf_of_row[order] >= 0], 2 * n_leaves - 2)] if n_leaves > 1 else []
    while waiting:
        monitor.tick()
        rows, node = waiting.pop()
        leaves = leaf_of_row[rows] if groups is None else np.unique(leaf_of_row[rows])
        gap = find_gap(draw, rows, ungrouped, min_size, level * len(rows), points.shape[1])
        is_beyond = np.zeros(n_leaves, dtype=bool)
        if gap is not None:
            # Each jittered draw has its own components, so a leaf goes where most of its rows do.
            votes = np.bincount(leaf_of_row[rows], gap.is_beyond(draw[rows]), n_leaves)
            is_beyond = 2 * votes > sizes
        if 0 < is_beyond.sum() < len(leaves):
            top = node - 1
            for side in (0, 1):
                part = leaves[is_beyond[leaves] == side]
                children[node - n_leaves, side] = top if len(part) > 1 else part[0]
                if len(part) > 1:
                    waiting.append((rows[is_beyond[leaf_of_row[rows]] == side], top))
                top -= len(part) - 1
        else:
            weights = None if groups is None else sizes[leaves]
            merges = ordinary.ward(centres[leaves], monitor.tick, weights)[:, :2].astype(np.int64)
            nodes = np.arange(node - len(merges), node) + 1
            children[nodes - n_leaves] = np.r_[leaves, nodes][merges]
    return ordinary.sorted_linkage(children, ordinary.ward_heights(children, centres, sizes))
