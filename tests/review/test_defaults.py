"""Every way of choosing the clusters is right by default on ordinary kinds of table."""

from functools import partial

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform
from scipy.stats import binom

import hcpval
from hcpval import WarningKind
from hcpval.estimator import RandomizedAgglomerativeClustering, SignificantClustering
from tests.support.made import around, simplex
from tests.support.tables import (
    CLOSE,
    DISTINCT,
    GAUSSIAN,
    HIDDEN,
    NOT_GAUSSIAN,
    TABLES,
    is_right,
    mixture,
)

#: Counts are discrete, and the embeddings have rows of equal length.
WARNED_OF = {"counts, 200 × 6", "2 speakers", "25 faces"}


def one_tree(X, rng, method="ward", **options):
    return hcpval.estimate_n_clusters(hcpval.randomized_linkage(X, method, rng=rng)[1], **options)


consensus = partial(hcpval.consensus_clusters, n_trees=9)


def count_right(choose, make, n_draws):
    sets = ((*make(rng), rng) for rng in map(np.random.default_rng, range(n_draws)))
    return sum(is_right(choose(X, rng=rng), truth) for X, truth, rng in sets)


def fewest_right(n_draws, rate):
    """A method that is right at this rate falls short once in 200 times."""
    return binom.ppf(0.005, n_draws, rate)


@pytest.mark.parametrize("name", sorted(set(NOT_GAUSSIAN | HIDDEN | DISTINCT) - WARNED_OF))
def test_significant_clusters_is_right_with_no_warning(name):
    assert count_right(hcpval.significant_clusters, TABLES[name], 4) >= 3


@pytest.mark.parametrize(
    ("name", "rate"), [("2 of 200, 3 σ apart", 0.7), ("3 of 10, 6 σ apart", 0.85)]
)
def test_groups_too_close_for_a_valley_are_found(name, rate):
    assert count_right(hcpval.significant_clusters, CLOSE[name], 20) >= fewest_right(20, rate)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.MissedClustersWarning")  # a test at the level 0.01
@pytest.mark.parametrize("choose", [hcpval.significant_clusters, one_tree])
def test_gaussian_noise_is_split_at_most_at_the_rate_alpha(choose):
    assert count_right(choose, GAUSSIAN["Gaussian, 20 × 2"], 200) >= fewest_right(200, 0.95)


@pytest.mark.parametrize("choose", [consensus, one_tree])
@pytest.mark.parametrize(
    "name",
    ["lognormal, 60 × 3", "12 of 10 in a row", "2 near and 1 distant", "3 with a mistyped cell"],
)
def test_randomized_trees_end_in_the_same_review(choose, name):
    assert count_right(choose, TABLES[name], 3) == 3


@pytest.mark.parametrize("name", HIDDEN)
def test_a_consensus_follows_a_hidden_gap(name):
    assert count_right(consensus, HIDDEN[name], 2) == 2


@pytest.mark.parametrize("sizes", [[150, 40, 10], [200, 5]])
def test_one_tree_finds_groups_that_are_smaller_than_a_tenth(sizes):
    assert count_right(one_tree, mixture(simplex(len(sizes), 3, 9), sizes), 3) == 3


def test_single_observations_are_not_clusters_under_single_linkage():
    assert count_right(partial(one_tree, method="single"), mixture(simplex(3, 3, 8), 40), 4) == 4


@pytest.mark.parametrize("choose", ["given", "randomized"])
def test_a_gap_that_cuts_across_a_tree_is_warned_of(choose):
    X = HIDDEN["3 beside a column in other units"](np.random.default_rng(0))[0]
    with pytest.warns(hcpval.MissedClustersWarning, match="significant_clusters follows") as caught:
        one_tree(X, 0) if choose == "randomized" else hcpval.significant_clusters(
            X, linkage(X, "ward"), rng=0
        )
    assert [it.message.kind for it in caught] == [WarningKind.HIDDEN_GAP]


@pytest.mark.parametrize(
    "model",
    [SignificantClustering(), RandomizedAgglomerativeClustering(n_trees=9)],
    ids=["significant", "consensus"],
)
def test_the_estimators_end_in_the_review(model):
    X, truth = HIDDEN["2 long parallel groups"](np.random.default_rng(0))
    assert model.set_params(random_state=0).fit(X).labels_.tolist() == truth.tolist()


