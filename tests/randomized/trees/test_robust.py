"""tau="robust": its definition, its corner cases, and the trees that it must not lose."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import hcpval
from tests.support import made, slow
from tests.support.cases import blobs, slow_log_pvalue, tree

_NOISE = np.random.default_rng(0).normal(size=(40, 3))
TABLES = {
    "three observations": _NOISE[:3],
    "two tied pairs": np.array([[0.0], [1], [10], [11]]),
    "one feature": _NOISE[:, :1],
    "rounded": np.round(1.5 * _NOISE[:, :2]),
    "a lattice": np.indices((6, 6)).reshape(2, -1).T / 10,
    "all equally far apart": np.eye(7),
    "a cube with too many ties": np.indices((2,) * 7).reshape(7, -1).T.astype(float),
    "an outlier": np.vstack([_NOISE, [1e30, 0, 0]]),
    "tight groups": np.repeat(_NOISE[:5], 8, axis=0) + 1e-9 * _NOISE,
    "wide": np.random.default_rng(0).normal(size=(12, 20_000)),
}


def average(D, a, b):
    return D[np.ix_(a, b)].mean()


def test_a_stored_tree_keeps_its_meaning():
    X, Z = [[0.0], [1], [3], [7], [1000]], [[0, 1, 1, 2], [2, 5, 2, 3], [3, 6, 4, 4], [4, 7, 9, 5]]
    log = hcpval.MergeLog.from_linkage(X, Z, "single", tau="robust")
    assert_allclose(
        log.temperature, [0.76001517542, 1.0043390631, 1.3184896376, 322.06647799], rtol=1e-9
    )


@pytest.mark.parametrize("method", ["single", "ward", "median", "minimax", average])
@pytest.mark.parametrize("table", TABLES)
def test_the_sampler_and_the_replay_follow_the_definition(table, method):
    X, name = TABLES[table], getattr(method, "__name__", method)
    log, D = tree(X, method), squareform(pdist(X))
    expected = [it[2].item() for it in slow.robust_steps(D, log.children, name)]
    again = hcpval.MergeLog.from_linkage(X, log.linkage, method, tau="robust")
    expected_logs = slow.log_probabilities(D, log.children, name, "robust")
    for found in (log, again):
        assert_allclose(found.temperature, expected, rtol=1e-10)
        assert_allclose(found.log_probability, expected_logs, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", [*slow.METHODS, average])
@pytest.mark.parametrize("condensed", [False, True])
def test_identical_observations_join_first(method, condensed):
    rows = np.random.default_rng(0).integers(12, size=30)
    log = tree(pdist(_NOISE[rows]) if condensed else _NOISE[rows], method)
    labels, n_copies = log.cut(len(set(rows))), 30 - len(set(rows))
    assert_array_equal(labels[:, None] == labels, rows[:, None] == rows)
    assert not log.dissimilarity[:n_copies].any()
    assert not log.log_probability[:n_copies].any()


def test_observations_that_differ_by_rounding_count_as_identical():
    X = np.round(_NOISE[:, :2]) / 10
    noisy = X + np.arange(40)[:, None] / 7 - np.arange(40)[:, None] / 7
    assert len(np.unique(noisy, axis=0)) > len(np.unique(X, axis=0))
    assert_array_equal(tree(noisy + 1).children, tree(X + 1).children)


def test_a_large_offset_does_not_make_observations_identical():
    assert tree(1e14 + np.arange(20.0)[:, None], "single").temperature.all()


@pytest.mark.parametrize("method", ["ward", "average"])
def test_repeating_every_observation_changes_no_cluster(method):
    once, twice = tree(_NOISE, method), tree(np.vstack([_NOISE, _NOISE]), method)
    assert_array_equal(twice.cut(5), np.tile(once.cut(5), 2))


def test_a_tree_that_parts_identical_observations_cannot_have_been_drawn():
    Z = [[0, 2, 1, 2], [1, 3, 1, 3]]
    with pytest.warns(UserWarning, match="too improbable"):
        hcpval.MergeLog.from_linkage([[0.0], [0.0], [0.1]], Z, "single", tau="robust")


@pytest.mark.parametrize(("drawn", "claimed"), [("robust", "auto"), ("auto", "robust")])
def test_a_tree_of_the_other_default_is_noticed(drawn, claimed):
    X = blobs(300, 2, 6)[0]
    Z = tree(X, tau=drawn).linkage
    assert not hcpval.MergeLog.from_linkage(X, Z, "ward", tau=drawn).warnings
    with pytest.warns(UserWarning, match=f"more probable under tau='{drawn}'"):
        hcpval.MergeLog.from_linkage(X, Z, "ward", tau=claimed)


@pytest.mark.parametrize("X", [np.ones((2, 1)), np.ones((9, 2)), np.eye(2), np.eye(2)[[0, 0, 1]]])
@pytest.mark.parametrize("method", ["ward", "minimax", average])
def test_tables_that_leave_no_choice(X, method):
    log = tree(X, method)
    assert np.isfinite(log.temperature).all()
    assert not log.log_probability.any()


@pytest.mark.parametrize("unit", [1e-300, 1e-18, 1e18, 1e300])
def test_the_unit_changes_nothing(unit):
    plain, scaled = tree(_NOISE), tree(unit * _NOISE)
    assert_array_equal(scaled.children, plain.children)
    assert_allclose(scaled.temperature / unit, plain.temperature, rtol=1e-11)
    found, expected = (hcpval.merge_pvalues(it, [-4, -1]).pvalue for it in (scaled, plain))
    assert_allclose(found, expected, rtol=2e-4)


@pytest.mark.parametrize(("method", "gap"), [("ward", 6), ("average", 7), ("single", 11)])
@pytest.mark.parametrize("distant", [{"others": [0, 100]}, {"outlier": 5000}, {"outlier": 1e37}])
def test_distant_observations_do_not_mix_up_nearby_groups(method, gap, distant):
    rng = np.random.default_rng(0)
    logs = [tree(made.two_near(rng, gap=gap, **distant), method, rng) for _ in range(10)]
    assert np.mean([made.best_merge(it)[1] for it in logs]) > 0.95
    assert not any(it.warnings for it in logs)


@pytest.mark.parametrize(
    ("method", "metric", "p"),
    [("ward", "euclidean", 1), ("single", "cityblock", 2)],
)
def test_pvalues_against_brute_force(method, metric, p):
    log = tree(blobs(9, p, 4)[0], method, metric=metric)
    found = hcpval.merge_pvalues(log, -1, covariance=1.0).log_pvalue[0]
    assert found == pytest.approx(slow_log_pvalue(log, -1, 1.0, 400), abs=5e-4)


@pytest.mark.filterwarnings("ignore::hcpval.DependenceWarning")
@pytest.mark.parametrize("n_copies", [0, 2])
def test_mpmath_weights_agree_with_the_compiled_ones(n_copies):
    X = blobs(5, 2, 4)[0]
    log = tree(np.vstack([X, X[:n_copies]]))
    found, precise = (hcpval.merge_pvalues(log, -1, **it) for it in ({"rtol": 1e-8}, {"dps": 14}))
    assert precise.error[0] <= 1e-14
    assert found.pvalue[0] == pytest.approx(precise.pvalue[0], rel=1e-8)
