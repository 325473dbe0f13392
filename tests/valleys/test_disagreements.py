"""Answers that would be wrong in silence: another null, another tree, a missed gap, a gradient."""

from functools import partial

import numpy as np
import pytest
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist
from scipy.stats import zscore
from sklearn.decomposition import PCA

from hcpval import DistributionWarning, significant_clusters
from tests.support.cases import blobs, messages, most, tree
from tests.support.made import (
    TRIANGLE,
    VALLEYS,
    around,
    curve,
    lognormal_communities,
    parallel_clouds,
    returns,
)


def warns(words, *arguments, **options):
    options = {"null": "gaussian", "n_resamples": 199, "rng": 0} | options
    job = partial(significant_clusters, *arguments, **options)
    return any(words in it for it in messages(job))


def test_many_splits_with_no_valley():
    flat = np.random.default_rng(0).random((1500, 2))
    with pytest.warns(DistributionWarning, match="no valley at.*Leave null out"):
        significant_clusters(flat, null="gaussian", n_resamples=199, rng=0)
    assert significant_clusters(flat, rng=0).n_clusters == 1


@pytest.mark.parametrize("null", ["gaussian", "uniform"])
def test_a_clear_valley_inside_a_cluster(null):
    sets = [VALLEYS["6 triplicates; p = 500"][1](np.random.default_rng(it)) for it in range(10)]
    assert sum(warns("clear valley inside", it, null=null) for it in sets) >= 6


def test_one_split_with_no_valley_is_not_questioned():
    sets = (around(3 * TRIANGLE[:2], 50, np.random.default_rng(seed)) for seed in range(20))
    assert sum(warns("no valley at", it) for it in sets) <= most(20, 0.02)


def test_gaussian_clusters_are_seldom_questioned():
    sets = [blobs(90, 1 + seed % 5, [0, 6, 12][seed % 3], seed)[0] for seed in range(90)]
    assert sum(warns(" ", it) for it in sets) <= most(90, 0.01)


def test_square_roots_of_distances_are_not_split_in_silence():
    rng, n_split = np.random.default_rng(0), 0
    for _ in range(8):
        roots = np.sqrt(pdist(lognormal_communities(rng, [60], 2), "braycurtis"))
        found = []
        said = messages(
            lambda it=roots, to=found: to.append(significant_clusters(it, null="gaussian", rng=0))
        )
        if (
            found[0].n_clusters > 1
            and not (found[0].valley_pvalue[found[0].significant] <= 0.05).any()
        ):
            n_split += 1
            assert any("no valley at" in it and "Leave null out" in it for it in said)
    assert n_split >= 3


@pytest.mark.parametrize("p", [1, 2, 3, 50])
@pytest.mark.parametrize("null", ["gaussian", "auto"])
def test_a_tree_of_rows_in_another_order(p, null):
    rng = np.random.default_rng(0)
    X = rng.permutation(blobs(90, p, 12)[0])
    Z = linkage(X, "ward")
    for order in (rng.permutation(90), X[:, 0].argsort(), leaves_list(Z)):
        assert warns("not seem to be a tree of X", X[order], Z, null=null)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["single", "average"])
@pytest.mark.parametrize("p", [3, 30])
def test_a_tree_from_another_sensible_metric_passes(method, p):
    rng = np.random.default_rng(0)
    logs = around(rng.normal(size=(3, p)), 30, rng)
    X = np.exp(logs + rng.normal(size=(90, 1))) * np.geomspace(1, 100, p)
    names = "cityblock chebyshev correlation cosine canberra braycurtis seuclidean mahalanobis"
    others = np.log(X), PCA(2).fit_transform(zscore(X))
    folded = 1 - abs(1 - pdist(X, "correlation"))
    for pairs in (*(pdist(X, it) for it in names.split()), *map(pdist, others), folded):
        assert not warns("not seem", X, linkage(pairs, method), alpha=0.5, min_size=40)


def test_a_log_is_held_against_the_rows_that_come_with_it():
    X = blobs(90, 3, 12)[0]
    assert warns("not seem", np.random.default_rng(0).permutation(X), tree(X))


@pytest.mark.parametrize("signs", [True, False])
def test_a_tree_by_absolute_correlation_asks_for_its_metric(signs):
    assets = returns(np.random.default_rng(0), signs)
    Z = linkage(1 - abs(1 - pdist(assets, "correlation")), "average")
    assert warns('metric="abscorrelation"', assets, Z, null="unimodal") == signs


@pytest.mark.parametrize("method", ["ward", "average"])
def test_a_randomized_tree_passes_though_its_first_merges_are_loose(method):
    for seed in range(5):
        X = blobs(60, 300, 60, seed, k=2)[0]
        assert not warns("not seem", X, tree(X, method).linkage)


@pytest.mark.parametrize("null", ["gaussian", "unimodal"])
def test_a_gap_that_the_tree_misses(null):
    sets = [parallel_clouds(np.random.default_rng(seed)) for seed in range(10)]
    assert sum(warns("gap that the tree misses", it, null=null) for it in sets) >= 8


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_a_cut_across_two_clouds_is_not_called_clear():
    found = significant_clusters(parallel_clouds(np.random.default_rng(5)), null="gaussian", rng=0)
    assert found.uniform_pvalue[0] <= found.level[0]
    assert not found.clear_gap[0]
    assert str(found).splitlines()[5].endswith("split, no clear gap")


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize("turn", [0.75, 1.0])
def test_the_pieces_of_a_curve_are_named(turn):
    sets = (curve(np.random.default_rng(seed), 300, turn) for seed in range(15))
    cut = [
        it for X in sets if (it := significant_clusters(X, null="unimodal", rng=0)).n_clusters > 1
    ]
    assert sum("may be parts of one gradient" in str(it) for it in cut) >= len(cut) - 2 > 8


@pytest.mark.filterwarnings("ignore::hcpval.MissedClustersWarning")
def test_clusters_that_touch_are_never_said_to_have_a_clear_gap():
    sets = (curve(np.random.default_rng(seed), 600, 0.6) for seed in range(12))
    results = (significant_clusters(it, null="unimodal", rng=0) for it in sets)
    found = next(it for it in results if it.n_clusters == 2 and len(it.gradient_pairs))
    assert found.valley_pvalue[found.significant].min() < 0.05
    assert ", 0 with a clear gap" in str(found)
    assert "touch with no valley" in str(found)


def test_separate_groups_are_not():
    rng = np.random.default_rng(0)
    makers = [make for name, (_, make) in VALLEYS.items() if "4 apart" not in name]
    makers.append(lambda rng: around(6 * TRIANGLE, 100, rng))
    found = [significant_clusters(make(rng), null="unimodal", rng=0) for make in 4 * makers]
    assert sum(len(it.gradient_pairs) > 0 for it in found) <= most(len(found), 0.02)


def test_a_log_with_covariates_is_refused_but_its_residuals_may_be_passed():
    log = tree(blobs(60, 3, 12)[0], covariates=np.arange(60) % 2)
    with pytest.raises(ValueError, match=r"Pass the observations with covariates="):
        significant_clusters(log)
    found = significant_clusters(log.corrected_data, log.linkage, null="unimodal", rng=0)
    assert found.n_clusters == 3
