"""Whitening does not scale up rounding, and says so when it leaves out what may be real."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval import WarningKind
from tests.support.cases import kinds


def consensus(X, **options):
    return hcpval.consensus_clusters(X, whiten=True, n_trees=9, rng=0, **options)


def valleys(X):
    return hcpval.significant_clusters(X, whiten=True, null="unimodal", rng=0)


def percentages(digits, seed=0):
    shares = 30 + 5 * np.random.default_rng(seed).normal(size=(150, 2))
    return np.c_[shares, 100 - shares.sum(axis=1)].round(digits)


@pytest.mark.parametrize("digits", [0, 2])
def test_the_rounding_of_percentages_is_left_out_silently(digits):
    found = consensus(percentages(digits))
    assert found.n_clusters == 1
    assert WarningKind.FAINT_COMPONENT not in kinds(found)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:.*rows repeat an earlier row")
def test_rounding_is_recognised_after_covariates_have_hidden_the_steps(seed):
    found = consensus(percentages(0, seed), covariates=["a", "b"] * 75)
    assert found.n_clusters == 1
    assert WarningKind.FAINT_COMPONENT not in kinds(found)


@pytest.mark.parametrize("search", [consensus, valleys])
@pytest.mark.filterwarnings("ignore:Whitening left out")
def test_rounding_among_distances_is_left_out_with_a_warning(search):
    found = search(pdist(percentages(1)))
    assert found.n_clusters == 1
    assert WarningKind.FAINT_COMPONENT in kinds(found)


@pytest.mark.parametrize("search", [consensus, valleys])
@pytest.mark.filterwarnings("ignore:Whitening left out")
def test_a_real_but_faint_component_is_warned_of_and_the_advice_finds_it(search):
    rng, truth = np.random.default_rng(0), np.arange(80) % 2
    X = 400 * rng.normal(size=(80, 1)) + 0.3 * rng.normal(size=(80, 2))
    X[:, 1] += 4 * truth
    assert WarningKind.FAINT_COMPONENT in kinds(search(X))
    found = search(PCA().fit_transform(X))
    assert adjusted_rand_score(found.labels, truth) == 1
    assert WarningKind.FAINT_COMPONENT not in kinds(found)


def test_single_linkage_predicts_in_the_whitened_components():
    truth = np.arange(160) % 2
    X = np.random.default_rng(0).normal(size=(160, 2)) * [1000, 1] + np.outer(truth, [0, 14])
    found = consensus(X[:80], method="single")
    assert_array_equal(found.labels, truth[:80])
    assert_array_equal(found.predict(X[80:]), truth[80:])
