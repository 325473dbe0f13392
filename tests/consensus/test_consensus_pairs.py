"""compare_clusters for a consensus."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.cluster.hierarchy import fcluster, linkage

import hcpval
from hcpval import compare_clusters, consensus_clusters
from hcpval._randomized.ensemble import draw_seeds
from tests.support import batches
from tests.support.cases import blobs, most, tree
from tests.support.made import long_parallel_groups

X, TRUTH = blobs(45, 3, 10)


def quick(data=X, *arguments, **options):
    return consensus_clusters(data, *arguments, **({"n_trees": 15, "rng": 0} | options))


def test_each_pair_pools_the_root_tests_of_new_trees_with_the_same_settings():
    settings = {"metric": "cityblock", "tau": 0.05}
    found = quick(X, "average", covariance=1.0, **settings)
    compared = compare_clusters(found)
    assert compared.pairs.tolist() == [[0, 1], [0, 2], [1, 2]]
    for pair, pooled, count in zip(
        compared.pairs.tolist(), compared.log_pvalue, compared.n_trees, strict=True
    ):
        seeds = draw_seeds(np.random.default_rng([found._seed, 3, *pair]), count)
        rows = X[np.isin(TRUTH, pair)]
        logs = [hcpval.randomized_linkage(rows, "average", rng=it, **settings)[1] for it in seeds]
        roots = [hcpval.merge_pvalues(it, -1, covariance=1.0).log_pvalue[0] for it in logs]
        assert pooled == pytest.approx(np.median(roots) + math.log(2), abs=2e-3)


def test_the_result_is_a_table_that_leaves_out_the_unassigned():
    table = pd.DataFrame(np.vstack([X, [[0, 0, 50]]]), [f"s{i}" for i in range(46)])
    found = pickle.loads(pickle.dumps(quick(table)))
    compared = pickle.loads(pickle.dumps(compare_clusters(found)))
    frame = compared.to_frame()
    assert frame[["left_size", "right_size", "share", "n_trees"]].max().tolist() == [15, 15, 1, 13]
    assert frame["adjusted_pvalue"].max() < 0.01
    assert compared.cluster_members()[-1] == ["s45"]
    assert "0 vs 1  15+15" in str(compared)
    assert_array_equal(compare_clusters(found, n_jobs=2).log_pvalue, compared.log_pvalue)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_one_gaussian_that_is_cut_in_two_is_rejected_no_more_than_alpha():
    """With one tree the pooled test has its greatest type I error, which is half of alpha."""
    rng, count, n_rejected = np.random.default_rng(0), 200, 0
    for _ in range(count):
        rows = rng.normal(size=(30, 2))
        found = quick(rows, n_trees=1, max_clusters=1, alpha=0.2, rng=rng)
        forced = replace(found, labels=fcluster(linkage(rows, "ward"), 2, "maxclust") - 1)
        n_rejected += compare_clusters(forced).pvalue[0] <= 0.2
    assert 7 <= n_rejected <= most(count, 0.1)


def test_the_pair_that_is_one_cluster_is_the_one_that_is_not_rejected():
    rows, truth = blobs(120, 3, 10)
    labels = np.where((truth == 2) & (rows[:, 2] > 0), 3, truth)
    compared = compare_clusters(replace(quick(rows), labels=labels))
    assert compared.pairs[compared.pvalue > 0.05].tolist() == [[2, 3]]


def test_covariates_subjects_whitening_and_samples_carry_over():
    rng = np.random.default_rng(0)
    rows, levels, _ = batches.mixed([[48, 12], [12, 48]], rng)
    found = quick(rows, covariates=levels)
    assert compare_clusters(found).pvalue[0] < 1e-6
    with pytest.warns(hcpval.ConfoundingWarning):
        rows, levels, truth = batches.interaction(rng)
        found = quick(rows, covariates=levels)
    with pytest.warns(hcpval.ConfoundingWarning, match="clusters . and . are one"):
        labels = np.where(levels == "1", 2 + truth, truth)
        assert "confounded" in compare_clusters(replace(found, labels=labels)).status
    assert compare_clusters(quick(long_parallel_groups(rng), whiten=True)).pvalue[0] < 1e-3
    twice = quick(np.repeat(X, 2, axis=0), subjects=np.arange(90) // 2)
    assert_array_equal(compare_clusters(twice).log_pvalue, compare_clusters(quick()).log_pvalue)
    assert compare_clusters(quick(blobs(3000, 3, 10)[0], sample_size=60)).pvalue.max() < 1e-3


def test_mistakes_are_refused():
    with pytest.raises(ValueError, match="no pair to compare"):
        compare_clusters(quick(X[:15]))
    for options in ({"n_clusters": 2}, {"covariance": 1.0}, {"dps": 20}):
        with pytest.raises(ValueError, match="its own 3 clusters"):
            compare_clusters(quick(), **options)
    with pytest.raises(TypeError, match="needs n_clusters"):
        compare_clusters(tree(X))


def test_a_lambda_does_not_stop_a_result_from_being_pickled():
    found = quick(X[10:20], "average", lambda a, b: abs(a - b).sum(), n_trees=1)
    with pytest.raises(ValueError, match="pickle cannot store"):
        compare_clusters(replace(pickle.loads(pickle.dumps(found)), labels=np.arange(10) // 5))
