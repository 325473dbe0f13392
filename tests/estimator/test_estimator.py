"""The scikit-learn estimators."""

import os
import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags

import hcpval
from hcpval._clusters import assignment
from hcpval.estimator import RandomizedAgglomerativeClustering, SignificantClustering
from tests.support.cases import SEARCH_OPTIONS, blobs, tree

# The checks of scikit-learn 1.6 import only under this setting once anndata is installed.
with mock.patch.dict(os.environ, SCIPY_ARRAY_API="1"):
    from sklearn.utils.estimator_checks import check_estimator, check_positive_only_tag_during_fit

X, TRUTH = blobs(60, 2, 12)


@pytest.mark.parametrize("n_clusters", [None, 2])
@pytest.mark.filterwarnings("ignore:Skipping check check_array_api_input")
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_check_estimator(n_clusters):
    results = check_estimator(RandomizedAgglomerativeClustering(n_clusters))
    passed = {result["check_name"] for result in results if result["status"] == "passed"}
    assert "check_clustering" in passed


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
@pytest.mark.parametrize("n_clusters", [None, 2])
def test_negative_distances_are_refused_as_the_tags_say(n_clusters):
    model = RandomizedAgglomerativeClustering(n_clusters, linkage="average", metric="precomputed")
    assert get_tags(model).input_tags.positive_only
    check_positive_only_tag_during_fit("precomputed", model)


def test_it_agrees_with_the_functions():
    model = RandomizedAgglomerativeClustering(alpha=0.01, random_state=0).fit(X)
    cut = hcpval.estimate_n_clusters(tree(X), 0.01)
    assert model.n_clusters_ == cut.n_clusters == 3
    assert_array_equal(model.labels_, cut.labels)
    assert_array_equal(model.estimate_.log_alpha, cut.log_alpha)
    assert_array_equal(model.linkage_matrix_, tree(X).linkage)
    assert_array_equal(model.children_, model.merge_log_.children)


def test_a_pipeline():
    rng = np.random.default_rng(0)
    wide = X @ rng.normal(size=(2, 200)) + rng.normal(size=(60, 200))
    model = RandomizedAgglomerativeClustering(random_state=0)
    assert_array_equal(make_pipeline(StandardScaler(), PCA(2), model).fit_predict(wide), TRUTH)


def test_a_data_frame_keeps_its_names():
    frame = pd.DataFrame(X, columns=["a", "b"], index=np.arange(60) + 100)
    model = RandomizedAgglomerativeClustering(3, random_state=0).fit(frame)
    assert (model.merge_log_.leaf_labels[0], *model.feature_names_in_) == (100, "a", "b")
    assert model.estimate_ is None


def test_scikit_learns_metrics():
    def fit(data, metric, n_clusters=3):
        options = {"linkage": "average", "metric": metric, "random_state": 0}
        return RandomizedAgglomerativeClustering(n_clusters, **options).fit(data).linkage_matrix_

    D = squareform(pdist(X, "cityblock"))
    assert_array_equal(fit(D, "precomputed"), fit(X, "manhattan"))
    with pytest.raises(ValueError, match="needs n_clusters"):
        fit(D, "precomputed", None)
    with pytest.raises(ValueError, match=r"must hold distances.*similarity"):
        fit(np.exp(-D), "precomputed")


@pytest.mark.parametrize("option", SEARCH_OPTIONS)
@pytest.mark.filterwarnings("ignore::hcpval.MissedClustersWarning")
def test_each_option_of_the_search_is_passed_on(option):
    frames = []
    for options in SEARCH_OPTIONS[option]:
        model = RandomizedAgglomerativeClustering(random_state=0, **options).fit(X)
        frames.append(model.estimate_.to_frame())
        assert frames[-1].equals(hcpval.estimate_n_clusters(tree(X), **options).to_frame())
    assert not frames[0].equals(frames[1])


def test_each_option_of_the_tree_is_passed_on():
    options = {"metric": "cityblock", "tau": 0.3}
    model = RandomizedAgglomerativeClustering(2, linkage="complete", random_state=5, **options)
    assert_array_equal(model.fit(X).linkage_matrix_, tree(X, "complete", 5, **options).linkage)
    with pytest.raises(ValueError, match="n_jobs"):
        RandomizedAgglomerativeClustering(n_jobs=0).fit(X)


@pytest.mark.parametrize("options", [{}, {"null": "gaussian"}, {"metric": "cityblock"}], ids=str)
@pytest.mark.filterwarnings("ignore:Skipping check check_array_api_input")
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_check_significant_clustering(options):
    results = check_estimator(SignificantClustering(n_resamples=199, **options))
    assert "check_clustering" in {it["check_name"] for it in results if it["status"] == "passed"}


def test_significant_clustering_agrees_with_the_function():
    frame = pd.DataFrame(X, index=np.arange(60) + 100, columns=["a", "b"])
    model = SignificantClustering(random_state=0).fit(frame)
    found = hcpval.significant_clusters(frame, rng=0)
    assert (model.result_.null, model.n_clusters_) == ("auto", 3)
    assert_array_equal(model.result_.valley_pvalue, found.valley_pvalue)
    assert model.result_.to_series().index[0] == 100
    assert model.fit(frame, labels=np.arange(60) // 5).result_.merged_groups[0] == [0, 1, 2, 3]


@pytest.mark.parametrize("metric", [None, "cityblock", "seuclidean", "precomputed"])
@pytest.mark.parametrize("unit", [1.0, 1e-200])
def test_predict_places_old_rows_and_new_ones(metric, unit):
    new, classes = blobs(300, 2, 12, seed=1)
    old, new = (unit * (cdist(it, X) if metric == "precomputed" else it) for it in (X, new))
    model = SignificantClustering(metric=metric, random_state=0).fit(old)
    assert_array_equal(model.predict(old), TRUTH)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(new), classes)


def test_predict_keeps_a_small_cluster_when_it_samples(monkeypatch):
    monkeypatch.setattr(assignment, "_MOST_EXAMPLES", 1)
    rows = np.vstack([blobs(900, 2, 0)[0], X[:20] + 30])
    model = SignificantClustering(random_state=0).fit(rows)
    kept = assignment.sample_examples(model.labels_)
    assert len(kept) < 100
    assert set(kept) > set(range(900, 920))
    assert model.predict(rows).tolist() == [0] * 900 + [1] * 20


def test_predict_refuses_a_row_with_no_distance():
    model = SignificantClustering(metric="correlation", random_state=0).fit(blobs(30, 40, 0)[0])
    with pytest.raises(ValueError, match=r"[Rr]ow 1"):
        model.predict([np.arange(40), np.ones(40)])
