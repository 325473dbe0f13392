"""merge_pvalues and compare_clusters, against brute force and the classical tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hcpval
from hcpval._common.runtime.monitor import Monitor
from hcpval._randomized.engine import solving
from hcpval._randomized.engine.questions import merge_question
from hcpval._randomized.integral import refinement
from hcpval._randomized.integral.refinement import Integral
from hcpval._randomized.weight import choice
from tests.support import slow
from tests.support.cases import blobs, larger_row, lopsided_row, slow_log_pvalue, tree, varied_row
from tests.support.null_models import autoregressive

pytestmark = pytest.mark.filterwarnings("ignore:The F test assumes")

#: Rows with a cliff, a lone kink or a remote peak, which a laxer error estimate misjudges.
HARD = [121, 191, 292, 450, 839, 1169, 1649, 1703, 1709, 1791]
#: Rows whose nodes gather around a kink.
KINKED = [(lopsided_row, it) for it in (1100, 1415, 10028)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(48), *HARD])
def test_the_error_is_honest(seed):
    log, row, covariance = varied_row(seed)
    test = hcpval.merge_pvalues(log, row, covariance=covariance)
    assert test.status[0] == "ok"
    assert test.error[0] <= 1e-4
    assert abs(test.log_pvalue[0] - slow_log_pvalue(log, row, covariance, 500)) <= 1e-4


@pytest.mark.parametrize(("make", "seed"), [*((larger_row, it) for it in range(24)), *KINKED])
def test_the_error_is_honest_on_larger_trees(make, seed):
    log, row, covariance = make(seed)
    test, tight = (
        hcpval.merge_pvalues(log, row, covariance=covariance, rtol=it) for it in (1e-4, 1e-6)
    )
    assert abs(test.log_pvalue[0] - tight.log_pvalue[0]) <= 1e-4


@pytest.mark.parametrize("seed", [8614, 21094, 35662, 36477])
def test_a_second_peak_between_the_first_nodes_is_found(seed, monkeypatch):
    """Under a small tau, these w rise and fall by hundreds of nats between two nodes."""
    log, row, covariance = larger_row(seed)

    def log_pvalue(**options):
        return hcpval.merge_pvalues(log, row, covariance=covariance, **options).log_pvalue[0]

    in_lanes = log_pvalue()
    monkeypatch.setattr(choice, "_FEWEST_FOR_LANES", 999)
    singly = log_pvalue()
    monkeypatch.setattr(refinement, "_FIRST_INTERVALS", 1000)
    assert_allclose([in_lanes, singly], log_pvalue(rtol=1e-6), rtol=0, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "metric", ["cityblock", "cosine", "seuclidean", "mahalanobis", "minkowski"]
)
@pytest.mark.parametrize("covariance", ["spherical", "full", autoregressive(3)], ids="FHC")
def test_other_metrics(metric, covariance):
    log = tree(blobs(10, 3, 3)[0] + 1, "average", metric=metric)
    test = hcpval.merge_pvalues(log, -1, covariance=covariance)
    assert test.log_pvalue[0] == pytest.approx(slow_log_pvalue(log, -1, covariance, 300), abs=1e-4)


def test_callables_agree_with_what_they_imitate():
    log = tree(blobs(10, 2, 3)[0], "average", metric="cityblock")
    method, metric = (lambda D, a, b: D[np.ix_(a, b)].mean()), (lambda u, v: abs(u - v).sum())
    imitation = hcpval.MergeLog.from_linkage(log.data, log.linkage, method, metric, tau="robust")
    assert_allclose(
        *(hcpval.merge_pvalues(it, -1).log_pvalue for it in (log, imitation)), atol=1e-6
    )


def test_with_no_selection_the_tests_are_the_classical_ones():
    log = tree(blobs(25, 3, 2)[0], tau=1e12)
    left, right = (log.data[side] for side in log.members(-1))
    m, gap = len(left) * len(right) / 25, left.mean(0) - right.mean(0)
    within = np.vstack([left - left.mean(0), right - right.mean(0)])
    expected = {
        "spherical": stats.f.sf(23 * m * gap @ gap / (within**2).sum(), 3, 69),
        "full": stats.f.sf(21 / 3 * m * gap @ np.linalg.solve(within.T @ within, gap), 3, 21),
        2.0: stats.chi2.sf(m * gap @ gap / 2, 3),
    }
    for covariance, pvalue in expected.items():
        test = hcpval.merge_pvalues(log, -1, covariance=covariance)
        assert test.naive_pvalue[0] == pytest.approx(pvalue, rel=1e-10)
        assert test.pvalue[0] == pytest.approx(pvalue, rel=1e-6)


def test_auto_takes_hotelling_where_it_can():
    log = tree(blobs(40, 4, 3)[0])
    tests = hcpval.merge_pvalues(log)
    assert_array_equal(tests.test, np.where(log.sizes >= 6, "hotelling", "principal"))
    assert_array_equal(tests.status, np.where(log.sizes > 2, "ok", "too few observations"))
    assert_array_equal(np.isnan(tests.pvalue), log.sizes == 2)
    assert_array_equal(np.isnan(hcpval.merge_pvalues(log, covariance="full").pvalue), log.sizes < 6)


def test_the_three_forms_of_a_known_covariance_agree():
    log = tree(blobs(15, 2, 3)[0])
    first, *others = (hcpval.merge_pvalues(log, covariance=it) for it in (2, [2, 2], 2 * np.eye(2)))
    assert set(first.test) == {"chi"}
    for other in others:
        assert_allclose(other.log_pvalue, first.log_pvalue, atol=1e-9)


def test_rows_are_answered_as_asked():
    log = tree(blobs(20, 2, 3)[0])
    tests = hcpval.merge_pvalues(log, [-1, 15, -1])
    assert tests.row.tolist() == [18, 15, 18]
    assert_array_equal(tests.log_pvalue, hcpval.merge_pvalues(log).log_pvalue[tests.row])
    assert len(hcpval.merge_pvalues(log, [])) == 0


@pytest.mark.slow
@pytest.mark.parametrize("covariance", ["spherical", "full", 1.0])
def test_comparisons_match_brute_force(covariance):
    log = tree(blobs(18, 2, 5)[0], "average")
    result = hcpval.compare_clusters(log, 3, covariance=covariance)
    assert_array_equal(result.labels, log.cut(3))
    for pair, log_pvalue in zip(result.pairs, result.log_pvalue, strict=True):
        sides = (np.flatnonzero(result.labels == label) for label in pair)
        path = slow.make_path(log.data, *sides, covariance)
        expected = slow.log_pvalue(path, log.children[:15], "average", log.tau, n_points=500)
        assert log_pvalue == pytest.approx(expected, abs=1e-4)


def test_holm_adjusts_over_the_pairs_that_were_tested():
    result = hcpval.compare_clusters(tree(blobs(14, 2, 6)[0], "average"), 7)
    tested = ~np.isnan(result.pvalue)
    raw = result.pvalue[tested]
    expected = [min(1, max(q * (raw >= q).sum() for q in raw if q <= p)) for p in raw]
    assert 0 < tested.sum() < len(result) == 21
    assert_allclose(result.adjusted_pvalue[tested], expected)
    assert np.isnan(result.adjusted_pvalue[~tested]).all()


def test_single_points_are_compared_with_no_selection():
    result = hcpval.compare_clusters(tree(blobs(5, 2, 3)[0]), 5, covariance=1.0)
    assert_allclose(result.pvalue, result.naive_pvalue, rtol=1e-6)


@pytest.mark.parametrize("method", ["average", lambda D, a, b: D[np.ix_(a, b)].mean()])
@pytest.mark.parametrize("fault", [np.nan, -1.0, np.inf])
def test_w_is_zero_where_the_metric_is_undefined(method, fault):
    X = blobs(6, 1, 2, k=2)[0]
    limit = 1.2 * np.ptp(X)
    log = tree(X, method, metric=lambda u, v: d if (d := abs(u - v)[0]) < limit else fault, tau=1e9)
    path = slow.make_path(X, *log.members(-1), 25.0)
    grid = np.linspace(0, 8, 400_001)
    inside = grid[path.distances(grid).max(axis=(1, 2)) < limit]
    low, observed, high = stats.chi(1).cdf([inside[0], path.observed, inside[-1]])
    pvalue = hcpval.merge_pvalues(log, -1, covariance=25.0).pvalue[0]
    assert pvalue == pytest.approx((high - observed) / (high - low), rel=1e-3)


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_an_island_beyond_a_valley_is_found():
    """In the plane, a point that passes others makes w a row of islands.

    The value is that of the midpoint rule on 8,000 nodes.
    """
    log, row, covariance = lopsided_row(126)
    found = hcpval.merge_pvalues(log, row, covariance=covariance)
    assert found.log_pvalue[0] == pytest.approx(-0.07078, abs=1e-4)


@pytest.mark.parametrize(
    ("log_pvalue", "error", "status"),
    [
        (-0.1, 5e-3, "ok"),
        (-0.1, 0.2, "rtol not reached"),
        (-100.0, 0.5, "ok"),
        (-100.0, 5.0, "rtol not reached"),
        (-100.0, np.inf, "rtol not reached"),
        (np.log(0.025), 5e-3, "rtol not reached"),
    ],
)
def test_a_verdict_excuses_only_an_error_that_is_small_and_settles_it(
    log_pvalue, error, status, monkeypatch
):
    log = tree(blobs(12, 2, 0)[0])
    solver = solving.MeanSolver.for_log(log, "auto")
    integral = Integral(log_pvalue, error, np.zeros(1), np.zeros(1))
    monkeypatch.setattr(solving, "integrate", lambda *_: integral)
    monkeypatch.setattr(solving.digits, "rescue", lambda *_: None)
    problem = solver.prepare(merge_question(log, 10, np.log(0.025)))
    assert solver.solve(problem, Monitor(False, 0, "test")).status == status
