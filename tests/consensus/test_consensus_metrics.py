"""Sampling, prediction and markers follow the metric and the linkage that found the clusters."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist, pdist
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval._clusters.assignment import embed
from hcpval.estimator import RandomizedAgglomerativeClustering


def unequal_units(n, rng, p=40):
    """Two groups in ten columns, beside columns of noise in far smaller units."""
    truth, X = np.arange(n) % 2, rng.normal(size=(n, p))
    X[:, :10] += 6 * truth[:, None]
    X[:, 10:] *= 100
    return X, truth


def unequal_lengths(n, rng):
    truth = np.arange(n) % 2
    directions = 10 + 8 * np.eye(2, 6)[truth] + 0.5 * rng.normal(size=(n, 6))
    return directions * rng.lognormal(0, 2, size=(n, 1)), truth


def unequal_levels(n, rng):
    X, truth = unequal_lengths(n, rng)
    return X + rng.normal(0, 1e4, size=(n, 1)), truth


def small_columns(n, rng):
    """Canberra's distance compares ratios, and so ignores the units of the columns."""
    X, truth = unequal_units(n, rng)
    X[:, :10], X[:, 10:] = np.exp(X[:, :10] / 2 - 9), 2000 + X[:, 10:]
    return X, truth


def moons(n, rng):
    return make_moons(n, noise=0.03, random_state=int(rng.integers(100)))


CASES = {
    "seuclidean": ("complete", "seuclidean", unequal_units),
    "cosine": ("average", "cosine", unequal_lengths),
    "correlation": ("average", "correlation", unequal_levels),
    "canberra": ("average", "canberra", small_columns),
    "single linkage": ("single", "euclidean", moons),
}


@pytest.mark.parametrize(("linkage", "metric", "make"), CASES.values(), ids=CASES)
def test_unsampled_and_new_observations_get_the_right_labels(linkage, metric, make):
    rng = np.random.default_rng(0)
    (X, truth), (new, expected) = make(600, rng), make(200, rng)
    options = {"n_trees": 5, "sample_size": 200, "tau": 0.001, "random_state": 0}
    model = RandomizedAgglomerativeClustering(2, linkage=linkage, metric=metric, **options).fit(X)
    predicted = model.predict(new)
    assert adjusted_rand_score(np.r_[truth, expected], np.r_[model.labels_, predicted]) > 0.98
    is_near = predicted >= 0
    assert_array_equal(model.predict_proba(new).argmax(axis=1)[is_near], predicted[is_near])


@pytest.mark.parametrize("p", [2, 3, 9])
def test_the_coordinates_reproduce_each_metric(p):
    X = np.random.default_rng(p).normal(size=(7, p))
    for metric in ("cosine", "correlation"):
        squares = pdist(embed(X * 1e200, X, metric), "sqeuclidean")
        assert_allclose(squares / 2, pdist(X, metric), atol=1e-12)
    with_constant = np.c_[X, np.ones(7)]
    points = embed(with_constant, with_constant, "seuclidean")
    assert_allclose(pdist(points), pdist(X, "seuclidean", V=X.var(axis=0)))


def test_other_metrics_predict_the_label_of_the_nearest_observation():
    rng = np.random.default_rng(0)
    X, new = rng.uniform(1, 2, size=(60, 3)), rng.uniform(1.1, 1.9, size=(120, 3))
    model = RandomizedAgglomerativeClustering(
        3, linkage="complete", metric="braycurtis", n_trees=3, random_state=0
    ).fit(X)
    assigned = np.flatnonzero(model.labels_ >= 0)
    nearest = assigned[cdist(new, X[assigned], "braycurtis").argmin(axis=1)]
    assert_array_equal(model.predict(new), model.labels_[nearest])
    assert model.predict([[90, 1, 1]]).tolist() == [-1]
    with pytest.raises(ValueError, match="Row 1 has no finite distance"):
        model.set_params(metric="jensenshannon").fit(X).predict([[1, 1, 1], [0, 0, 0]])


@pytest.fixture(scope="module")
def standardised():
    X, truth = unequal_units(240, np.random.default_rng(0), 20)
    options = {"n_trees": 3, "max_clusters": 2, "rng": 0}
    return hcpval.consensus_clusters(X[:80], "complete", "seuclidean", **options), X, truth


def test_a_consensus_predicts_and_samples_under_its_metric(standardised):
    found, X, truth = standardised
    assert_array_equal(found.predict(X), truth)
    options = {"n_trees": 3, "max_clusters": 2, "sample_size": 80, "rng": 0}
    sampled = hcpval.consensus_clusters(X, "complete", "seuclidean", **options)
    assert_array_equal(sampled.labels, truth)


def test_markers_of_clusters_that_are_far_apart_under_the_metric_equal_welchs(standardised):
    found, X, _ = standardised
    found = pickle.loads(pickle.dumps(found))
    split = hcpval.significant_clusters(X[:80], metric="seuclidean", rng=0)
    expected = stats.ttest_ind(X[:80:2], X[1:80:2], equal_var=False).pvalue
    for result in (found, pickle.loads(pickle.dumps(split))):
        assert_allclose(hcpval.find_markers(result, pair=(0, 1), rng=0).pvalue, expected, rtol=1e-6)


def test_a_result_that_has_lost_its_metric_says_so(standardised):
    X = standardised[1]
    own = hcpval.consensus_clusters(
        X[:8, :2], "average", lambda u, v: abs(u - v).sum(), n_trees=1, rng=0
    )
    with pytest.raises(ValueError, match="stored without its metric"):
        pickle.loads(pickle.dumps(own)).predict(X[:8, :2])
