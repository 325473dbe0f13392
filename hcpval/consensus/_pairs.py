"""Test each pair of clusters: new trees on the pair alone, and their pooled test of one cluster."""

import itertools
import math

import numpy as np

from .._common.input.observations import Observations
from .._common.numerics.whitening import whiten_components
from .._common.report.alerts import warn_each
from .._common.runtime.monitor import Monitor
from .._coordinates.placement import Placement
from .._randomized.engine.questions import Answer
from .._randomized.statistics.base import OK
from .._review.division import Search
from .._review.review import pieces_of, review
from ._alerts import obstacle_alerts
from ._counting import Examiner, Outcome
from ._forest import Forest
from ._pooling import COUNTS, PooledTest
from ._result import Consensus

#: A pair's trees get its share of the sample size, but no fewer observations than this.
_SMALLEST_SAMPLE = 500


def compare_pairs(
    found: Consensus, pairs: list[tuple[int, int]], n_workers: int, monitor: Monitor
) -> tuple[list[Answer], list[PooledTest]]:
    """Return the pooled test that the units of each pair of clusters come from one Gaussian.

    There are many more pairs than values of k, so each starts with few trees at any size. The
    guarantee holds for any such stopping rule.
    """
    settings, labels, design = found._options, found._unit_labels(), found._unit_design()
    found._require_known("method", settings.method)
    found._require_known("metric", settings.metric)
    units, reasons = found._units(), _find_one_group(found, monitor)
    n_leaves, most = settings.n_leaves(len(labels)), settings.counts(len(labels))[-1]
    counts = [count for count in COUNTS if count < most] + [most]
    names = found._dataset.rows.feature_names  # by which a known covariance is matched
    answers, pooled, alerts = [], [], []
    for n_done, (first, second) in enumerate(pairs, 1):
        rows = np.flatnonzero(np.isin(labels, (first, second)))
        size = max(math.ceil(n_leaves * len(rows) / len(labels)), min(_SMALLEST_SAMPLE, n_leaves))
        own, points = settings._replace(sample_size=size, n_trees=most, max_clusters=1), units[rows]
        if own.n_components:
            points = whiten_components(points, own.n_components, own.steps).points
        given = Observations(points, len(rows), None, names, None)
        rng = np.random.default_rng([found._seed, 3, *sorted((first, second))])
        forest = Forest(given, own, found._seed, rng, n_workers, monitor)
        examiner = Examiner(forest, None if design is None else design[rows], counts)
        stage = f"Clusters {first} and {second}"
        outcome = examiner.test(1, stage, len(pairs) - n_done, is_independent=True)
        alerts += obstacle_alerts(outcome, f"clusters {first} and {second} are one", settings)
        answers.append(_pooled_answer(outcome, reasons.get((first, second))))
        pooled.append(outcome.pooled)
    warn_each(alerts)
    return answers, pooled


def _pooled_answer(outcome: Outcome, reason: str | None) -> Answer:
    """Return the answer of the tree with the median p-value, but with the pooled p-value.

    That is 1 if the review has a ``reason`` to take the pair for one group.
    """
    logs = np.nan_to_num([it.log_pvalue for it in outcome.answers], nan=0.0)
    median = outcome.answers[int(np.argsort(logs, kind="stable")[len(logs) // 2])]
    return median._replace(
        log_pvalue=outcome.pooled.log_pvalue if reason is None else 0.0,
        error=0.0 if math.isnan(median.log_pvalue) else median.error,
        status=(outcome.obstacle or OK) if reason is None else reason,
        precise_pvalue=None,
    )


def _find_one_group(consensus: Consensus, monitor: Monitor) -> dict[tuple[int, int], str]:
    """Return the reason for each pair of clusters that the review plainly takes for one group.

    Two pieces that were cut from one cluster are not Gaussian, so their pooled test may reject.
    """
    labels, points = consensus._unit_labels(), consensus._scene[0]
    if consensus._reference is not None:
        labels = labels[consensus._reference]
    order = np.random.default_rng(0).permutation(len(labels))
    search = Search(Placement(points, 0, [points], order), order, consensus.alpha, 2, monitor)
    found = review(search, pieces_of(search, labels), may_move=False, least=-1.0)
    joined = [found.labels[np.argmax(labels == k)] for k in range(labels.max() + 1)]
    joins = [found.joiner.clusters[found.numbers[it]].join for it in joined]
    return {
        (first, second): join.reason
        for first, second in itertools.combinations(range(len(joined)), 2)
        if joined[first] == joined[second] and (join := joins[first])
    }
