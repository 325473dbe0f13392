"""Test each pair of clusters for a valley, and by the rotation test that they are one Gaussian."""

import math

import numpy as np

from .._common.runtime.monitor import Monitor
from .._randomized.engine.questions import Answer
from .._randomized.statistics.base import OK
from .._review.verdict import Comparison
from .._valleys.layout import cluster_rows
from .._valleys.tail import as_shown
from ._record import Record

#: The status of a p-value that is known only to be at most its value.
UPPER_BOUND = "upper bound"
#: A rotation test makes at most this multiple of ``n_resamples`` draws.
_MOST_DRAWS = 10


def compare_pairs(found: Record, pairs: list[tuple[int, int]], monitor: Monitor) -> list[Answer]:
    """Return twice the smaller of each pair's two p-values, which allows for taking the smaller."""
    scene, sampled = found._searched(), found._rotation_test(monitor)
    order = np.random.default_rng(sampled.seed).permutation(scene.order)
    members, answers = cluster_rows(order, found._unit_labels()), []
    # There must be enough draws for a p-value that survives the adjustment for all the pairs.
    needed = math.ceil(4 * len(pairs) / found.alpha)
    n_draws = min(max(sampled.n_draws, needed), _MOST_DRAWS * sampled.n_draws)
    sampled = sampled._replace(n_draws=n_draws)
    for first, second in pairs:
        sides = members[first], members[second]
        test, statistic = "valley", math.nan
        pvalue = Comparison([scene.points], sides, order[:0], None, found._min_size).pvalue
        # A valley's p-value is shown only as far down as it was calibrated, after the adjustment.
        pvalue, is_floor = as_shown(2 * pvalue * len(pairs))
        pvalue /= len(pairs)
        if pvalue * (n_draws + 1) > 2:  # Otherwise no rotation test could give a smaller one.
            separation, outcome = sampled.run([scene.points], np.concatenate(sides), "gaussian")
            if 2 * outcome.pvalue < pvalue:
                test, statistic, pvalue = "rotation", separation, 2 * outcome.pvalue
                is_floor = outcome.is_floor
        status, log_pvalue = UPPER_BOUND if is_floor else OK, math.log(min(pvalue, 1.0))
        answers.append(Answer(test, statistic, status, log_pvalue, math.nan, math.nan))
    return answers
