"""Ward's tree on the observations, on groups of them, or on k-means cells if they are very many."""

import numpy as np

from ..._common import tree
from ..._common.numerics.kmeans import group_centres
from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats, Ints
from ..._coordinates.placement import Placement
from ..._valleys import ordinary
from .cells import MOST_WITHOUT_CELLS, find_cells


def build_tree(placed: Placement, groups: Ints | None, monitor: Monitor) -> Floats:
    """Return the linkage matrix, whose leaves are the ``groups``, or else the rows.

    The tree is built before ties are jittered. So it is the same for every seed, and identical rows
    stay together in it.
    """
    if groups is None:
        linkage = ordinary.ward(placed.points[placed.order], monitor.tick)
        linkage = tree.relabel_leaves(linkage, placed.order)
    else:
        linkage = ordinary.ward_of_groups(placed.points, groups, monitor.tick)
    linkage[:, 2] = np.ldexp(linkage[:, 2], placed.exponent)
    return linkage


def choose_cells(placed: Placement, rng: np.random.Generator, monitor: Monitor) -> Ints | None:
    """Return each row's k-means cell, if the rows are too many to be the leaves of a tree."""
    is_large = len(placed.points) > MOST_WITHOUT_CELLS
    return find_cells(placed.points, placed.order, rng, monitor) if is_large else None


def build_on_clusters(
    placed: Placement, labels: Ints, cells: Ints | None, monitor: Monitor
) -> tuple[Floats, Ints | None]:
    """Do as `build_tree`, with each cluster as a branch. A cell in two clusters is divided."""
    if cells is None:
        order = placed.order
        # The clusters are numbered by the values of their rows, so that ties are broken by those.
        parts = tree.renumber(labels[order].tolist())
        linkage = ordinary.ward_in_parts(placed.points[order], None, parts, monitor.tick)
        linkage = tree.relabel_leaves(linkage, order)
    else:
        n_labels = labels.max() + 2
        keys, cells = np.unique(cells * n_labels + labels + 1, return_inverse=True)
        centres, sizes = group_centres(placed.points, cells)
        linkage = ordinary.ward_in_parts(centres, sizes, keys % n_labels - 1, monitor.tick)
    linkage[:, 2] = np.ldexp(linkage[:, 2], placed.exponent)
    return linkage, cells
