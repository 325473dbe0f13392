"""The search for K from the bottom of the tree up, and what it may have got wrong."""

import math
from typing import NamedTuple

import numpy as np

from .._input.types import Ints
from .._linkage.tree import node_sizes
from .._report.alerts import Caution
from .._report.display import format_probability
from .._runtime.monitor import Monitor
from ..inference._cautions import of_answers
from ..inference._engine.questions import Answer, merge_question
from ..inference._engine.scheduling import answer_one
from ..inference._engine.solving import MeanSolver
from ..inference._statistics.base import NO_VARIANCE
from .spending import SpendingRule

#: Of the top merges that were passed over, this many with sides of at least this size are looked
#: at, and one is pointed out if its p-value is below this.
_LOOKS, _SMALLEST_GROUP, _GLARING = 2, 3, 1e-6
#: Stragglers are warned of once they are this many, and half of K.
_FEWEST_STRAGGLERS = 3


class Search(NamedTuple):
    """The outcome of a search."""

    n_clusters: int
    log_levels: dict[int, float]  # by row, in the order of testing
    answers: list[Answer]
    passed_over: list[int]  # untested merges below the cut that stand out, the highest first
    cautions: list[Caution]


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
    cautions = of_answers(answers, [f"row {row}" for row in levels], solver.rtol)
    cautions += _of_the_last_test(answers, rule)
    cautions += _of_stragglers(np.bincount(log.cut(n_clusters)), rule.n_min)
    smaller = node_sizes(log.children)[log.children].min(axis=1)
    passed_over = _passed_over(log.dissimilarity, smaller, list(levels), n_clusters, rule.n_min)
    for row in [row for row in passed_over if smaller[row] >= _SMALLEST_GROUP][:_LOOKS]:
        question = merge_question(log, row, math.log(_GLARING))
        log_pvalue = answer_one(solver, question, n_workers, monitor).log_pvalue
        if log_pvalue < math.log(_GLARING):
            message = (
                f"K = {n_clusters} is likely too small: top merges were passed over because a side "
                f"has no more than n_min={rule.n_min:g} observations, and one of them, row {row}, "
                f"sets {smaller[row]} apart with p = {format_probability(log_pvalue)}. To look for "
                f"clusters that small, pass n_min={smaller[row] - 1} or less."
            )
            cautions.append(Caution("passed over", message))
            break
    return Search(n_clusters, levels, answers, passed_over, cautions)


def _passed_over(
    dissimilarity: np.ndarray, smaller: Ints, tested: list[int], n_clusters: int, n_min: float
) -> list[int]:
    """Return the merges below the cut with a small side, that are wider than any that passed."""
    n_kept = len(smaller) + 1 - n_clusters
    widest = max((dissimilarity[row] for row in tested if row < n_kept), default=0.0)
    rows = np.flatnonzero((smaller <= n_min) & (dissimilarity > widest))
    return sorted(rows[rows < n_kept].tolist(), key=lambda row: -dissimilarity[row])


def _of_the_last_test(answers: list[Answer], rule: SpendingRule) -> list[Caution]:
    if not answers:
        message = (
            f"No merge could be tested, so K = 1 says nothing about the data: none has over "
            f"n_min={rule.n_min:g} observations on both sides and enough in all for its test. "
            "Lower n_min, or use a linkage that chains less, such as 'ward'."
        )
        return [Caution("untested", message)]
    if answers[-1].status == NO_VARIANCE:
        message = (
            f"A merge has {NO_VARIANCE} along the gap between its sides, so it has no p-value and "
            "was counted as rejected. The guarantee does not cover this. Look for duplicate rows "
            "and for discrete or coarsely rounded columns."
        )
        return [Caution("no variance", message)]
    return []


def are_stragglers(sizes: Ints, n_min: float) -> np.ndarray:
    """Mask the clusters that were never tested and are tiny: two rows, or a hundredth of all."""
    return np.asarray(sizes <= min(n_min, max(2, sizes.sum() / 100)) * (len(sizes) > 1))


def _of_stragglers(sizes: Ints, n_min: float) -> list[Caution]:
    tiny = sizes[are_stragglers(sizes, n_min)]
    if len(tiny) < max(_FEWEST_STRAGGLERS, len(sizes) / 2):
        return []
    message = (
        f"{len(tiny)} of the K = {len(sizes)} clusters are stragglers, {(tiny == 1).sum()} of them "
        "single rows. They lie above the cut only because they join late, and no test says that "
        "they are clusters. Use 'ward', which chains less, or significant_clusters, which sets "
        "stragglers aside."
    )
    return [Caution("stragglers", message)]
