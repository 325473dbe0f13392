"""The rows of the data in the order of a tree's leaves, so that each node is one run of them.

A set of nodes is then a few *spans*: an array with a start and a stop in each line.
"""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints


class Layout(NamedTuple):
    """A tree over rows, or over groups of rows. Rows that are in no group come last."""

    children: Ints
    order: Ints  # the rows of the data
    edges: Ints  # (nodes, 2): where each node's rows start and stop in ``order``

    @property
    def n_leaves(self) -> int:
        """The number of leaves, which is also the node of the first merge."""
        return len(self.children) + 1

    @property
    def root(self) -> int:
        """The top node."""
        return len(self.edges) - 1

    def size(self, node: int) -> int:
        """Return the number of rows under a node."""
        return int(self.edges[node, 1] - self.edges[node, 0])

    def start(self, node: int) -> int:
        """Return the place in ``order`` of a node's first row."""
        return int(self.edges[node, 0])

    def sides(self, node: int) -> tuple[int, int]:
        """Return the two children of a node."""
        left, right = self.children[node - self.n_leaves].tolist()
        return left, right

    def first_fork(self, node: int, forks: Container[int]) -> int | None:
        """Return the fork that decides about a node: the first down its larger side."""
        while node not in forks and node >= self.n_leaves:
            node = max(self.sides(node), key=self.size)
        return node if node in forks else None

    def middles(self, nodes: Ints) -> Ints:
        """Return the place in ``order`` at which the two sides of each of some merges meet."""
        return np.asarray(self.edges[self.children[nodes - self.n_leaves], 0].max(axis=1))

    def side_sizes(self) -> Ints:
        """Return the numbers of rows on the two sides of each merge."""
        return np.asarray(np.diff(self.edges)[self.children, 0])

    def forks(self, min_size: int) -> set[int]:
        """Return the merges that have ``min_size`` rows or more on both sides."""
        rows = np.flatnonzero(self.side_sizes().min(axis=1) >= min_size)
        return set((rows + self.n_leaves).tolist())

    def spans(self, node: int) -> Ints:
        """Return the one span of a node."""
        return self.edges[node : node + 1]

    def under(self, node: int, rate: float = 1.0) -> Ints:
        """Return the rows of the data under a node, or an evenly spaced share of them."""
        return self.rows(self.spans(node), rate)

    def ungrouped(self) -> Ints:
        """Return the span of the rows that are under no node."""
        return np.array([[self.size(self.root), len(self.order)]])

    def rows(self, spans: Ints, rate: float = 1.0) -> Ints:
        """Return the rows of the data in some spans, or an evenly spaced share of them."""
        if rate >= 1 and len(spans) == 1:  # the usual case, and far quicker
            return self.order[spans[0, 0] : spans[0, 1]]
        step = 1 / min(rate, 1)
        ranks = ((np.arange(int(count_rows(spans) / step)) + 0.5) * step).astype(np.int64)
        ends = np.cumsum(spans[:, 1] - spans[:, 0])
        shifts = (spans[:, 1] - ends)[ends.searchsorted(ranks, "right")]
        return np.asarray(self.order[ranks + shifts])


def count_rows(spans: Ints) -> int:
    """Return the number of rows in some spans."""
    return sum([stop - start for start, stop in spans.tolist()])


def cluster_rows(order: Ints, labels: Ints) -> list[Ints]:
    """Return the rows of each cluster, in the given order."""
    ranked = order[np.argsort(labels[order], kind="stable")]
    return np.split(ranked, np.cumsum(np.bincount(labels + 1)))[1:-1]


def without(spans: Ints, removed: Ints) -> Ints:
    """Return what is left of some spans after taking out others, which lie within them."""
    return np.sort(np.concatenate([spans, removed]), axis=None).reshape(-1, 2)


def union(first: Ints, second: Ints) -> Ints:
    """Return two sets of spans that do not overlap as one, with those that meet run together."""
    edges, counts = np.unique(np.concatenate([first, second]), return_counts=True)
    return np.asarray(edges[counts == 1].reshape(-1, 2))


def lay_out(linkage: Floats | Ints, leaf_of_row: Ints | None, shuffled: Ints) -> Layout:
    """Return the layout of a tree whose leaves are the rows, or else the groups ``leaf_of_row``.

    ``shuffled`` is an order of the rows that follows from their values. It orders the rows of a
    group and the two sides of a merge, so the layout does not depend on how the rows are numbered.
    """
    children, n_leaves = linkage[:, :2].astype(np.int64), len(linkage) + 1
    leaves = shuffled if leaf_of_row is None else leaf_of_row[shuffled]
    is_grouped = leaves >= 0
    firsts = np.unique(leaves[is_grouped], return_index=True)[1].tolist()
    for left, right in children.tolist():
        firsts.append(min(firsts[left], firsts[right]))
    turned = np.take_along_axis(children, np.array(firsts)[children].argsort(axis=1), axis=1)
    leaf_order, starts, stops = leaf_ranges(turned)
    counts = np.bincount(leaves[is_grouped], minlength=n_leaves)
    bounds = np.r_[0, np.cumsum(counts[leaf_order])]
    places = np.r_[starts[:n_leaves], n_leaves][leaves]
    order = shuffled[np.argsort(places, kind="stable")]
    return Layout(children, order, np.column_stack([bounds[starts], bounds[stops]]))
