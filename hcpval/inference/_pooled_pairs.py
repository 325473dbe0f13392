"""The pooled test of each pair of a consensus's clusters, as the answers of a table."""

import math

import numpy as np

from .._common.report.alerts import Alert
from .._randomized.engine.questions import Answer
from .._randomized.statistics.base import OK
from ..consensus._alerts import obstacle_alerts
from ..consensus._counting import Outcome
from ..consensus._settings import Settings


def pooled_answer(outcome: Outcome) -> Answer:
    """Return the answer of the tree with the median p-value, but with the pooled p-value."""
    logs = np.nan_to_num([it.log_pvalue for it in outcome.answers], nan=0.0)
    median = outcome.answers[int(np.argsort(logs, kind="stable")[len(logs) // 2])]
    return median._replace(
        log_pvalue=outcome.pooled.log_pvalue,
        error=0.0 if math.isnan(median.log_pvalue) else median.error,
        status=outcome.obstacle or OK,
        precise_pvalue=None,
    )


def pair_alerts(
    pairs: list[tuple[int, int]], outcomes: list[Outcome], settings: Settings
) -> list[Alert]:
    """Return what kept the trees from testing any of the pairs."""
    return [
        alert
        for (first, second), outcome in zip(pairs, outcomes, strict=True)
        for alert in obstacle_alerts(outcome, f"clusters {first} and {second} are one", settings)
    ]
