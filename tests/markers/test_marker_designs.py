"""find_markers adjusts for covariates, and counts subjects rather than rows."""

import numpy as np
import pytest
from scipy import stats

import hcpval
from hcpval import find_markers
from tests.support.marker_models import Labelled, Line, far_groups, quiet_markers
from tests.support.slow_markers import adjusted_test


def unequal_batches(rng, labels):
    """Return a batch and an age, both of which depend on the cluster."""
    batch = rng.random(len(labels)) < np.where(labels == 0, 0.8, 0.2)
    return np.c_[batch, 50 + 5 * labels + 10 * rng.normal(size=len(labels))]


def test_covariates_agree_with_an_analysis_of_covariance():
    rng = np.random.default_rng(0)
    points, labels = far_groups(rng, (150, 250), 1)
    design = unequal_batches(rng, labels)
    X = design @ rng.normal(size=(2, 4)) + (1 + labels[:, None]) * rng.normal(size=(400, 4))
    redundant = np.c_[design, 1 - design[:, 0], np.ones(400)] * [1e-9, 1e9, 1, 1]
    markers = find_markers(Labelled(points, labels, data=X, design=redundant), pair=(0, 1), rng=0)
    difference, variance = np.transpose([adjusted_test(it, labels, design, [0], [1]) for it in X.T])
    np.testing.assert_allclose(markers.difference, difference)
    quantiles = (markers.ci_high - markers.difference) / np.sqrt(variance)
    assert (stats.t.isf(0.025, 396) <= quantiles).all()
    assert (quantiles <= stats.t.isf(0.025, 148)).all()


@pytest.mark.parametrize(("sizes", "pair"), [((8, 12), (0, 1)), ((15, 9, 12), None)])
def test_features_of_the_covariates_alone_are_not_markers(sizes, pair):
    rng = np.random.default_rng(1)
    points, labels = far_groups(rng, sizes, 1)
    design = np.c_[unequal_batches(rng, labels), rng.normal(size=(len(labels), 3))]
    X = 3 * design @ rng.normal(size=(5, 4000)) + rng.normal(size=(len(labels), 4000))
    X[:, 0], X[:, 1] = design[:, 1], X[:, 1] + 20 * (labels == 0)
    markers = find_markers(Labelled(points, labels, data=X, design=design), pair=pair, rng=0)
    assert 0.035 < np.mean(markers.pvalue < 0.05) < 0.06
    assert markers.status[0] == "constant feature" and markers.top(1)[0] == [1]
    view = markers._feature_view()
    shown = view.values([1])[:, 0] - 20 * (labels == 0)
    assert shown.std() < 2 and view.data_name == "corrected for covariates"


def test_a_batch_does_not_absorb_the_difference_of_overlapping_clusters():
    rng = np.random.default_rng(7)
    sample = Line((2000, 2000), 3)(rng)
    design, labels = unequal_batches(rng, sample.groups), (sample.points[:, 0] > 1.5).astype(int)
    found = Labelled(sample.points, labels, data=sample.features + 3 * design, design=design)
    markers = quiet_markers(found, pair=(1, 0), rng=0)
    assert (abs(markers.difference - [3, 0]) < 1.5 * (markers.ci_high - markers.difference)).all()


def test_a_cluster_that_is_a_batch_is_not_tested():
    rng = np.random.default_rng(2)
    points, labels = far_groups(rng, (20, 20, 20), 2)
    batches = np.where(labels == 2, 2, rng.integers(2, size=60))
    found = Labelled(points, labels, design=np.eye(3)[batches, 1:])
    with pytest.warns(hcpval.ConfoundingWarning, match="could explain.*pair="):
        markers = find_markers(found, rng=0)
    assert np.isnan(markers.pvalue).all() and set(markers.status) == {"confounded"}
    assert markers.top() == {0: [], 1: [], 2: []} and "confounded" in repr(markers)
    assert find_markers(found, pair=(1, 0), rng=0).pvalue[0] < 1e-20


def test_drawn_labels_do_not_hide_the_confounding():
    points = np.random.default_rng(3).normal(size=(80, 1)) + np.repeat([[0], [3]], 40, axis=0)
    labels = (points[:, 0] > 1.5).astype(int)
    markers = quiet_markers(Labelled(points, labels, design=labels[:, None] * 1.0), rng=0)
    assert markers.agreement < 1 and set(markers.status) == {"confounded"}


def test_a_cluster_that_is_almost_a_batch_gets_a_warning():
    points, labels = far_groups(np.random.default_rng(4), (40, 40), 2)
    found = Labelled(points, labels, design=np.r_[1.0, labels[1:]][:, None])
    with pytest.warns(hcpval.ConfoundingWarning, match="almost separate"):
        assert np.isfinite(find_markers(found, rng=0).pvalue).all()


def test_subjects_are_tested_by_their_means():
    rng = np.random.default_rng(5)
    points, labels = far_groups(rng, (8, 9), 3)
    labels[0], subjects = -1, rng.permutation(np.repeat(np.arange(17), 1 + np.arange(17) % 4))
    X = points[subjects] + rng.normal(size=(len(subjects), 3))
    markers = find_markers(
        Labelled(points, labels[subjects], data=X, subject_of_row=subjects), rng=0
    )
    means = np.array([X[subjects == it].mean(axis=0) for it in range(17)])
    welch = stats.ttest_ind(means[labels == 0], means[labels == 1], equal_var=False)
    np.testing.assert_allclose(markers.pvalue[:3], welch.pvalue)
    assert "(7, 9 subjects)" in repr(markers)


def test_covariates_between_and_within_subjects():
    rng = np.random.default_rng(6)
    points, labels = far_groups(rng, (15, 15), 1)
    subjects = np.repeat(np.arange(30), 4)
    dose = labels[subjects] + 2 * rng.normal(size=120)
    visit = np.tile([0.1, 0.2, 0.3, 0.7], 30)  # whose mean is the same for all subjects
    design = np.c_[unequal_batches(rng, labels)[subjects], dose, visit]
    X = 3 * design @ rng.normal(size=(4, 4000)) + rng.normal(size=(30, 4000))[subjects]
    X += 0.3 * rng.normal(size=X.shape)
    X[:, 0] += 10 * labels[subjects]
    found = Labelled(points, labels[subjects], data=X, subject_of_row=subjects, design=design)
    markers = find_markers(found, pair=(1, 0), rng=0)
    assert 0.035 < np.mean(markers.pvalue < 0.05) < 0.06
    assert markers.adjusted_pvalue[0] < 1e-6 and abs(markers.difference[0] - 10) < 2
