"""Divide proposed pieces at the gaps and far groups that the proposal missed.

A valley at a fork of a tree is followed by going down that tree. A gap that stronger continuous
variation hides runs across the tree, so it can be followed only where hcpval may build new trees.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._coordinates.placement import Placement
from .._valleys import ordinary
from .._valleys.forks import Forks, scan_forks
from .._valleys.gaps import find_gap
from .._valleys.layout import Layout, lay_out
from .far_groups import farthest_branch
from .verdict import Comparison

#: The grounds on which some observations are divided.
HERE, BELOW, GAP, FAR = "valley here", "valley below", "gap", "far group"
#: The search for gaps has this share of alpha, and so has the search for far groups.
_GAP_SHARE = 0.2


class Test(NamedTuple):
    """A test of whether some observations are one cluster."""

    ground: str
    pvalue: float = math.nan
    level: float = math.nan
    statistic: float = math.nan
    is_floor: bool = False  # whether the p-value is only an upper bound
    divides: bool = True


class Piece(NamedTuple):
    """Observations that no test has divided."""

    rows: Ints  # in the order of the search
    trail: tuple[Test, ...] = ()  # the tests that set it apart, and any that then left it whole


class Fork(NamedTuple):
    """A merge at which no valley was found, and which a proposal may therefore test."""

    node: int
    rows: Ints
    valley_pvalue: float
    compare_sides: Callable[[], Comparison]


Proposal = Callable[[Fork], Test | None]


class Search(NamedTuple):
    """The observations under review, and the settings."""

    placed: Placement
    order: Ints  # the rows in a random order that does not depend on how they are numbered
    alpha: float
    min_size: int
    monitor: Monitor
    design: Floats | None = None  # (n, d): the covariates, whose effects have been removed
    max_clusters: float = math.inf
    cells: Ints | None = None  # the k-means cell of each row, if they are too many for a tree

    def compare(self, first: Ints, second: Ints, is_far: bool = False) -> Comparison:
        """Compare two sets of rows. The other rows are their neighbours, unless one set is far."""
        side = np.zeros(len(self.order), dtype=np.int8)
        side[first], side[second] = 1, 2
        side = side[self.order]
        others, left, right = (self.order[side == it] for it in range(3))
        others, design = (others[:0], None) if is_far else (others, self.design)
        draws, draw_evenly = self.placed.draws, self.placed.draw_evenly
        return Comparison(draws, (left, right), others, design, self.min_size, is_far, draw_evenly)


def descend(
    search: Search, layout: Layout, forks: Forks, piece: Piece, propose: Proposal | None
) -> list[Piece]:
    """Go down a tree on a piece's rows while there is a valley at or beneath a fork, or a proposal.

    The layout holds places in ``piece.rows``, so sorting those keeps the order of the search.
    Branches that are too small to be clusters, and lie above a fork, are left out of the pieces.
    """
    places = {node: i for i, node in enumerate(forks.nodes.tolist())}
    levels = search.alpha / 2 * forks.share * len(piece.rows) / len(search.order)
    has_valley_below = forks.above(forks.pvalue <= levels, layout)

    def rows_under(node: int) -> Ints:
        return piece.rows[np.sort(layout.under(node))]

    pieces, waiting = [], [(layout.root, piece.trail)]
    while waiting:
        search.monitor.tick()
        node, trail = waiting.pop()
        fork = layout.first_fork(node, places)
        if fork is None:
            pieces.append(Piece(rows_under(node), trail))
            continue
        i = places[fork]
        pvalue, level = float(forks.pvalue[i]), float(levels[i])
        test = Test(HERE, pvalue, level, float(forks.depth[i]), divides=pvalue <= level)
        if not test.divides and has_valley_below[i]:
            test = test._replace(ground=BELOW, divides=True)
        elif not test.divides and propose is not None:
            left, right = map(rows_under, layout.sides(fork))
            compare = partial(search.compare, left, right)
            test = propose(Fork(fork, rows_under(fork), pvalue, compare)) or test
        if test.divides:
            sides = sorted(layout.sides(fork), key=layout.start)
            waiting += [(side, (*trail, test)) for side in sides]
        else:
            pieces += _set_apart(search, layout, fork, piece.rows, (*trail, test))
    return pieces


def _set_apart(
    search: Search, layout: Layout, node: int, rows: Ints, trail: tuple[Test, ...]
) -> list[Piece]:
    """Return the far groups among the branches under a node, and then the rest of its rows."""
    pieces: list[Piece] = []
    (start, stop), points = layout.edges[node], search.placed.draws[0]
    places, spans = layout.under(node), np.clip(layout.edges, start, stop) - start
    level = _GAP_SHARE * search.alpha * len(places) / len(search.order)
    while True:
        span, pvalue = farthest_branch(points.take(rows[places], 0), spans, search.min_size)
        far, rest = places[span], np.delete(places, span)
        if pvalue > level or not search.compare(rows[far], rows[rest], is_far=True).reaches(0):
            return [*pieces, Piece(rows[np.sort(places)], trail)]
        trail = (*trail[:-1], Test(FAR, pvalue, level), trail[-1])
        pieces.append(Piece(rows[np.sort(far)], trail[:-1]))
        places, spans = rest, spans - np.clip(spans - span.start, 0, len(far))


def divide(search: Search, pieces: list[Piece], propose: Proposal | None = None) -> list[Piece]:
    """Divide at hidden gaps, and down Ward's tree in each part, until neither finds any more."""
    done, waiting = [], [(it, False) for it in pieces]
    while waiting:
        piece, has_had_tree = waiting.pop()
        if parts := split_at_gap(search, piece):
            waiting += [(it, False) for it in parts]
        elif has_had_tree:
            done.append(piece)
        elif len((parts := _descend_wards_tree(search, piece, propose))[0].rows) < len(piece.rows):
            waiting += [(it, True) for it in parts]
        else:
            done += parts
    return done


def split_at_gap(search: Search, piece: Piece) -> list[Piece]:
    """Return the two sides of a piece's hidden gap, or nothing if it has none."""
    rows, points = piece.rows, search.placed.draws[0]
    level = _GAP_SHARE * search.alpha * len(rows) / len(points)
    gap = find_gap(points, rows, rows[:0], search.min_size, level)
    if gap is None:
        return []
    is_beyond = gap.is_beyond(points.take(rows, 0))
    if not search.min_size <= is_beyond.sum() <= len(rows) - search.min_size:
        return []
    is_first = is_beyond == is_beyond[0]
    trail = (*(it for it in piece.trail if it.divides), Test(GAP, gap.pvalue, level))
    return [Piece(rows[is_first], trail), Piece(rows[~is_first], trail)]


def _descend_wards_tree(search: Search, piece: Piece, propose: Proposal | None) -> list[Piece]:
    """The tree is built before ties are jittered, so identical rows stay together in it."""
    rows, placed, leaves = piece.rows, search.placed, None
    if search.cells is not None:
        leaves = np.unique(search.cells[rows], return_inverse=True)[1]
    if len(rows) < 2 * search.min_size or (leaves is not None and not leaves.any()):
        return [piece]
    linkage = ordinary.ward_of_groups(placed.points.take(rows, 0), leaves, search.monitor.tick)
    layout = lay_out(linkage, leaves, np.arange(len(rows)))
    by_row = layout._replace(order=rows[layout.order])
    alpha = None if placed.has_grid else search.alpha  # a proposal then reads every p-value
    forks = scan_forks(placed.draws, by_row, search.min_size, search.monitor, alpha=alpha)
    return descend(search, layout, forks, piece, propose)
