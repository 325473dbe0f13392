"""Inputs whose names are easily lost on the way in, and tables that were saved with their index."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy.cluster.hierarchy import dendrogram
from scipy.spatial.distance import pdist, squareform

import hcpval
from tests.support.cases import blobs, tree

VALUES, TRUTH = blobs(40, 3, 12, k=2)
NAMES, ORDER = [f"s{i}" for i in range(40)], np.random.default_rng(0).permutation(40)
X = pd.DataFrame(VALUES, columns=list("xyz"))
META = pd.DataFrame({"id": np.arange(40) // 2 + 1, "batch": list("ab") * 20})
DISTANCES = pd.DataFrame(squareform(pdist(VALUES)), columns=NAMES)


def search(data, **options):
    return hcpval.consensus_clusters(data, n_trees=5, rng=0, **options)


def saved(table, read_csv=pd.read_csv):
    return read_csv(io.StringIO(table.to_csv()))


@pytest.mark.parametrize(("argument", "column"), [("subjects", "id"), ("covariates", "batch")])
def test_stacked_tables_that_lost_a_row_are_not_looked_up_in_a_numbered_one(argument, column):
    is_kept = np.arange(40) != 30
    stacked = pd.concat([X[:20], X[20:].reset_index(drop=True)])[is_kept]
    with pytest.raises(ValueError, match=r"has 40 rows, but the data have 39.*repeat"):
        search(stacked, **{argument: META[column]})


@pytest.mark.parametrize("form", [pd.Series, dict])
def test_names_for_more_observations_are_not_taken_for_those_of_numbered_subjects(form):
    found = search(X.drop(index=30), subjects=META["id"])
    by_row, by_subject = form("P" + META["id"].astype(str)), {it: f"P{it}" for it in range(1, 99)}
    assert hcpval.to_newick(found, labels=by_row) == hcpval.to_newick(found, labels=by_subject)


def test_a_list_of_series_is_read_by_their_names():
    rows = [row.sort_values() for _, row in X.iterrows()]
    assert_array_equal(tree(rows).data, X[rows[0].index])
    assert_array_equal(search(X).predict([row[["y", "z", "x"]] for row in rows]), TRUTH)


def test_series_with_different_names_are_read_by_position():
    rows = [pd.Series(row, index=np.arange(3) + i) for i, row in enumerate(VALUES)]
    assert_array_equal(tree(rows).data, VALUES)


def test_dask_tables_keep_their_index():
    dd = pytest.importorskip("dask.dataframe")
    named, ages = X.set_axis(NAMES), pd.Series(np.sin(np.arange(40)), NAMES)
    found = search(named)
    markers = hcpval.find_markers(found, dd.from_pandas(named, 2), rng=0)  # Dask sorts the rows.
    assert_array_equal(markers.difference, hcpval.find_markers(found, named, rng=0).difference)
    by_name = tree(named, covariates=dd.from_pandas(ages, 2))
    assert_array_equal(by_name.design, tree(named, covariates=ages).design)


def test_sorted_pvalues_are_not_drawn_by_position():
    Z, pvalues = tree(X).linkage, pd.Series(np.linspace(1, 0.01, 39))
    R = dendrogram(Z)
    with pytest.raises(ValueError, match="index is not in the order of the rows of Z"):
        hcpval.annotate_dendrogram(R, Z, pvalues.sort_values())
    assert 38 in hcpval.annotate_dendrogram(R, Z, pvalues.sort_values().sort_index()).texts


def test_the_header_of_distances_names_the_labels():
    found = hcpval.significant_clusters(DISTANCES, metric="precomputed", rng=0)
    assert found.to_series().index.tolist() == NAMES


def test_distances_that_were_saved_with_their_index():
    with pytest.raises(ValueError, match="first column names the rows"):
        hcpval.significant_clusters(saved(DISTANCES), metric="precomputed")


@pytest.mark.parametrize(
    "table", [saved(META[["batch"]]), saved(META[["batch"]], pl.read_csv), META.reset_index()]
)
def test_a_saved_index_is_no_covariate(table):
    with pytest.raises(ValueError, match="row numbers that were saved"):
        tree(X, covariates=table)


@pytest.mark.parametrize("order", [ORDER, pd.Series(ORDER), {"run": ORDER}, np.c_[ORDER, ORDER**2]])
def test_the_order_of_measurement_is_a_covariate(order):
    assert "(linear)" in repr(tree(X, covariates=order))


@pytest.mark.parametrize("name", ["Unnamed: 0.1", "...1"])
def test_other_names_of_a_saved_index(name):
    with pytest.warns(hcpval.AssumptionWarning, match="looks like row numbers"):
        tree(X.assign(**{name: ORDER}))


def test_a_list_of_covariates_is_not_said_to_have_too_few_rows():
    with pytest.raises(ValueError, match=r"list of columns\. Pass them as a DataFrame or a dict"):
        tree(X, covariates=[META["batch"], META["id"]])


@pytest.mark.parametrize("rows", [pd.Series(list(VALUES)), X.to_dict("records")])
def test_a_row_in_each_cell_is_not_taken_for_distances(rows):
    with pytest.raises(ValueError, match=r"Pass pandas.DataFrame\(list\(y\)\)"):
        tree(rows)
    assert_array_equal(tree(pd.DataFrame(list(rows))).data, VALUES)


def test_the_suggested_feature_is_one_that_exists():
    with pytest.raises(ValueError, match=r"Did you mean 20\?"):
        hcpval.compare_features(tree(X.set_axis([10, 20, 30], axis=1)), 2, features="20")


@pytest.mark.parametrize(
    ("call", "argument"), [(search, "subjects"), (hcpval.significant_clusters, "labels")]
)
def test_a_group_that_is_both_a_number_and_text_is_not_counted_twice(call, argument):
    ids = [str(it) if row % 2 else it for row, it in enumerate(META["id"])]
    with pytest.raises(ValueError, match="holds '1' both as text and as another type"):
        call(X, **{argument: ids})


def test_a_named_table_of_features_by_observations_is_to_be_transposed():
    named = X.set_axis(NAMES)
    with pytest.raises(ValueError, match=r"pass X\.T"):
        hcpval.find_markers(search(named), named.T)
