"""A consensus whose trees are built on samples: the labels and the tree of all the observations."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval import consensus_clusters
from hcpval.consensus._averaging import induced_tree
from hcpval.consensus._extension import graft
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support.cases import blobs
from tests.support.made import around, simplex

X, TRUTH = blobs(900, 3, 10)


def sampled(data=X, *arguments, **options):
    settings = {"n_trees": 15, "sample_size": 90, "rng": 0} | options
    return consensus_clusters(data, *arguments, **settings)


def cophenetic(Z):
    return squareform(hierarchy.cophenet(Z))


@pytest.mark.parametrize("seed", range(12))
def test_placed_observations_have_the_distances_of_their_leaves(seed):
    rng = np.random.default_rng(seed)
    Z = hierarchy.linkage(rng.normal(size=(2 + seed, 1)), "ward")
    leaves = rng.integers(len(Z) + 1, size=rng.integers(2, 15))
    assert_allclose(cophenetic(induced_tree(Z, leaves)), cophenetic(Z)[np.ix_(leaves, leaves)])


@pytest.mark.parametrize(("n_hosted", "n_far"), list(np.ndindex(4, 4)))
def test_a_grafted_tree_keeps_the_distances_of_the_hosts(n_hosted, n_far):
    rng = np.random.default_rng([n_hosted, n_far])
    Z, n = hierarchy.linkage(rng.normal(size=(4, 2)), "average"), 4 + 3 * n_hosted + n_far
    hosts = np.r_[0:4, rng.integers(4, size=3 * n_hosted), [-1] * n_far].astype(int)
    order = rng.permutation(n)
    hosts, reference = hosts[order], np.argsort(order)[:4]
    whole = graft(Z, reference, hosts, 1.05 * Z[-1, 2])
    assert hierarchy.is_valid_linkage(whole) and hierarchy.is_monotonic(whole)
    assert [it.count for it in hierarchy.to_tree(whole, rd=True)[1][n:]] == whole[:, 3].tolist()
    distances, near = cophenetic(whole), np.flatnonzero(hosts >= 0)
    assert_allclose(distances[np.ix_(near, near)], cophenetic(Z)[np.ix_(hosts[near], hosts[near])])
    assert ((distances + 99 * np.eye(n))[hosts < 0] > 1.05 * Z[-1, 2] - 1e-12).all()


def test_the_tree_has_every_observation_and_its_cut_gives_the_labels():
    found = sampled(np.vstack([X, [[0, 0, 25], [0, 0, -25]]]))
    assert found.labels.tolist() == [*TRUTH, -1, -1]
    flat = hierarchy.fcluster(found.linkage, found.cut_height, "distance")
    assert adjusted_rand_score(flat, [*TRUTH, 3, 4]) == 1
    assert sorted(found.linkage[found.row[:2], 3]) == [600, 900]
    assert found.valley_pvalue[:2].max() < 0.001
    assert found.confidence[:900].min() > 0.9
    assert found.to_frame()["effect_size"][1] == pytest.approx(10, rel=0.1)
    assert (found.sample_size, "sample of 90 of the 902 observations" in str(found)) == (90, True)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    assert len(hcpval.plot_heatmap(found).row_order) == 902
    assert "valley p" in hcpval.plot_split(found, found.row[0]).get_title()


def test_each_other_observation_joins_the_nearest_reference_observation_of_its_cluster():
    found = sampled(blobs(300, 2, 6)[0], sample_size=100)
    rows, reference = blobs(300, 2, 6)[0], found._reference
    distances = cdist(rows, rows[reference])
    distances[found.labels[:, None] != found.labels[reference]] = np.inf
    hosts = reference[distances.argmin(axis=1)]
    assert found.n_clusters == 3
    assert (cophenetic(found.linkage)[np.arange(300), hosts] == 0).all()
    assert_array_equal(found.confidence, found.confidence[hosts])


def test_support_follows_the_clusters_when_they_are_numbered_again():
    """The far cluster is in every tree, and the two near ones exchange observations."""
    rows = around(np.array([[0, 0], [5, 0], [0, 16]]), 300, np.random.default_rng(0))
    found = sampled(np.vstack([rows[-1:], rows[:-1]]), sample_size=200)
    assert found.labels[[0, -1]].tolist() == [0, 0]
    assert found.support[0] == pytest.approx(1) and found.support[1:].max() < 0.995


def test_a_sample_of_everything_is_no_sample():
    small = X[::20]
    first, second = (sampled(small, sample_size=it) for it in (45, None))
    assert first.sample_size is None
    assert_array_equal(first.linkage, second.linkage)


@pytest.mark.parametrize("unit", [1e-120, 1e120])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "seuclidean", "cosine"])
def test_any_metric_and_unit_can_be_sampled(metric, unit):
    rows = around(simplex(2, 3, 20) + 5, 200, np.random.default_rng(0))
    rows = unit * np.c_[rows, np.ones(400)]
    found = sampled(rows, "average", metric, max_clusters=2, n_trees=7)
    assert_array_equal(found.labels, np.repeat([0, 1], 200))


def test_distances_can_be_sampled():
    assert_array_equal(sampled(pdist(X[::3])).labels, TRUTH[::3])


def test_an_error_names_the_row_of_the_table_and_not_of_a_sample():
    with pytest.raises(ValueError, match="row 900, which is all zero"):
        sampled(np.vstack([X, np.zeros(3)]), "average", "cosine")


def test_min_size_counts_the_observations_of_the_table():
    assert sampled(min_size=100).n_clusters == 3


@pytest.mark.parametrize(("p", "distance"), [(1, 12), (10, 10), (60, 20)])
def test_a_group_that_is_too_rare_for_the_samples_becomes_a_cluster(p, distance):
    rows = np.random.default_rng(p).normal(size=(30_000, p))
    rows[-40:, -1] += distance
    found = sampled(rows, sample_size=200, n_trees=5)
    assert found.n_clusters == 2
    assert (found.labels[-40:] == 1).sum() >= 38
    assert (found.labels[:-40] != 0).sum() <= 3


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize("p", [1, 3, 40])
def test_tails_and_common_values_are_not_taken_for_a_rare_group(p):
    rng = np.random.default_rng(p)
    shape = 20_000, p
    with_indicator = np.c_[rng.normal(size=shape), rng.random(20_000) < 0.05]
    for rows in (rng.normal(size=shape), rng.standard_t(4, size=shape), with_indicator):
        assert sampled(rows, n_trees=3).n_clusters == 1


@pytest.mark.slow
def test_memory_stays_in_proportion_to_the_table():
    rows, truth = blobs(300_000, 10, 12)
    sampled()
    tracemalloc.start()
    found = sampled(rows, sample_size=150)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert adjusted_rand_score(found.labels, truth) > 0.999
    assert peak < 4 * rows.nbytes


@pytest.mark.parametrize("n_clusters", [None, 3])
def test_the_estimator_samples_too(n_clusters):
    model = RandomizedAgglomerativeClustering(n_clusters, n_trees=9, sample_size=90, random_state=0)
    assert_array_equal(model.fit(X).labels_, TRUTH)
    assert (model.distances_[:810] == 0).all()
