"""The first step of the search: the valley at every fork of a tree, at a cost near-linear in n.

A *fork* is a merge with ``min_size`` rows or more on both sides.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints, Mask
from . import constants, limits
from .evidence import Valley, find_valley, line_through, small_valleys
from .layout import Layout, count_rows, without


class Forks(NamedTuple):
    """The evidence at each fork, from the root down."""

    nodes: Ints
    pvalue: Floats
    depth: Floats
    share: Floats  # its smaller side's share of the smaller sides of all forks
    pools: Ints  # the node whose other rows are its neighbours

    def pvalues_by_row(self, layout: Layout) -> Floats:
        """Return the p-value at every merge of the tree, or NaN where none was computed."""
        pvalues = np.full(len(layout.children), np.nan)
        pvalues[self.nodes - layout.n_leaves] = self.pvalue
        return pvalues

    def above(self, chosen: Mask, layout: Layout) -> Mask:
        """Tell which forks have one of the ``chosen`` forks beneath them."""
        # The places where the forks beneath a node part their sides lie strictly inside its span.
        places = np.sort(layout.middles(self.nodes[chosen]))
        starts, stops = layout.edges[self.nodes].T
        n_inside = places.searchsorted(stops) - places.searchsorted(starts, "right")
        return np.asarray(n_inside > chosen)


class Pair(NamedTuple):
    """Two sets of spans, and the node that holds them and their neighbours."""

    layout: Layout
    left: Ints
    right: Ints
    pool: int

    @classmethod
    def at(cls, layout: Layout, node: int, pool: int) -> "Pair":
        """Return the two sides of a merge, in the order of the layout."""
        left, right = sorted(map(layout.spans, layout.sides(node)), key=lambda it: it[0, 0])
        return cls(layout, left, right, pool)

    @property
    def rate(self) -> float:
        """The share of all rows that is read."""
        return min(1.0, limits.MOST_READ / min(count_rows(self.left), count_rows(self.right)))

    def members(self) -> tuple[Ints, int]:
        """Return the two sides' rows, thinned, and how many of them are on the left."""
        left, right = (self.layout.rows(it, self.rate) for it in (self.left, self.right))
        return np.concatenate([left, right]), len(left)

    def neighbours(self) -> Ints:
        """Return the spans of the pool's other rows, and of the rows that are in no group."""
        pool = np.concatenate([self.layout.spans(self.pool), self.layout.ungrouped()])
        return without(pool, np.concatenate([self.left, self.right]))


def scan_forks(
    draws: Sequence[Floats],
    layout: Layout,
    min_size: int,
    monitor: Monitor,
    rows: Sequence[int] | None = None,
    alpha: float | None = None,
) -> Forks:
    """Test every fork for a valley, or only those among some ``rows`` of the tree.

    ``draws`` are the points, once for each jitter of ties. If the forks share a level ``alpha``, a
    p-value that is well above its share may be understated, which saves half the time.
    """
    smaller = layout.side_sizes().min(axis=1)
    is_fork = smaller >= min_size
    if rows is not None:
        is_fork &= np.isin(np.arange(len(smaller)), rows)
    nodes = np.flatnonzero(is_fork)[::-1] + layout.n_leaves
    shares = smaller / max(smaller[is_fork].sum(), 1)
    pools, valleys = [layout.root] * (layout.root + 1), []
    first_looks = _look_at_small(draws[0], layout, nodes, monitor) if alpha else {}
    monitor.begin(len(nodes), "fork")
    for row, (left, right) in reversed(list(enumerate(layout.children.tolist()))):
        node, is_deep = row + layout.n_leaves, False
        if is_fork[row]:
            found, level = first_looks.get(node), shares[row] * (alpha or 0.0)
            if found is None or found.pvalue <= 2 * level:
                found = screened_valley(draws, Pair.at(layout, node, pools[node]), level)
            valleys.append(found)
            is_deep = found.pvalue <= constants.DEEP
            monitor.tick(1, "fork")
        # A separate cluster may project into a real valley, so no neighbours come from there.
        pools[left], pools[right] = (left, right) if is_deep else (pools[node],) * 2
    pvalue, depth = np.array([it[:2] for it in valleys]).reshape(-1, 2).T
    return Forks(nodes, pvalue, depth, shares[nodes - layout.n_leaves], np.array(pools)[nodes])


