"""Less common options of significant_clusters, and how its result reports them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hcpval
from hcpval.plotting import _split
from tests.support.cases import blobs, tree

X, TRUTH = blobs(40, 2, 14, k=2)


def search(data=X, **options):
    return hcpval.significant_clusters(data, **({"n_resamples": 199, "rng": 0} | options))


def test_the_euclidean_metric_keeps_a_gaussian_null_that_was_asked_for():
    found = search(metric="euclidean", null="gaussian")
    assert found.null == "gaussian"
    assert_array_equal(found.pvalue, search(null="gaussian").pvalue)


def test_a_log_of_observations_is_not_precomputed():
    with pytest.raises(ValueError, match="this MergeLog holds observations"):
        search(tree(X), metric="precomputed")


def test_the_legend_counts_the_whitened_components():
    legend = hcpval.plot_dendrogram(search(whiten=2)).ax.get_legend()
    texts = [it.get_text() for it in (legend.get_title(), *legend.get_texts())]
    assert "tests in 2 whitened components" in " ".join(texts)


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_whitening_finds_clusters_beside_a_column_that_is_mostly_zero():
    rows, truth = blobs(120, 2, 20, k=2)
    counts = np.random.default_rng(0).poisson(0.5, size=120)
    found = search(np.c_[rows, counts], null="unimodal", whiten=True)
    assert_array_equal(found.labels, truth)


def test_many_clusters_are_shortened_in_print_and_in_the_figure(monkeypatch):
    monkeypatch.setattr(_split, "_MOST_PANELS", 4)
    labels = np.repeat(range(14), 15)
    rows = 40 * np.eye(14)[labels] + np.random.default_rng(0).normal(size=(210, 14))
    found = search(rows, labels=labels)
    assert found.n_clusters == 14
    assert "The remaining clusters are listed in merged_groups." in str(found)
    assert "Cluster 11:" in str(found) and "Cluster 12:" not in str(found)
    with pytest.warns(UserWarning, match="Only the top 3 of 13 splits are drawn"):
        assert len(hcpval.plot_split(found)) == 3
