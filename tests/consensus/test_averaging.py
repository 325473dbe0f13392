"""The one tree that stands for many."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from hcpval import randomized_linkage
from hcpval._common.runtime.monitor import Monitor
from hcpval.consensus._averaging import mean_tree
from tests.support.cases import blobs


def trees_of(seed, count):
    X = blobs(90, 3, 3.5, seed)[0]
    return [randomized_linkage(X, "ward", rng=it)[0] for it in range(count)]


@pytest.mark.parametrize("k", [1, 3, 7])
def test_one_tree_stands_for_itself(k):
    (Z,) = trees_of(0, 1)
    assert_allclose(hierarchy.cophenet(mean_tree([Z], k, 3, Monitor())), hierarchy.cophenet(Z))


def test_where_no_row_moves_it_is_the_average_linkage_of_the_mean_distances():
    trees = trees_of(0, 25)
    expected = hierarchy.linkage(np.mean([hierarchy.cophenet(it) for it in trees], 0), "average")
    assert_allclose(
        hierarchy.cophenet(mean_tree(trees, 1, 3, Monitor())), hierarchy.cophenet(expected)
    )


@pytest.mark.parametrize("seed", range(6))
def test_each_row_is_in_its_nearest_cluster_and_heights_are_mean_distances(seed):
    trees = trees_of(seed, 25)
    distances = squareform(np.mean([hierarchy.cophenet(it) for it in trees], axis=0))
    Z = mean_tree(trees, 3, 3, Monitor())
    labels = hierarchy.fcluster(Z, 3, "maxclust")
    for i, label in enumerate(labels):
        means = [distances[i, (labels == it) & (np.arange(90) != i)].mean() for it in (1, 2, 3)]
        assert np.argmin(means) + 1 == label
    merges = hierarchy.to_tree(Z, rd=True)[1][90:]
    heights = [distances[np.ix_(it.left.pre_order(), it.right.pre_order())].mean() for it in merges]
    assert_allclose(Z[:, 2], sorted(heights))
