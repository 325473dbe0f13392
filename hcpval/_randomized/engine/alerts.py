"""The warnings that a set of answers calls for."""

from collections.abc import Sequence

from ..._common.assumptions.shape import unfit
from ..._common.report.alerts import Alert, Kind, listing
from ..statistics.base import FEWER_DIGITS, IMPRECISE
from ..trees.drawn import DrawnTree
from .questions import Answer, check_testable

#: The footer of a printed table.
NOTES = {
    "error": "the numerical error, relative to the p-value",
    "naive_pvalue": "what a test that ignores the clustering would claim; never report it",
}


def data_alerts(log: DrawnTree) -> list[Alert]:
    """Return the ways in which a tree's observations void its tests."""
    return unfit(check_testable(log), log.metric, log.feature_names)


def answer_alerts(answers: Sequence[Answer], names: Sequence[str], rtol: float) -> list[Alert]:
    """Return the alerts about single tests; ``names`` say what each answer tested."""
    misfits = [
        Alert(Kind.COVARIANCE_MISFIT, it)
        for it in dict.fromkeys(answer.misfit for answer in answers)
        if it
    ]
    statuses = [answer.status for answer in answers]
    alerts = misfits + accuracy_alerts(statuses, names, rtol, " or, for small n, pass a larger dps")
    short = [name for name, status in zip(names, statuses, strict=True) if status == FEWER_DIGITS]
    if short:
        worst = max(it.error for it in answers if it.status == FEWER_DIGITS)
        message = (
            f"Fewer digits than dps were reached for {listing(short)}: the relative error is up "
            f"to {worst:.0e}. Quote no more digits than `error` allows. The usual cause is single, "
            "complete or minimax linkage, whose weights have kinks."
        )
        alerts.append(Alert(Kind.FEWER_DIGITS, message))
    return alerts


def accuracy_alerts(
    statuses: Sequence[str], names: Sequence[str], rtol: float, remedy: str = ""
) -> list[Alert]:
    """Return an alert if some tests missed ``rtol``."""
    missed = [name for name, status in zip(names, statuses, strict=True) if status == IMPRECISE]
    message = (
        f"rtol={rtol:g} was not reached for {listing(missed)}; `error` gives the accuracy that "
        f"was. Loosen rtol{remedy}."
    )
    return [Alert(Kind.TOLERANCE_MISSED, message)] if missed else []
