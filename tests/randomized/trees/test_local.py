"""tau="local", and the warning that a temperature is too high for nearby groups."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support import slow
from tests.support.cases import blobs, slow_log_pvalue, tree
from tests.support.made import around, far_apart, simplex

TRUTH = np.arange(75) // 25


def average(D, a, b):
    return D[np.ix_(a, b)].mean()


def test_the_rule_keeps_its_formula():
    log = tree(np.array([[0.0], [1], [3], [7], [1000]]), "single", tau="local")
    shift, power = slow.local_law(squareform(pdist(log.data)), "single")
    assert_allclose(log.temperature, (log.dissimilarity + shift) / power)


@pytest.mark.parametrize("method", [*slow.METHODS, average])
@pytest.mark.parametrize("far", [0, 1e4, 1e9])
def test_fast_equals_slow(method, far):
    X = far_apart(np.random.default_rng(0), far, far)[:: 4 if callable(method) else 1]
    X[3:6] = X[0]
    log, D = tree(X, method, tau="local"), squareform(pdist(X))
    expected = slow.log_probabilities(D, log.children, getattr(method, "__name__", method), "local")
    assert_allclose(log.log_probability, expected, rtol=0, atol=1e-9)
    again = hcpval.MergeLog.from_linkage(X, log.linkage, method, tau="local")
    shift, power = slow.local_law(D, method)
    for it in (log, again):
        assert_allclose(it.temperature, (log.dissimilarity + shift) / power, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["single", "ward", "centroid"])
def test_each_draw_of_a_long_run_follows_the_law(method):
    rng, transformed = np.random.default_rng(0), []
    for _ in range(100):
        X = far_apart(rng, 100)
        D, log = squareform(pdist(X)), tree(X, method, rng, tau="local")
        shift, power = slow.local_law(D, method)
        for live, chosen in slow.steps(D, log.children, method):
            weights = ((live + shift) / (live.min() + shift)) ** -power
            below, at = weights[live < chosen].sum(), weights[live == chosen].sum()
            transformed.append((below + rng.random() * at) / weights.sum())
    assert stats.kstest(transformed, "uniform").pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The F test assumes")
@pytest.mark.parametrize("covariance", ["full", "principal", "spherical", 1.0])
@pytest.mark.parametrize(("method", "metric"), [("ward", "euclidean"), ("complete", "cityblock")])
def test_pvalues_match_brute_force(covariance, method, metric):
    log = tree(blobs(10, 3, 4)[0], method, metric=metric, tau="local")
    test = hcpval.merge_pvalues(log, -1, covariance=covariance)
    assert abs(test.log_pvalue[0] - slow_log_pvalue(log, -1, covariance, 100)) < 1e-4


@pytest.mark.parametrize("method", ["average", average])
def test_mpmath_agrees(method):
    X = blobs(6, 2, 3)[0]
    X[1] = X[0]
    log = tree(X, method, tau="local")
    plain, precise = (hcpval.merge_pvalues(log, -1, dps=it) for it in (None, 8))
    assert precise.error[0] < 1e-7
    assert precise.log_pvalue[0] == pytest.approx(plain.log_pvalue[0], abs=1e-4)


@pytest.mark.parametrize("method", ["ward", "minimax", average])
@pytest.mark.parametrize("X", [np.ones((6, 2)), [[0, 1], [2, 5]], [[0], [0], [1], [5], [9]]])
def test_degenerate_data_work(X, method):
    log = tree(X, method, tau="local")
    assert np.isfinite([log.temperature, log.log_probability]).all()
    assert 0 < hcpval.merge_pvalues(log, -1, covariance=1.0).pvalue[0] <= 1


def score(X, k, method, tau, seed):
    with warnings.catch_warnings(action="ignore", category=hcpval.AssumptionWarning):
        return adjusted_rand_score(TRUTH[:-1], tree(X, method, seed, tau=tau).cut(k)[:-1])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ward", "average", "complete"])
@pytest.mark.parametrize(("group", "point"), [(100, 0), (10_000, 0), (0, 5000)])
def test_far_groups_and_outliers_scramble_auto_but_not_local(method, group, point):
    rng, k = np.random.default_rng(0), 3 + bool(point)
    sets = [far_apart(rng, group, point) for _ in range(30)]
    ordinary, local, auto = (
        np.mean([score(X, k, method, tau, rng) for X in sets]) for tau in (0, "local", "auto")
    )
    assert auto + 0.2 < ordinary < local + 0.06


def is_warned_of(X, tau="auto"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tree(X, tau=tau)
    return any('tau="robust"' in str(it.message) for it in caught)


@pytest.mark.parametrize("tau", ["auto", 0.1])
@pytest.mark.parametrize(("group", "point"), [(20, 0), (100, 0), (10_000, 0), (0, 5000)])
def test_scales_far_apart_are_warned_of(tau, group, point):
    rng = np.random.default_rng(0)
    sets = [far_apart(rng, group, point) for _ in range(40)]
    assert sum(is_warned_of(X, tau) for X in sets) >= stats.binom.ppf(0.001, 40, 0.9)
    assert not any(is_warned_of(X, it) for X in sets[:5] for it in ("robust", "local", 1e-9, 0))


@pytest.mark.parametrize("separation", [0, 6, 30, 1000])
@pytest.mark.parametrize(("n", "p"), [(30, 1), (75, 3), (400, 2), (60, 300)])
def test_plain_data_are_not_warned_of(separation, n, p):
    assert sum(is_warned_of(blobs(n, p, separation, seed)[0]) for seed in range(20)) <= 1


def test_local_says_when_it_is_too_hot_itself():
    centres = np.repeat(simplex(7, 8, 1000), 2, axis=0)
    centres[::2, 7] = 12
    with pytest.warns(hcpval.AssumptionWarning, match='Pass tau="robust"'):
        tree(around(centres, 11, np.random.default_rng(0)), tau="local")


def test_everything_built_on_a_tree_takes_it():
    X = far_apart(np.random.default_rng(0), 1000)
    model = RandomizedAgglomerativeClustering(3, tau="local", random_state=0).fit(X)
    assert_array_equal(model.linkage_matrix_, tree(X, tau="local").linkage)
    stability = hcpval.cluster_stability(X, "ward", tau="local", n_runs=15, rng=0)
    assert adjusted_rand_score(TRUTH, stability.labels) > 0.95
