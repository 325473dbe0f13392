"""Rare mistakes in the input are each refused with their cause."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hcpval
from hcpval._common.input import columns, observations
from hcpval._common.input.matching import Axis
from tests.support.cases import blobs, tree

X = blobs(8, 3, 6)[0]
REFUSALS = {
    "rows holds 99999999999": lambda: hcpval.merge_pvalues(tree(X), range(10**11)),
    "rows must hold row numbers": lambda: hcpval.merge_pvalues(tree(X), [1, [2, 3]]),
    "pair must be two different": lambda: hcpval.compare_features(tree(X), 2, pair=(1, 1)),
    "metric must be a name": lambda: tree(X, "average", metric=2),
    "beyond the range of float64": lambda: tree(X * 1e200, "average", metric="sqeuclidean"),
    "equally far apart": lambda: tree(X[:4], "average", metric="mahalanobis"),
    "a str, cannot be read as a matrix": lambda: tree("table.csv"),
    "a dict, cannot be read as a matrix": lambda: tree({"a": X[:, 0]}),
    "ragged: row 1 has 1 values": lambda: tree([[1, 2], [3]]),
    "masked value at row 1, column 0": lambda: tree([X[0], np.ma.array(X[1], mask=[1, 0, 0])]),
    "must be a matrix of values": lambda: observations.read_values(X[0], "X"),
    "a table with no columns": lambda: columns.read_columns(pd.DataFrame(), "groups", Axis(8)),
    "not lists or arrays": lambda: hcpval.significant_clusters(X, labels=[[1]] * 8),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_the_cause_is_named(message):
    with pytest.raises(TypeError if "a name" in message else ValueError, match=message):
        REFUSALS[message]()


def test_a_lazy_table_is_pointed_to_collect():
    with pytest.raises(TypeError, match=r"Pass covariates\.collect\(\)"):
        tree(X, covariates=pl.LazyFrame({"batch": list("ab") * 4}))


def test_a_record_array_is_a_table_and_no_vector_of_distances():
    log = tree(np.rec.fromarrays(X.T, names="a,b,c"))
    assert (log.feature_names, log.data.tolist()) == (("a", "b", "c"), X.tolist())
