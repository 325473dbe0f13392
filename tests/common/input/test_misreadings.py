"""Input that could be read in two ways, and containers whose libraries have ways of their own."""

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from skbio import DistanceMatrix
from sklearn.neighbors import kneighbors_graph

import hcpval
from hcpval import AssumptionWarning
from hcpval.estimator import RandomizedAgglomerativeClustering, SignificantClustering
from tests.support.cases import blobs, messages, tree

X, TRUTH = blobs(45, 2, 12)
IDS = [f"s{i}" for i in range(45)]
D = squareform(pdist(X))


@pytest.mark.parametrize(
    "call", [tree, lambda it: hcpval.significant_clusters(it, null="unimodal", rng=0)]
)
def test_a_named_series_is_not_taken_for_distances_in_silence(call):
    pairs = pdist(X[:10])
    for series in (pd.Series(pairs, name="mass"), pd.Series(pairs, IDS)):
        assert (
            sum("one measurement of 45" in it for it in messages(lambda it=series: call(it))) == 1
        )
    assert not any("measurement" in it for it in messages(lambda: call(pd.Series(pairs))))


def test_a_categorical_column_is_not_taken_for_a_measurement_in_silence():
    frame = pd.DataFrame(X).assign(site=pd.Categorical(np.arange(45) % 3))
    with pytest.warns(AssumptionWarning, match=r"categories in column 'site'.*get_dummies"):
        tree(frame)


@pytest.mark.parametrize(
    "call",
    [
        hcpval.significant_clusters,
        lambda it: hcpval.significant_clusters(it, metric="precomputed"),
        SignificantClustering(metric="precomputed").fit,
    ],
)
def test_a_sparse_graph_is_not_to_be_made_dense(call):
    with pytest.raises(TypeError, match="graph of neighbours, its zeros are missing") as caught:
        call(kneighbors_graph(X, 5, mode="distance"))
    assert ("toarray" in str(caught.value)) == (call is hcpval.significant_clusters)


def test_a_distance_matrix_of_scikit_bio_goes_in_everywhere():
    matrix = DistanceMatrix(D, IDS)
    log = tree(matrix, "average")
    assert_array_equal(log.linkage, tree(pdist(X), "average").linkage)
    assert log.leaf_labels == tuple(IDS)
    model = RandomizedAgglomerativeClustering(3, linkage="average", random_state=0).fit(matrix)
    assert model.merge_log_.leaf_labels == tuple(IDS)
    assert_array_equal(model.labels_, TRUTH)
    assert_array_equal(SignificantClustering(random_state=0).fit(matrix).predict(matrix), TRUTH)
    assert hcpval.consensus_clusters(matrix, n_trees=9, rng=0).cluster_members()[1][0] == "s15"


@pytest.mark.parametrize("names", [IDS, range(100, 145), range(45)])
def test_predict_matches_the_columns_of_distances_by_name(names):
    frame, order = pd.DataFrame(D, names, names), np.random.default_rng(0).permutation(45)
    for training in (frame, frame.iloc[:, order]):
        model = SignificantClustering(metric="precomputed", random_state=0).fit(training)
        for new in (frame, frame.iloc[:, order], frame.iloc[:, ::-1]):
            assert_array_equal(model.predict(new), TRUTH)


def test_a_backed_sparse_anndata_is_read(tmp_path):
    anndata.AnnData(sparse.csr_matrix(X), pd.DataFrame(index=IDS)).write_h5ad(tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    assert_array_equal(tree(backed).data, X)
    assert_array_equal(SignificantClustering(random_state=0).fit(backed).labels_, TRUTH)


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_groups_may_be_a_table_of_polars_or_arrow(make):
    groups = make({"kind": [str(it) for it in TRUTH], "half": np.arange(45) % 2})
    drawn = hcpval.plot_dendrogram(tree(X), rows=[], groups=groups)
    classes = {title: list(it) for title, it in drawn.group_colors.items()}
    assert classes == {"kind": ["0", "1", "2"], "half": [0, 1]}
