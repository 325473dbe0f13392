"""Pooling the trees' p-values: the guarantee at its worst, and the consensus against its twin."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hcpval
from hcpval._common.runtime.monitor import Monitor
from hcpval._randomized import ensemble
from hcpval.consensus import _pooling as pooling
from hcpval.consensus._averaging import mean_tree
from tests.support.cases import blobs, most, tree
from tests.support.slow import METHODS


def exactly(pvalues):
    return lambda trees: np.log(pvalues[list(trees)])


@pytest.mark.parametrize("counts", [[101], [101, 201, 401], [13, 25, 51, 101]])
def test_the_worst_dependence_is_rejected_at_the_rate_alpha(counts):
    """Each p-value is uniform, and just over half of them are as small as they can be together."""
    rng, n_draws, alpha, share = np.random.default_rng(0), 1000, 0.1, 0.505
    by_share = by_pvalue = 0
    for uniform in rng.random(n_draws):
        is_low = rng.permutation(counts[-1]) <= counts[-1] // 2
        pvalues = np.where(is_low, share * uniform, share + (1 - share) * uniform)
        rank = pooling.pool(exactly(pvalues), counts, alpha)
        by_share += rank.share > 0.5
        by_pvalue += rank.log_pvalue <= math.log(alpha)
    assert stats.binom.ppf(0.001, n_draws, 0.9 * alpha) <= by_share == by_pvalue
    assert by_pvalue <= most(n_draws, alpha)


def test_an_even_count_takes_the_upper_of_the_middle_two():
    rank = pooling.pool(exactly(np.array([0.001, 0.01, 0.2, 0.9])), [4], 0.05)
    assert (math.exp(rank.log_pvalue), rank.share) == (pytest.approx(0.4), 0.5)


@pytest.mark.parametrize(("share", "count"), [(0.9, 101), (0.61, 201), (0.5, 1601), (0.3, 101)])
def test_trees_are_added_only_while_the_share_is_in_doubt(share, count):
    is_low = np.diff(np.floor(np.arange(1602) * share)) > 0
    test = exactly(np.where(is_low, 0.001, 0.5))
    assert pooling.pool(test, pooling.tree_counts(500), 0.05).n_trees == count
    assert [pooling.tree_counts(n)[-1] for n in (500, 501, 1000, 1001)] == [1601, 401, 401, 101]


@pytest.mark.parametrize(
    ("share", "count"), [(1.0, 13), (0.93, 13), (0.85, 25), (0.75, 51), (0.7, 101), (0.0, 13)]
)
def test_large_trees_start_with_few_and_stop_at_three_standard_errors(share, count):
    is_low = np.diff(np.floor(np.arange(402) * share)) > 0
    test = exactly(np.where(is_low, 0.001, 0.5))
    assert pooling.pool(test, pooling.tree_counts(501), 0.05).n_trees == count


def slow_fork(children, rank, min_size):
    sizes = dict.fromkeys(range(len(children) + 1), 1)
    for row, sides in enumerate(children.tolist()):
        left, right = map(sizes.pop, sides)
        sizes[len(children) + 1 + row] = left + right
        large = [it for it in sizes.values() if it >= min_size]
        if min(left, right) >= min_size and len(large) == rank and 2 * sum(large) > len(children):
            return row
    return None


def slow_log_pvalue(log, k, covariance):
    if (row := slow_fork(log.children, k, 3)) is None:
        return 0.0
    if covariance == "auto":
        covariance = "full" if log.sizes[row] >= 2 * log.data.shape[1] + 2 else "principal"
    return np.nan_to_num(hcpval.merge_pvalues(log, row, covariance=covariance).log_pvalue[0])


def assert_is_its_definition(X, method="ward", covariance="auto", n_trees=21, seed=0, size=None):
    """Draw the same trees with the public functions, and pool their p-values by hand."""
    found = hcpval.consensus_clusters(
        X, method, covariance=covariance, n_trees=n_trees, sample_size=size, rng=seed
    )
    rng, logs = np.random.default_rng(seed), []
    rng.integers(2**63)  # This is the seed of everything but the trees.
    for it in ensemble.draw_seeds(rng, n_trees):
        rows = np.random.default_rng([*it, 1]).choice(len(X), size or len(X), replace=False)
        logs.append(tree(X[np.sort(rows)], method, np.random.default_rng(it)))
    for k, (pooled, share) in enumerate(zip(found.log_pvalue, found.share, strict=True), 1):
        log_pvalues = np.array([slow_log_pvalue(it, k, covariance) for it in logs])
        assert pooled == pytest.approx(min(0, np.median(log_pvalues) + math.log(2)), abs=2e-3)
        assert share == np.mean(log_pvalues <= math.log(0.025))
    return found, logs


@pytest.mark.parametrize("method", ["ward", "average", "single"])
def test_the_fork_of_each_rank_matches_its_slow_twin(method):
    for seed in range(10):
        log = tree(blobs(40, 2, seed, seed)[0], method, seed)
        for rank, min_size in np.ndindex(7, 3):
            expected = slow_fork(log.children, rank + 1, min_size + 2)
            assert pooling.tested_merge(log.linkage, rank + 1, min_size + 2) == expected


@pytest.mark.parametrize(("n", "method"), [(40, "ward"), (40, "complete"), (130, "ward")])
def test_the_consensus_is_what_its_definition_gives(n, method):
    found, logs = assert_is_its_definition(blobs(n, 3, 5)[0], method)
    expected = mean_tree([it.linkage for it in logs], found.n_clusters, 3, Monitor())
    assert_allclose(found.linkage, expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
@pytest.mark.parametrize(
    ("method", "covariance"),
    [
        *((method, "auto") for method in METHODS),
        *zip(METHODS, itertools.cycle(["principal", "spherical", 1.0])),
    ],
)
def test_every_linkage_and_test_pools_real_pvalues_in_one_and_two_dimensions(method, covariance):
    for p in (1, 2):
        X = np.random.default_rng(p).normal(size=(24, p))
        X[:8, 0] += 5 * (p - 1)
        assert_is_its_definition(X, method, covariance, n_trees=7)


def test_each_tree_of_a_sample_is_an_ordinary_tree_of_its_own_rows():
    assert assert_is_its_definition(blobs(300, 3, 9)[0], size=45)[0].n_clusters == 3


@pytest.mark.filterwarnings("ignore::hcpval.MissedClustersWarning")
def test_rough_first_estimates_are_not_counted_as_rejections():
    noise = np.random.default_rng(0).normal(size=(30, 2))
    assert hcpval.consensus_clusters(noise, tau="auto", rng=0).share.tolist() == [0]
    X = np.random.default_rng(4).normal(size=(45, 2))
    X[:, 0] += 6 * np.repeat(range(3), 15)
    found = hcpval.consensus_clusters(X, n_trees=101, tau="auto", rng=4)
    assert found.pvalue.tolist() == [pytest.approx(0.080, abs=0.001)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((30, 1), {"method": "complete", "covariance": 1.0}),
        ((30, 2), {}),
        ((400, 2), {"sample_size": 40}),
    ],
)
def test_the_mean_share_on_noise_is_half_of_alpha(shape, options):
    """With one tree for each data set, the shares are independent and their sum is binomial."""
    rng, count = np.random.default_rng(0), 150
    settings = options | {"n_trees": 1, "alpha": 0.2, "max_clusters": 1, "rng": rng}
    shares = [
        hcpval.consensus_clusters(rng.normal(size=shape), **settings).share[0] for _ in range(count)
    ]
    assert stats.binom.ppf(0.001, count, 0.1) <= sum(shares) <= most(count, 0.1)


def test_the_support_and_confidence_of_a_result_are_those_of_its_trees():
    found, logs = assert_is_its_definition(blobs(60, 3, 5.5)[0])
    cuts = np.array([it.cut(found.n_clusters) for it in logs])
    assert all(np.bincount(it).min() >= 3 for it in cuts)
    members = [found.labels == it for it in range(found.n_clusters)]
    overlaps = [
        [max((own & (cut == it)).sum() / (own | (cut == it)).sum() for it in cut) for cut in cuts]
        for own in members
    ]
    together = (cuts[:, :, None] == cuts[:, None, :]).mean(axis=0)
    kept = [
        (together[i, members[k]].sum() - 1) / (members[k].sum() - 1)
        for i, k in enumerate(found.labels)
    ]
    assert_allclose(found.support, np.mean(overlaps, axis=1))
    assert_allclose(found.confidence, kept)
    assert found.support.min() < 0.99
    assert found.confidence.min() < 0.9


def test_support_and_confidence_follow_their_definitions():
    labels = np.array([0, 0, 0, 1, 1, 1, -1])
    cuts = np.array([[0, 0, 0, 1, 1, 1, 2], [0, 0, 1, 1, 1, 1, 1]])
    support, confidence = ensemble.agreement(labels, cuts, 3)
    assert_allclose(support, [(1 + 2 / 3) / 2, (1 + 3 / 5) / 2])
    assert_allclose(confidence, [0.75, 0.75, 0.5, 1, 1, 1, 0.5])
