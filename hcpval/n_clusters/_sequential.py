"""The exact tests that propose the clusters of one tree, from the bottom up."""

from typing import NamedTuple

from .._common.report.alerts import Alert, Kind, listing
from .._common.runtime.monitor import Monitor
from .._randomized.engine.alerts import answer_alerts
from .._randomized.engine.questions import Answer, merge_question
from .._randomized.engine.scheduling import answer_one
from .._randomized.engine.solving import MeanSolver
from .._randomized.statistics.base import CONFOUNDED, NO_VARIANCE
from ._spending import SpendingRule


class Tested(NamedTuple):
    """The test of one merge."""

    row: int
    log_level: float
    answer: Answer

    @property
    def rejects(self) -> bool:
        """Whether the merge counts as a split."""
        return self.answer.log_pvalue < self.log_level or self.answer.status == NO_VARIANCE


def search(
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


def alerts_of(tests: list[Tested], rtol: float) -> list[Alert]:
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
