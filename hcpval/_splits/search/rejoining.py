"""Mend a cluster that was cut only because the tree hung another one inside it.

Ward's tree joins a small far group to the nearest piece of a large cloud, long before it has put
the cloud together. Setting that group free splits every merge above it, and with them the cloud.
"""

from typing import NamedTuple

import numpy as np

from ..._common.types import Floats, Ints
from ..trees.nearest import nearest
from ..valley.branches import Branches, count_rows
from ..valley.evidence import FEW, NO_VALLEY

#: A centre is the mean of about this many rows at most.
_FOR_CENTRE = 2000
#: Between parts of so many rows a real valley is deep, and the top of one hill is nearly flat. So
#: if the fork was split only for another's sake, they stay apart only at this p-value.
_MANY, _AMONG_MANY = 1000, 0.001


class Part(NamedTuple):
    """The rows of one cluster so far."""

    spans: Ints
    size: int
    centre: Floats
    is_set_off: bool = False  # whether a test has parted it from another cluster


def part_of(branches: Branches, node: int) -> Part:
    """Return a node's rows."""
    spans = branches.spans(node)
    size = count_rows(spans)
    return Part(spans, size, branches.points[branches.rows(spans, _FOR_CENTRE / size)].mean(axis=0))


def _union(a: Part, b: Part) -> Part:
    spans = np.concatenate([a.spans, b.spans])
    edges, counts = np.unique(spans, return_counts=True)  # spans that meet become one
    size = a.size + b.size
    centre = a.centre + (b.centre - a.centre) * (b.size / size)
    return Part(edges[counts == 1].reshape(-1, 2), size, centre)


def rejoin(
    branches: Branches, fork: int, left: list[Part], right: list[Part], is_forced: bool
) -> list[Part]:
    """Return the clusters under a fork, given those of its two sides.

    Two that are each other's nearest across the fork become one, if no valley lies between them.
    """
    ours, theirs = (np.array([part.centre for part in side]) for side in (left, right))
    across, back = nearest(ours, theirs)[0], nearest(theirs, ours)[0]
    parts, joined = list(left), set()
    for i in np.flatnonzero(back[across] == np.arange(len(left))).tolist():
        other = right[across[i]]
        if any(it.is_set_off and it.size < FEW for it in (left[i], other)):
            continue  # too small for the lack of a valley to overturn that
        bar = _AMONG_MANY if is_forced and min(left[i].size, other.size) >= _MANY else NO_VALLEY
        if branches.between(left[i].spans, other.spans, fork).valley.pvalue > bar:
            parts[i] = _union(left[i], other)
            joined.add(across[i])
    return parts + [part for j, part in enumerate(right) if j not in joined]
