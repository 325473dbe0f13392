"""Run either search, and return its labels and the arrays that are aligned with ``row``."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._common.types import Floats, Ints
from .._valleys import constants
from .._valleys.forks import Forks
from .._valleys.layout import Layout
from ._problem import Problem
from ._search import pruning
from ._search.decision import ROTATION, decide
from ._search.descent import Descent, NodeTest
from ._search.labelling import find_labels
from ._search.rotation import SampledTest

#: The reason given for a significant split that max_clusters undid.
CAPPED = "over max_clusters"


def search_valleys(
    problem: Problem,
    layout: Layout,
    forks: Forks,
    alpha: float,
    max_clusters: int | None,
    sampled: SampledTest,
) -> dict[str, Any]:
    """Search under the unimodal null. There is one line for each fork."""
    draws, rows = problem.placed.draws, forks.nodes - layout.n_leaves
    decision = decide(problem.placed, layout, forks, alpha, sampled)
    is_split = decision.reason != ""

    def labels_without(nodes: list[int]) -> Ints:
        reason = np.where(np.isin(forks.nodes, nodes), "", decision.reason)
        return find_labels(draws, layout, forks, reason, sampled.monitor)

    strength = forks.nodes[is_split], forks.pvalue[is_split], problem.linkage[rows[is_split], 2]
    labels, undone = _capped(layout, strength, max_clusters, labels_without)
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


def search_rotations(
    descent: Descent, problem: Problem, layout: Layout, forks: Forks, max_clusters: int | None
) -> dict[str, Any]:
    """Search under the other nulls. There is one line for each node that was tested."""
    descent.labels()
    splits = [it for it in descent.tests.values() if it.significant]
    rows = np.array([it.row for it in splits], dtype=np.int64)
    # Where no draw matched the data, the p-value tells only how many draws there were.
    pvalue = np.array([0.0 if it.outcome.is_floor else it.outcome.pvalue for it in splits])
    strength = rows + layout.n_leaves, pvalue, problem.linkage[rows, 2]
    labels, undone = _capped(layout, strength, max_clusters, descent.labels)
    valleys = dict(
        zip((forks.nodes - layout.n_leaves).tolist(), forks.pvalue.tolist(), strict=True)
    )
    columns = _rotation_columns(list(descent.tests.values()), valleys)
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


def _rotation_columns(tests: Sequence[NodeTest], valleys: dict[int, float]) -> dict[str, Any]:
    """Return the arrays for some rotation tests, given the valley p-value of each fork by row."""
    tests = sorted(tests, key=lambda test: -test.row)
    valley_pvalue = np.array([valleys.get(it.row, math.nan) for it in tests])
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