def test_explicit_nulls_and_the_papers_spending_have_no_review():
    X = np.random.default_rng(0).random((200, 2))
    with pytest.warns(hcpval.AssumptionWarning, match="no valley"):
        exact = hcpval.significant_clusters(X, null="gaussian", rng=0)
    assert exact.n_clusters > 1 == hcpval.significant_clusters(X, rng=0).n_clusters
    X = DISTINCT["3 with a mistyped cell"](np.random.default_rng(0))[0]
    paper = one_tree(X, 0, spending="paper")
    assert paper.labels.min() == 0 and paper.reasons == exact.reasons == {}


@pytest.mark.parametrize("name", ["7 of 29 on a circle", "2 of 50, 3 σ apart", "3 skewed"])
def test_the_order_of_rows_and_columns_does_not_matter(name):
    rng = np.random.default_rng(0)
    X = TABLES[name](rng)[0].round(1)  # Ties make the jitter count too.
    rows, columns = rng.permutation(len(X)), rng.permutation(X.shape[1])
    first = hcpval.significant_clusters(X, rng=1)
    second = hcpval.significant_clusters(X[rows][:, columns], rng=1)
    assert len(set(zip(first.labels[rows], second.labels, strict=True))) == len(set(first.labels))
    np.testing.assert_allclose(first.pvalue, second.pvalue, rtol=1e-6)


def test_only_euclidean_distances_are_reviewed():
    X, truth = HIDDEN["2 long parallel groups"](np.random.default_rng(0))
    for data, metric in ((pdist(X), None), (squareform(pdist(X)), "precomputed"), (X, "euclidean")):
        found = hcpval.significant_clusters(data, metric=metric, rng=0)
        assert found.null == "auto" and is_right(found, truth)
    X = around(simplex(2, 4, 12), 30, np.random.default_rng(0))
    for data, metric in ((X, "cityblock"), (pdist(X, "cityblock"), "precomputed")):
        assert hcpval.significant_clusters(data, metric=metric, rng=0).null == "unimodal"


@pytest.mark.parametrize("scale", [1e-300, 1e300])
@pytest.mark.parametrize("choose", [hcpval.significant_clusters, consensus, one_tree])
def test_the_units_do_not_matter(choose, scale):
    X = CLOSE["3 of 10, 6 σ apart"](np.random.default_rng(2))[0]
    assert choose(X * scale, rng=0).labels.tolist() == choose(X, rng=0).labels.tolist()


def test_a_rare_group_in_a_large_table_becomes_a_cluster():
    X, truth = mixture(simplex(2, 4, 12), [29_970, 30])(np.random.default_rng(0))
    found = hcpval.significant_clusters(X, rng=0)
    assert found.n_cells and found.labels.tolist() == truth.tolist()


def test_a_group_too_rare_for_the_samples_is_one_cluster_of_a_consensus():
    X, truth = mixture(simplex(2, 3, 12), [5950, 50])(np.random.default_rng(0))
    for seed in range(3):
        found = consensus(X, sample_size=120, rng=seed)
        assert found.n_clusters == 2 and found.sample_size == 120
        assert (
            found.labels[truth == 1].tolist() == found.predict(X[truth == 1]).tolist() == [1] * 50
        )
        assert (found.labels[truth == 0] == 0).mean() > 0.999


@pytest.mark.filterwarnings("ignore:The observations come in tight small groups")
def test_a_piece_of_several_groups_does_not_swallow_its_neighbours():
    grid = mixture(10 * np.mgrid[:5, :5].reshape(2, -1).T, 6)
    sets = (grid(np.random.default_rng(seed))[0] for seed in range(4))
    # Groups this small are undercounted, but they must not collapse into a few.
    assert np.mean([hcpval.significant_clusters(X, rng=0).n_clusters for X in sets]) >= 15


def test_a_tenth_of_the_observations_that_touch_the_rest_are_a_cluster():
    assert count_right(hcpval.significant_clusters, mixture([[0, 0], [4.5, 0]], [900, 100]), 3) == 3


def test_predict_learns_every_cluster_of_a_large_table():
    rng = np.random.default_rng(0)  # A sample that was drawn with this seed would follow `truth`.
    truth = rng.choice(2, 30_000, p=[0.8, 0.2])
    X = rng.normal(12.0 * truth)[:, None]
    found = hcpval.significant_clusters(X, labels=truth, rng=0)
    assert (found.predict(X) == found.labels).mean() > 0.999


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_a_peak_with_a_long_tail_is_mostly_one_cluster():
    """Two Gaussians fit such data better than a sinh-arcsinh distribution does."""
    n_whole = 0
    for rng in map(np.random.default_rng, range(6)):
        X = rng.geometric(1 / 3, (300, 5)) * (rng.random((300, 5)) < 0.1)
        n_whole += hcpval.significant_clusters(X, rng=rng).n_clusters == 1
    assert n_whole >= 3
