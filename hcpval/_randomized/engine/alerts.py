"""The warnings about a tree's data, and about the accuracy of its tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._common.assumptions.shape import unfit
from ..._common.numerics.rounding import varying_columns
from ..._common.report.alerts import Alert, Kind, listing
from ..._common.types import Floats, Metric
from ..statistics.base import FEWER_DIGITS, IMPRECISE
from ..trees.drawn import DrawnTree
from .questions import Answer, check_testable

#: The footer of a printed table.
NOTES = {
    "error": "the numerical error, relative to the p-value",
    "naive_pvalue": "the result of a test that ignores the clustering; never report it",
}


def data_alerts(log: DrawnTree) -> list[Alert]:
    """Return the ways in which a tree's observations make its tests invalid."""
    clustered = check_testable(log)
    if log._uncorrected is None:
        return unfit(clustered, log.metric, log.feature_names)
    return unfit_with_covariates(log._uncorrected, clustered, log.metric, log.feature_names)


def unfit_with_covariates(
    given: Floats, corrected: Floats, metric: Metric, names: Sequence[Any] | None
) -> list[Alert]:
    """Return the alerts of `unfit` for data from which covariates were removed.

    The correction hides ties and repeated rows, so those are looked for in the data as given.
    """
    # A feature that the covariates explain completely takes no part in any test.
    in_use = np.where(varying_columns(corrected), given, corrected)
    # Before the correction, small batches would pass for repeated measurements.
    hidden = [it for it in unfit(in_use, "euclidean", names) if it.kind is not Kind.TIGHT_GROUPS]
    kinds = {it.kind for it in hidden}
    if Kind.DISCRETE_VALUES in kinds:  # Those repeat by chance, and nearly do after the correction.
        kinds |= {Kind.REPEATED_ROWS, Kind.TIGHT_GROUPS}
    return hidden + [it for it in unfit(corrected, metric, names) if it.kind not in kinds]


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
            f"to {worst:.0e}. Quote no more digits than `error` allows. The usual cause is a kink "
            "in the integrand, which comes from single, complete or minimax linkage, from the "
            "cityblock or chebyshev metric, or from data with one column."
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
        f"was reached. Loosen rtol{remedy}."
    )
    return [Alert(Kind.TOLERANCE_MISSED, message)] if missed else []
