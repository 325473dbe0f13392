"""Pooling the trees' p-values: the guarantee at its worst, and each shortcut against its twin."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hcpval
from hcpval._common.runtime.monitor import Monitor
from hcpval._randomized.search import ensemble, pooling
from hcpval._randomized.search.averaging import mean_tree
from tests.support.cases import blobs, most, tree


def exactly(pvalues):
    return lambda trees, is_refined: (np.log(pvalues[list(trees)]), np.zeros(len(trees)))


@pytest.mark.parametrize("counts", [[101], [101, 201, 401]])
def test_the_worst_dependence_is_rejected_at_the_rate_alpha(counts):
    """Each p-value is uniform, and just over half of them are as small as they can be together."""
    rng, n_draws, alpha, share = np.random.default_rng(0), 1000, 0.1, 0.505
    by_share = by_pvalue = 0
    for uniform in rng.random(n_draws):
        is_low = rng.permutation(counts[-1]) <= counts[-1] // 2
        pvalues = np.where(is_low, share * uniform, share + (1 - share) * uniform)
        rank = pooling.pool_rank(exactly(pvalues), counts, alpha)
        by_share += rank.share > 0.5
        by_pvalue += rank.log_pvalue <= math.log(alpha)
    assert stats.binom.ppf(0.001, n_draws, 0.9 * alpha) <= by_share == by_pvalue
    assert by_pvalue <= most(n_draws, alpha)


def test_an_even_count_takes_the_upper_of_the_middle_two():
    rank = pooling.pool_rank(exactly(np.array([0.001, 0.01, 0.2, 0.9])), [4], 0.05)
    assert (math.exp(rank.log_pvalue), rank.share) == (pytest.approx(0.4), 0.5)


@pytest.mark.parametrize(("share", "count"), [(0.9, 101), (0.61, 201), (0.5, 1601), (0.3, 101)])
def test_trees_are_added_only_while_the_share_is_in_doubt(share, count):
    is_low = np.diff(np.floor(np.arange(1602) * share)) > 0
    test = exactly(np.where(is_low, 0.001, 0.5))
    assert pooling.pool_rank(test, pooling.tree_counts(500), 0.05).n_trees == count
    assert [pooling.tree_counts(n)[-1] for n in (500, 501, 1000, 1001)] == [1601, 401, 401, 101]


def test_sketches_that_prove_worse_than_assumed_are_doubted_more():
    rng = np.random.default_rng(0)
    logs = rng.normal(-20, 3, 101)
    sketches = logs + rng.normal(0, 3, 101)

    def test(trees, is_refined):
        return (logs if is_refined else sketches)[list(trees)], np.full(len(trees), np.inf)

    assert pooling.pool_rank(test, [101], 0.05).log_pvalue == np.median(logs) + math.log(2)


def slow_fork(children, rank, min_size):
    sizes = dict.fromkeys(range(len(children) + 1), 1)
    for row, sides in enumerate(children.tolist()):
        left, right = map(sizes.pop, sides)
        sizes[len(children) + 1 + row] = left + right
        large = [it for it in sizes.values() if it >= min_size]
        if min(left, right) >= min_size and len(large) == rank and 2 * sum(large) > len(children):
            return row
    return None


def slow_pvalue(log, rank):
    if (row := slow_fork(log.children, rank, 3)) is None:
        return 1.0
    covariance = "full" if log.sizes[row] >= 2 * log.data.shape[1] + 2 else "principal"
    return hcpval.merge_pvalues(log, row, covariance=covariance).pvalue[0]


@pytest.mark.parametrize("method", ["ward", "average", "single"])
def test_the_fork_of_each_rank_matches_its_slow_twin(method):
    for seed in range(10):
        log = tree(blobs(40, 2, seed, seed)[0], method, seed)
        for rank, min_size in np.ndindex(7, 3):
            expected = slow_fork(log.children, rank + 1, min_size + 2)
            assert pooling.fork_of_rank(log.linkage, rank + 1, min_size + 2) == expected


@pytest.mark.parametrize(("n", "method"), [(40, "ward"), (40, "complete"), (130, "ward")])
def test_the_consensus_is_what_its_definition_gives(n, method):
    X = blobs(n, 3, 5)[0]
    found = hcpval.consensus_clusters(X, method, n_trees=21, rng=0)
    rng = np.random.default_rng(0)
    rng.integers(2**63)  # the seed of the valleys
    logs = [tree(X, method, np.random.default_rng(it)) for it in ensemble.draw_seeds(rng, 21)]
    for rank, (pooled, share) in enumerate(zip(found.pvalue, found.share, strict=True), 1):
        pvalues = np.array([slow_pvalue(it, rank) for it in logs])
        assert pooled == pytest.approx(min(1, 2 * np.median(pvalues)), rel=2e-3, abs=0)
        assert share == np.mean(pvalues <= 0.025)
    expected = mean_tree([it.linkage for it in logs], found.n_clusters, 3, Monitor())
    assert_allclose(found.linkage, expected)


def test_support_and_confidence_follow_their_definitions():
    labels = np.array([0, 0, 0, 1, 1, 1, -1])
    cuts = np.array([[0, 0, 0, 1, 1, 1, 2], [0, 0, 1, 1, 1, 1, 1]])
    support, confidence = ensemble.agreement(labels, cuts, 3)
    assert_allclose(support, [(1 + 2 / 3) / 2, (1 + 3 / 5) / 2])
    assert_allclose(confidence, [0.75, 0.75, 0.5, 1, 1, 1, 0.5])
