"""The error rates and the power of find_markers, where the t-test fails."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from hcpval import find_markers
from tests.support import marker_models as models
from tests.support.marker_models import Labelled, Line, far_groups, quiet_markers, ward_labels


def trials(model, count):
    rng = np.random.default_rng(2)
    for _ in range(count):
        sample = model(rng)
        found = Labelled(sample.points, ward_labels(sample.points, 2))
        yield quiet_markers(found, sample.features, pair=(0, 1), rng=rng)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        Line((100, 100), 3),
        Line((100, 100), 3, is_clustered=False),
        Line((100, 100), 3, noise=partial(models.skewed, shape=1)),
    ],
)
def test_the_type_one_error_is_near_its_level(model):
    pvalues = np.array([(it.pvalue[1], it.naive_pvalue[1]) for it in trials(model, 100)])
    ours, naive = (pvalues < 0.05).sum(axis=0)
    assert ours <= stats.binom.isf(0.02, 100, 0.05) and naive > 25


def test_a_weak_marker_of_overlapping_skewed_groups_is_found():
    model = Line((200, 200), 3, noise=models.skewed, shift=0.7)
    assert sum(it.pvalue[1] < 0.05 for it in trials(model, 15)) >= 13


def test_many_columns_of_noise_do_not_dissolve_the_clusters():
    for markers in trials(Line((200, 200), 4, n_irrelevant=48), 2):
        assert markers.pvalue[0] < 1e-40 and abs(abs(markers.difference[0]) - 4) < 0.4


def test_wide_clusters_that_follow_a_factor_have_no_markers():
    found = list(trials(partial(models.wide, n_markers=0), 10))
    assert np.mean([it.pvalue < 0.05 for it in found]) < 0.025
    assert np.mean([it.naive_pvalue < 0.05 for it in found]) > 0.1


def test_many_skewed_columns_do_not_overcorrect_a_feature_outside_the_components():
    model = Line((200, 200), 4, noise=partial(models.skewed, shape=2), n_irrelevant=48)
    ratios = [it.difference[1] / it.difference[0] for it in trials(model, 6)]
    assert abs(np.mean(ratios)) < 0.04


@pytest.mark.parametrize(
    ("sizes", "noise"),
    [
        ((15, 400), lambda rng, size: rng.poisson(0.1, size)),
        ((20, 200), lambda rng, size: rng.lognormal(size=size)),
        ((8, 30), lambda rng, size: -rng.exponential(size=size)),
    ],
)
def test_a_small_cluster_that_lacks_a_long_tail_by_chance_has_no_marker(sizes, noise):
    rng = np.random.default_rng(10)
    points, labels = far_groups(rng, sizes, 1)
    X = noise(rng, (len(labels), 10_000))
    X[labels == 0, 0] += 10
    markers = find_markers(Labelled(points, labels), X, pair=(0, 1), rng=0)
    assert np.mean(markers.pvalue < 1e-3) < 1.5e-3 < np.mean(markers.naive_pvalue < 1e-3) / 2
    assert markers.top(1)[0] == [0] and markers.adjusted_pvalue[0] < 0.05
