"""Data as people bring it: what gives the same result, and what is degenerate but works."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import ClusterWarning
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_wine

import hcpval
from tests.support import slow
from tests.support.cases import blobs, tree
from tests.support.null_models import Null

CLEAN = np.round(1000 * blobs(50, 3, 6)[0])


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


VARIANTS = {
    "list": np.ndarray.tolist,
    "integers": lambda X: X.astype(np.int16),
    "unsigned": lambda X: (X - X.min()).astype(np.uint16),
    "float32": lambda X: X.astype(np.float32),
    "big-endian": lambda X: X.astype(">f8"),
    "Fortran order": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "read-only": read_only,
    "nothing masked": np.ma.array,
    "DataFrame": pd.DataFrame,
    "nullable": lambda X: pd.DataFrame(X).astype({0: "Int64", 1: "Float64", 2: object}),
    "offset": lambda X: X / 1000 + 1e7,
    "constant column": lambda X: np.insert(X, 1, 0.1, axis=1),
    "huge constant column": lambda X: np.insert(X, 1, 1e200, axis=1),
    **{f"unit {unit}": lambda X, unit=unit: X * unit for unit in (1e-12, 1e12, 1e-200, 1e200)},
}


@cache
def clean_results(method, covariance):
    log = tree(CLEAN, method)
    return log, hcpval.merge_pvalues(log, covariance=covariance)


@pytest.mark.filterwarnings("ignore:The F test assumes")
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("method", "covariance"), [("ward", "auto"), ("average", "spherical")])
def test_same_result_as_clean_float64(variant, method, covariance):
    clean_log, clean = clean_results(method, covariance)
    log = tree(VARIANTS[variant](CLEAN), method)
    other = hcpval.merge_pvalues(log, covariance=covariance)
    assert_array_equal(clean_log.children, log.children)
    assert_array_equal(other.test, clean.test)
    assert_allclose(other.statistic, clean.statistic, rtol=1e-6)
    assert_allclose(other.log_pvalue, clean.log_pvalue, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-12, 1e12, 1e-100])
def test_a_known_covariance_follows_the_units(unit):
    clean = hcpval.merge_pvalues(tree(CLEAN), -1, covariance=1e6)
    scaled = hcpval.merge_pvalues(tree(CLEAN * unit), -1, covariance=1e6 * unit**2)
    assert_allclose(scaled.log_pvalue, clean.log_pvalue, atol=1e-4)


def test_the_index_names_the_leaves():
    names = [f"bird {i}" for i in range(50)]
    assert list(tree(pd.DataFrame(CLEAN, index=names)).leaf_labels) == names
    assert tree(CLEAN).leaf_labels is None


@pytest.mark.filterwarnings("ignore:The F test assumes")
@pytest.mark.parametrize("covariance", ["auto", "spherical"])
@pytest.mark.parametrize("width", [5, 80])
def test_collinear_columns_are_harmless(covariance, width):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(width, 3)))[0]
    plain, embedded = (
        hcpval.merge_pvalues(tree(X), covariance=covariance) for X in (CLEAN, CLEAN @ basis.T)
    )
    assert_array_equal(embedded.test, plain.test)
    assert_allclose(embedded.log_pvalue, plain.log_pvalue, atol=1e-4)


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize(
    "X",
    [CLEAN[np.arange(50) // 2], np.round(CLEAN / 2000), CLEAN[:, :1], blobs(12, 40, 9)[0]],
    ids=["duplicates", "rounded", "one column", "wide"],
)
def test_awkward_data_give_a_pvalue_or_a_reason(X, method):
    tests = hcpval.merge_pvalues(tree(X, method))
    assert_array_equal(np.isnan(tests.pvalue), tests.status != "ok")
    assert 0 < tests.pvalue[-1] <= 1


def test_two_and_three_observations():
    two, three = tree([[0, 1], [2, 5]]), tree([[0, 1], [2, 5], [9, 9]])
    assert hcpval.merge_pvalues(two).status.tolist() == ["too few observations"]
    assert hcpval.merge_pvalues(two, covariance=1).pvalue[0] == pytest.approx(np.exp(-5), rel=1e-6)
    assert hcpval.merge_pvalues(three).status.tolist() == ["too few observations", "ok"]
    with pytest.warns(hcpval.MissedClustersWarning, match="K = 1 says nothing"):
        assert hcpval.estimate_n_clusters(three).n_clusters == 1


@pytest.mark.parametrize("covariance", ["auto", "spherical", "full", 1.0])
@pytest.mark.filterwarnings("ignore:.*K = 1 says nothing")
def test_identical_rows_are_one_cluster(covariance):
    log = tree(np.full((12, 3), 0.1))
    cut = hcpval.estimate_n_clusters(log, covariance=covariance)
    assert cut.n_clusters == 1
    assert (cut.tests.pvalue == 1).all()
    assert hcpval.plot_dendrogram(cut).cut_line is not None


@pytest.mark.filterwarnings("ignore:The data are binary")
def test_no_variance_along_the_gap_has_a_status():
    X = np.column_stack([np.repeat([0, 50], 10), np.random.default_rng(0).normal(size=20)])
    test = hcpval.merge_pvalues(tree(X), -1)
    assert test.status[0] == "no within-cluster variance"
    assert np.isnan(test.pvalue[0])


def test_a_square_distance_matrix_warns():
    with pytest.warns(ClusterWarning, match="squareform"):
        tree(squareform(pdist(CLEAN)))


def test_gross_outliers_warn_by_row_at_the_callers_line():
    X = CLEAN.copy()
    X[17] += 1e6
    with pytest.warns(UserWarning, match='outliers in rows 17:.*tau="robust"') as caught:
        hcpval.randomized_linkage(X, tau="auto", rng=0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("p", [5, 100, 300])
def test_the_f_test_warns_once_of_non_spherical_noise(p, covariance="spherical"):
    X = Null(noise="correlated", n=60, p=p).tree(0).data
    with pytest.warns(UserWarning, match="not spherical.*Hotelling") as caught:
        hcpval.merge_pvalues(tree(X), slice(-4, None), covariance=covariance)
    assert len(caught) == 1
    for seed in range(10):  # any warning here would fail the test
        hcpval.merge_pvalues(Null(n=60, p=p).tree(seed), -1, covariance=covariance)


def test_a_column_that_vanishes_beside_another():
    X = CLEAN[:8, :2] * [1e290, 1e-300]
    assert_allclose(*(hcpval.merge_pvalues(tree(it), -1).pvalue for it in (X, X[:, :1])), rtol=1e-4)


def test_the_f_test_warns_on_small_merges_too():
    log = tree(load_wine().data)
    with pytest.warns(UserWarning, match="not spherical"):
        hcpval.merge_pvalues(log, np.flatnonzero(log.sizes < 15), covariance="spherical")
    for p in (12, 200):
        hcpval.merge_pvalues(Null(n=200, p=p).tree(0), covariance="spherical")


@pytest.mark.filterwarnings("ignore:rtol")
def test_a_binary_metric_warns_that_its_pvalues_are_invalid():
    log = tree(np.random.default_rng(0).random((12, 9)) < 0.5, "average", metric="hamming")
    with pytest.warns(UserWarning, match="binary or categorical.*do not report"):
        hcpval.merge_pvalues(log, -1)