def _look_at_small(
    points: Floats, layout: Layout, nodes: Ints, monitor: Monitor
) -> dict[int, Valley]:
    """Make the first step of `screened_valley` for the small forks, most of which end there."""
    sizes = np.diff(layout.edges[nodes])[:, 0]
    nodes = nodes[np.argsort(-sizes)[np.count_nonzero(sizes > constants.FIRST_SCREENING) :]]
    places = np.insert(layout.edges[nodes], 1, layout.middles(nodes), axis=1)
    found = small_valleys(points, layout.order, places, monitor.tick)
    return dict(zip(nodes.tolist(), found, strict=True))


def valley_between(draws: Sequence[Floats], pair: Pair) -> Valley:
    """Return the valley of a pair among its neighbours: the median one of the draws."""
    (members, n_left), others = pair.members(), pair.layout.rows(pair.neighbours(), pair.rate)
    found = [find_valley(it.take(members, 0), n_left, it.take(others, 0)) for it in draws]
    return sorted(found)[len(found) // 2]


def screened_valley(draws: Sequence[Floats], pair: Pair, level: float | None = None) -> Valley:
    """Return the valley of a pair, or a p-value of 1 if an unbalanced pair fails its screening.

    Otherwise this is `valley_between`, but it stops early once the p-value is twice the ``level``,
    since more neighbours can only raise it. The default level is the pair's share of its pool,
    which is far above what a fork must reach.
    """
    if not _passes_screening(draws[0], pair):
        return Valley()
    layout, (members, n_left) = pair.layout, pair.members()
    line = line_through(draws[0].take(members, 0), n_left)
    if line is None:
        return Valley()
    n_own = count_rows(pair.left) + count_rows(pair.right)
    n_pool = layout.size(pair.pool) + count_rows(layout.ungrouped())
    found, reach = line.valley(), max(n_own, limits.MOST_READ)
    while found.pvalue <= 2 * (level or n_own / n_pool):
        if 4 * reach >= n_pool:
            return valley_between(draws, pair)
        # Among very many rows, those that are nearest in the tree mostly fill the valley already.
        nearby = pair.neighbours().clip(pair.left.min() - reach, pair.right.max() + reach)
        found = line.valley_among(draws[0].take(layout.rows(nearby, pair.rate), 0))
        reach *= 4
    return found


def _passes_screening(points: Floats, pair: Pair) -> bool:
    """Tell whether the smaller side shows a valley against ever larger samples of the other.

    A pair that fails gets a p-value of 1, so this rule is part of the test and can only make it
    more conservative. It is needed because the merges of a chained tree hold O(n²) observations in
    all. Thinning only the larger side exaggerates the smaller one, which therefore is no mode if it
    shows no valley even then. Nor is it one if it is outnumbered in the middle half of its scores.
    """
    smaller, larger = sorted((pair.left, pair.right), key=count_rows)
    rate = pair.rate
    n_all = rate * count_rows(larger)
    n_read = max(constants.FIRST_SCREENING, 4 * rate * count_rows(smaller))
    while 2 * n_read < n_all:
        few, many = pair.layout.rows(smaller, rate), pair.layout.rows(larger, rate * n_read / n_all)
        line = line_through(points.take(np.concatenate([few, many]), 0), len(few))
        if line is None or line.valley().pvalue > n_read / n_all:
            return False
        own, others = np.sort(line.scores[: len(few)]), line.scores[len(few) :]
        quarter = len(own) // 4
        n_among = np.count_nonzero((own[quarter] <= others) & (others <= own[-1 - quarter]))
        if n_among * n_all / n_read > len(few):
            return False
        n_read *= 4
    return True
