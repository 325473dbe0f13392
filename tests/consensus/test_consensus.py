"""consensus_clusters: its error rate, its power, its result, and what it says when it fails."""

import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.cluster.hierarchy import fcluster
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_wine
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval import consensus_clusters
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support.cases import blobs, consensus_digits, messages, most
from tests.support.made import CLEAR, around, far_apart, simplex

X, TRUTH = blobs(45, 3, 10)


def quick(data=X, *arguments, **options):
    return consensus_clusters(data, *arguments, **({"n_trees": 15, "rng": 0} | options))


def test_the_result_is_a_straight_cut_of_its_tree():
    found = consensus_clusters(pd.DataFrame(X, [f"s{i}" for i in range(45)]), rng=0)
    assert_array_equal(found.labels, TRUTH)
    assert adjusted_rand_score(fcluster(found.linkage, found.cut_height, "distance"), TRUTH) == 1
    assert (found.row.tolist()[:2], found.n_trees.tolist()) == ([43, 42], [101] * 3)
    assert (found.pvalue <= 0.05).tolist() == (found.share > 0.5).tolist() == [True, True, False]
    assert found.support.min() > 0.95 < found.confidence.min()
    assert found.valley_pvalue[:2].max() < 0.001
    assert found.cluster_members()[1][0] == found.to_series().index[15] == "s15"
    assert found.to_frame()["significant"].tolist() == [True, True, False]
    assert b"hcpval._" not in pickle.dumps(found)
    again = pickle.loads(pickle.dumps(found))
    assert str(again) == str(found)
    assert "K = 3 at alpha = 0.05; cluster sizes 15, 15, 15" in again._repr_html_()
    with pytest.raises(ValueError, match="read-only"):
        again.labels[0] = 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Most trees could not test")
def test_noise_is_split_at_half_of_alpha_by_one_tree_and_no_more_by_many():
    rng, count = np.random.default_rng(0), 120
    sets = [rng.normal(size=(24, 2)) @ [[1, 0.9], [0, 0.4]] for _ in range(count)]
    one, many = (
        [quick(it, n_trees=n_trees, alpha=0.2, max_clusters=2, rng=rng) for it in sets]
        for n_trees in (1, 7)
    )
    assert stats.binom.ppf(0.001, count, 0.09) <= sum(it.significant[0] for it in one)
    for found in (one, many):
        assert sum(it.significant[0] or it.n_clusters > 1 for it in found) <= most(count, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["150, 40 and 10; 8 apart", "8 of 20; p = 20, 8 apart"])
def test_k_is_right(case):
    (k, make), rng = CLEAR[case], np.random.default_rng(0)
    assert [quick(make(rng)).n_clusters for _ in range(2)] == [k, k]


@pytest.mark.slow
def test_the_seed_does_not_matter_on_wine():
    wine = load_wine()
    runs = [consensus_clusters(stats.zscore(wine.data), rng=seed) for seed in range(3)]
    assert {(it.n_clusters, it.is_borderline) for it in runs} == {(3, False)}
    scores = [adjusted_rand_score(wine.target, it.labels) for it in runs]
    assert min(scores) >= 0.8


def test_barely_more_rows_than_columns_do_not_hide_the_groups():
    assert quick(around(simplex(2, 38, 14), 20, np.random.default_rng(0))).n_clusters == 2


def test_a_share_near_one_half_is_called_borderline():
    found = quick(n_trees=5)
    assert found.is_borderline
    assert "K is borderline" in str(found)
    assert "borderline" in hcpval.plot_dendrogram(found).cut_line.get_label()
    assert "borderline" not in str(quick(n_trees=41))


@pytest.mark.slow
def test_no_trees_are_added_if_the_review_joins_every_cut():
    found = consensus_clusters(np.random.default_rng(7).exponential(size=(90, 2)), rng=0)
    assert abs(found.share[0] - 0.5) < 0.124  # which is 2.5 standard errors
    assert (found.n_trees.tolist(), found.is_borderline) == ([101], False)


@pytest.mark.slow
def test_trees_are_added_to_a_test_on_which_k_depends(monkeypatch):
    monkeypatch.setattr("hcpval.consensus._pooling.COUNTS", (101, 102))
    found = consensus_clusters(around(simplex(2, 2, 4.5), 30, np.random.default_rng(8)), rng=0)
    assert (found.n_trees[0], found.is_borderline) == (102, True)


@pytest.mark.slow
def test_trees_are_added_if_only_a_much_finer_cut_changes_k(monkeypatch):
    monkeypatch.setattr("hcpval.consensus._pooling.COUNTS", (101, 102))
    grid = np.repeat(6.0 * np.argwhere(np.ones((3, 3))), 6, axis=0)
    found = consensus_clusters(grid + np.random.default_rng(0).normal(size=(54, 2)), rng=0)
    assert (found.n_trees[0], found.is_borderline) == (102, True)


def test_twelve_equal_far_groups_are_found():
    assert quick(around(simplex(12, 12, 20), 10, np.random.default_rng(0))).n_clusters == 12


