"""Run the search of an explicit null on one tree."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common.numerics.points import Points
from .._common.types import Floats, Ints
from .._review.decisions import Decision
from .._review.joining import CAPPED
from .._review.rotation import ROTATION, SampledTest
from .._valleys import constants, ordinary
from .._valleys.forks import Forks, scan_forks
from .._valleys.layout import Layout, lay_out
from ._problem import Problem
from ._request import UNIMODAL, Request
from ._search import pruning
from ._search.decision import decide
from ._search.descent import Descent, NodeTest, Settings
from ._search.labelling import find_labels
from ._trees.building import build_tree, choose_leaves
from ._trees.division import build_whitened_tree


class Findings(NamedTuple):
    """The clusters of the m units, their tree, and what its tests say."""

    linkage: Floats
    leaf_of_row: Ints | None  # None if the leaves are the units
    layout: Layout
    forks: Forks
    labels: Ints  # (m,)
    columns: dict[str, Any]  # the arrays of the result that are aligned with ``row``
    decisions: tuple[Decision, ...] = ()


def search_under_null(
    request: Request,
    problem: Problem,
    settings: Settings,
    rng: np.random.Generator,
    sampled: SampledTest,
) -> Findings:
    """Test the given tree, or else Ward's."""
    placed, monitor, exact = problem.placed, sampled.monitor, None
    leaf_of_row, linkage = None if request.groups is None else request.groups.codes, request.linkage
    if problem.null != UNIMODAL:
        exact = Points(placed.points if problem.n_components else problem.data).narrowed(
            "euclidean"
        )
    if linkage is not None:
        linkage = ordinary.with_heights(linkage, placed.points, placed.exponent)
    elif problem.n_components:
        if exact is None:
            leaf_of_row = choose_leaves(placed, leaf_of_row, rng, monitor)
        linkage = build_whitened_tree(placed, leaf_of_row, settings.min_size, monitor)
    elif exact is None:
        linkage, leaf_of_row = build_tree(placed, leaf_of_row, rng, monitor)
    else:
        linkage = ordinary.ward(exact.values, monitor.tick)
        linkage[:, 2] = np.ldexp(linkage[:, 2], exact.exponent)
    layout = lay_out(linkage[:, :2].astype(np.int64), leaf_of_row, rng.permutation(placed.order))
    forks = scan_forks(placed.draws, layout, settings.min_size, monitor)
    monitor.begin(0, "draw")
    if exact is None:
        columns = _search_valleys(problem, linkage, layout, forks, settings, sampled)
    else:
        descent = Descent(exact.values, layout.children, settings, monitor, sampled.apply)
        columns = _search_rotations(descent, linkage, layout, forks, settings.max_clusters)
    columns["test"] = np.full(len(columns["row"]), "valley" if exact is None else "rotation")
    return Findings(linkage, leaf_of_row, layout, forks, columns.pop("labels"), columns)


def _search_valleys(
    problem: Problem,
    linkage: Floats,
    layout: Layout,
    forks: Forks,
    settings: Settings,
    sampled: SampledTest,
) -> dict[str, Any]:
    """Search under the unimodal null. There is one line for each fork."""
    draws, rows = problem.placed.draws, forks.nodes - layout.n_leaves
    decision = decide(problem.placed, layout, forks, settings.alpha, sampled)
    is_split = decision.reason != ""

    def labels_without(nodes: list[int]) -> Ints:
        reason = np.where(np.isin(forks.nodes, nodes), "", decision.reason)
        return find_labels(draws, layout, forks, reason, sampled.monitor)

    strength = forks.nodes[is_split], forks.pvalue[is_split], linkage[rows[is_split], 2]
    labels, undone = _capped(layout, strength, settings.max_clusters, labels_without)
    is_undone = np.isin(forks.nodes, undone)
    floors = [(False, it.is_floor) for it in decision.rotations]
    return {
        "labels": labels,
        "row": rows,
        "statistic": forks.depth,
        "pvalue": forks.pvalue,
        "level": decision.level,
        "significant": is_split & ~is_undone,
        "uniform_pvalue": np.array([it.pvalue for it in decision.rotations]),
        "clear_gap": is_split & ~is_undone & (forks.pvalue <= constants.CLEAR),
        "valley_pvalue": forks.pvalue,
        "ground": np.where(is_undone, CAPPED, decision.reason),
        "_is_floor": np.array(floors, bool).reshape(-1, 2),
        "_is_decisive": decision.is_reached,
    }


def _search_rotations(
    descent: Descent, linkage: Floats, layout: Layout, forks: Forks, max_clusters: int | None
) -> dict[str, Any]:
    """Search under the other nulls. There is one line for each node that was tested."""
    descent.labels()
    splits = [it for it in descent.tests.values() if it.significant]
    rows = np.array([it.row for it in splits], dtype=np.int64)
    # Where no draw matched the data, the p-value tells only how many draws there were.
    pvalue = np.array([0.0 if it.outcome.is_floor else it.outcome.pvalue for it in splits])
    strength = rows + layout.n_leaves, pvalue, linkage[rows, 2]
    labels, undone = _capped(layout, strength, max_clusters, descent.labels)
    columns = _rotation_columns(list(descent.tests.values()), forks.pvalues_by_row(layout))
    is_undone = np.isin(columns["row"] + layout.n_leaves, undone)
    columns["ground"] = np.where(is_undone, CAPPED, columns["ground"])
    columns |= {name: columns[name] & ~is_undone for name in ("significant", "clear_gap")}
    return columns | {"labels": labels}


def _capped(
    layout: Layout,
    strength: tuple[Ints, Floats, Floats],
    max_clusters: int | None,
    labels_without: Callable[[list[int]], Ints],
) -> tuple[Ints, list[int]]:
    """Return the labels, and the splits that had to be undone to keep to ``max_clusters``."""
    labels = labels_without([])
    if max_clusters is None or labels.max() < max_clusters:
        return labels, []
    ordered = pruning.strongest_first(layout, *strength)
    undone = pruning.splits_to_undo(ordered, max_clusters, labels_without)
    return labels_without(undone), undone


def _rotation_columns(tests: Sequence[NodeTest], valleys: Floats) -> dict[str, Any]:
    """Return the arrays for some rotation tests, given the valley p-value at each merge."""
    tests = sorted(tests, key=lambda test: -test.row)
    valley_pvalue = np.array([valleys[it.row] for it in tests])
    is_not_flat = np.array([it.uniform.pvalue <= it.level for it in tests], dtype=bool)
    floors = [(it.outcome.is_floor, it.uniform.is_floor) for it in tests]
    return {
        "row": np.array([it.row for it in tests], dtype=np.int64),
        "statistic": np.array([it.statistic for it in tests]),
        "pvalue": np.array([it.outcome.pvalue for it in tests]),
        "level": np.array([it.level for it in tests]),
        "significant": np.array([it.significant for it in tests], dtype=bool),
        "uniform_pvalue": np.array([it.uniform.pvalue for it in tests]),
        "clear_gap": is_not_flat & (valley_pvalue <= constants.CLEAR),
        "valley_pvalue": valley_pvalue,
        "ground": np.array([ROTATION if it.significant else "" for it in tests], dtype=str),
        "_is_floor": np.array(floors, bool).reshape(-1, 2),
        "_is_decisive": np.ones(len(tests), dtype=bool),
    }
