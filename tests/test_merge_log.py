"""The record of a tree, and keeping it."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

import hcpval
from hcpval import MergeLog
from tests.support import slow
from tests.support.cases import blobs, tree

X = blobs(40, 3, 6)[0]


@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("tau", ["robust", "auto", "local", 0.1])
def test_a_saved_tree_gives_the_same_results(method, tau, tmp_path):
    log = tree(X, method, tau=tau)
    np.savez(tmp_path / "tree.npz", X=X, Z=log.linkage[:, :2], method=method, tau=tau)
    saved = np.load(tmp_path / "tree.npz")
    again = MergeLog.from_linkage(saved["X"], saved["Z"], saved["method"], tau=saved["tau"])
    assert (again.method, again.tau) == (method, tau)
    for name in ("linkage", "sizes", "dissimilarity", "temperature", "log_probability"):
        assert_allclose(getattr(again, name), getattr(log, name), rtol=1e-10)
    assert_allclose(*(hcpval.merge_pvalues(it, -1).log_pvalue for it in (again, log)), atol=1e-6)


def test_condensed_input_gives_the_same_log_without_data():
    log, full = tree(pdist(X)), tree(X)
    assert log.data is None
    assert_array_equal(log.linkage, full.linkage)
    assert_array_equal(log.log_probability, full.log_probability)


def test_members_follow_the_children():
    log = tree(X)
    nodes = hierarchy.to_tree(log.linkage.copy(), rd=True)[1]
    for row in (0, 20, -1):
        expected = [sorted(nodes[child].pre_order()) for child in log.children[row]]
        assert [side.tolist() for side in log.members(row)] == expected


def test_the_log_owns_its_arrays():
    mine = X.copy()
    Z, log = hcpval.randomized_linkage(mine, "ward", rng=0)
    assert_array_equal(mine, X)
    mine[:], Z[:] = 0, 0
    assert_array_equal(log.data, X)
    assert log.linkage[-1, 3] == 40


def test_results_are_frozen_and_picklable():
    log = tree(X)
    results = {
        "children": log,
        "pvalue": hcpval.merge_pvalues(log),
        "adjusted_pvalue": hcpval.compare_clusters(log, 3),
        "labels": hcpval.estimate_n_clusters(log),
        "cooccurrence": hcpval.cluster_stability(X, "ward", n_runs=3, rng=0),
    }
    for name, result in results.items():
        for copy in (result, pickle.loads(pickle.dumps(result))):
            assert repr(copy) == repr(result)
            assert_array_equal(getattr(copy, name), getattr(result, name))
            with pytest.raises(ValueError, match="read-only"):
                getattr(copy, name)[0] = 0
            with pytest.raises(dataclasses.FrozenInstanceError):
                setattr(copy, name, None)


def test_a_tree_from_scipy_is_questioned():
    with pytest.warns(UserWarning, match="SciPy's ordinary tree"):
        MergeLog.from_linkage(X, hierarchy.linkage(X, "ward"), "ward", tau="robust")


def test_shuffled_rows_are_questioned():
    shuffled = np.random.default_rng(0).permutation(X)
    with pytest.warns(UserWarning, match="too improbable"):
        MergeLog.from_linkage(shuffled, tree(X).linkage, "ward", tau="robust")
