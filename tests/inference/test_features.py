"""compare_features, against brute force and on data whose true differences are known."""

import pickle
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hcpval
from hcpval import compare_features
from tests.support import slow
from tests.support.cases import blobs, tree
from tests.support.feature_models import Cell
from tests.support.null_models import autoregressive

FRAME = pd.DataFrame(blobs(45, 3, 9)[0], columns=["length", "width", "depth"])
NUMBERS = ("difference", "ci_low", "ci_high", "log_pvalue")
outcomes = cache(Cell.outcomes)


def assert_matches_twin(log, n_clusters, pair, j, level=0.95):
    covariance, labels = autoregressive(log.data.shape[1]), log.cut(n_clusters)
    options = {"features": [j], "covariance": covariance, "confidence_level": level}
    found = compare_features(log, n_clusters, pair, **options)
    sides, merges = [np.flatnonzero(labels == it) for it in pair], log.children[: 1 - n_clusters]
    twin = slow.FeatureTwin(
        log.data, *sides, covariance, j, merges, log.method, log.tau, log.metric
    )
    assert (found.status[0], found.exact) == ("ok", True)
    assert found.difference[0] == pytest.approx(twin.gap)
    assert found.pvalue[0] == pytest.approx(2 * twin.tails(0).min(), rel=1e-4, abs=0)
    assert twin.tails(found.ci_low[0])[1] == pytest.approx((1 - level) / 2, rel=1e-4)
    assert twin.tails(found.ci_high[0])[0] == pytest.approx((1 - level) / 2, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize(("separation", "k", "pair", "j"), [(0, 2, (0, 1), 1), (6, 3, (2, 0), 0)])
def test_every_linkage_matches_the_twin(method, separation, k, pair, j):
    assert_matches_twin(tree(blobs(12, 3, separation)[0], method), k, pair, j)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:metric=.*ignores")
@pytest.mark.parametrize(
    ("n", "p", "options"),
    [
        (12, 3, {"metric": "cityblock"}),
        (12, 4, {"metric": "correlation"}),
        (12, 3, {"metric": "seuclidean"}),
        (12, 3, {"tau": "local"}),
        (10, 70, {}),
        (50, 2, {}),
    ],
)
def test_other_settings_match_the_twin(n, p, options):
    assert_matches_twin(tree(blobs(n, p, 3)[0], "average", **options), n // 6 + 1, (0, 1), 1, 0.8)


def test_with_no_selection_it_is_the_classical_test():
    log = tree(blobs(25, 2, 2)[0], tau=1e12)
    known, estimated = (compare_features(log, 2, covariance=it) for it in (2.0, "auto"))
    assert_allclose(known.pvalue, known.naive_pvalue, rtol=1e-5)
    assert_allclose([known.ci_low, known.ci_high], [known.naive_ci_low, known.naive_ci_high], 1e-4)
    classical = stats.ttest_ind(*(log.data[log.cut(2) == it] for it in (0, 1)))
    assert_allclose(estimated.naive_pvalue, classical.pvalue)
    assert_allclose(
        [estimated.naive_ci_low, estimated.naive_ci_high], classical.confidence_interval()
    )


def test_the_estimated_test_follows_its_definition():
    log = tree(blobs(16, 3, 1)[0], tau="auto")
    X, sides = log.data, [np.flatnonzero(log.cut(2) == it) for it in (0, 1)]
    found, checked = compare_features(log, 2), 0
    for j in range(3):
        twin = slow.FeatureTwin(X, *sides, np.cov(X.T), j, log.children[:-1], "ward", log.tau)
        outer = twin.tails(0)[int(twin.gap > 0)]
        if (twin.gap / twin.sd) ** 2 < 15 / 2 and outer < 0.5:  # between is under half the total
            checked += 1
            assert found.pvalue[j] == pytest.approx(2 * outer, rel=1e-4)
    assert checked


@pytest.mark.slow
@pytest.mark.parametrize("cell", [Cell(), Cell(0, 3), Cell(4), Cell(8, 3), Cell(4, p=100)], ids=str)
def test_calibration(cell):
    known, estimated = outcomes(cell, "known", 400), outcomes(cell, "auto", 150)
    for j in range(2):
        assert stats.binomtest(int(known["covers"][:, j].sum()), 400, 0.95).pvalue > 1e-3
        assert estimated["covers"][:, j].sum() >= stats.binom.ppf(1e-3, 150, 0.93)
    assert stats.kstest(known["pvalue"][:, 1], "uniform").pvalue > 1e-3
    assert (estimated["pvalue"][:, 1] < 0.05).sum() <= stats.binom.ppf(0.999, 150, 0.065)
    if not cell.separation:
        assert np.mean(estimated["naive_pvalue"] < 0.05) > 0.4


@pytest.mark.slow
def test_a_pair_whose_tails_went_to_a_third_cluster_keeps_its_level():
    pvalues = outcomes(Cell(0, 3, p=1), "auto", 250)["pvalue"]
    assert (pvalues < 0.05).sum() <= stats.binom.ppf(0.999, 250, 0.065)


@pytest.mark.parametrize("scales", [[1], [50, 1, 1]])
def test_thin_slices_of_a_line_are_warned_of(scales):
    X = np.random.default_rng(0).normal(size=(40, 3))
    line = tree(X[:, : len(scales)] * scales, tau=0.01)
    with pytest.warns(hcpval.AssumptionWarning, match="one line, and each of the K = 4"):
        compare_features(line, 4)
    for log, k, covariance in ((line, 3, "auto"), (line, 4, 1.0), (tree(X), 4, "auto")):
        compare_features(log, k, covariance=covariance)  # a warning would be an error here


def test_a_separation_of_four_is_found_about_half_the_time():
    pvalues = outcomes(Cell(4), "auto", 150)["pvalue"][:, 0]
    assert (pvalues < 0.05).sum() > stats.binom.ppf(1e-3, 150, 0.5)


@pytest.mark.parametrize("covariance", ["auto", 1.0])
def test_the_interval_agrees_with_the_test_and_swaps_with_the_pair(covariance):
    log = tree(blobs(24, 40, 9)[0])
    options = {"covariance": covariance, "confidence_level": 0.6}
    found, swapped = (compare_features(log, 3, it, **options) for it in ((0, 1), (1, 0)))
    assert_array_equal(found.pvalue < 0.4, found.ci_low * found.ci_high > 0)
    assert 0 < (found.pvalue < 0.4).sum() < 40
    assert_allclose(swapped.log_pvalue, found.log_pvalue, atol=2e-4)
    assert_allclose(swapped.ci_low, -found.ci_high, atol=1e-2)


def test_an_end_that_does_not_exist_is_infinite():
    found = compare_features(tree(blobs(4, 2, 1)[0]), 2)
    assert np.isinf([found.ci_low, found.ci_high]).any()
    ends = np.concatenate([found.ci_low, found.ci_high])
    assert (abs(ends[np.isfinite(ends)]) < 100).all()
    ax = hcpval.plot_features(found)
    assert {"<", ">"} & {line.get_marker() for line in ax.lines}
    assert np.isfinite(ax.get_xlim()).all()


@pytest.mark.parametrize("unit", [1e-150, 1e150])
@pytest.mark.parametrize("known", [False, True])
def test_results_follow_the_units(unit, known):
    plain, scaled = (
        compare_features(tree(FRAME * it), 3, covariance=it**2 if known else "auto")
        for it in (1, unit)
    )
    assert_allclose(scaled.log_pvalue, plain.log_pvalue, atol=2e-4)
    assert_allclose(scaled.ci_low / unit, plain.ci_low, atol=1e-3)


def test_subnormal_data_lose_no_digits_of_the_pvalue():
    whole = (4 * FRAME).round()
    plain, tiny = (compare_features(tree(whole * it), 3) for it in (1, 5e-324))
    assert_allclose(tiny.log_pvalue, plain.log_pvalue, atol=2e-4)


def test_a_feature_that_vanishes_beside_the_others_counts_as_constant():
    small, lost = (compare_features(tree(FRAME * [1, 1, it]), 3) for it in (1e-200, 1e-310))
    assert small.status.tolist() == ["ok", "ok", "ok"]
    assert lost.status.tolist() == ["ok", "ok", "constant feature"]
    assert_allclose(lost.log_pvalue, [*small.log_pvalue[:2], np.nan], atol=2e-4)


def test_features_by_name_or_position_and_with_workers():
    log = tree(FRAME)
    everything, some = (
        compare_features(log, 3),
        compare_features(log, 3, features=["depth", 0], n_jobs=2),
    )
    assert log.feature_names == tuple(everything.feature) == ("length", "width", "depth")
    assert some.feature.tolist() == ["depth", "length"]
    assert compare_features(log, 3, features="width").feature.tolist() == ["width"]
    for name in NUMBERS:
        assert_array_equal(getattr(some, name), getattr(everything, name)[[2, 0]])
    assert everything.adjusted_pvalue[0] == pytest.approx(3 * everything.pvalue[0])
    assert (
        hcpval.MergeLog.from_linkage(FRAME, log.linkage, "ward", tau="robust").feature_names[0]
        == "length"
    )


@pytest.mark.filterwarnings("ignore:The data are binary")
def test_columns_that_cannot_be_tested_get_a_status():
    X = FRAME.assign(flat=7.0, step=np.repeat([0, 1, 1], 15), elsewhere=np.repeat([0, 0, 1], 15))
    found = compare_features(tree(X), 3)
    expected = ["constant feature", "no within-cluster variance", "constant feature"]
    assert found.status.tolist() == ["ok"] * 3 + expected
    assert np.isnan([found.pvalue[3:], found.ci_low[3:], found.adjusted_pvalue[3:]]).all()
    assert found.difference[3:].tolist() == [0, -1, 0]
    assert "3 with no test" in hcpval.plot_features(found).get_xlabel()
    assert set(compare_features(tree(FRAME[:3]), 3).status) == {"too few observations"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["lenght"]}, "'lenght', which is not a column.*Did you mean 'length'"),
        ({"features": [3]}, "holds 3, which is not a column.*0 to 2"),
        ({"features": [True, False, True]}, "flatnonzero"),
        ({"features": [0, "length"]}, "'length' twice"),
        *(
            ({"pair": it}, "pair must be.*0 to 2")
            for it in ((0, 3), (1, 1), (0,), 1, (0, -1), "01")
        ),
        *(({"confidence_level": it}, "confidence_level must be") for it in (95, 0, None)),
        ({"covariance": "full"}, "covariance='full'.*'auto'.*known"),
        ({"n_clusters": 1}, "n_clusters must be"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        compare_features(tree(FRAME), **{"n_clusters": 3} | options)


def test_a_number_that_is_both_a_name_and_another_position_is_refused():
    log = tree(FRAME.set_axis([1, 2, 30], axis=1))
    assert compare_features(log, 2, features=[30]).feature.tolist() == [30]
    with pytest.raises(ValueError, match=r"could mean.*\[0, 1\]"):
        compare_features(log, 2, features=[1])


def test_it_prints_and_exports():
    found = pickle.loads(pickle.dumps(compare_features(tree(FRAME), 3)))
    for text in (str(found), found._repr_html_()):
        assert "cluster 0 minus cluster 1 (15+15 observations)" in text
        assert "approximate" in text
    frame = found.to_frame()
    for name in (*NUMBERS, "feature", "adjusted_pvalue", "naive_pvalue", "error", "status"):
        assert_array_equal(frame[name], getattr(found, name))


@pytest.mark.parametrize("covariance", ["auto", 1.0])
def test_memory_does_not_grow_as_the_square_of_the_features(covariance):
    compare_features(tree(blobs(20, 100, 0)[0]), 2, features=[0], covariance=covariance)
    log = tree(blobs(20, 10_000, 50)[0])
    tracemalloc.start()
    compare_features(log, 2, features=range(5), covariance=covariance)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * log.data.nbytes  # p² floats would be 500 times


def test_the_forest_plot_shows_the_strongest_and_counts_the_rest():
    found = compare_features(tree(blobs(40, 9, 9)[0]), 3, (0, 2))
    ax, strongest = hcpval.plot_features(found, max_features=4), np.argsort(found.pvalue)[:4]
    assert [it.get_text() for it in ax.get_yticklabels()] == [str(it) for it in strongest]
    assert "5 weaker features" in ax.get_xlabel()
    selective, naive = (np.array(it.get_segments())[:, :, 0].T for it in ax.collections)
    assert_allclose(selective, [found.ci_low[strongest], found.ci_high[strongest]])
    assert_allclose(naive, [found.naive_ci_low[strongest], found.naive_ci_high[strongest]])
    assert ax.collections[1].zorder < ax.collections[0].zorder


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
@pytest.mark.parametrize("arguments", [(), (2,)])
def test_a_finished_clustering_is_sent_to_find_markers(arguments):
    X = np.random.default_rng(0).normal(size=(12, 2))
    for found in (
        hcpval.consensus_clusters(X, n_trees=3, rng=0),
        hcpval.significant_clusters(X, rng=0),
    ):
        with pytest.raises(TypeError, match="find_markers"):
            hcpval.compare_features(found, *arguments)
    with pytest.raises(ValueError, match="n_clusters must be an integer from 2 to 12, got None"):
        hcpval.compare_features(tree(X))
