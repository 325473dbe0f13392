"""The rows under the nodes of a tree, and the valleys between them, at a cost near-linear in n.

The rows are laid out in the order of the leaves, so that any set of nodes is a few *spans*: an
array with a start and a stop in each line. Large sets are thinned evenly along that order.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common.tree import leaf_ranges, node_sizes
from ..._common.types import Floats, Ints
from .evidence import NO_VALLEY, Others, Valley, find_valley

#: Everything is thinned at one rate, to leave the smaller side this many rows at most.
_AMPLE = 2500
#: Neighbours come from the nearest ancestor with so many times a node's rows, and so many at least.
_POOL_RATIO, _LEAST_POOL = 8, 100
#: Two sides are lopsided if the larger has so many times the other's rows, and so many at least.
_LOPSIDED_RATIO, _LEAST_LOPSIDED = 20, 1000
#: A first look takes so many rows of that side for each of the other's, and so many more.
_GLANCE_RATIO, _LEAST_GLANCE = 4, 200
#: A side of under so many rows is no hill unless the other's rows are so many of its radii away.
_TINY, _RADII = 10, 1.5
#: A first look takes so many neighbours for each member, or else this many.
_NEIGHBOUR_RATIO, _LEAST_NEIGHBOURS = 2, 2000


class Evidence(NamedTuple):
    """A valley, and the rows of the data that its scores belong to."""

    valley: Valley
    left: Ints
    right: Ints


def count_rows(spans: Ints) -> int:
    """Return the number of rows in some spans."""
    return sum((spans[:, 1] - spans[:, 0]).tolist())


def _places(spans: Ints, rate: float) -> Ints:
    """Return evenly spaced places in the spans: this share of them."""
    step = 1 / min(rate, 1)
    if len(spans) == 1:  # the usual case, and far quicker
        start, stop = int(spans[0, 0]), int(spans[0, 1])
        return start + ((np.arange(int((stop - start) / step)) + 0.5) * step).astype(np.int64)
    ends = np.cumsum(spans[:, 1] - spans[:, 0])
    ranks = ((np.arange(int(ends[-1] / step)) + 0.5) * step).astype(np.int64)
    return np.asarray(ranks + (spans[:, 1] - ends)[ends.searchsorted(ranks, "right")])


def _stand_apart(points: Floats, count: int) -> bool:
    """Tell whether the first few points are much nearer their own centre than any other is."""
    offsets = points - points[:count].sum(axis=0) / count
    squares = np.einsum("ij,ij->i", offsets, offsets)
    return bool(squares[count:].min() > _RADII**2 * squares[:count].sum() / count)


class Branches:
    """A tree over the rows of ``points``. Its leaves are rows, or else the groups ``leaf_of_row``.

    A row in the group -1 is under no node, but can be a neighbour.
    """

    def __init__(
        self, points: Floats, children: Ints, leaf_of_row: Ints | None, rng: np.random.Generator
    ) -> None:
        self.points, self.children, self.n_leaves = points, children, len(children) + 1
        self._order, starts, stops = leaf_ranges(children)
        self.sizes = stops - starts
        if leaf_of_row is not None:
            counts = np.bincount(leaf_of_row[leaf_of_row >= 0], minlength=self.n_leaves)
            edges = np.r_[0, np.cumsum(counts[self._order])]
            # Rows are shuffled within a group, so that even thinning meets no period in them.
            shuffled = rng.permutation(len(points))
            ranks = np.r_[starts[: self.n_leaves], self.n_leaves][leaf_of_row[shuffled]]
            self._order = shuffled[np.argsort(ranks, kind="stable")]
            starts, stops, self.sizes = edges[starts], edges[stops], node_sizes(children, counts)
        self._spans = np.column_stack([starts, stops])
        self.root = len(self.sizes) - 1
        self.parents = np.full(len(self.sizes), -1)
        self.parents[children] = np.arange(self.n_leaves, len(self.sizes))[:, None]
        self._pools = self._find_pools()
        self._limits = np.full(len(self.sizes), self.root)

    def _find_pools(self) -> Ints:
        """Return the ancestor that gives each node its neighbours, by doubling jumps."""
        wanted = np.maximum(_POOL_RATIO * self.sizes, _LEAST_POOL)
        jumps = [np.where(self.parents < 0, self.root, self.parents)]
        while (jumps[-1] != self.root).any():
            jumps.append(jumps[-1][jumps[-1]])
        highest_short = np.arange(len(self.sizes))
        for jump in reversed(jumps):
            above = jump[highest_short]
            highest_short = np.where(self.sizes[above] < wanted, above, highest_short)
        return np.asarray(jumps[0][highest_short])

    def spans(self, node: int) -> Ints:
        """Return the one span of a node."""
        return self._spans[node : node + 1]

    def rows(self, spans: Ints, rate: float = 1.0) -> Ints:
        """Return the rows of the data in some spans, or this share of them."""
        return self._order[_places(spans, rate)]

    def ungrouped(self) -> Ints:
        """Return the rows of the data that are under no node."""
        return self._order[self.sizes[-1] :]

    def sides(self, node: int) -> tuple[int, int]:
        """Return the two children of a node."""
        left, right = self.children[node - self.n_leaves].tolist()
        return left, right

    def common_ancestor(self, first: int, second: int) -> int:
        """Return the lowest node over two rows of the data."""
        low, high = np.flatnonzero((self._order == first) | (self._order == second))
        return int(np.argmax((self._spans[:, 0] <= low) & (high < self._spans[:, 1])))

    def descend(self, node: int, is_parted: bool) -> None:
        """Note, from the root down, whether a deep valley parts a node's two sides.

        If so, no node on one side takes neighbours from beyond that side. Another cluster, seen
        end on, could fill a real valley.
        """
        for side in self.sides(node):
            self._limits[side] = side if is_parted else self._limits[node]

    def at_fork(self, node: int) -> Evidence:
        """Return the valley between the two sides of a node."""
        left, right = self.sides(node)
        return self.between(self.spans(left), self.spans(right), node)

    def between(self, left: Ints, right: Ints, node: int) -> Evidence:
        """Return the valley between two sets of spans under a node."""
        n_smaller, n_larger = sorted(map(count_rows, (left, right)))
        rate = min(1.0, _AMPLE / n_smaller)
        if n_larger * rate > max(_LOPSIDED_RATIO * n_smaller * rate, _LEAST_LOPSIDED):
            smaller, larger = sorted((left, right), key=count_rows)
            rate = self._rate_needed(smaller, larger, rate)
        if n_smaller * rate < 2:
            return Evidence(Valley(), self._order[:0], self._order[:0])
        rows = self.rows(left, rate), self.rows(right, rate)
        members = self.points.take(np.concatenate(rows), axis=0)
        others = self._others(np.concatenate([left, right]), node, rate, len(members))
        return Evidence(find_valley(members, len(rows[0]), others), *rows)

    def _others(self, own: Ints, node: int, rate: float, n_members: int) -> Iterator[Others]:
        """Yield the rows near a node but outside some spans: a sample first, if they are many."""
        ancestor = min(self._pools[node], self._limits[node])
        pool = np.array([self._spans[ancestor], (self.sizes[-1], len(self.points))])
        first = max(_NEIGHBOUR_RATIO * n_members, _LEAST_NEIGHBOURS) / count_rows(pool)
        # The more the rest would cost, the lower is the level that so small a node has to reach.
        enough, edges = NO_VALLEY * min(1, _POOL_RATIO * first / rate), np.sort(own, axis=None)
        for share in (first, rate)[first >= rate :]:
            places = _places(pool, share)
            places = places[edges.searchsorted(places, "right") % 2 == 0]
            yield Others(self.points.take(self._order[places], axis=0), enough)

    def _rate_needed(self, smaller: Ints, larger: Ints, rate: float) -> float:
        """Return ``rate`` if the smaller side may be a hill of its own, or else a far lower one.

        The merges of a chained tree hold O(n²) rows in all, so they cannot all be read. Thinning
        the larger side alone flatters the smaller. If it fails to stand out even so, it is no hill.
        """
        few = self.rows(smaller, rate)
        glance = (_GLANCE_RATIO * len(few) + _LEAST_GLANCE) / count_rows(larger)
        while glance < rate:
            points = self.points.take(np.concatenate([few, self.rows(larger, glance)]), axis=0)
            if len(few) < _TINY and not _stand_apart(points, len(few)):
                return glance
            valley = find_valley(points, len(few))
            if valley.pvalue > NO_VALLEY:
                return glance
            own, others = np.sort(valley.scores[: len(few)]), valley.scores[len(few) :]
            low, high = own[len(own) // 4], own[math.ceil(0.75 * len(own)) - 1]
            if np.count_nonzero((low <= others) & (others <= high)) * rate / glance > len(few):
                return glance  # the larger side's rows outnumber its own, where it is densest
            glance *= 4
        return rate
