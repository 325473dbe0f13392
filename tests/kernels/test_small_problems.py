"""Run every kernel on problems that are small enough for Python, against the slow definitions.

With ``NUMBA_DISABLE_JIT=1`` these tests measure the kernels' coverage, and Python also checks every
index, which the compiled code does not.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import hcpval
from hcpval._randomized.weight import choice
from hcpval._valleys import ordinary
from tests.support import slow
from tests.support.cases import blobs, slow_log_pvalue, tree

pytestmark = pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")


@pytest.mark.parametrize(
    ("method", "tau", "covariance", "n", "p", "in_lanes"),
    [
        ("ward", "auto", "full", 24, 2, True),
        ("average", "robust", "spherical", 12, 2, True),
        ("single", "robust", 1.0, 10, 2, True),
        ("ward", "robust", 1.0, 10, 2, False),
        ("single", 0.1, 1.0, 12, 2, True),
        ("median", 0.05, "spherical", 10, 30, True),
        ("complete", "auto", "spherical", 10, 2, False),
        ("minimax", 0.1, 1.0, 10, 2, False),
        ("minimax", "robust", 1.0, 10, 2, True),
        ("average", "local", 1.0, 10, 2, False),
    ],
)
def test_pvalues(method, tau, covariance, n, p, in_lanes, monkeypatch):
    monkeypatch.setattr(choice, "_FEWEST_FOR_PARTIAL", 0)
    monkeypatch.setattr(choice, "_FEWEST_FOR_LANES", 0 if in_lanes else n + 1)
    log = tree(blobs(n, p, 4)[0], method, tau=tau)
    partial = max(row for row in range(n - 1) if log.sizes[row] <= n // 2)
    for row in (partial, n - 2):
        found = hcpval.merge_pvalues(log, row, covariance=covariance).log_pvalue[0]
        assert found == pytest.approx(slow_log_pvalue(log, row, covariance, 300), abs=2e-4)


@pytest.mark.parametrize(("n", "separation", "tau"), [(140, 4, "auto"), (12, 1e6, 1e-4)])
def test_the_probabilities_of_the_merges(n, separation, tau):
    X = blobs(n, 2, separation)[0]
    X[-1] += separation**2
    log = tree(X, "single", tau=tau)
    expected = slow.log_probabilities(squareform(pdist(X)), log.children, "single", tau)
    assert_allclose(log.log_probability, expected, rtol=0, atol=1e-9)


def test_wards_tree_without_a_distance_matrix():
    X = blobs(30, 3, 4)[0]
    found = ordinary.ward(X, lambda: None, np.ones(30, np.int64))
    assert_allclose(found, hierarchy.ward(X))


@pytest.mark.parametrize("null", ["gaussian", "unimodal"])
def test_the_search_for_splits(null):
    X, truth = blobs(24, 2, 12, k=2)
    found = hcpval.significant_clusters(X, null=null, n_resamples=99, rng=0)
    assert found.labels.tolist() == truth.tolist()
