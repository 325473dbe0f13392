"""The principal-components test, against its slow twin and on wide data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hcpval
from hcpval._common.numerics.points import Points
from tests.support import slow
from tests.support.cases import blobs, slow_log_pvalue, tree
from tests.support.null_models import Null, three_wide_groups, with_factors

pytestmark = pytest.mark.filterwarnings("ignore:metric=.*ignores the rows")


def assert_matches_twin(log, row, **options):
    test = hcpval.merge_pvalues(log, row, covariance="principal", **options)
    assert (test.test[0], test.status[0]) == ("principal", "ok")
    assert test.statistic[0] == pytest.approx(slow.make_turn(log.data, *log.members(row)).statistic)
    assert abs(test.log_pvalue[0] - slow_log_pvalue(log, row, "principal", 200)) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize(("n", "p", "separation"), [(22, 60, 9), (9, 4, 0), (12, 30, 1000)])
def test_every_linkage_matches_the_twin(method, n, p, separation):
    log = tree(blobs(n, p, separation)[0], method)
    for row in (-1, np.argmax(log.sizes >= 3)):
        assert_matches_twin(log, row)


@pytest.mark.slow
@pytest.mark.parametrize(
    "metric", ["cityblock", "cosine", "correlation", "sqeuclidean", "seuclidean", "braycurtis"]
)
def test_every_kind_of_metric_matches_the_twin(metric):
    X = np.insert(blobs(21, 40, 7)[0] + 9, 3, 9.0 + np.arange(21) % 2 * (metric == "seuclidean"), 1)
    assert_matches_twin(tree(X, "average", metric=metric), -1)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(7, 12), (7, 3), (20, 3)])
def test_mpmath_matches_the_twin(shape):
    assert_matches_twin(tree(blobs(*shape, 4)[0], "average", tau=0.2), -1, dps=4)


def test_the_twins_path_keeps_the_scatter_matrix():
    X = blobs(25, 40, 5)[0]
    path = slow.make_turn(X, np.arange(8), np.arange(8, 22))
    assert_allclose(np.cov(path.at(0.3)[:22].T), np.cov(X[:22].T), atol=1e-12)
    assert slow.make_turn(path.at(0.3), np.arange(8), np.arange(8, 22)).observed == pytest.approx(
        0.3
    )


def test_with_every_component_it_is_hotellings_test():
    log = tree(blobs(60, 3, 4)[0])
    rows = np.flatnonzero(log.sizes >= 30)
    principal, full = (
        hcpval.merge_pvalues(log, rows, covariance=it) for it in ("principal", "full")
    )
    assert_allclose(principal.statistic, full.statistic)
    assert_allclose(principal.log_pvalue, full.log_pvalue, atol=1e-4)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation"])
@pytest.mark.parametrize("covariance", ["auto", "spherical"])
@pytest.mark.filterwarnings("ignore:The F test assumes")
def test_narrowing_wide_data_changes_no_result(metric, covariance, monkeypatch):
    X = blobs(50, 300, 9)[0] + 1
    X[7] = X[8] = X[9]
    log = tree(X, "average", metric=metric)
    assert Points(X).narrowed(metric).values.shape[1] <= 51
    narrowed = hcpval.merge_pvalues(log, covariance=covariance)
    monkeypatch.setattr(Points, "narrowed", lambda self, metric: self)
    plain = hcpval.merge_pvalues(log, covariance=covariance)
    assert_array_equal(narrowed.status, plain.status)
    assert_allclose(narrowed.log_pvalue, plain.log_pvalue, atol=1e-4)


@pytest.mark.parametrize("n_batches", [2, 5, 15])
def test_wide_data_that_lost_some_ranks_stay_wide(n_batches):
    batches = np.split(np.random.default_rng(0).normal(size=(30, 200)), n_batches)
    X = np.vstack([batch - batch.mean(axis=0) for batch in batches])
    assert set(hcpval.merge_pvalues(tree(X)).test) == {"principal"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "null",
    [
        Null(where="even", noise="three factors", p=150),
        Null(where="even", noise="lognormal scales", n=6, p=200),
        Null(where="even", noise="two centred batches", p=100),
    ],
    ids=lambda null: null.noise,
)
def test_wide_noise_is_one_cluster(null):
    assert null.false_discoveries(200)[0] <= stats.binom.ppf(0.999, 200, 0.05) / 200


def test_the_f_test_rejects_on_the_same_noise():
    assert np.mean(Null("spherical", noise="three factors", p=150).pvalues(20)[0] < 0.05) > 0.5


@pytest.mark.filterwarnings("ignore:.*One tree depends on its seed")
def test_three_wide_groups_are_found():
    rng = np.random.default_rng(0)
    found = [hcpval.estimate_n_clusters(tree(three_wide_groups(rng), seed=rng)) for _ in range(30)]
    assert sum(it.n_clusters == 3 for it in found) >= stats.binom.ppf(0.001, 30, 0.9)
    assert "by the principal-components test" in str(found[0])


def test_pairs_and_runs_take_it_too():
    X = with_factors(blobs(30, 90, 40)[0], np.random.default_rng(0))
    pairs = hcpval.compare_clusters(tree(X), 3, covariance="principal")
    assert set(pairs.test) == {"principal"}
    assert hcpval.cluster_stability(X, "ward", n_runs=9, rng=0).n_clusters == 3
