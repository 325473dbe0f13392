"""Tables that find_markers cannot read, and comparisons that it cannot make or draw."""

import anndata
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import hcpval
from tests.support.cases import blobs

X, TRUTH = blobs(40, 3, 12, k=2)


@pytest.fixture(scope="module")
def found():
    return hcpval.consensus_clusters(X, n_trees=5, rng=0)


def test_an_anndata_without_a_matrix_is_refused_and_its_layer_is_read(found):
    cells = anndata.AnnData(shape=X.shape, layers={"counts": X})
    with pytest.raises(ValueError, match=r"X\.X is empty\. Pass a layer"):
        hcpval.find_markers(found, cells)
    expected = hcpval.find_markers(found, X, rng=0).log_pvalue
    for layer in (cells.layers["counts"], cells.to_df("counts")):
        assert_allclose(hcpval.find_markers(found, layer, rng=0).log_pvalue, expected)


def test_complex_tables_are_refused_and_numbers_stored_as_objects_are_read(found):
    with pytest.raises(TypeError, match="X has dtype complex128"):
        hcpval.find_markers(found, sparse.csr_array(X * 1j))
    with pytest.raises(TypeError, match="X is complex"):
        hcpval.find_markers(found, X * 1j)
    plain, objects = (hcpval.find_markers(found, it, rng=0) for it in (X, X.astype(object)))
    assert_allclose(objects.log_pvalue, plain.log_pvalue)


def test_constant_features_leave_nothing_to_draw(found):
    markers = hcpval.find_markers(found, np.ones((40, 2)), rng=0)
    with pytest.raises(ValueError, match="No feature has a p-value"):
        hcpval.plot_features(markers)
    with pytest.raises(ValueError, match="no markers to draw"):
        hcpval.plot_heatmap(found, markers=markers)


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_a_pair_that_a_covariate_almost_separates_is_named():
    rng = np.random.default_rng(0)
    rows, truth = blobs(200, 3, 30, k=2)
    age = truth + rng.normal(0, 0.12, size=200)
    found = hcpval.consensus_clusters(rows, covariates=age, n_trees=5, rng=0)
    with pytest.warns(hcpval.ConfoundingWarning, match="almost separate clusters 1 and 0"):
        hcpval.find_markers(found, pair=(1, 0), rng=0)
