"""Every fast way to log w, against the direct O(n³) sum."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

import hcpval
from hcpval._kernels import lanes
from hcpval._kernels.replay import lane_replay
from hcpval._randomized.engine.solving import MeanSolver
from hcpval._randomized.integral import refinement
from hcpval._randomized.statistics.model import Model
from hcpval._randomized.weight import choice, evaluators
from hcpval._randomized.weight.buffers import Pool
from hcpval._randomized.weight.path_weight import PathWeight
from hcpval._randomized.weight.tree_record import TreeRecord
from tests.support import slow
from tests.support.cases import blobs, tree


def weight_of(log, sides, n_steps, covariance, tolerance=1e-9):
    model = Model(log.data, covariance, log.metric)
    record = TreeRecord.create(log, model.points, tolerance).ready_for(sum(map(len, sides)))
    motion = model.contrast(*sides).motion
    return PathWeight(record, Pool(), motion.path, n_steps), motion.density.coefficients


def used_some_pairs(weight):
    return min(weight._replays) < weight._tree.n


def used_all_pairs(weight):
    return weight._tree.n in weight._replays


def compare(log, sides, n_steps, covariance, fractions, tolerance=1e-9):
    """Check log w at fractions of the observed coordinate; return the weight that was used."""
    path = slow.make_path(log.data, *sides, covariance)
    at = path.observed * np.array(fractions, dtype=float)
    if len(path.powers) == 2:  # 2 stands for the far end of the path
        at = np.interp(fractions, [0, 1, 2], [0, path.observed, np.pi / 2])
    merges, method = log.children[:n_steps], getattr(log.method, "__name__", log.method)
    expected = slow.log_probabilities(path.distances(at, log.metric), merges, method, log.tau)
    weight, coefficients = weight_of(log, sides, n_steps, covariance, tolerance)
    found = weight(coefficients(at - path.observed))
    assert_allclose(found, expected.sum(0), rtol=1e-12, atol=10 * tolerance)
    if log.tau == "robust" and not callable(log.method):
        ceiling = weight._find(coefficients(at - path.observed))[:, 2]
        assert_allclose(ceiling, np.maximum(expected, -20).sum(0), rtol=1e-12, atol=10 * tolerance)
    return weight


def compare_row(log, size, covariance, fractions=(0.3, 0.97, 1, 1.5), **options):
    row = int(np.argmin(abs(log.sizes - size)))
    return compare(log, log.members(row), row + 1, covariance, fractions, **options)


@pytest.mark.slow
@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize(
    ("n", "tau"),
    [*itertools.product([12, 300], [1e-3, "robust", "auto", "local", 5]), (12, 0.02), (12, 0.5)],
)
def test_full_replay(method, tau, n, monkeypatch):
    monkeypatch.setattr(choice, "_FEWEST_FOR_LANES", 999)
    log = tree(blobs(n, 3, 5)[0], method, tau=tau)
    expected = slow.log_probabilities(squareform(pdist(log.data)), log.children, method, tau)
    assert_allclose(log.log_probability, expected, rtol=0, atol=1e-10)
    assert not used_some_pairs(compare_row(log, n, "full", [0.9]))


@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("tau", [1e-3, "robust", "auto", 5])
def test_replay_of_the_moving_pairs(method, tau):
    log = tree(blobs(80, 3, 5)[0], method, tau=tau)
    for size, covariance in ((5, "spherical"), (12, "full"), (25, 1.0), (22, "principal")):
        assert used_some_pairs(compare_row(log, size, covariance))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["complete", "ward"])
@pytest.mark.parametrize("tolerance", [1e-9, 1e-7])
@pytest.mark.parametrize("fewest_for_lanes", [100, 999])
def test_the_shortcut_serves_nearby_and_falls_back_far_away(
    method, tolerance, fewest_for_lanes, monkeypatch
):
    monkeypatch.setattr(choice, "_FEWEST_FOR_LANES", fewest_for_lanes)
    log = tree(blobs(300, 4, 5)[0], method, tau="auto")  # which a distant point heats
    assert not used_all_pairs(compare_row(log, 20, 1.0, [0.8, 1.2], tolerance=tolerance))
    assert used_all_pairs(compare_row(log, 20, 1.0, [1.2, 300], tolerance=tolerance))


@pytest.mark.parametrize("method", ["single", "average", "minimax"])
def test_two_clusters_that_never_merge(method):
    log = tree(blobs(70, 2, 5)[0], method)
    labels = log.cut(12)
    sides = [np.flatnonzero(labels == label) for label in np.argsort(np.bincount(labels))[[0, -3]]]
    assert used_some_pairs(compare(log, sides, 70 - 12, 1.0, [0.2, 1, 3]))


@pytest.mark.parametrize("separation", [8, 1e4])
@pytest.mark.parametrize("covariance", ["spherical", "principal", 1.0])
def test_wide_data_use_inner_products_unless_digits_would_be_lost(separation, covariance):
    log = tree(blobs(60, 200, separation)[0])
    for size in (4, 20, 60):
        weight = compare_row(log, size, covariance, [0.9, 1.01])
    assert (weight._tree.space._gram is None) == (separation == 1e4)


@pytest.mark.parametrize(
    "metric", ["cityblock", "cosine", "correlation", "sqeuclidean", "seuclidean", "mahalanobis"]
)
def test_other_metrics(metric):
    log = tree(blobs(60, 4, 5)[0] + 1, "average", metric=metric)
    for size, covariance in ((8, "spherical"), (60, "full")):
        weight = compare_row(log, size, covariance)
        is_partial = size == 8 and metric not in ("seuclidean", "mahalanobis")
        assert used_some_pairs(weight) == is_partial


def test_a_callable_linkage():
    def complete(D, a, b):
        return D[np.ix_(a, b)].max()

    compare_row(tree(blobs(12, 2, 4)[0], complete), 12, "spherical")


def test_duplicates_and_a_collapsing_temperature():
    X = blobs(90, 2, 1e5)[0]
    X[10:20] = X[0]
    X[-3:] += 1e5
    log = tree(X, "single", tau=1e-5)
    expected = slow.log_probabilities(squareform(pdist(X)), log.children, "single", 1e-5)
    assert_allclose(log.log_probability, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("tau", [1e-3, "robust", "auto", 5])
def test_replay_in_lanes(method, tau):
    log, fractions = tree(blobs(110, 3, 5)[0], method, tau=tau), np.linspace(0.1, 1.9, 11)
    for size, covariance in ((4, "spherical"), (22, "principal"), (40, 1.0), (110, "full")):
        width = lanes.WIDTH if method != "minimax" or tau == "robust" else 1
        assert compare_row(log, size, covariance, fractions)._width == width


@pytest.mark.parametrize("method", slow.METHODS)
def test_lanes_need_no_fallback_near_the_data(method, monkeypatch):
    monkeypatch.delitem(evaluators.EVALUATORS, choice.NODES)
    log = tree(blobs(110, 3, 5)[0], method)
    for size in (4, 30, 110):
        compare_row(log, size, 1.0, np.linspace(0.98, 1.02, 11), tolerance=1e-7)


@pytest.mark.parametrize("tau", [1e-4, "robust", "auto"])
@pytest.mark.parametrize("method", ["single", "ward"])
def test_a_span_that_is_too_long_is_noticed(method, tau, monkeypatch):
    monkeypatch.setattr(lane_replay, "spans", lambda record, *_: np.eye(len(record))[0])
    log = tree(blobs(110, 3, 5)[0], method, tau=tau)
    for size in (30, 110):
        compare_row(log, size, 1.0)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["single", "complete", "ward"])
@pytest.mark.parametrize("spoil", [lambda X: X, np.round, lambda X: X * (X[:, :1] > 3) * 1e9])
@pytest.mark.filterwarnings("ignore::hcpval.DistributionWarning")
@pytest.mark.filterwarnings("ignore:rtol=.* was not reached")
def test_lanes_change_no_pvalue(method, spoil, monkeypatch):
    log = tree(spoil(blobs(120, 2, 5)[0]), method)
    with_lanes = hcpval.merge_pvalues(log, covariance=1.0, rtol=1e-6)
    monkeypatch.setattr(choice, "_FEWEST_FOR_LANES", 999)
    reference = hcpval.merge_pvalues(log, covariance=1.0, rtol=1e-6)
    gap = abs(with_lanes.log_pvalue - reference.log_pvalue)
    assert (gap <= 1e-5 + with_lanes.error + reference.error).all()


def test_a_node_has_one_value_however_the_groups_are_shared():
    log = tree(blobs(300, 3, 5)[0], "average")
    weight, coefficients = weight_of(log, log.members(-1), 299, "spherical")
    nodes = coefficients(np.linspace(-0.1, 0.1, 18))
    pieces = [weight(nodes[start : start + 8]) for start in range(0, 18, 8)]
    assert np.array_equal(np.concatenate(pieces), weight(nodes))


@pytest.mark.parametrize("method", ["single", "ward", "minimax"])
@pytest.mark.parametrize("n", [60, 110])
def test_identical_observations_stay_out_of_the_weight(method, n):
    X = blobs(n, 3, 5)[0]
    X[5:n:9] = X[4 : n - 1 : 9]
    log = tree(X, method, tau="robust")
    for size in (6, 20, n):
        compare_row(log, size, 1.0, [0.3, 0.9, 1, 1.2])


@pytest.mark.parametrize("n", [80, 120])
def test_the_last_steps_need_no_fallback_when_their_temperature_collapses(n):
    log = tree(blobs(n, 10, 8)[0], tau="robust")
    assert not used_all_pairs(compare_row(log, n // 3, 1.0, [0.05, 0.5], tolerance=1e-6))


@pytest.mark.slow
def test_the_ceiling_spares_most_nodes_in_one_dimension_and_changes_no_pvalue(monkeypatch):
    log = tree(blobs(250, 1, 5)[0], tau="robust")

    def answers():
        solver = MeanSolver.for_log(log, "auto")
        found = solver.answer_rows([247, 248], 1, False)
        return [it.log_pvalue for it in found], sum(it.n_evaluations for it in found)

    log_pvalues, few = answers()
    monkeypatch.setattr(refinement, "_USUAL_NODES", np.inf)
    expected, many = answers()
    assert_allclose(log_pvalues, expected, rtol=0, atol=1e-4)
    assert few < many / 2
