"""Review the clusters that the pooled tests propose, and make the tree follow the outcome."""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._common import tree
from .._common.numerics.nearest import nearest
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._prepare.stage import Prepared, place
from .._review.branches import cut_height
from .._review.decisions import Decision, explain
from .._review.division import Proposal, Search, divide
from .._review.review import Review, pieces_of, review
from .._review.rotation import SampledTest
from .._valleys.forks import scan_forks
from .._valleys.layout import lay_out
from .._valleys.scene import Stored, store_scene
from ._averaging import induced_tree, with_branches
from ._counting import Outcome
from ._forest import Forest, take_rows
from ._summary import Average, Summary, average_so_far, rows_of_tests, summarise


class Reviewed(NamedTuple):
    """The final clusters of the m reference observations. Rows are those of the summary's tree."""

    summary: Summary
    rows: Ints  # where the test of each k is drawn, or -1
    decisions: list[Decision]
    valleys: Floats  # (m - 1,): the p-value at each merge, or NaN if it has a small side
    scene: Stored
    has_grid: bool  # whether the values were discrete, and had to be jittered


def review_consensus(
    prepared: Prepared, forest: Forest, average: Average, outcomes: list[Outcome]
) -> Reviewed:
    """Return the final clusters, given those that the pooled tests propose."""
    search, propose = _set_up_search(prepared, forest, average.reference, forest.monitor), None
    placed, min_size = search.placed, search.min_size
    if outcomes[-1].pooled.rejects:
        # The tests stopped at max_clusters. Several groups in one piece would pass for a flat one.
        propose = partial(SampledTest.for_review(search).propose, placed, search.alpha)
    found = _review(search, forest, average.labels, propose)
    linkage = _follow(average, found.labels, placed.points)
    summary = summarise(forest, average._replace(linkage=linkage, labels=found.labels))
    layout = lay_out(linkage[:, :2].astype(np.int64), None, search.order)
    forks = scan_forks(placed.draws, layout, min_size, search.monitor)
    rows = rows_of_tests(linkage, len(outcomes), min_size)
    rejected = [row for row, it in zip(rows.tolist(), outcomes, strict=True) if it.pooled.rejects]
    decisions = list(explain(found, layout, found.labels, min_size, set(rejected) - {-1}))
    scene = store_scene(placed.draws[0], layout, forks)
    return Reviewed(summary, rows, decisions, forks.pvalues_by_row(layout), scene, placed.has_grid)


def is_moot(prepared: Prepared, forest: Forest, k: int) -> bool:
    """Tell whether the review finds as many clusters from k pieces as from several finer cuts.

    A flat or skewed population often leaves about half of the trees rejecting. More trees would
    then take many times as long, only for the review to join the pieces again. A rejection may lead
    on to many more, so the cuts go up to eight times as many pieces as the next test has.
    """
    if forest.settings.max_clusters < math.inf:  # The review then follows the last verdict.
        return False
    unseen = Monitor()  # The progress bar stays with the tests.
    linkage = average_so_far(forest, k + 1, unseen).linkage
    search = _set_up_search(prepared, forest, forest.reference, unseen)
    counts = k, k + 1, k + 2, *(it * (k + 1) for it in (2, 4, 8))
    cuts = (tree.cut_large(linkage, it, forest.min_size) for it in counts)
    found = (_review(search, forest, it).labels.max() for it in cuts)
    return all(first == second for first, second in pairwise(found))


def _review(
    search: Search, forest: Forest, labels: Ints, propose: Proposal | None = None
) -> Review:
    """No observation moves between the chains that single linkage makes."""
    pieces = divide(search, pieces_of(search, labels), propose)
    return review(search, pieces, may_move=not forest.settings.rule.is_chained)


def _set_up_search(
    prepared: Prepared, forest: Forest, reference: Ints | None, monitor: Monitor
) -> Search:
    """Set up the review of the reference set. Distances that nothing changed show their ties."""
    settings, rng = forest.settings, np.random.default_rng(forest.seed)
    sample, recorded, design = prepared.units, prepared.recorded, prepared.unit_design
    if reference is not None:
        sample = take_rows(sample, reference)
        recorded, design = (None if it is None else it[reference] for it in (recorded, design))
    elif sample.values is prepared.rows:
        sample = prepared.dataset.rows
    n_components = min(settings.n_components, forest.given.values.shape[1])
    placed = place(sample, settings.metric, n_components, rng, monitor, recorded)[1]
    order, most = rng.permutation(placed.order), settings.max_clusters
    return Search(placed, order, settings.alpha, forest.min_size, monitor, design, most)


def _follow(average: Average, labels: Ints, points: Floats) -> Floats:
    """Return the average tree, changed as little as it takes for one height to give the labels."""
    linkage, old = average.linkage, average.labels
    if labels.max() == 0 or (np.array_equal(old, labels) and cut_height(linkage, labels) > 0):
        return linkage
    counts = np.zeros((old.max() + 2, labels.max() + 2), dtype=np.int64)
    np.add.at(counts, (old, labels), 1)
    is_native = (counts[:-1].argmax(axis=0)[labels] == old) | (counts.argmax(axis=1)[old] == labels)
    is_native &= old >= 0
    # One that moved goes beside its nearest neighbour, or it would join its cluster at the top.
    hosts = np.arange(len(labels))
    for k in range(labels.max() + 1):
        natives, moved = (np.flatnonzero((labels == k) & it) for it in (is_native, ~is_native))
        if natives.size and moved.size:
            hosts[moved] = natives[nearest(points[moved], points[natives])[0]]
    return with_branches(induced_tree(linkage, hosts), labels)
