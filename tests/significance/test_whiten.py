"""``whiten=`` finds groups that a stronger factor hides, and without it the result says so."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import cophenet, is_monotonic, is_valid_linkage, linkage
from scipy.spatial.distance import pdist
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval import WarningKind
from tests.support import discrete
from tests.support.cases import at_least, most
from tests.support.made import hidden_by_factors, long_parallel_groups

PARALLEL = long_parallel_groups(np.random.default_rng(0))
MISSED = "ignore:.*gap that the tree misses"


def search(X, Z=None, **options):
    usual = {"null": "unimodal", "rng": 0, "n_resamples": 99}
    return hcpval.significant_clusters(X, Z, **(usual | options))


def is_right(found):
    return adjusted_rand_score(found.labels, np.arange(len(found.labels)) % 2) == 1


@pytest.mark.parametrize("null", ["unimodal", "gaussian"])
@pytest.mark.parametrize("make", [hidden_by_factors, long_parallel_groups])
@pytest.mark.filterwarnings(MISSED, "ignore:There is (no|a clear) valley")
def test_hidden_groups_are_warned_of_and_whitening_finds_them(make, null):
    sets = [make(np.random.default_rng(seed)) for seed in range(16)]
    warnings = [it for X in sets for it in search(X, null=null).warnings]
    hidden = [it for it in warnings if it.kind == WarningKind.HIDDEN_GAP]
    assert len(hidden) >= 13
    assert "no tree, labels, metric or null" in hidden[0].message
    assert at_least(13, (is_right(search(X, null=null, whiten=True)) for X in sets))


@pytest.mark.slow
@pytest.mark.parametrize("null", ["unimodal", "gaussian"])
@pytest.mark.filterwarnings(MISSED, "ignore:There is a clear valley")
def test_whitened_noise_is_split_at_most_at_the_rate_alpha(null):
    rng = np.random.default_rng(0)
    sets = (rng.normal(size=(24, 8)) @ rng.normal(size=(8, 8)) for _ in range(200))
    assert sum(search(X, null=null, whiten=True).n_clusters > 1 for X in sets) <= most(200, 0.05)


def test_without_a_gap_the_tree_is_wards_on_the_components():
    X = np.random.default_rng(0).normal(size=(60, 9)) * np.arange(1, 10)
    found, expected = search(X, whiten=3), linkage(PCA(3, whiten=True).fit_transform(X), "ward")
    assert_allclose(cophenet(found.linkage), cophenet(expected), rtol=1e-4)
    assert found.n_components == 3
    assert "3 leading principal components" in str(found)


@pytest.mark.parametrize("route", ["table", "distances", "cityblock", "labels", "cells"])
def test_every_route_can_be_whitened(route, monkeypatch):
    X, options = PARALLEL, {}
    if route == "distances":
        X, options = pdist(X), {"metric": "precomputed"}
    elif route == "cityblock":
        options = {"metric": "cityblock", "whiten": 2}
    elif route == "labels":
        options = {"labels": 2 * np.digitize(X[:, 0], [-8, 8]) + np.arange(80) % 2}
    elif route == "cells":
        monkeypatch.setattr("hcpval.significance._trees.building.MOST_WITHOUT_CELLS", 50)
    found = search(X, **({"whiten": True} | options))
    assert is_right(found)
    assert is_valid_linkage(found.linkage)
    assert is_monotonic(found.linkage)
    assert found.n_components == 2
    assert bool(found.n_cells) == (route == "cells")


def test_the_whitened_tree_can_be_passed_back_and_another_is_told_to_go():
    found = search(PARALLEL, whiten=True)
    again = search(PARALLEL, found.linkage, whiten=True)
    assert_array_equal(again.labels, found.labels)
    assert again.warnings == ()
    with pytest.warns(hcpval.MissedClustersWarning, match="if it is given no tree"):
        (warning,) = search(PARALLEL, linkage(PARALLEL, "ward"), whiten=True).warnings
    assert warning.kind == WarningKind.MISSED_GAP


@pytest.mark.parametrize("null", ["unimodal", "gaussian"])
def test_the_order_of_the_rows_changes_nothing(null):
    X = np.random.default_rng(0).normal(size=(60, 7))
    found, again = (search(it, null=null, whiten=True) for it in (X, X[::-1]))
    assert_allclose(found.statistic, again.statistic, rtol=1e-6)


def test_whitening_does_not_turn_the_steps_of_ratings_into_clusters():
    sets = (discrete.ratings(np.random.default_rng(seed), 300) for seed in range(8))
    assert sum(search(X, whiten=True).n_clusters > 1 for X in sets) <= 1


def test_later_analyses_get_the_whitened_points_and_the_original_columns():
    analysis = search(PARALLEL, whiten=True)._analysis()
    assert_array_equal(analysis.data, PARALLEL)
    assert_allclose(np.cov(analysis.points.T), np.eye(2), atol=1e-4)


@pytest.mark.parametrize("X", [np.ones((9, 2)), np.eye(2), np.arange(7.0)[:, None]], ids=len)
@pytest.mark.filterwarnings("ignore:Nothing was tested")
@pytest.mark.parametrize("null", ["unimodal", "auto"])
def test_tiny_and_constant_tables_are_one_cluster(X, null):
    assert search(X, null=null, whiten=True).n_clusters == 1
