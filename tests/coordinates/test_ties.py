"""Counts, ratings and distances give the same answer by every route, and in any order."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist
from sklearn.datasets import load_iris, load_wine

import hcpval
from hcpval._common.tree import relabel_leaves, renumber
from hcpval._coordinates.steps import find_steps, jitter_ties, with_narrow_majority
from tests.support import discrete
from tests.support.cases import at_least, messages, most

IRIS, WINE = load_iris().data, stats.zscore(load_wine().data)


def search(X, Z=None, **options):
    return hcpval.significant_clusters(X, Z, **({"null": "unimodal", "rng": 0} | options))


def finds(k, case, count, null="unimodal"):
    """Yield, for each of some data sets, whether it gives k clusters."""
    for X, options in (case(np.random.default_rng(seed)) for seed in range(count)):
        yield search(X, null=null, n_resamples=199, **options).n_clusters == k


@pytest.mark.parametrize("case", discrete.NOISE)
@pytest.mark.filterwarnings("ignore:.*rows repeat an earlier row")
def test_noise_on_a_grid_is_left_whole(case):
    assert at_least(2, finds(1, discrete.NOISE[case], 3, "auto"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*rows repeat an earlier row")
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_noise_on_a_grid_is_split_at_most_at_the_rate_alpha():
    """A few data sets show only a case that nearly always fails, so the cases are also pooled."""
    is_split = ~np.array([[*finds(1, case, 7)] for case in discrete.NOISE.values()])
    assert is_split[:, :3].sum(axis=1).max() <= 1
    assert is_split.sum() <= most(is_split.size, 0.05)


@pytest.mark.parametrize(("n", "p", "share"), [(100, 60, 0.05), (200, 5, 0.15), (200, 20, 0.1)])
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_the_rows_that_share_a_rare_indicator_are_no_cluster(n, p, share):
    is_whole = finds(1, lambda rng: (1.0 * (rng.random((n, p)) < share), {}), 20)
    assert at_least(20 - most(20, 0.02), is_whole)


@pytest.mark.parametrize(("n_normal", "n_rare"), [(0, 10), (2, 1)])
def test_the_review_takes_no_rare_indicator_for_a_far_group(n_normal, n_rare):
    def case(rng):
        return np.c_[rng.normal(size=(800, n_normal)), rng.random((800, n_rare)) < 0.04], {}

    assert at_least(8 - most(8, 0.02), finds(1, case, 8, "auto"))


@pytest.mark.parametrize(("n_normal", "n_rare"), [(0, 12), (3, 2)])
@pytest.mark.parametrize("null", ["unimodal", "auto"])
def test_standardising_makes_no_gap_of_a_rare_indicator(n_normal, n_rare, null):
    def case(rng):
        X = np.c_[rng.normal(size=(300, n_normal)), rng.random((300, n_rare)) < 0.04]
        return stats.zscore(X), {}

    assert at_least(6 - most(6, 0.02), finds(1, case, 6, null))


@pytest.mark.parametrize(("n_rare", "step"), [(10, 12), (40, 6), (100, 5)])
def test_two_values_that_spread_far_more_than_the_other_columns_keep_their_gap(n_rare, step):
    noise = np.random.default_rng(0).normal(size=(200, 2))
    assert find_steps(np.c_[step * (np.arange(200) < n_rare), noise]) == []


def test_the_review_keeps_tight_groups_beside_rare_indicators():
    """The full jitter of the indicators would hide these groups from the valleys."""
    assert all(finds(3, lambda rng: (discrete.with_rare_columns(rng, 0.08), {}), 4, "auto"))


@pytest.mark.slow
@pytest.mark.parametrize("case", discrete.LARGE_NOISE)
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_many_counts_are_left_whole(case):
    assert at_least(2, finds(1, discrete.LARGE_NOISE[case], 3))


@pytest.mark.parametrize("case", discrete.GAPS)
@pytest.mark.parametrize("null", ["unimodal", "auto"])
def test_real_gaps_are_found(case, null):
    k, make = discrete.GAPS[case]
    assert at_least(2, finds(k, make, 3, null))


@pytest.mark.parametrize("n", [600, 20_001])
@pytest.mark.parametrize("null", ["unimodal", "auto"])
def test_identical_rows_get_one_label(n, null):
    rng = np.random.default_rng(0)
    X = rng.poisson(np.where(rng.random((n, 1)) < 0.5, 2, 12), (n, 2))
    found = search(X, null=null)
    assert found.n_clusters == 2
    assert len(np.unique(np.c_[X, found.labels], axis=0)) == len(np.unique(X, axis=0))


ROUTES = {
    "default": lambda X: search(X, null="auto"),
    "table": search,
    "cityblock": lambda X: search(X, metric="cityblock"),
    "distances": lambda X: search(pdist(X, "cityblock"), metric="precomputed"),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("X", [IRIS, WINE, discrete.two_camps(np.random.default_rng(0))], ids=len)
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_the_order_of_rows_and_columns_changes_nothing(route, X):
    rng = np.random.default_rng(1)
    rows, columns = rng.permutation(len(X)), rng.permutation(X.shape[1])
    found, again = ROUTES[route](X), ROUTES[route](X[rows][:, columns])
    assert_array_equal(renumber(found.labels[rows].tolist()), again.labels)
    assert_allclose(found.pvalue[:3], again.pvalue[:3], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_the_numbering_of_a_given_tree_changes_nothing():
    rows, Z = np.random.default_rng(1).permutation(178), linkage(WINE, "ward")
    found, again = search(WINE, Z), search(WINE[rows], relabel_leaves(Z, np.argsort(rows)))
    assert_allclose(found.pvalue, again.pvalue, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("X", [IRIS, WINE], ids=len)
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_the_seed_seldom_changes_k(X):
    found = Counter(search(X, rng=seed).n_clusters for seed in range(30))
    assert 30 - found.most_common(1)[0][1] <= most(30, 0.05)


def spread(points):
    rng = np.random.default_rng(0)
    steps = [with_narrow_majority(it) for it in find_steps(points)]
    return jitter_ties(points, steps, np.arange(len(points)), rng)


def test_ties_fill_their_steps_and_leave_real_gaps_open():
    rng = np.random.default_rng(0)
    steps = rng.choice([1.0, 2, 3, 20, 21], 4000)
    points = np.column_stack([np.arange(4000) % 2, steps, rng.normal(size=4000), np.ones(4000)])
    before, found = points.copy(), spread(points)
    assert_array_equal(points, before)
    assert_array_equal(found[:, 2:], points[:, 2:])
    assert stats.kstest(found[:, 0] - points[:, 0], "uniform", (-0.5, 1)).pvalue > 1e-3
    assert np.diff(np.sort(found[:, 1])).max() == pytest.approx(16, abs=0.05)


def test_rare_indicators_do_not_cut_up_groups_that_come_as_distances():
    sets = (discrete.with_rare_columns(np.random.default_rng(seed), 1) for seed in range(10))
    found = [search(pdist(it), metric="precomputed").n_clusters for it in sets]
    assert 10 - found.count(3) <= most(10, 0.05)


def test_a_rare_indicator_is_not_blown_up():
    column = (np.arange(1000) < 20).astype(float)[:, None]
    assert spread(column).std() < column.std()


def test_a_few_chance_ties_cost_no_copy_of_the_data():
    assert find_steps(np.random.default_rng(0).normal(size=(20_000, 2)).round(6)) == []


def test_what_was_assumed_is_said():
    bits = np.repeat([[0.0], [1.0]], 50, axis=0)
    assert any("Nothing can tell" in it for it in messages(lambda: search(bits)))
    rng = np.random.default_rng(0)
    assert "column 0, 1, 2 were taken for steps" in str(search(discrete.mixed(rng)))
    assert "distances show discrete values" in str(
        search(discrete.ratings(rng), metric="braycurtis")
    )


def test_components_that_hide_their_grid_ask_for_the_raw_items():
    scores = discrete.rotated(discrete.ratings(np.random.default_rng(0)))[:, :2].round(3)
    assert any("pass the raw items" in it for it in messages(lambda: search(scores)))


@pytest.mark.parametrize("p", [2, 200, 5000])
def test_continuous_distances_show_no_grid(p):
    X = np.random.default_rng(0).normal(size=(400, p))
    for pairs in (pdist(X), pdist(X, "cityblock").astype(np.float32), pdist(X).round(4)):
        assert "discrete" not in str(search(pairs, metric="precomputed", n_resamples=19))
