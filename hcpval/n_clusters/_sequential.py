"""The search for K from the bottom of one tree up, and the warnings that its outcome calls for.

The search stops at the first merge that is rejected. A few further merges are then tested, only to
warn if K seems too small or too large. They never change the estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from .._common.report.alerts import Alert, Kind, listing
from .._common.report.display import format_probability
from .._common.runtime.monitor import Monitor
from .._common.tree import node_sizes
from .._common.types import Ints, Mask
from .._randomized.engine.alerts import answer_alerts
from .._randomized.engine.questions import Answer, merge_question
from .._randomized.engine.scheduling import answer_one
from .._randomized.engine.solving import MeanSolver
from .._randomized.statistics.base import CONFOUNDED, NO_VARIANCE
from .._randomized.trees.drawn import DrawnTree
from ._spending import SpendingRule

#: A merge that was skipped is examined if its smaller side has this many observations, and its
#: dissimilarity is this many times that of the merges beneath it.
_SMALLEST_GROUP, _STANDS_OUT = 3, 1.5
#: At most this many of them are tested, and a p-value below 1e-6 gives a warning.
_MOST_EXAMINED, _LOG_OVERWHELMING = 2, math.log(1e-6)
#: Tiny clusters give a warning if there are this many of them, and they make up half of K.
_FEWEST_TINY = 3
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
    for row, log_level in rule.levels(log.children, solver.can_test):
        levels[row] = log_level
        answers.append(answer_one(solver, merge_question(log, row, log_level), n_workers, monitor))
        if answers[-1].log_pvalue < log_level or answers[-1].status == NO_VARIANCE:
            n_clusters = len(log.children) + 1 - row
            break
    alerts = answer_alerts(answers, [f"row {row}" for row in levels], solver.rtol)
    alerts += _last_test_alerts(answers, rule) + _confounded_alerts(list(levels), answers)
    alerts += _unassigned_alerts(np.bincount(log.cut(n_clusters)), rule.n_min)
    passed_over = {
        row: answer_one(
            solver, merge_question(log, row, _LOG_OVERWHELMING), n_workers, monitor
        ).log_pvalue
        for row in _conspicuous(log, list(levels), n_clusters, rule.n_min)[:_MOST_EXAMINED]
    }
    overwhelming = [
        row for row, log_pvalue in passed_over.items() if log_pvalue < _LOG_OVERWHELMING
    ]
    for row in overwhelming[:1]:
        smaller = min(map(len, log.members(row)))
        message = (
            f"K = {n_clusters} is probably too small. Some top merges were skipped because one "
            f"side has at most n_min={rule.n_min:g} observations. One of them, row {row} of Z, "
            f"sets {smaller} observations apart with p = {format_probability(passed_over[row])}. "
            f"To look for clusters that small, pass n_min={smaller - 1} or less, or use "
            "consensus_clusters."
        )
        alerts.append(Alert(Kind.PASSED_OVER, message))
    notable = [row for row, log_pvalue in passed_over.items() if log_pvalue < math.log(rule.alpha)]
    return Search(n_clusters, levels, answers, notable, alerts)


def _conspicuous(log: DrawnTree, tested: list[int], n_clusters: int, n_min: float) -> list[int]:
    """Return the untested merges below the cut that might set a cluster apart, highest first."""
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
            f"No merge could be tested, so K = 1 says nothing about the data. A merge needs more "
            f"than n_min={rule.n_min:g} observations on each side, and enough in all for its test. "
            "Lower n_min, or use consensus_clusters. If the linkage adds observations one at a "
            "time, as single linkage often does, use 'ward'."
        )
        return [Alert(Kind.UNTESTED, message)]
    if answers[-1].status == NO_VARIANCE:
        message = (
            f"A merge has {NO_VARIANCE} in the direction that separates its sides, so it "
            "has no p-value and was counted as a split. The guarantee does not cover this. Look "
            "for duplicate rows, and for discrete or coarsely rounded columns."
        )
        return [Alert(Kind.NO_VARIANCE, message)]
    return []


def _confounded_alerts(rows: list[int], answers: list[Answer]) -> list[Alert]:
    confounded = [row for row, it in zip(rows, answers, strict=True) if it.status == CONFOUNDED]
    if not confounded:
        return []
    message = (
        f"The covariates alone separate the two sides of the merge in row {listing(confounded)} of "
        "Z, so the data cannot tell whether the sides are different clusters or only different "
        "batches. Such a merge has no p-value and was not counted as a split, so K may be too "
        "small. consensus_clusters with the same covariates copes better with uneven batches."
    )
    return [Alert(Kind.CONFOUNDED, message)]


def are_tiny(sizes: Ints, n_min: float) -> Mask:
    """Mask the untested clusters that hold at most two observations, or a hundredth of all."""
    largest = min(n_min, max(2, sizes.sum() / 100)) if len(sizes) > 1 else 0
    return np.asarray(sizes <= largest)


def _unassigned_alerts(sizes: Ints, n_min: float) -> list[Alert]:
    tiny = sizes[are_tiny(sizes, n_min)]
    if len(tiny) < max(_FEWEST_TINY, len(sizes) / 2):
        return []
    message = (
        f"{len(tiny)} of the K = {len(sizes)} clusters are tiny, and {(tiny == 1).sum()} of those "
        "hold a single observation. They are separate only because they join the tree late, and no "
        "test says that they are clusters. Use Ward's linkage, or use consensus_clusters or "
        "significant_clusters, which leave such observations unassigned."
    )
    return [Alert(Kind.UNASSIGNED, message)]


def cut_alerts(
    solver: MeanSolver, found: Search, rule: SpendingRule, n_workers: int, monitor: Monitor
) -> list[Alert]:
    """Return an alert if the cut separates clusters that no test has told apart.

    Cutting below one significant merge also undoes every later merge, whatever its own evidence.
    """
    log, n_clusters = solver.log, found.n_clusters
    if n_clusters == 1 or any(it.kind is Kind.UNASSIGNED for it in found.alerts):
        return []
    remedy = "One tree depends on its seed. consensus_clusters pools many, and tests each split."
    sizes, alerts = np.bincount(log.cut(n_clusters)), []
    if (small := sizes[sizes <= rule.n_min]).size:
        message = (
            f"{len(small)} of the K = {n_clusters} clusters are too small to have been tested: "
            f"their sizes are {listing(small)}, and n_min={rule.n_min:g}. K may be much too small "
            f"or much too large. {remedy}"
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
