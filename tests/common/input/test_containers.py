"""Other libraries' containers, distances and names for metrics."""

import datetime
import io

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import skbio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.cluster.hierarchy import ClusterWarning
from scipy.spatial import distance
from sklearn.metrics.pairwise import cosine_similarity

import hcpval
from hcpval._common.input import containers
from hcpval._common.input.columns import read_columns
from hcpval._common.input.matching import Axis
from hcpval._common.numerics.metrics import is_pairwise
from hcpval.estimator import RandomizedAgglomerativeClustering, SignificantClustering
from tests.support.cases import blobs, tree

X = blobs(20, 3, 6)[0]
ROWS, COLUMNS = [f"cell {i}" for i in range(20)], ["a", "b", "c"]
HOLED = np.where(np.eye(20, 3), 0, X)  # with cells that a sparse container leaves out
NAMES = {"obs": pd.DataFrame(index=ROWS), "var": pd.DataFrame(index=COLUMNS)}
YEARS = np.repeat([1990, 2020], 10)
COORDINATES = {"year": ("index", YEARS), "site": "Oslo", "depth": ("layer", [1, 2])}
CONTAINERS = {
    "AnnData": lambda: anndata.AnnData(HOLED, **NAMES),
    "sparse AnnData": lambda: anndata.AnnData(sparse.csr_matrix(HOLED), **NAMES),
    "sparse DataFrame": lambda: pd.DataFrame(HOLED, ROWS, COLUMNS).astype(pd.SparseDtype(float, 0)),
    "DataArray": lambda: xr.DataArray(HOLED, [("cell", ROWS), ("gene", COLUMNS)]),
    "Dataset": lambda: pd.DataFrame(HOLED, ROWS, COLUMNS).to_xarray(),
    "Dataset with coordinates": lambda: CONTAINERS["Dataset"]().assign_coords(COORDINATES),
    "DataArray with coordinates": lambda: CONTAINERS["DataArray"]().assign_coords(
        year=("cell", YEARS)
    ),
    "Arrow table with an index": lambda: pa.table(pd.DataFrame(HOLED, ROWS, COLUMNS)),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_values_and_names_are_kept(kind):
    given = CONTAINERS[kind]()
    model = RandomizedAgglomerativeClustering(2, random_state=0).fit(given)
    for log in (tree(given), model.merge_log_):
        assert_array_equal(log.data, HOLED)
        assert (list(log.leaf_labels), list(log.feature_names)) == (ROWS, COLUMNS)
    assert hcpval.significant_clusters(given, rng=0).to_series().index.tolist() == ROWS


@pytest.mark.parametrize("convert", [pa.table, pa.RecordBatch.from_pandas, pd.DataFrame.to_xarray])
def test_a_numeric_index_is_neither_a_feature_nor_a_label(convert):
    frame = pd.DataFrame(X, pd.Index(np.arange(20) ** 2, name="id"), COLUMNS)
    log = tree(convert(frame))
    assert_array_equal(log.data, X)
    assert list(log.leaf_labels) == list(frame.index)
    assert [it.title for it in read_columns(convert(frame), "groups", Axis(20))] == COLUMNS


def test_an_arrow_tables_index_is_dropped_without_pandas(monkeypatch):
    table = pa.table(pd.DataFrame(X, np.arange(20) ** 2, COLUMNS))
    with monkeypatch.context() as patch:
        patch.setattr("importlib.util.find_spec", lambda name: None)
        assert_array_equal(containers.unpack(table, "X").cells, X)


def test_the_levels_of_a_datasets_index_are_not_features():
    index = pd.MultiIndex.from_arrays([YEARS, range(20)], names=["year", "number"])
    given = xr.Dataset(
        {name: ("sample", X[:, j]) for j, name in enumerate(COLUMNS)},
        xr.Coordinates.from_pandas_multiindex(index, "sample"),
    )
    assert_array_equal(tree(given).data, X)


def test_a_dataset_of_tables_is_shown_the_remedy():
    given = xr.Dataset({"variable": (("cell", "gene"), X)})
    with pytest.raises(ValueError, match=r"dimensions \('cell', 'gene'\).*\[\"variable\"\]"):
        tree(given)
    assert_array_equal(tree(given["variable"]).data, X)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_an_index_that_was_saved_as_a_column_gets_a_warning(read):
    text = pd.DataFrame(X, columns=COLUMNS).to_csv().encode()
    with pytest.warns(hcpval.AssumptionWarning, match="looks like row numbers"):
        tree(read(io.BytesIO(text)))
    tree(pd.read_csv(io.BytesIO(text), index_col=0))
    tree(pd.DataFrame(X, columns=["index", "b", "c"]))


PAIRS = distance.pdist(X)
ROUTES_OF_DISTANCES = {
    "linkage": lambda metric: hcpval.randomized_linkage(PAIRS, "average", metric, rng=0),
    "from_linkage": lambda metric: hcpval.MergeLog.from_linkage(
        PAIRS, tree(PAIRS).linkage, "ward", metric, tau="auto"
    ),
    "consensus": lambda metric: hcpval.consensus_clusters(PAIRS, "ward", metric, n_trees=3, rng=0),
    "stability": lambda metric: hcpval.cluster_stability(
        PAIRS, "ward", metric, n_runs=2, n_clusters=2, rng=0
    ),
    "significant": lambda metric: hcpval.significant_clusters(PAIRS, metric=metric, rng=0),
    "randomized estimator": lambda metric: RandomizedAgglomerativeClustering(
        2, linkage="average", metric=metric, random_state=0
    ).fit(skbio.DistanceMatrix(PAIRS)),
    "significant estimator": lambda metric: SignificantClustering(
        metric=metric, random_state=0
    ).fit(skbio.DistanceMatrix(PAIRS)),
}


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize("route", ROUTES_OF_DISTANCES)
def test_distances_with_an_unknown_metric_are_refused(route):
    with pytest.raises(ValueError, match="metric='nonsense'"):
        ROUTES_OF_DISTANCES[route]("nonsense")
    ROUTES_OF_DISTANCES[route]("precomputed")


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
    assert len(str(caught.value)) < 300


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


@pytest.mark.parametrize("read_csv", [pd.read_csv, pl.read_csv])
def test_distances_that_are_named_only_in_their_header_are_matched_by_name(read_csv):
    rng, groups = np.random.default_rng(0), np.arange(40) // 20
    names = [f"s{i}" for i in range(40)]
    square = distance.squareform(distance.pdist(rng.normal(size=(40, 2)) + 20 * groups[:, None]))
    saved = io.StringIO(pd.DataFrame(square, columns=names).to_csv(index=False))
    labels = pd.Series(groups, names).iloc[rng.permutation(40)]
    found = hcpval.significant_clusters(read_csv(saved), labels=labels, metric="precomputed", rng=0)
    assert_array_equal(found.labels, groups)
    assert_array_equal(found.to_series(), groups)
