"""The default search: valleys and the rotation test propose pieces, and the review decides."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._common.types import Floats
from .._coordinates.placement import Placement
from .._review.decisions import Decision, explain
from .._review.division import BELOW, FAR, GAP, HERE, Piece, Search, Test, divide
from .._review.joining import CAPPED
from .._review.review import review, review_tree
from .._review.rotation import ROTATION, SampledTest
from .._valleys import constants, ordinary
from .._valleys.forks import Forks, scan_forks
from .._valleys.layout import Layout, lay_out
from ._search.descent import Settings
from ._searches import Findings
from ._trees.building import build_on_clusters, choose_leaves

_TEST_NAMES = {ROTATION: "rotation", GAP: GAP, FAR: FAR}


def search_with_review(
    linkage: Floats | None,
    placed: Placement,
    settings: Settings,
    rng: np.random.Generator,
    sampled: SampledTest,
) -> Findings:
    """Return unions of the branches of a given tree, or else clusters with a tree of their own."""
    min_size, monitor, order = settings.min_size, sampled.monitor, rng.permutation(placed.order)
    most = settings.max_clusters or math.inf
    search = Search(placed, order, settings.alpha, min_size, monitor, settings.design, most)
    propose = partial(sampled.propose, placed, settings.alpha)
    if linkage is None:
        cells = choose_leaves(placed, None, rng, monitor)
        search = search._replace(cells=cells)
        found = review(search, divide(search, [Piece(order)], propose), may_move=True)
        linkage, cells = build_on_clusters(placed, found.labels, cells, monitor)
        layout, forks = lay_out(linkage[:, :2].astype(np.int64), cells, order), None
    else:
        linkage, cells = ordinary.with_heights(linkage, placed.points, placed.exponent), None
        layout = lay_out(linkage[:, :2].astype(np.int64), None, order)
        forks = scan_forks(placed.draws, layout, min_size, monitor)
        found = review_tree(search, layout, forks, propose)
    leaf_labels = found.labels[layout.order[layout.edges[: layout.n_leaves, 0]]]
    tests = explain(found, layout, leaf_labels, min_size)
    forks = forks or scan_forks(placed.draws, layout, min_size, monitor, [it.row for it in tests])
    columns = _columns(tests, forks, layout)
    return Findings(linkage, cells, layout, forks, found.labels, columns, tuple(tests))


def _columns(tests: dict[Decision, Test], forks: Forks, layout: Layout) -> dict[str, Any]:
    """Return the result's arrays."""
    rows = np.array([it.row for it in tests], dtype=np.int64)
    is_split = np.array([it.is_split for it in tests], dtype=bool)
    valleys = forks.pvalues_by_row(layout)[rows]
    depths = dict(zip((forks.nodes - layout.n_leaves).tolist(), forks.depth, strict=True))
    for (it, test), valley in zip(tests.items(), valleys.tolist(), strict=True):
        # A merge shows its own valley if no other test decided it, or if that valley is its gap.
        lacks_test = test.ground in ("", BELOW) or (test.ground == HERE and not test.divides)
        if lacks_test or (test.ground == GAP and valley <= test.level):
            ground = BELOW if test.ground == BELOW else HERE
            tests[it] = Test(ground, valley, test.level, depths.get(it.row, math.nan))
    own = np.array([it[1:5] for it in tests.values()], dtype=np.float64).reshape(-1, 4)
    grounds = [
        test.ground if it.is_split else CAPPED if it.reason == CAPPED else ""
        for it, test in tests.items()
    ]
    return {
        "row": rows,
        "test": np.array([_TEST_NAMES.get(it.ground, "valley") for it in tests.values()], str),
        "statistic": own[:, 2],
        "pvalue": own[:, 0],
        "level": own[:, 1],
        "significant": is_split,
        "uniform_pvalue": np.full(len(rows), math.nan),
        "clear_gap": is_split & (valleys <= constants.CLEAR),
        "valley_pvalue": valleys,
        "ground": np.array(grounds, dtype=str),
        "_is_floor": np.column_stack([own[:, 3] > 0, np.zeros(len(rows), dtype=bool)]),
        "_is_decisive": np.ones(len(rows), dtype=bool),
    }
