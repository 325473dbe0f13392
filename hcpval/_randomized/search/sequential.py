"""The search for K from the bottom of the tree up, and what it may have got wrong."""

import math
from typing import NamedTuple

import numpy as np

from ..._common.report.alerts import Alert, Kind, listing
from ..._common.report.display import format_probability
from ..._common.runtime.monitor import Monitor
from ..._common.tree import node_sizes
from ..._common.types import Ints
from ..engine.alerts import answer_alerts
from ..engine.questions import Answer, merge_question
from ..engine.scheduling import answer_one
from ..engine.solving import MeanSolver
from ..statistics.base import NO_VARIANCE
from ..trees.drawn import DrawnTree
from .spending import SpendingRule

#: A merge that was passed over is looked at if its smaller side has this many rows, and it is this
#: many times as wide as the merges beneath it.
_SMALLEST_GROUP, _STANDS_OUT = 3, 1.5
#: At most ``_LOOKS`` of them are tested, and one is warned of if its p-value is below 1e-6.
_LOOKS, _LOG_GLARING = 2, math.log(1e-6)
#: Stragglers are warned of once they are this many, and half of K.
_FEWEST_STRAGGLERS = 3
#: At most this many of the merges above the cut are searched for one with no evidence.
_MOST_UNDONE = 20


class Search(NamedTuple):
    """The outcome of a search."""

    n_clusters: int
    log_levels: dict[int, float]  # by row, in the order of testing
    answers: list[Answer]
    passed_over: list[int]  # merges below the cut with a small side, and a p-value below alpha
    alerts: list[Alert]


def search(solver: MeanSolver, rule: SpendingRule, n_workers: int, monitor: Monitor) -> Search:
    """Test merges upwards until one is rejected."""
    log, n_clusters = solver.log, 1
    levels: dict[int, float] = {}
    answers: list[Answer] = []
    for row, log_level in rule.levels(log.children, solver.model.can_test):
        levels[row] = log_level
        answers.append(answer_one(solver, merge_question(log, row, log_level), n_workers, monitor))
        if answers[-1].log_pvalue < log_level or answers[-1].status == NO_VARIANCE:
            n_clusters = len(log.children) + 1 - row
            break
    alerts = answer_alerts(answers, [f"row {row}" for row in levels], solver.rtol)
    alerts += _last_test_alerts(answers, rule)
    alerts += _unassigned_alerts(np.bincount(log.cut(n_clusters)), rule.n_min)
    passed_over = {
        row: answer_one(
            solver, merge_question(log, row, _LOG_GLARING), n_workers, monitor
        ).log_pvalue
        for row in _conspicuous(log, list(levels), n_clusters, rule.n_min)[:_LOOKS]
    }
    glaring = [row for row, log_pvalue in passed_over.items() if log_pvalue < _LOG_GLARING]
    for row in glaring[:1]:
        smaller = min(map(len, log.members(row)))
        message = (
            f"K = {n_clusters} is likely too small: top merges were passed over because a side "
            f"has no more than n_min={rule.n_min:g} observations, and one of them, row {row}, "
            f"sets {smaller} apart with p = {format_probability(passed_over[row])}. To look for "
            f"clusters that small, pass n_min={smaller - 1} or less, or use consensus_clusters."
        )
        alerts.append(Alert(Kind.PASSED_OVER, message))
    notable = [row for row, log_pvalue in passed_over.items() if log_pvalue < math.log(rule.alpha)]
    return Search(n_clusters, levels, answers, notable, alerts)


