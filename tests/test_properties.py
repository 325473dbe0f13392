"""What must hold of every tree."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import is_monotonic, is_valid_linkage
from scipy.spatial.distance import pdist, squareform

import hcpval
from hcpval.testing import datasets, merge_logs
from tests.support import slow
from tests.support.cases import tree

#: The generated tables are degenerate on purpose, and some trees are made up.
pytestmark = pytest.mark.filterwarnings(
    "ignore::hcpval.AssumptionWarning",
    "ignore:rtol=.* was not reached",
    "ignore:y is square",
    "ignore:Z is far",
)

SEEDS = st.integers(0, 2**32 - 1)
COVARIANCES = st.sampled_from(["auto", "spherical", "full", "principal", 1.0])
METHODS = st.sampled_from(slow.METHODS)


def assert_same_pvalues(first, second):
    assert_array_equal(first.status, second.status)
    assert_allclose(first.log_pvalue, second.log_pvalue, atol=2e-4)


@given(merge_logs(datasets(degenerate=True)))
def test_z_is_valid(log):
    assert is_valid_linkage(log.linkage.copy(), throw=True)
    assert is_monotonic(log.linkage.copy())


@given(datasets(degenerate=True), METHODS, SEEDS)
def test_same_seed_same_result(X, method, seed):
    logs = tree(X, method, seed), tree(X, method, np.random.default_rng(seed))
    assert_array_equal(logs[0].linkage, logs[1].linkage)
    assert_array_equal(*(hcpval.merge_pvalues(log, -1).log_pvalue for log in logs))


@pytest.mark.slow
@given(merge_logs(), COVARIANCES, SEEDS)
def test_pvalues_ignore_translation_rotation_scale_and_row_order(log, covariance, seed):
    rng, (n, p) = np.random.default_rng(seed), log.data.shape
    rotation, order = np.linalg.qr(rng.normal(size=(p, p)))[0], rng.permutation(n)
    scale = np.exp(rng.uniform(-20, 20))
    X = scale * (log.data[order] @ rotation + 100 * rng.normal(size=p))
    renumbered = np.concatenate([np.argsort(order), np.arange(n, 2 * n - 1)])[log.children]
    moved = hcpval.MergeLog.from_linkage(X, renumbered, log.method, tau=log.tau)
    assert_same_pvalues(
        hcpval.merge_pvalues(log, covariance=covariance),
        hcpval.merge_pvalues(moved, covariance=scale**2 if covariance == 1 else covariance),
    )


@given(merge_logs(datasets(min_rows=5, max_rows=60)), COVARIANCES, st.data())
def test_a_pvalue_ignores_later_merges(log, covariance, data):
    n = len(log.data)
    row = data.draw(st.integers(0, n - 3))
    children = log.children[: row + 1].tolist()
    live = data.draw(st.permutations(sorted(set(range(n + row + 1)) - set(np.ravel(children)))))
    while len(live) > 1:
        children.append([live.pop(), live.pop()])
        live.append(n + len(children) - 1)
    other = hcpval.MergeLog.from_linkage(log.data, children, log.method, tau=log.tau)
    assert_same_pvalues(
        *(hcpval.merge_pvalues(it, row, covariance=covariance) for it in (log, other))
    )


@given(
    merge_logs(
        datasets(max_rows=60),
        taus=st.sampled_from(["robust", "auto", "local"]) | st.floats(1e-3, 5),
    )
)
def test_fast_equals_slow(log):
    expected = slow.log_probabilities(
        squareform(pdist(log.data)), log.children, log.method, log.tau
    )
    assert_allclose(log.log_probability, expected, rtol=0, atol=1e-9)


def assert_answers(log, covariance):
    tests = hcpval.merge_pvalues(log, covariance=covariance)
    untested = np.isin(tests.status, ["too few observations", "no within-cluster variance"])
    assert_array_equal(np.isnan(tests.log_pvalue), untested)
    assert_array_equal(tests.error <= 1e-4, tests.status == "ok")
    assert np.isfinite(tests.log_pvalue[~untested]).all()
    assert (tests.log_pvalue[~untested] <= 0).all()
    assert np.isfinite(log.log_probability).all()
    assert len(str(tests).splitlines()) > 2
    cut = hcpval.estimate_n_clusters(log, covariance=covariance)
    assert cut.labels.max() + 1 == cut.n_clusters


@pytest.mark.slow
@settings(max_examples=150)
@given(merge_logs(datasets(max_rows=60, degenerate=True)), COVARIANCES)
def test_messy_data_give_no_nan_without_a_status(log, covariance):
    assert_answers(log, covariance)


@settings(max_examples=150)
@given(
    merge_logs(
        arrays(
            float,
            st.tuples(st.integers(2, 7), st.integers(1, 3)),
            elements=st.floats(-1e300, 1e300),
        ),
        taus=st.sampled_from(["robust", "auto", "local"]) | st.floats(1e-12, 1e6),
    ),
    COVARIANCES,
)
def test_any_finite_floats_give_no_nan_without_a_status(log, covariance):
    assert_answers(log, covariance)


def test_a_statistic_beyond_float64_is_infinite():
    log = tree(np.array([[1, 5e-323], [5e-323, 0], [5e-323, 5e-323]]), "single")
    root = hcpval.merge_pvalues(log, -1, covariance="spherical")
    assert (root.statistic[0], root.status[0]) == (np.inf, "no within-cluster variance")


COLD = """
import hcpval, hcpval.testing, hypothesis, numba.core.event
logs = hcpval.testing.merge_logs(methods=["ward", "minimax"])
with numba.core.event.install_recorder("numba:compiler_lock") as loading:
    test = hypothesis.given(logs)(lambda log: hcpval.merge_pvalues(log) and None)
    hypothesis.settings(deadline=None, derandomize=True, max_examples=30)(test)()
print(len(loading.buffer))
"""


def test_no_example_waits_for_a_kernel(tmp_path):
    """In a new process, a kernel that is loaded late would be compiled late on a cold cache."""
    env = os.environ | {"PYTHONPATH": str(Path(hcpval.__file__).parents[1])}
    command = [sys.executable, "-c", COLD]
    assert subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip() == "0"
