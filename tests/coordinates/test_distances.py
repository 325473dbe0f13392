"""significant_clusters under any metric, and on matrices of distances."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import linkage
from scipy.spatial import distance
from scipy.spatial.distance import pdist, squareform
from skbio import DistanceMatrix

from hcpval import AssumptionWarning, DependenceWarning, significant_clusters
from hcpval._coordinates import dissimilarities, principal
from tests.support.cases import at_least, blobs, messages, most, tree
from tests.support.made import around, dirichlet_communities, lognormal_communities, returns

X, TRUTH = blobs(60, 3, 12)
IDS = [f"s{i}" for i in range(60)]
D = squareform(pdist(X, "cityblock"))
FRAME = pd.DataFrame(D, IDS, IDS)


def search(data, metric="precomputed", **options):
    return significant_clusters(data, metric=metric, rng=0, **options)


@pytest.mark.parametrize(
    ("data", "metric", "named"),
    [
        (X, "manhattan", False),
        (X, distance.cityblock, False),
        (X, lambda u, v: abs(u - v).sum(), False),
        (D, "precomputed", False),
        (D * 1e-200, "precomputed", False),
        (squareform(D), "precomputed", False),
        (FRAME, "precomputed", True),
        (FRAME[IDS[::-1]], "precomputed", True),
        (DistanceMatrix(D, IDS), "precomputed", True),
        (DistanceMatrix(D, IDS), None, True),
    ],
    ids=lambda it: type(it).__name__,
)
def test_every_form_of_the_distances_gives_one_answer(data, metric, named):
    found, expected = search(data, metric), search(X, "cityblock")
    assert_array_equal(found.labels, TRUTH)
    assert_allclose(found.statistic, expected.statistic, rtol=1e-6)
    assert found.null == "unimodal"
    assert found.cluster_members()[1][0] == ("s20" if named else 20)


@pytest.mark.parametrize("null", ["auto", "unimodal"])
def test_euclidean_distances_give_what_the_rows_give(null):
    found, expected = search(pdist(X), null=null), significant_clusters(X, null=null, rng=0)
    assert_allclose(found.statistic, expected.statistic, rtol=1e-6)
    assert found.negative_share == search(X, "euclidean").negative_share == 0


def test_the_share_of_negative_eigenvalues_is_reported_and_warned_of():
    centring = np.eye(60) - 1 / 60
    values = np.linalg.eigvalsh(-0.5 * centring @ D**2 @ centring)
    found = search(D)
    assert found.negative_share == pytest.approx(-values[values < 0].sum() / abs(values).sum())
    assert f"negative eigenvalues, which make up {found.negative_share:.1%}" in str(found)
    with pytest.warns(AssumptionWarning, match="far from Euclidean"):
        search(np.random.default_rng(0).exponential(size=1770))


@pytest.mark.parametrize("metric", ["cityblock", "chebyshev"])
def test_the_axes_that_distortion_adds_make_no_valleys(metric):
    assert sum(search(blobs(200, 2, 0, it)[0], metric).n_clusters > 1 for it in range(8)) <= 1


@pytest.mark.parametrize("metric", ["seuclidean", "mahalanobis", "sqeuclidean", "cosine"])
def test_distances_in_blocks_are_scipys(metric):
    some = np.array([7, 3, 50])
    block = dissimilarities.from_metric(X, metric).between(some, np.arange(60))
    assert_allclose(block, squareform(pdist(X, metric))[some], atol=1e-12)


def test_landmarks_place_the_rows_as_all_distances_do(monkeypatch):
    monkeypatch.setattr(principal, "_MOST_EXACT", 10)
    monkeypatch.setattr(principal, "_LANDMARKS", 25)
    distances = dissimilarities.from_metric(X, "minkowski")
    placed = principal.principal_coordinates(distances, np.arange(60), lambda _: None)
    assert_allclose(pdist(placed.values), pdist(X))
    assert_array_equal(search(D).labels, TRUTH)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize("make", [dirichlet_communities, lognormal_communities])
@pytest.mark.parametrize("sizes", [[60], [30, 30, 30]])
def test_communities_under_bray_curtis(make, sizes):
    rng = np.random.default_rng(0)
    found = (search(make(rng, sizes), "braycurtis", n_resamples=199) for _ in range(20))
    assert at_least(20 - most(20, 0.05), (it.n_clusters == len(sizes) for it in found))


@pytest.mark.parametrize(("metric", "signs"), [("correlation", False), ("abscorrelation", True)])
def test_returns_fall_into_their_sectors(metric, signs):
    assets = returns(np.random.default_rng(0), signs)
    Z = linkage(1 - abs(1 - pdist(assets, "correlation")), "average")
    for options in ({}, {"Z": Z}, {"labels": np.arange(60) // 5}):
        assert_array_equal(search(assets, metric, **options).labels, TRUTH)


def test_a_merge_log_brings_its_metric():
    log = tree(returns(np.random.default_rng(0)), "average", metric="correlation")
    found = significant_clusters(log, null="unimodal", rng=0)
    assert_array_equal(found.labels, TRUTH)
    assert found.negative_share > 0


@pytest.mark.parametrize("metric", ["euclidean", "hamming", "jaccard"])
def test_ties_among_distances_make_no_valleys(metric):
    rng = np.random.default_rng(0)
    sets = [pdist(rng.random((150, 6)) < 0.5, metric) for _ in range(8)]
    assert sum(search(it, n_resamples=199).n_clusters > 1 for it in sets) <= 1
    groups = rng.random((60, 40)) < np.repeat(rng.choice([0.1, 0.9], (3, 40)), 20, axis=0)
    assert_array_equal(search(pdist(groups, metric)).labels, TRUTH)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_coarse_distances_and_repeats_are_warned_of(dtype):
    bits = pdist(np.random.default_rng(0).integers(2, size=(100, 8))).astype(dtype)
    said = messages(lambda: significant_clusters(bits, null="gaussian", rng=0, n_resamples=99))
    assert sum("binary or coarse" in it for it in said) == 1
    twice = pdist(np.repeat(X, 2, axis=0), "cityblock").astype(dtype)
    assert any("60 of the 120 rows repeat" in it for it in messages(lambda: search(twice)))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.corrcoef(X), {}, "like a correlation matrix.*1 - X"),
        (np.cov(X), {}, "diagonal is not 0"),
        (np.corrcoef(X) - np.eye(60), {}, "negative from"),
        (-squareform(D), {}, "cannot be negative"),
        (np.triu(D), {}, r"not symmetric.*X \+ X.T"),
        (FRAME.assign(s7=FRAME["s7"] * 2), {}, "not symmetric.*'s7'"),
        (X, {}, "not square"),
        (D, {"null": "gaussian"}, 'metric= implies null="unimodal"'),
        (squareform(D), {"metric": "cosine"}, "1-D.*precomputed"),
        (X, {"metric": "nope"}, "metric='nope' failed"),
        (X, {"metric": "pearson"}, "Use metric='correlation'"),
        (X, {"metric": lambda u, v: np.corrcoef(u, v)[0, 1]}, "from a row to itself"),
        (X, {"metric": lambda u, v: (u - v).clip(0).sum()}, "metric is not symmetric"),
        (X * (np.arange(60) > 1)[:, None], {"metric": "braycurtis"}, "rows 0 and 1.*nan.*empty"),
        (X * (np.arange(60) > 0)[:, None], {"metric": "abscorrelation"}, "row 0, which is flat"),
    ],
)
def test_mistakes_are_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        search(data, **options)


def test_a_tree_is_held_against_the_distances_and_not_their_few_coordinates():
    pairs = np.random.default_rng(0).exponential(size=11175) ** 2
    said = messages(lambda: search(pairs, Z=linkage(pairs, "average")))
    assert not any("not seem" in it for it in said)
    said = messages(lambda: search(pairs[::-1], Z=linkage(pairs, "average")))
    assert any("not seem" in it for it in said)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_the_rotation_test_is_not_trusted_in_bent_coordinates(monkeypatch):
    rng = np.random.default_rng(0)
    sets = [pdist(lognormal_communities(rng, [90], 2), "braycurtis") for _ in range(150)]

    def is_split(pairs):
        return search(pairs, null="unimodal", n_resamples=399).n_clusters > 1

    guarded = sum(map(is_split, sets))
    monkeypatch.setattr("hcpval.significance._search.decision.BENT", 1.0)
    assert at_least(guarded + 5, map(is_split, sets))


@pytest.mark.slow
def test_200_far_groups_keep_their_axes_among_landmarks():
    rng = np.random.default_rng(0)
    rows = around(rng.normal(0, 100, (200, 200)), [10] * 199 + [11], rng)
    with pytest.warns(DependenceWarning, match="tight small groups"):
        assert search(pdist(rows), null="unimodal").n_clusters == 200


def test_percent_identities_are_not_taken_for_distances():
    identities = 100 - pdist(X)
    for job in (
        lambda: search(identities),
        lambda: search(squareform(identities)),
        lambda: tree(identities, "average"),
    ):
        assert sum("behaves like similarities" in it for it in messages(job)) == 1


def test_bray_curtis_on_counts_of_unequal_depth_is_warned_of():
    rng = np.random.default_rng(0)
    counts = rng.multinomial(np.geomspace(1000, 30_000, 60).astype(int), rng.dirichlet(np.ones(50)))
    assert any("relative abundances" in it for it in messages(lambda: search(counts, "braycurtis")))
    assert search(counts / counts.sum(axis=1, keepdims=True), "braycurtis").n_clusters == 1


@pytest.mark.parametrize("p", [39, 100])
def test_mahalanobis_needs_more_rows_than_columns(p):
    rows = blobs(40, p, 0)[0]
    for job in (
        lambda: search(rows, "mahalanobis"),
        lambda: tree(rows, "average", metric="mahalanobis"),
    ):
        with pytest.raises(ValueError, match="more rows than columns plus one"):
            job()


def test_jensen_shannon_is_0_for_proportional_rows():
    rng = np.random.default_rng(0)
    rows = np.tile(rng.random((1, 30)), (40, 1)) * rng.uniform(1, 9, (40, 1))
    block = dissimilarities.from_metric(rows, "jensenshannon").between(*[np.arange(40)] * 2)
    assert block.max() < 1e-7
    assert tree(rows, "average", metric="jensenshannon", tau=0).linkage[:, 2].max() < 1e-7
