"""The sampler: its distribution, its limits, and its fit with SciPy."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval._common.input.observations import read
from hcpval._common.numerics import distances
from hcpval._randomized.trees.sampling import TreeSampler
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support import slow
from tests.support.cases import blobs, tree

REAL_METRICS = [
    "braycurtis",
    "canberra",
    "chebyshev",
    "cityblock",
    "correlation",
    "cosine",
    "euclidean",
    "jensenshannon",
    "mahalanobis",
    "minkowski",
    "seuclidean",
    "sqeuclidean",
]
BOOLEAN_METRICS = [
    "dice",
    "hamming",
    "jaccard",
    "rogerstanimoto",
    "russellrao",
    "sokalsneath",
    "yule",
]


def average(D, a, b):
    return D[np.ix_(a, b)].mean()


def same_partition(a, b):
    return len(set(zip(a, b, strict=True))) == len(set(a)) == len(set(b))


@pytest.mark.parametrize("method", slow.SCIPY_METHODS)
@pytest.mark.parametrize("ordering", [False, True])
def test_tau_zero_is_scipy_with_its_ties_and_inversions(method, ordering):
    X = np.round(blobs(60, 2, 4)[0])
    for y in (X, pdist(X)):
        Z, _ = hcpval.randomized_linkage(y, method, "euclidean", ordering, tau=0)
        assert_array_equal(Z, hierarchy.linkage(y, method, "euclidean", ordering))


@pytest.mark.parametrize("method", slow.SCIPY_METHODS)
def test_tiny_tau_gives_scipys_tree(method):
    X = blobs(400, 3, 4)[0]
    Z, _ = hcpval.randomized_linkage(X, method, tau=1e-10, heights="raw", rng=0)
    assert_allclose(Z, hierarchy.linkage(X, method), rtol=1e-10)


def test_defaults_are_scipys():
    X = blobs(30, 3, 4)[0]
    assert_allclose(hcpval.randomized_linkage(X, tau=1e-10, rng=0)[0], hierarchy.linkage(X))


@pytest.mark.parametrize("metric", [*REAL_METRICS, lambda u, v: abs(u - v).sum() ** 0.5])
def test_metrics(metric):
    X = np.random.default_rng(0).uniform(1, 2, size=(25, 4))
    Z = tree(X, "average", metric=metric, tau=1e-10).linkage
    assert_allclose(Z, hierarchy.linkage(X, "average", metric), rtol=1e-9)


@pytest.mark.parametrize("metric", BOOLEAN_METRICS)
def test_boolean_metrics(metric):
    X = np.random.default_rng(0).random((25, 30)) < 0.5
    expected = tree(pdist(X, metric), "average").linkage
    assert_allclose(tree(X, "average", metric=metric).linkage, expected)


@pytest.mark.parametrize("tau", [0, 1e-10, 0.3])
def test_minimax_matches_its_definition(tau):
    X = blobs(30, 2, 3)[0]
    D, log = squareform(pdist(X)), tree(X, "minimax", tau=tau)
    for row in range(29):
        assert log.dissimilarity[row] == pytest.approx(slow.minimax(D, *log.members(row)))
        if tau < 1e-9:
            labels = log.cut(30 - row)
            live = [np.flatnonzero(labels == label) for label in range(30 - row)]
            least = min(slow.minimax(D, a, b) for a, b in itertools.combinations(live, 2))
            assert log.dissimilarity[row] == pytest.approx(least)


def all_sequences(nodes, next_node):
    if len(nodes) == 1:
        yield ()
    for pair in itertools.combinations(nodes, 2):
        rest = [node for node in nodes if node not in pair]
        yield from ((pair, *later) for later in all_sequences([*rest, next_node], next_node + 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "tau"),
    [
        *itertools.product([*slow.METHODS, average], (0.4, "local")),
        ("ward", "auto"),
        ("ward", "robust"),
        ("single", "robust"),
        (average, "robust"),
    ],
)
def test_whole_sequences_follow_the_softmax(method, tau):
    X, n_draws, rng = blobs(5, 2, 1)[0], 6000, np.random.default_rng(0)
    sampler, sequences = (
        TreeSampler(read(X, "X"), method, "euclidean", tau),
        [*all_sequences(range(5), 5)],
    )
    drawn = Counter(
        tuple(map(tuple, sampler.draw(hcpval.MergeLog, rng).children.tolist()))
        for _ in range(n_draws)
    )
    observed = np.array([drawn[sequence] for sequence in sequences])

    def fit(tau):
        D, name = squareform(pdist(X)), getattr(method, "__name__", method)
        chances = np.exp([slow.log_probabilities(D, it, name, tau).sum() for it in sequences])
        cells = np.where(n_draws * chances >= 5, np.arange(len(chances)), chances.argmin())
        counts, expected = (np.bincount(cells, it)[np.unique(cells)] for it in (observed, chances))
        return stats.chisquare(counts, n_draws * expected).pvalue

    assert fit(tau) > 1e-3
    assert fit({0.4: 0.5, "robust": 0.4}.get(tau, 0.1)) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("tau", [0.02, 0.3])
def test_each_draw_of_a_long_run_follows_the_softmax(method, tau):
    """Stale bounds matter only in long runs. The transformed draws must be uniform."""
    rng, transformed = np.random.default_rng(0), []
    for seed in range(3 if method == "minimax" else 10):
        X = blobs(150, 2, 5, seed)[0]
        D, log = squareform(pdist(X)), tree(X, method, seed, tau=tau)
        for step, (live, chosen) in enumerate(slow.steps(D, log.children, method)):
            assert log.temperature[step] == pytest.approx(tau * live.mean(), rel=1e-9)
            weights = np.exp((live.min() - live) / (tau * live.mean()))
            below, at = weights[live < chosen].sum(), weights[live == chosen].sum()
            transformed.append((below + rng.random() * at) / weights.sum())
    assert stats.kstest(transformed, "uniform").pvalue > 1e-3


def test_identical_rows_are_merged_uniformly_under_the_papers_rule():
    logs = (tree(np.ones((4, 2)), seed=seed, tau="auto") for seed in range(600))
    firsts = Counter(tuple(it.children[0]) for it in logs)
    assert len(firsts) == 6
    assert stats.chisquare(list(firsts.values())).pvalue > 1e-3


@pytest.mark.parametrize("method", [*slow.METHODS, average])
@pytest.mark.parametrize("duplicates", [False, True])
def test_every_cut_agrees(method, duplicates):
    X = blobs(24, 2, 5)[0]
    Z, log = hcpval.randomized_linkage(X[np.arange(24) // 3] if duplicates else X, method, rng=0)
    assert hierarchy.is_valid_linkage(Z)
    for k in range(1, 25):
        labels = log.cut(k)
        assert labels.max() + 1 == k
        assert_array_equal(hierarchy.cut_tree(Z, k).ravel(), labels)
        assert same_partition(hierarchy.fcluster(Z, k, "maxclust"), labels)


def test_heights():
    X = blobs(50, 2, 3)[0]
    raw, monotone = tree(X, heights="raw"), tree(X)
    assert not hierarchy.is_monotonic(raw.linkage.copy())
    assert_array_equal(raw.linkage[:, 2], monotone.dissimilarity)
    assert_array_equal(monotone.linkage[:, 2], np.sort(raw.dissimilarity))


def test_a_cut_at_a_tied_height_takes_in_every_tie():
    X = np.r_[0:10, 20:30][:, None]
    Z = hcpval.randomized_linkage(X, tau=1e-9, rng=0)[0]
    assert hierarchy.fcluster(Z, 1, "distance").max() == 2
    assert (np.diff(Z[:, 2]) > 0).all()
    twice = hcpval.randomized_linkage(np.repeat(X, 2, axis=0), tau=1e-9, rng=0)[0]
    assert [hierarchy.fcluster(twice, it, "distance").max() for it in (0, 1e-300)] == [39, 20]


@pytest.mark.parametrize("unit", [2.0**-200, 2.0**27, 2.0**60])
def test_optimal_ordering_ignores_the_units(unit):
    X = blobs(40, 2, 5)[0]
    assert_array_equal(*(tree(it, optimal_ordering=True).children for it in (X, unit * X)))


def test_optimal_ordering_flips_branches_and_changes_no_pvalue():
    X = blobs(30, 2, 5)[0]
    plain, ordered = tree(X), tree(X, optimal_ordering=True)
    assert_array_equal(ordered.linkage, hierarchy.optimal_leaf_ordering(plain.linkage.copy(), X))
    assert not np.array_equal(plain.children, ordered.children)
    assert_allclose(*(hcpval.merge_pvalues(it).log_pvalue for it in (plain, ordered)), atol=2e-4)


def test_automatic_tau_keeps_its_formula():
    for X in (blobs(30, 2, 0)[0], blobs(90, 2, 90, k=2)[0], np.eye(9)):
        d = pdist(X)
        tau = 0.65 * np.clip(d.std() / d.mean(), 0.01, 0.6) / np.log(len(X))
        assert tree(X, tau="auto").temperature[0] == pytest.approx(tau * d.mean())


@pytest.mark.parametrize(("p", "separation"), [(10, 6), (500, 15)])
def test_defaults_recover_three_clusters(p, separation):
    sets = [blobs(300, p, separation, seed) for seed in range(30)]

    def score(**options):
        logs = (tree(X, "complete", seed, **options) for seed, (X, _) in enumerate(sets))
        return np.mean([adjusted_rand_score(sets[0][1], log.cut(3)) for log in logs])

    assert score() > 0.9
    assert score(tau=0.1) < 0.5


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")  # Some runs have no seed.
def test_no_global_random_state_is_used():
    X, before = blobs(40, 2, 0)[0], pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, second = (hcpval.randomized_linkage(X)[0] for _ in range(2))
    for rng in (None, 0, np.random.default_rng(0), np.random.RandomState(0)):
        hcpval.randomized_linkage(X, rng=rng)
        hcpval.cluster_stability(X, n_runs=2, n_clusters=2, rng=rng)
        RandomizedAgglomerativeClustering(2, random_state=rng).fit(X)
        hcpval.significant_clusters(X, rng=rng)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "correlation"])
@pytest.mark.parametrize("call_size", [1, 20_000, 1e9])
def test_distances_computed_in_blocks_are_scipys(metric, call_size, monkeypatch):
    monkeypatch.setattr(distances, "_CALL_SIZE", call_size)
    X = blobs(300, 4, 3)[0]
    pairs, ruler = distances.measure(X, 300, metric)
    assert_allclose(pairs, pdist(X, metric), atol=1e-14)
    for n_rows in (1, 128, 129, 299):
        count = sum(range(300 - n_rows, 300))
        assert_allclose(ruler.measure(X, n_rows), pdist(X, metric)[:count], atol=1e-14)
