"""Other libraries' containers, distances and names for metrics."""

import datetime

import anndata
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.cluster.hierarchy import ClusterWarning
from scipy.spatial import distance
from sklearn.metrics.pairwise import cosine_similarity

import hcpval
from hcpval._common.numerics.metrics import is_pairwise
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support.cases import blobs, tree

X = blobs(20, 3, 6)[0]
ROWS, COLUMNS = [f"cell {i}" for i in range(20)], ["a", "b", "c"]
HOLED = np.where(np.eye(20, 3), 0, X)  # with cells that a sparse container leaves out
NAMES = {"obs": pd.DataFrame(index=ROWS), "var": pd.DataFrame(index=COLUMNS)}
CONTAINERS = {
    "AnnData": lambda: anndata.AnnData(HOLED, **NAMES),
    "sparse AnnData": lambda: anndata.AnnData(sparse.csr_matrix(HOLED), **NAMES),
    "sparse DataFrame": lambda: pd.DataFrame(HOLED, ROWS, COLUMNS).astype(pd.SparseDtype(float, 0)),
    "DataArray": lambda: xr.DataArray(HOLED, [("cell", ROWS), ("gene", COLUMNS)]),
    "Dataset": lambda: pd.DataFrame(HOLED, ROWS, COLUMNS).to_xarray(),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_values_and_names_are_kept(kind):
    given = CONTAINERS[kind]()
    model = RandomizedAgglomerativeClustering(2, random_state=0).fit(given)
    for log in (tree(given), model.merge_log_):
        assert_array_equal(log.data, HOLED)
        assert (list(log.leaf_labels), list(log.feature_names)) == (ROWS, COLUMNS)
    assert hcpval.significant_clusters(given, rng=0).to_series().index.tolist() == ROWS


def test_an_arrow_table_keeps_its_columns():
    log = tree(pa.table(dict(zip(COLUMNS, X.T, strict=True))))
    assert_array_equal(log.data, X)
    assert list(log.feature_names) == COLUMNS


@pytest.mark.parametrize(
    "column",
    [["x"] * 3, [1, None, 2], [datetime.date(2020, 1, 1)] * 3, [[1, 2]] * 3, [1, np.inf, 2]],
)
def test_an_arrow_tables_faulty_column_is_named(column):
    with pytest.raises(ValueError, match="column 'bad'") as caught:
        tree(pa.table({"good": [1.0, 2, 3], "bad": column}))
    assert len(str(caught.value)) < 250


def test_what_cannot_be_read_is_not_called_ragged():
    with pytest.raises(ValueError, match="X is empty"):
        tree(anndata.AnnData(**NAMES))
    with pytest.raises(ValueError, match="cannot be read as a matrix"):
        tree([[1, [2]], [3, [4]]][:1] * 2)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_distances_negative_by_rounding_are_zero(dtype):
    rows = np.repeat(X, 2, axis=0).astype(dtype)
    D = 1 - cosine_similarity(rows)
    pairs = distance.squareform(D, checks=False)
    assert pairs.min() < 0
    expected = tree(np.maximum(pairs, 0), "average").linkage
    assert_array_equal(tree(pairs, "average").linkage, expected)
    assert pairs.min() < 0
    model = RandomizedAgglomerativeClustering(2, linkage="average", metric="precomputed")
    assert_array_equal(model.set_params(random_state=0).fit(D).linkage_matrix_, expected)
    with pytest.warns(ClusterWarning, match="squareform"):
        tree(D)
    by_hand = tree(rows, "average", metric=lambda u, v: distance.cosine(u, v) - 1e-16)
    assert by_hand.dissimilarity.min() == 0


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("cityblock", ["manhattan", "l1", "c", "cb", "cblock", "Manhattan", distance.cityblock]),
        ("chebyshev", ["ch", "cheb", "cheby", "chebychev", distance.chebyshev]),
        ("jensenshannon", ["js", distance.jensenshannon]),
        ("euclidean", ["l2", distance.euclidean]),
    ],
)
def test_every_name_of_a_metric_takes_the_fast_route(name, others):
    for metric in others:
        assert is_pairwise(metric)
        log = tree(X + 9, "ward" if name == "euclidean" else "average", metric=metric)
        assert log.metric is metric
        assert_allclose(log.linkage, tree(X + 9, log.method, metric=name).linkage)


def test_a_namesake_of_scipys_function_is_the_users_own():
    def cityblock(u, v):
        return 2 * abs(u - v).sum()

    assert_allclose(
        *(tree(it, "average", metric=how).linkage for it, how in ((X, cityblock), (2 * X, "l1")))
    )


@pytest.mark.parametrize(
    ("metric", "pointer"),
    [("pearson", "'correlation'"), ("Spearman", "rankdata"), ("precomputed", "squareform")],
)
@pytest.mark.parametrize("method", ["ward", "average"])
def test_other_tools_names_get_a_pointer(metric, pointer, method):
    with pytest.raises(ValueError, match=pointer):
        tree(X, method, metric=metric)


@pytest.mark.filterwarnings("ignore:rtol")
def test_scipys_function_gets_the_warning_of_its_name():
    log = tree(X > 2, "average", metric=distance.hamming)
    with pytest.warns(hcpval.AssumptionWarning, match="metric='hamming' is for binary"):
        hcpval.merge_pvalues(log, -1)
