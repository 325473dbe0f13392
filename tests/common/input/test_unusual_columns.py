"""Covariates in less common containers, and values that cannot be read as numbers."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import hcpval
from tests.support.cases import blobs, tree

X = blobs(24, 2, 0)[0]
AGE, BATCH = np.sin(np.arange(24)), [7, 30, 500] * 8
NAMES = [f"s{i}" for i in range(24)]
FRAME = pd.DataFrame(X, NAMES)
AGES = pd.Series(AGE, pd.Index(NAMES, name="sample"), name="age")


def residuals(*columns):
    design = np.column_stack([np.ones(24), *columns])
    return X - design @ np.linalg.lstsq(design, X, rcond=None)[0]


@pytest.mark.parametrize(
    ("covariates", "design"),
    [
        (xr.DataArray(AGES[::-1]), AGE),
        (xr.DataArray(AGES[::-1].to_frame()), AGE),
        (xr.Dataset({"age": AGES[::-1]}), AGE),
        (np.ma.array(AGE, mask=False), AGE),
        (pa.table({"batch": pa.array(BATCH).dictionary_encode()}), pd.get_dummies(BATCH)),
    ],
    ids=["DataArray", "2-D DataArray", "Dataset", "masked array", "Arrow dictionary"],
)
def test_each_container_gives_the_least_squares_residuals(covariates, design):
    corrected = tree(FRAME, covariates=covariates).corrected_data
    assert_allclose(pdist(corrected), pdist(residuals(design)))


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (["a", "b"] * 5, "24"),
        ({"age": np.ones((24, 2))}, r"of shape \(24, 2\)"),
        (pd.Series([[1, 2]] * 24), "not lists or arrays"),
        (pa.table({"batch": pa.array([None, *BATCH[1:]]).dictionary_encode()}), "missing"),
    ],
)
def test_columns_of_the_wrong_form_are_refused(covariates, message):
    with pytest.raises(ValueError, match=message):
        tree(X, covariates=covariates)


def test_a_measurement_that_was_read_as_levels_is_refused_with_a_remedy():
    dose, options = np.array([1, 2, 3] * 8), {"n_trees": 3, "rng": 0}
    found = hcpval.consensus_clusters(X, covariates=dose, **options)
    with pytest.raises(ValueError, match=r"pass column \+ 0.5"):
        found.predict(X[:1], covariates=np.array([2.5]))
    found = hcpval.consensus_clusters(X, covariates=dose + 0.5, **options)
    assert found.predict(X[:1], covariates=np.array([2.5]) + 0.5).tolist() == [0]


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_a_table_that_the_covariates_explain_entirely_has_no_groups_to_remove():
    log = tree(np.outer(AGE, [1, 2]), covariates=AGE)
    assert np.ptp(log.corrected_data, axis=0).tolist() == [0, 0]
    assert hcpval.WarningKind.GROUPS_REMOVED not in [it.kind for it in log.warnings]


def test_dates_and_complex_cells_are_refused():
    with pytest.raises(TypeError, match=r"has dtype datetime64\[D\]"):
        tree(np.arange(12).reshape(6, 2).astype("datetime64[D]"))
    cells = X.astype(object)
    cells[3, 1] = 1j
    with pytest.raises(TypeError, match="is complex at row 3, column 1"):
        tree(cells)


def test_too_few_distances_are_not_questioned_as_similarities():
    def similarities(n):
        return np.exp(-pdist(np.arange(n)[:, None]) / n)

    assert tree(similarities(9), "average").warnings == ()
    with pytest.warns(UserWarning, match="similarities"):
        tree(similarities(12), "average")


def test_a_tree_that_is_not_numeric_is_refused():
    with pytest.raises(ValueError, match="Z must be a numeric linkage matrix"):
        hcpval.significant_clusters(X, [["left", "right", 1, 2]] * 23)
