"""Known covariance matrices, degenerate merges, and options that the tests refuse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hcpval
from tests.support import slow
from tests.support.cases import blobs, slow_log_pvalue, tree

COVARIANCE = np.array([[4.0, 1.2, -0.5], [1.2, 1.0, 0.1], [-0.5, 0.1, 0.5]])
X = blobs(8, 3, 3)[0]


@pytest.mark.parametrize("unit", [1.0, 1e-120])
def test_a_feature_moves_the_others_by_a_known_covariance_matrix(unit):
    """A constant column comes first, so the tested column has two different positions."""
    log = tree(unit * np.c_[np.ones(8), X], "average")
    covariance = unit**2 * np.pad(COVARIANCE, (1, 0))
    found = hcpval.compare_features(log, 2, features=[2], covariance=covariance)
    sides = [np.flatnonzero(log.cut(2) == it) for it in (0, 1)]
    twin = slow.FeatureTwin(X, *sides, COVARIANCE, 1, log.children[:-1], "average", log.tau)
    assert found.difference[0] / unit == pytest.approx(twin.gap)
    assert found.pvalue[0] == pytest.approx(2 * twin.tails(0).min(), rel=1e-4)


def test_more_digits_with_a_known_covariance_matrix_agree_with_brute_force():
    log = tree(X, "average", tau=0.2)
    found = hcpval.merge_pvalues(log, -1, covariance=COVARIANCE, dps=6)
    assert found.status[0] == "ok" and found.error[0] <= 1e-6
    assert found.log_pvalue[0] == pytest.approx(slow_log_pvalue(log, -1, COVARIANCE, 200), abs=1e-5)


def test_a_wide_table_is_measured_in_its_own_columns_by_other_metrics():
    log = tree(blobs(6, 12, 3)[0], "average", metric="cityblock")
    found = hcpval.merge_pvalues(log, -1, covariance=1.0)
    assert found.log_pvalue[0] == pytest.approx(slow_log_pvalue(log, -1, 1.0, 200), abs=1e-3)


def test_sides_with_equal_means_have_no_effect_and_a_pvalue_of_one():
    square = np.array([[-1.0, 0], [1, 0], [0, -2], [0, 2]])
    log = hcpval.MergeLog.from_linkage(square, [[0, 1], [2, 3], [4, 5]], "average", tau=1.0)
    frame = hcpval.merge_pvalues(log, -1, covariance=1.0).to_frame()
    assert frame[["effect_size", "pvalue"]].to_numpy().tolist() == [[0, 1]]


def test_means_that_differ_outside_the_principal_components_have_a_pvalue_of_one():
    rows = np.array([[-9.0, 1], [9, 1], [-9, -1], [9, -1]])
    log = hcpval.MergeLog.from_linkage(rows, [[0, 1], [2, 3], [4, 5]], "average", tau=1.0)
    found = hcpval.merge_pvalues(log, -1, covariance="principal")
    assert (found.statistic[0], found.pvalue[0]) == (0, 1)


def test_many_features_are_printed_in_the_order_of_their_pvalues():
    rows = blobs(12, 61, 40, k=2)[0][:, ::-1]
    found = hcpval.compare_features(tree(rows), 2, covariance=1.0)
    first_words = [line.split()[0] for line in str(found).splitlines()]
    assert first_words[first_words.index("feature") + 1] == str(np.argmin(found.log_pvalue)) != "0"
    assert_allclose(found.naive_pvalue, 2 * stats.norm.sf(abs(found.difference) * np.sqrt(3)))


def test_a_search_with_nothing_to_test_says_so():
    with pytest.warns(hcpval.HcpvalWarning):
        found = hcpval.estimate_n_clusters(tree(X), n_min=7)
    assert found.n_clusters == 1 and "No merge was large enough for an exact test." in str(found)


def test_options_that_cannot_be_used_are_refused():
    with pytest.raises(ValueError, match="spending must be 'even', 'paper' or a list"):
        hcpval.estimate_n_clusters(tree(X), spending=[0.01, "half"])
    with pytest.raises(ValueError, match=r"covariance=.* is not understood"):
        hcpval.merge_pvalues(tree(X), covariance=[[1, 0, 0], [1, 0], [1]])
    with pytest.raises(ValueError, match="dps is not available for metric="):
        hcpval.merge_pvalues(tree(X, "average", metric=lambda u, v: abs(u - v).sum()), dps=5)


def test_a_warning_is_not_equal_to_its_text():
    warning = hcpval.AssumptionWarning("text")
    assert warning == hcpval.AssumptionWarning("text") and warning != "text"
