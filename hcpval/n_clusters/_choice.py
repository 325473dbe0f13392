"""Choose the clusters of one tree: the exact tests propose them, and the review decides."""

import math
from typing import NamedTuple

import numpy as np

from .._common.input.observations import Observations
from .._common.report.alerts import Alert, Kind, listing
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints, Mask, Metric
from .._prepare.stage import place
from .._randomized.engine.alerts import answer_alerts
from .._randomized.engine.questions import Answer, merge_question
from .._randomized.engine.scheduling import answer_one
from .._randomized.engine.solving import MeanSolver
from .._randomized.statistics.base import CONFOUNDED, NO_VARIANCE
from .._review.decisions import Decision, explain, explained_alerts
from .._review.division import Fork, Search, Test
from .._review.review import review_tree
from .._review.rotation import SampledTest
from .._valleys.constants import WARNING_LEVEL
from .._valleys.forks import scan_forks
from .._valleys.hidden_gaps import gap_alerts
from .._valleys.layout import lay_out
from ._spending import ROTATION_SHARE, SpendingRule

#: Tiny clusters give a warning if there are this many of them, and they make up half of K.
_FEWEST_TINY = 3


class Tested(NamedTuple):
    """The test of one merge."""

    row: int
    log_level: float
    answer: Answer

    @property
    def rejects(self) -> bool:
        """Whether the merge counts as a split."""
        return self.answer.log_pvalue < self.log_level or self.answer.status == NO_VARIANCE


class Choice(NamedTuple):
    """The clusters of one tree, and what led to them."""

    labels: Ints
    tests: list[Tested]
    decisions: tuple[Decision, ...]
    alerts: list[Alert]


def set_up_review(
    rule: SpendingRule,
    given: Observations,
    metric: Metric,
    monitor: Monitor,
    design: Floats | None = None,
    recorded: Floats | None = None,
) -> Search | None:
    """Return what the review reads, if there is one. Its seed is fixed, so a tree has one K."""
    if not rule.is_reviewed:
        return None
    rng = np.random.default_rng(0)
    placed = place(given, metric, 0, rng, monitor, recorded)[0]
    return Search(placed, rng.permutation(placed.order), rule.alpha, rule.min_size, monitor, design)


def choose(
    solver: MeanSolver, rule: SpendingRule, review: Search | None, n_workers: int, monitor: Monitor
) -> Choice:
    """Cut below the first merge that is rejected, and then review that cut."""
    log, tests = solver.log, _test_upwards(solver, rule, n_workers, monitor)
    n, alerts = len(log.children) + 1, _test_alerts(tests, solver.rtol)
    n_kept = tests[-1].row if tests and tests[-1].rejects else n - 1
    if review is None:
        labels = log.cut(n - n_kept)
        return Choice(labels, tests, (), alerts + _unreviewed(labels, tests, rule))
    layout, points = lay_out(log.children, None, review.order), review.placed.draws[0]
    rotation = SampledTest.for_review(review)

    def propose(fork: Fork) -> Test | None:
        row = fork.node - n
        if row == n_kept:
            return Test("", *np.exp([tests[-1].answer.log_pvalue, tests[-1].log_level]))
        if row > n_kept:
            return Test("")
        # It is made only where the review would keep the split, which saves much time.
        return rotation.propose(review.placed, rule.alpha * ROTATION_SHARE, fork, math.inf)

    forks = scan_forks(review.placed.draws, layout, rule.min_size, monitor)
    found = review_tree(review, layout, forks, propose)
    decisions = tuple(explain(found, layout, found.labels, rule.min_size, range(n_kept, n - 1)[:1]))
    alerts += explained_alerts(decisions)
    valleys = forks.pvalues_by_row(layout)
    unclear = [it.row for it in decisions if it.is_split and valleys[it.row] > WARNING_LEVEL]
    if not any(it.kind is Kind.CONFOUNDED for it in alerts):
        alerts += gap_alerts(points, layout, found.labels, unclear, rule.min_size)
    if not len(forks.nodes):
        alerts.append(_untested(rule.min_size))
    return Choice(found.labels, tests, decisions, alerts)


def _test_upwards(
    solver: MeanSolver, rule: SpendingRule, n_workers: int, monitor: Monitor
) -> list[Tested]:
    """Test the merges of two large sides upwards, until one is rejected."""
    tests = []
    for row, log_level in rule.levels(solver.log.children, solver.can_test):
        question = merge_question(solver.log, row, log_level)
        tests.append(Tested(row, log_level, answer_one(solver, question, n_workers, monitor)))
        if tests[-1].rejects:
            break
    return tests


def _test_alerts(tests: list[Tested], rtol: float) -> list[Alert]:
    """Return what went wrong in some tests."""
    alerts = answer_alerts([it.answer for it in tests], [f"row {it.row}" for it in tests], rtol)
    if confounded := [it.row for it in tests if it.answer.status == CONFOUNDED]:
        message = (
            f"The covariates alone separate the two sides of the merge in row "
            f"{listing(confounded)} of Z, so the data cannot tell whether the sides are different "
            "clusters or only different batches. Such a merge has no p-value and was not counted "
            "as a split, so K may be too small. significant_clusters copes better with uneven "
            "batches."
        )
        alerts.append(Alert(Kind.CONFOUNDED, message))
    return alerts


def are_tiny(sizes: Ints, n_min: float) -> Mask:
    """Mask the untested clusters that hold at most two observations, or a hundredth of all."""
    largest = min(n_min, max(2, sizes.sum() / 100)) if len(sizes) > 1 else 0
    return np.asarray(sizes <= largest)


def _untested(fewest: int) -> Alert:
    message = (
        f"No merge could be tested, so K = 1 says nothing about the data. A merge needs {fewest} "
        "observations on each side, and enough in all for its test. If the linkage adds "
        "observations one at a time, as single linkage often does, use 'ward'."
    )
    return Alert(Kind.UNTESTED, message)


def _unreviewed(labels: Ints, tests: list[Tested], rule: SpendingRule) -> list[Alert]:
    """Return the faults of the paper's algorithm that the review would have mended."""
    if not tests:
        return [_untested(int(rule.n_min) + 1)]
    alerts, sizes, remedy = [], np.bincount(labels), "Leave spending out to have the cut reviewed."
    if tests[-1].answer.status == NO_VARIANCE:
        message = (
            f"A merge has {NO_VARIANCE} in the direction that separates its sides, so it has no "
            "p-value and was counted as a split. The guarantee does not cover this. Duplicate rows "
            f"and discrete columns cause it. {remedy}"
        )
        alerts.append(Alert(Kind.NO_VARIANCE, message))
    if (n_tiny := are_tiny(sizes, rule.n_min).sum()) >= max(_FEWEST_TINY, len(sizes) / 2):
        message = (
            f"{n_tiny} of the K = {len(sizes)} clusters are tiny. They are separate only because "
            f"they join the tree late, and no test says that they are clusters. {remedy}"
        )
        alerts.append(Alert(Kind.UNASSIGNED, message))
    return alerts
