"""One tree with covariates, and everything that takes its log."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

import hcpval
from hcpval import WarningKind
from hcpval.testing import datasets, merge_logs
from tests.support import slow
from tests.support.adjusted_nulls import AdjustedNull, mixed_batches, quick_tree, with_batches
from tests.support.cases import blobs, most, tree
from tests.support.null_models import autoregressive


def batched(n, p, separation=0, seed=0, n_batches=3):
    noise = blobs(n, p, separation, seed, k=2)[0]
    return with_batches(noise, n_batches, np.random.default_rng([seed, 1]))


def kinds(job):
    with warnings.catch_warnings(action="ignore", category=hcpval.AssumptionWarning):
        return [it.kind for it in job().warnings]


@pytest.mark.parametrize(
    ("n", "p", "covariance", "options"),
    [
        (14, 1, "full", {}),
        (16, 2, "full", {"method": "average", "metric": "cityblock"}),
        (22, 40, "principal", {}),
        (26, 4, "principal", {"method": "complete", "tau": 0.1}),
        (9, 2, autoregressive(2), {"tau": "local"}),
    ],
)
@pytest.mark.parametrize("row", [-1, -2])
@pytest.mark.slow
def test_pvalues_equal_those_of_moving_the_raw_data(n, p, covariance, options, row):
    X, covariates, D = batched(n, p, 3)
    log = quick_tree(X, covariates, **options)
    found = hcpval.merge_pvalues(log, row, covariance=covariance)
    path = slow.make_adjusted_path(X, D, *log.members(row), covariance)
    expected = slow.log_pvalue(path, log.children[: n + row], log.method, log.tau, log.metric, 100)
    assert found.statistic[0] == pytest.approx(path.statistic)
    assert found.log_pvalue[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_a_pair_of_clusters_equals_its_twin():
    X, covariates, D = batched(24, 2, 4)
    log = quick_tree(X, covariates)
    found = hcpval.compare_clusters(log, 3)
    sides = (np.flatnonzero(found.labels == it) for it in (0, 2))
    path = slow.make_adjusted_path(X, D, *sides, "full")
    expected = slow.log_pvalue(path, log.children[:-2], "ward", log.tau, n_points=100)
    assert found.log_pvalue[1] == pytest.approx(expected, abs=1e-4)
    assert "batch (3 levels), age (linear)" in str(found)


@pytest.mark.slow
def test_a_feature_equals_its_twin_and_the_regression():
    X, covariates, D = batched(21, 2, 4)
    log, covariance = quick_tree(X, covariates), autoregressive(2)
    a, b = (np.flatnonzero(log.cut(3) == it) for it in (0, 1))
    twin = slow.FeatureTwin(X, a, b, covariance, 0, log.children[:-2], "ward", log.tau, D=D)
    known = hcpval.compare_features(log, 3, covariance=covariance)
    assert known.pvalue[0] == pytest.approx(2 * twin.tails(0).min(), rel=1e-3)
    assert twin.tails(known.ci_low[0])[1] == pytest.approx(0.025, rel=1e-3)
    rows = np.concatenate([a, b])
    model = np.column_stack([np.isin(rows, a), D[rows]])
    slopes, _, rank, _ = np.linalg.lstsq(model, X[rows], rcond=None)
    variance = ((X[rows] - model @ slopes) ** 2).sum(0) / (len(rows) - rank)
    t = slopes[0] / np.sqrt(variance * np.linalg.pinv(model.T @ model)[0, 0])
    estimated = hcpval.compare_features(log, 3)
    assert_allclose(estimated.difference, slopes[0])
    assert_allclose(estimated.naive_pvalue, 2 * stats.t.sf(abs(t), len(rows) - rank))
    assert "batch (3 levels), age (linear)" in str(estimated)


@pytest.mark.slow
@pytest.mark.parametrize(("p", "covariance"), [(2, "full"), (12, "principal"), (2, 1.0)])
def test_mpmath_allows_for_the_covariates(p, covariance):
    log = quick_tree(*batched(7, p, n_batches=2)[:2], tau=0.3)
    rough = hcpval.merge_pvalues(log, -1, covariance=covariance, rtol=1e-8)
    for dps in (8, 13):  # The second needs weights from mpmath.
        precise = hcpval.merge_pvalues(log, -1, covariance=covariance, dps=dps)
        assert precise.status[0] == "ok"
        assert precise.log_pvalue[0] == pytest.approx(rough.log_pvalue[0], abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "null",
    [
        AdjustedNull(30, 3, 10),
        AdjustedNull(30, 60, 10),
        AdjustedNull(36, 2, 3, "lower"),
        AdjustedNull(30, 3, 10, "feature", "known"),
    ],
    ids=str,
)
def test_pvalues_are_uniform(null):
    pvalues = np.array([null.test(null.tree(number)).pvalue[0] for number in range(250)])
    pvalues = pvalues[~np.isnan(pvalues)]
    assert len(pvalues) > 225
    assert (pvalues < 0.05).sum() <= most(len(pvalues), 0.05)
    assert stats.kstest(pvalues, "uniform").pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
@settings(max_examples=40)
@given(
    merge_logs(datasets(min_rows=6, max_columns=25), covariates=True),
    st.sampled_from(["auto", "full", "principal", 1.0]),
    st.integers(0, 2**32 - 1),
)
def test_adding_any_multiple_of_the_covariates_changes_nothing(log, covariance, seed):
    rng = np.random.default_rng(seed)
    effects = 10 ** rng.uniform(-2, 4) * rng.normal(size=(log.design.shape[1], log.data.shape[1]))
    first, second = (
        quick_tree(X, log.design, log.method, seed, tau=log.tau)
        for X in (log.data, log.data + log.design @ effects)
    )
    assert_array_equal(first.children, second.children)
    assert_allclose(first.linkage, second.linkage, atol=1e-8)
    tests = [hcpval.merge_pvalues(it, covariance=covariance) for it in (first, second)]
    assert_array_equal(tests[0].status, tests[1].status)
    assert_allclose(tests[0].log_pvalue, tests[1].log_pvalue, atol=2e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
@settings(max_examples=60)
@given(merge_logs(datasets(degenerate=True), covariates=True))
def test_messy_data_give_no_nan_without_a_status(log):
    tests = hcpval.merge_pvalues(log)
    untested = ["too few observations", "no within-cluster variance", "confounded"]
    assert_array_equal(np.isnan(tests.log_pvalue), np.isin(tests.status, untested))
    assert "too few observations" not in hcpval.estimate_n_clusters(log).tests.status


def test_the_log_keeps_what_rebuilds_it():
    X, covariates, D = batched(120, 3, 10)
    Z, log = hcpval.randomized_linkage(X, "ward", rng=0, covariates=covariates)
    assert_array_equal(log.data, X)
    assert_allclose(log.corrected_data, slow.corrected(X, D), atol=1e-12)
    assert not log.corrected_data.flags.writeable and not log.design.flags.writeable
    assert "covariates: batch (3 levels), age (linear)" in repr(log)
    assert_array_equal(log._tree_view().data, log.corrected_data)
    assert_allclose(log.to_frame().effect_size, tree(log.corrected_data).to_frame().effect_size)
    expected = hcpval.estimate_n_clusters(log)
    assert expected.n_clusters == 2 and "Covariates: batch" in str(expected)
    for again in (
        pickle.loads(pickle.dumps(log)),
        hcpval.MergeLog.from_linkage(X, Z, "ward", tau="robust", covariates=covariates),
        hcpval.MergeLog.from_linkage(log.data, Z, "ward", tau="robust", covariates=log.design),
    ):
        assert_allclose(hcpval.estimate_n_clusters(again).log_pvalue, expected.log_pvalue)
    assert b"hcpval._" not in pickle.dumps(expected)
    assert (tree(X).corrected_data, tree(X).design) == (None, None)


def test_with_tau_zero_it_is_scipys_tree_of_the_residuals():
    X, covariates, D = batched(20, 3)
    expected = hierarchy.linkage(slow.corrected(X, D), "average")
    assert_allclose(quick_tree(X, covariates, "average", tau=0).linkage, expected)


def test_a_constant_covariate_changes_no_digit():
    X = blobs(20, 3, 5)[0]
    tests = [hcpval.merge_pvalues(tree(X, covariates=it)) for it in (None, ["a"] * 20)]
    assert_array_equal(tests[0].log_pvalue, tests[1].log_pvalue)
    assert "column 0 (constant, so ignored)" in str(tests[1])


def test_rows_are_matched_by_name():
    X, covariates, _ = batched(20, 3)
    frame = pd.DataFrame(X, [f"s{i}" for i in range(20)])
    shuffled = pd.DataFrame(covariates, frame.index).iloc[::-1]
    assert_allclose(quick_tree(frame, shuffled).linkage, quick_tree(X, covariates).linkage)


def test_covariates_may_be_named_in_an_anndata():
    X, covariates, _ = batched(20, 3)
    obs = pd.DataFrame(covariates, [f"s{i}" for i in range(20)])
    cells = pytest.importorskip("anndata").AnnData(X, obs=obs)
    assert_allclose(quick_tree(cells, ["batch", "age"]).linkage, quick_tree(X, covariates).linkage)


def test_a_covariate_that_is_also_a_feature_takes_no_part():
    X, covariates, _ = batched(30, 2)
    age = covariates["age"]
    wider = np.column_stack([X, age - age.mean(), covariates["batch"]])
    tests = [hcpval.merge_pvalues(quick_tree(it, covariates), -1) for it in (X, wider)]
    assert tests[1].log_pvalue == pytest.approx(tests[0].log_pvalue)


def test_covariates_cost_degrees_of_freedom_in_the_choice_of_test():
    for p, test in ((12, "hotelling"), (13, "principal")):  # 20 rows, less 6 and 2
        log = quick_tree(*batched(20, p, n_batches=6)[:2])
        assert hcpval.merge_pvalues(log, -1).test[0] == test
    assert hcpval.merge_pvalues(log, -1, covariance="full").status[0] == "too few observations"


def test_a_split_that_the_covariates_explain_is_confounded():
    # The batch moves the two groups in opposite directions, so the correction leaves four clusters.
    rng, (group, batch) = np.random.default_rng(0), np.divmod(np.arange(60) // 15, 2)
    X = rng.normal(size=(60, 2)) + np.column_stack([30 * group, 12 * (group != batch)])
    log = quick_tree(X, batch, tau=0.02)
    tests = hcpval.merge_pvalues(log, [-3, -2, -1])
    assert tests.status.tolist() == ["confounded", "confounded", "ok"]
    assert np.isnan(tests.pvalue[:2]).all()
    with pytest.warns(hcpval.ConfoundingWarning, match="covariates alone"):
        assert hcpval.estimate_n_clusters(log).n_clusters == 2
    assert hcpval.compare_clusters(log, 4).status.tolist().count("confounded") == 4
    features = hcpval.compare_features(log, 4)
    assert set(features.status) == {"confounded"} and np.isnan(features.difference).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("counts", "warns"),
    [([[48, 12], [12, 48]], True), ([[31, 29], [29, 31]], False), ([[6]] * 4, False)],
)
def test_removed_groups_are_warned_of(counts, warns):
    for seed in range(4):
        X, batch, _ = mixed_batches(counts, np.random.default_rng(seed))
        found = kinds(lambda: tree(X, covariates=batch))  # noqa: B023
        assert (WarningKind.GROUPS_REMOVED in found) == warns


def test_batch_numbers_that_were_read_as_linear_are_warned_of():
    rng = np.random.default_rng(0)
    X, batch, _ = mixed_batches([[3]] * 30, rng)
    with pytest.warns(hcpval.AssumptionWarning, match="read as a linear trend.*30 batches"):
        tree(X, covariates=batch + 101)
    assert tree(X, covariates=(batch + 101).astype(str)).design.shape[1] == 29
    trend = rng.normal(size=(90, 5)) + batch[:, None]
    assert tree(trend, covariates=batch + 101).warnings == ()


def test_the_correction_neither_hides_nor_invents_a_broken_assumption():
    X, covariates, _ = batched(90, 5, n_batches=30)
    assert kinds(lambda: hcpval.merge_pvalues(quick_tree(3 * X, covariates), -1)) == []
    coarse = quick_tree(1.0 * (X > 0), covariates)
    found = set(kinds(lambda: hcpval.merge_pvalues(coarse, -1)))
    assert found & {WarningKind.DISCRETE_VALUES, WarningKind.TWO_VALUES}


def test_what_covariates_rule_out_is_refused():
    X, covariates, _ = batched(20, 3)
    with pytest.raises(ValueError, match=r"'spherical' cannot be used with covariates.*F test"):
        hcpval.merge_pvalues(quick_tree(X, covariates), covariance="spherical")
    with pytest.raises(ValueError, match="y holds condensed distances"):
        tree(pdist(X), covariates=covariates)
