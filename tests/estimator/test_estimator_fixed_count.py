"""The estimator with a given number of clusters: whitening, sampling, and what it refuses."""

import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support.cases import blobs

X = blobs(30, 2, 12)[0]


def model(n_clusters=2, **options):
    settings = {"linkage": "ward", "n_trees": 9, "random_state": 0} | options
    return RandomizedAgglomerativeClustering(n_clusters, **settings)


@pytest.mark.parametrize("sample_size", [None, 80])
def test_whitening_finds_clusters_beside_a_dominant_column(sample_size):
    (rows, truth), (new, expected) = (blobs(n, 2, 30, n, k=2) for n in (200, 20))
    rows, new = rows * [1, 1000], new * [1, 1000]
    assert adjusted_rand_score(model(sample_size=sample_size).fit(rows).labels_, truth) < 0.2
    whitened = model(sample_size=sample_size, whiten=True).fit(rows)
    assert_array_equal(whitened.labels_, truth)
    assert_array_equal(whitened.predict(new), expected)


def test_there_cannot_be_more_clusters_than_observations_in_a_sample():
    with pytest.raises(ValueError, match="n_clusters=8 is more than the 7 observations"):
        model(8, sample_size=7).fit(X)
    assert set(model(8, sample_size=8).fit(X).labels_) - {-1} == set(range(8))


@pytest.mark.parametrize("option", [{"whiten": True}, {"sample_size": 10}], ids=str)
def test_one_tree_refuses_the_options_of_a_consensus(option):
    with pytest.raises(ValueError, match="belong to a consensus, but n_trees=1"):
        model(n_trees=1, **option).fit(X)


def test_a_fit_to_distances_cannot_predict_even_after_the_metric_is_changed():
    fitted = model(linkage="average", metric="precomputed").fit(squareform(pdist(X)))
    assert not hasattr(fitted, "predict")
    with pytest.raises(ValueError, match="kept no observations to predict from"):
        fitted.set_params(metric="euclidean").predict(X)


def test_distances_cannot_be_whitened():
    with pytest.raises(ValueError, match="whiten"):
        model(linkage="average", metric="precomputed", whiten=True).fit(squareform(pdist(X)))
