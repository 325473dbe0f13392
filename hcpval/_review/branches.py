"""How the clusters lie in a tree, of which they are branches or unions of branches."""

import math

import numpy as np

from .._common import tree
from .._common.types import Floats, Ints


def clusters_under(children: Ints, leaf_labels: Ints) -> list[frozenset[int]]:
    """Return the clusters that have a leaf under each node."""
    alone = [frozenset([k]) for k in range(leaf_labels.max() + 1)] + [frozenset()]
    found = [alone[k] for k in leaf_labels.tolist()]
    for left, right in children.tolist():
        first, second = found[left], found[right]
        found.append(first if second <= first else second if first <= second else first | second)
    return found


def whole_branches(children: Ints, leaf_labels: Ints) -> Ints:
    """Return the labels with each unassigned leaf put into the only cluster of its branch."""
    n = len(leaf_labels)
    labels = [min(it) if len(it) == 1 else -1 for it in clusters_under(children, leaf_labels)]
    for node, (left, right) in reversed(list(enumerate(children.tolist(), n))):
        if labels[node] >= 0:
            labels[left] = labels[right] = labels[node]
    return np.array(labels[:n])


def cut_height(linkage: Floats, leaf_labels: Ints) -> float:
    """Return a height that gives the clusters, leaving unassigned leaves aside, or NaN if none."""
    children = linkage[:, :2].astype(np.int64)
    under = clusters_under(children, leaf_labels)
    heights = tree.lifted(children, linkage[:, 2].tolist())  # as `fcluster` reads them
    is_mixed = np.array([len(it) > 1 for it in under[len(leaf_labels) :]], dtype=bool)
    is_needed = np.array([bool(under[a] & under[b]) for a, b in children.tolist()], dtype=bool)
    below = float(heights[is_needed].max(initial=0.0))
    if (heights[is_mixed] <= below).any():
        return math.nan
    if not (heights > below).any():
        return 1.05 * below
    # The cut stays under the very next merge, which may be that of an unassigned leaf.
    above = float(heights[heights > below].min())
    middle = below + 0.5 * (above - below)
    return middle if middle < above else below
