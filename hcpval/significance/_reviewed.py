"""The default search: valleys and the rotation test propose pieces, and the review decides."""

import math
from functools import partial

import numpy as np

from .._review.decisions import Decision, explain
from .._review.division import BELOW, FAR, GAP, HERE, Piece, Search, Test, divide
from .._review.joining import CAPPED
from .._review.review import review, review_tree
from .._review.rotation import ROTATION, SampledTest
from .._valleys import ordinary
from .._valleys.forks import Forks, scan_forks
from .._valleys.layout import Layout, lay_out
from ._findings import Findings, Tested
from ._problem import Problem
from ._trees.building import build_on_clusters, choose_cells

_TEST_NAMES = {ROTATION: "rotation", GAP: GAP, FAR: FAR}


def search_with_review(
    problem: Problem, search: Search, sampled: SampledTest, rng: np.random.Generator
) -> Findings:
    """Return unions of the branches of a given tree, or else clusters with a tree of their own."""
    placed, min_size, monitor = search.placed, search.min_size, search.monitor
    search = search._replace(order=rng.permutation(placed.order))
    propose = partial(sampled.propose, placed, search.alpha)
    if (linkage := problem.request.linkage) is None:
        search = search._replace(cells=choose_cells(placed, rng, monitor))
        found = review(search, divide(search, [Piece(search.order)], propose), may_move=True)
        linkage, cells = build_on_clusters(placed, found.labels, search.cells, monitor)
        layout, forks = lay_out(linkage, cells, search.order), None
    else:
        linkage, cells = ordinary.with_heights(linkage, placed.points, placed.exponent), None
        layout = lay_out(linkage, None, search.order)
        forks = scan_forks(placed.draws, layout, min_size, monitor)
        found = review_tree(search, layout, forks, propose)
    leaf_labels = found.labels[layout.order[layout.edges[: layout.n_leaves, 0]]]
    tests = explain(found, layout, leaf_labels, min_size)
    forks = forks or scan_forks(placed.draws, layout, min_size, monitor, [it.row for it in tests])
    shown = _tests_to_show(tests, forks, layout)
    return Findings(linkage, cells, layout, forks, found.labels, shown, tuple(tests))


def _tests_to_show(tests: dict[Decision, Test], forks: Forks, layout: Layout) -> list[Tested]:
    """A merge shows its own valley if no other test decided it, or if that valley is its gap."""
    valleys, shown = forks.pvalues_by_row(layout), []
    depths = dict(zip((forks.nodes - layout.n_leaves).tolist(), forks.depth, strict=True))
    for (row, is_split, reason, *_), test in tests.items():
        lacks_test = test.ground in ("", BELOW) or (test.ground == HERE and not test.divides)
        if lacks_test or (test.ground == GAP and valleys[row] <= test.level):
            ground = BELOW if test.ground == BELOW else HERE
            test = Test(ground, valleys[row], test.level, depths.get(row, math.nan))
        name = _TEST_NAMES.get(test.ground, "valley")
        ground = test.ground if is_split else CAPPED if reason == CAPPED else ""
        shown.append(
            Tested(row, name, test.statistic, test.pvalue, test.level, ground, test.is_floor)
        )
    return shown