def test_twelve_groups_in_a_row_are_found():
    found = quick(around(np.c_[20 * np.arange(12), np.zeros(12)], 10, np.random.default_rng(0)))
    assert_array_equal(found.labels, np.arange(120) // 10)


def test_pieces_of_a_skewed_distribution_are_joined_with_a_reason():
    sets = (np.random.default_rng(seed).exponential(size=(300, 3)) for seed in range(12))
    cut = [found for it in sets if (found := quick(it, n_trees=7, max_clusters=2)).significant[0]]
    joined = [it.n_clusters == 1 and "Not split at row" in str(it) for it in cut]
    assert sum(joined) == len(cut) > 1
    assert "Not split" not in str(quick())


def test_max_clusters_stops_the_search():
    found = quick(max_clusters=2)
    assert (found.n_clusters, len(found.pvalue)) == (2, 2)
    assert "stopped at max_clusters" in str(found)


def test_rows_in_small_clusters_get_no_label():
    found = quick(np.vstack([X, [[0, 0, 50]]]))
    assert found.labels.tolist() == [*TRUTH, -1]
    assert found.confidence[-1] > 0.9
    assert "plus 1 unassigned" in str(found)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (blobs(60, 4, 0)[0] * [9, 1, 1, 1], {"covariance": "spherical"}, "F test assumes"),
        (X[:5], {}, "Most trees could not test whether K = 1"),
    ],
)
def test_each_warning_is_given_once(data, options, words):
    assert sum(words in it for it in messages(lambda: quick(data, **options))) == 1


@pytest.mark.filterwarnings("ignore:The data are binary or coarse")
def test_groups_with_no_variance_along_their_gap_are_found():
    assert quick(np.c_[np.repeat([0, 30], 20), X[:40, 2]]).labels.tolist() == [0] * 20 + [1] * 20


def test_euclidean_distances_give_what_the_rows_give():
    assert_allclose(quick(pdist(X)).log_pvalue, quick().log_pvalue, atol=1e-2)


@pytest.mark.parametrize(
    "options", [{"method": "average", "metric": "cityblock"}, {"tau": "local"}, {"covariance": 1.0}]
)
@pytest.mark.parametrize("unit", [1.0, 1e100])
def test_other_settings_find_the_groups_too(options, unit):
    options = {key: unit**2 if key == "covariance" else it for key, it in options.items()}
    assert_array_equal(quick(unit * X, **options).labels, TRUTH)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pdist(X, "cityblock"), {}, 'not Euclidean.*metric="precomputed"'),
        (pdist(X), {"covariance": "spherical"}, "describes the columns"),
        (X, {"tau": 0}, "tau=0"),
        (X, {"n_trees": "many"}, "n_trees='many'.*'auto'"),
        (X, {"n_trees": 0}, "n_trees must be"),
        (X, {"sample_size": "all"}, "sample_size='all'.*'auto'"),
        (X, {"sample_size": 2}, "sample_size must be"),
        (np.arange(50_001.0)[:, None], {"sample_size": None}, "limit of 50,000.*sample_size"),
        (X, {"whiten": True, "covariance": 1.0}, "whiten replaces"),
        (X, {"whiten": True, "method": "average", "metric": "cosine"}, "metric and whiten"),
        (X, {"min_size": 1}, "min_size must be"),
        (X, {"max_clusters": 0}, "max_clusters must be"),
    ],
)
def test_mistakes_are_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        quick(data, **options)


def test_threads_change_no_digit_and_the_bar_shows_the_time_left(capsys):
    assert_array_equal(consensus_digits(n_jobs=2, progress=True), consensus_digits())
    assert re.search(r"Is K = \d enough\?.*<\d\d:\d\d", capsys.readouterr().err)


@pytest.mark.slow
def test_memory_grows_only_by_the_merges():
    rows, peaks = blobs(300, 3, 0)[0], []
    for n_trees in (5, 5, 45):
        tracemalloc.start()
        quick(rows, n_trees=n_trees, max_clusters=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 40 * 100 * 300  # one tree's distances would be 1,200 bytes a row


def test_the_estimator_pools_when_it_has_several_trees():
    model = RandomizedAgglomerativeClustering(n_trees=15, random_state=0).fit(X)
    assert_array_equal(model.consensus_.log_pvalue, quick().log_pvalue)
    assert_array_equal(model.labels_, TRUTH)
    assert_array_equal(model.distances_, quick().linkage[:, 2])
    assert model.set_params(n_clusters=2).fit(X).labels_.max() == 1
    with pytest.raises(ValueError, match="belong to the search in one tree"):
        model.set_params(n_min=3).fit(X)


def test_an_outlier_is_not_one_of_a_given_number_of_clusters():
    model = RandomizedAgglomerativeClustering(3, n_trees=15, random_state=0)
    assert model.fit(np.vstack([X, [[0, 0, 50]]])).labels_.tolist() == [*TRUTH, -1]
    assert model.fit([[0], [1], [20], [40]]).labels_.tolist() == [0, 0, 1, 2]


def test_a_given_number_of_clusters_needs_no_euclidean_distances():
    model = RandomizedAgglomerativeClustering(
        3, linkage="average", metric="precomputed", n_trees=15, random_state=0
    )
    assert_array_equal(model.fit(squareform(pdist(X, "cityblock"))).labels_, TRUTH)


def test_five_groups_in_a_row_are_found_with_no_warning():
    found = quick(around(np.c_[8 * np.arange(5), np.zeros(5)], 15, np.random.default_rng(0)))
    assert (found.n_clusters, found.warnings) == (5, ())


@pytest.mark.parametrize("tau", ["robust", "auto", "local"])
def test_two_near_groups_are_found_beside_a_far_one(tau):
    found = quick(far_apart(np.random.default_rng(0), group=300), tau=tau)
    assert (found.n_clusters, found.warnings) == (3, ())


def test_clusters_that_are_too_small_to_split_give_no_warning():
    found = quick(around(simplex(4, 60, 25), 4, np.random.default_rng(0)))
    assert (found.n_clusters, found.warnings) == (4, ())


def test_ward_is_advised_only_under_another_linkage():
    ward, single = (" ".join(messages(lambda it=it: quick(X[:5], it))) for it in ("ward", "single"))
    assert "min_size" in ward
    assert ("'ward'" in ward, "'ward'" in single) == (False, True)
