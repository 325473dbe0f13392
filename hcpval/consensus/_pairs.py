"""Test each pair of clusters: new trees on the pair alone, and their pooled test of one cluster."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._common.input.observations import Observations
from .._common.numerics.whitening import whiten_components
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._coordinates.placement import Placement
from .._randomized import ensemble
from .._review.division import Search
from .._review.review import pieces_of, review
from . import _pooling as pooling
from ._counting import Outcome
from ._settings import Settings
from ._stages import choose_reference, examiner_for, plant_forest

#: A pair's trees get its share of the sample size, but no fewer observations than this.
_SMALLEST_SAMPLE = 500


class Clustering(NamedTuple):
    """What a consensus found among m independent units, and how."""

    units: Floats  # (m, p): corrected and averaged, but not whitened
    labels: Ints  # (m,)
    design: Floats | None  # (m, d)
    settings: Settings
    seed: int
    points: Floats  # of the reference set, as the review reads them
    reference: Ints | None


def compare_pairs(
    clustering: Clustering, pairs: list[tuple[int, int]], n_workers: int, monitor: Monitor
) -> list[Outcome]:
    """Return the pooled test that the units of each pair of clusters come from one Gaussian.

    There are many more pairs than values of k, so each starts with few trees at any size. The
    guarantee holds for any such stopping rule.
    """
    settings, m = clustering.settings, len(clustering.labels)
    most = settings.counts(m)[-1]
    counts = [*itertools.takewhile(lambda count: count < most, pooling.COUNTS), most]
    outcomes = []
    for n_done, (first, second) in enumerate(pairs, 1):
        rows = np.flatnonzero(np.isin(clustering.labels, (first, second)))
        share = math.ceil(settings.n_leaves(m) * len(rows) / m)
        own = settings._replace(sample_size=max(share, min(_SMALLEST_SAMPLE, settings.n_leaves(m))))
        points = clustering.units[rows]
        if own.n_components:
            points = whiten_components(points, own.n_components, own.steps).points
        rng = np.random.default_rng([clustering.seed, 3, *sorted((first, second))])
        seeds, given = (
            ensemble.draw_seeds(rng, most),
            Observations(points, len(rows), None, None, None),
        )
        reference = choose_reference(len(rows), own, clustering.seed)
        forest = plant_forest(given, own, seeds, reference, n_workers, monitor)
        design = None if clustering.design is None else clustering.design[rows]
        examiner, stage = (
            examiner_for(forest, own, design, counts),
            f"Clusters {first} and {second}",
        )
        outcomes.append(examiner.test(1, stage, len(pairs) - n_done, is_independent=True))
    return outcomes


def find_one_group(clustering: Clustering, monitor: Monitor) -> dict[tuple[int, int], str]:
    """Return the reason for each pair of clusters that the review plainly takes for one group.

    Two pieces that were cut from one cluster are not Gaussian, so their pooled test may reject.
    """
    labels, points = clustering.labels, clustering.points
    if clustering.reference is not None:
        labels = labels[clustering.reference]
    settings, order = clustering.settings, np.random.default_rng(0).permutation(len(labels))
    search = Search(Placement(points, 0, [points], order), order, settings.alpha, 2, monitor)
    found = review(search, pieces_of(search, labels), may_move=False, least=-1.0)
    joined = [found.labels[np.argmax(labels == k)] for k in range(labels.max() + 1)]
    joins = [found.joiner.clusters[found.numbers[it]].join for it in joined]
    return {
        (first, second): join.reason
        for first, second in itertools.combinations(range(len(joined)), 2)
        if joined[first] == joined[second] and (join := joins[first])
    }