def _conspicuous(log: DrawnTree, tested: list[int], n_clusters: int, n_min: float) -> list[int]:
    """Return the untested merges below the cut that might set a cluster apart, the widest first."""
    n, width = len(log.children) + 1, log.dissimilarity
    smaller = node_sizes(log.children)[log.children].min(axis=1)
    widest_passed = max((width[row] for row in tested if row < n - n_clusters), default=0.0)
    beneath = np.concatenate([np.zeros(n), width])[log.children].max(axis=1)
    is_wide = (width > widest_passed) & (width > _STANDS_OUT * beneath)
    rows = np.flatnonzero(is_wide & (smaller >= _SMALLEST_GROUP) & (smaller <= n_min))
    return sorted(rows[rows < n - n_clusters].tolist(), key=lambda row: -width[row])


def _last_test_alerts(answers: list[Answer], rule: SpendingRule) -> list[Alert]:
    if not answers:
        message = (
            f"No merge could be tested, so K = 1 says nothing about the data: none has over "
            f"n_min={rule.n_min:g} observations on both sides and enough in all for its test. "
            "Lower n_min, or use a linkage that chains less, such as 'ward', or consensus_clusters."
        )
        return [Alert(Kind.UNTESTED, message)]
    if answers[-1].status == NO_VARIANCE:
        message = (
            f"A merge has {NO_VARIANCE} along the gap between its sides, so it has no p-value and "
            "was counted as a split. The guarantee does not cover this. Look for duplicate rows "
            "and for discrete or coarsely rounded columns."
        )
        return [Alert(Kind.NO_VARIANCE, message)]
    return []


def are_stragglers(sizes: Ints, n_min: float) -> np.ndarray:
    """Mask the clusters that were never tested and are tiny: two rows, or a hundredth of all."""
    return np.asarray(sizes <= min(n_min, max(2, sizes.sum() / 100)) * (len(sizes) > 1))


def _unassigned_alerts(sizes: Ints, n_min: float) -> list[Alert]:
    tiny = sizes[are_stragglers(sizes, n_min)]
    if len(tiny) < max(_FEWEST_STRAGGLERS, len(sizes) / 2):
        return []
    message = (
        f"{len(tiny)} of the K = {len(sizes)} clusters are stragglers, {(tiny == 1).sum()} of them "
        "single rows. They lie above the cut only because they join late, and no test says that "
        "they are clusters. Use 'ward', which chains less, or consensus_clusters or "
        "significant_clusters, which set stragglers aside."
    )
    return [Alert(Kind.UNASSIGNED, message)]


def cut_alerts(
    solver: MeanSolver, found: Search, rule: SpendingRule, n_workers: int, monitor: Monitor
) -> list[Alert]:
    """Return an alert if the cut parts clusters that no test has told apart.

    One significant merge undoes every later one too, whatever its own evidence.
    """
    log, n_clusters = solver.log, found.n_clusters
    if n_clusters == 1 or any(it.kind is Kind.UNASSIGNED for it in found.alerts):
        return []
    remedy = "One tree depends on its seed. consensus_clusters pools many, and tests each split."
    sizes, alerts = np.bincount(log.cut(n_clusters)), []
    if (small := sizes[sizes <= rule.n_min]).size:
        message = (
            f"{len(small)} of the K = {n_clusters} clusters are too small to have been tested: "
            f"their sizes are {listing(small)}, and n_min={rule.n_min:g}. K may be far off either "
            f"way. {remedy}"
        )
        alerts.append(Alert(Kind.SMALL_CLUSTERS, message))
    # The root is left out: it holds the significant split, so its rows are not one cluster.
    log_alpha, root = math.log(rule.alpha), len(log.children) - 1
    for row in range(root + 3 - n_clusters, root)[:_MOST_UNDONE]:
        answer = answer_one(solver, merge_question(log, row, log_alpha), n_workers, monitor)
        if answer.log_pvalue > log_alpha:
            message = (
                f"K = {n_clusters} is probably too large: the cut also undoes merges that show no "
                f"evidence of a split, such as row {row} with p = "
                f"{format_probability(answer.log_pvalue)}. {remedy}"
            )
            return [*alerts, Alert(Kind.NO_EVIDENCE, message)]
    return alerts
