"""Every fast route to log w, against the direct O(n³) sum."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

import hcpval
import slow
from cases import blobs, tree
from hcpval._kernels import background, lane_replay, lanes, nodes, quadrature, series, vector
from hcpval.inference._statistics.model import Model
from hcpval.inference._weight import replays
from hcpval.inference._weight.routes import Route
from hcpval.inference._weight.selection import Selection


def compare(log, sides, n_steps, covariance, fractions, tolerance=1e-9):
    """Check log w at fractions of the observed coordinate; return the weight that was used."""
    path = slow.make_path(log.data, *sides, covariance)
    at = path.observed * np.array(fractions, dtype=float)
    if len(path.powers) == 2:  # 2 stands for the far end of the path
        at = np.interp(fractions, [0, 1, 2], [0, path.observed, np.pi / 2])
    merges, method = log.children[:n_steps], getattr(log.method, "__name__", log.method)
    expected = slow.log_probabilities(path.distances(at, log.metric), merges, method, log.tau)
    model = Model(log.data, covariance, log.metric)
    selection = Selection(log, model.points, tolerance)
    selection.prepare(sum(map(len, sides)))
    motion = model.contrast(*sides).motion
    weight = selection.weight(motion.path, n_steps).at
    found = weight(motion.density.stretches(at - path.observed))
    assert_allclose(found, expected.sum(0), rtol=1e-12, atol=10 * tolerance)
    return weight


def compare_row(log, size, covariance, fractions=(0.3, 0.97, 1, 1.5), **options):
    row = int(np.argmin(abs(log.sizes - size)))
    return compare(log, log.members(row), row + 1, covariance, fractions, **options)


@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("tau", [1e-3, 0.02, "auto", "local", 0.5, 5])
@pytest.mark.parametrize("n", [12, 300])
def test_full_replay(method, tau, n, monkeypatch):
    monkeypatch.setattr(replays, "_FEWEST_FOR_LANES", 999)
    log = tree(blobs(n, 3, 5)[0], method, tau=tau)
    expected = slow.log_probabilities(squareform(pdist(log.data)), log.children, method, tau)
    assert_allclose(log.log_probability, expected, rtol=0, atol=1e-10)
    assert compare_row(log, n, "full", [0.9])._partial is None


@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("tau", [1e-3, "auto", 5])
def test_replay_of_the_moving_pairs(method, tau):
    log = tree(blobs(80, 3, 5)[0], method, tau=tau)
    for size, covariance in ((5, "spherical"), (12, "full"), (25, 1.0), (22, "principal")):
        assert compare_row(log, size, covariance)._partial is not None


@pytest.mark.parametrize("method", ["complete", "ward"])
@pytest.mark.parametrize("tolerance", [1e-9, 1e-7])
@pytest.mark.parametrize("fewest_for_lanes", [100, 999])
def test_the_shortcut_serves_nearby_and_falls_back_far_away(
    method, tolerance, fewest_for_lanes, monkeypatch
):
    monkeypatch.setattr(replays, "_FEWEST_FOR_LANES", fewest_for_lanes)
    log = tree(blobs(300, 4, 5)[0], method)
    assert compare_row(log, 20, 1.0, [0.8, 1.2], tolerance=tolerance)._full is None
    assert compare_row(log, 20, 1.0, [1.2, 300], tolerance=tolerance)._full is not None


@pytest.mark.parametrize("method", ["single", "average", "minimax"])
def test_two_clusters_that_never_merge(method):
    log = tree(blobs(70, 2, 5)[0], method)
    labels = log.cut(12)
    sides = [np.flatnonzero(labels == label) for label in np.argsort(np.bincount(labels))[[0, -3]]]
    assert compare(log, sides, 70 - 12, 1.0, [0.2, 1, 3])._partial is not None


@pytest.mark.parametrize("separation", [8, 1e4])
@pytest.mark.parametrize("covariance", ["spherical", "principal", 1.0])
def test_wide_data_use_inner_products_unless_digits_would_be_lost(separation, covariance):
    log = tree(blobs(60, 200, separation)[0])
    for size in (4, 20, 60):
        weight = compare_row(log, size, covariance, [0.9, 1.01])
    assert (weight._replays.space._gram is None) == (separation == 1e4)


@pytest.mark.parametrize(
    "metric", ["cityblock", "cosine", "correlation", "sqeuclidean", "seuclidean", "mahalanobis"]
)
def test_other_metrics(metric):
    log = tree(blobs(60, 4, 5)[0] + 1, "average", metric=metric)
    for size, covariance in ((8, "spherical"), (60, "full")):
        weight = compare_row(log, size, covariance)
        is_partial = size == 8 and metric not in ("seuclidean", "mahalanobis")
        assert (weight._partial is not None) == is_partial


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


def test_exp():
    x = np.linspace(-200, 200, 5001)
    assert_allclose([vector.exp(it) for it in x], np.exp(x), rtol=1e-13)


@numba.njit
def include(state, values, count, n_removed, staged):
    series.clear(staged, series.SUMS)
    series.take(state, values, count, n_removed, staged)
    series.commit(state, staged)


@pytest.mark.parametrize("change", [-0.2, -0.05, 0, 0.05, 0.2])
def test_a_series_knows_its_error(change):
    values, state = np.random.default_rng(0).uniform(1, 9, 500), np.empty(series.LENGTH)
    series.restart(state, 5.0, values.min() + 0.8)
    for count, n_removed in ((500, 0), (400, 400)):
        padded = np.append(values, np.zeros(lanes.WIDTH))
        include(state, padded, count, n_removed, lanes.allocate(series.N_STAGED))
    beta = 5 * (1 + change)
    exact = np.exp(-beta * (values[400:] - state[series.ORIGIN])).sum()
    assert abs(series.value(state, beta) - exact) <= 3 * series.error(state, beta, 0.0)
    assert series.error(state, beta, 0.0) < 1e-9 * exact


def test_log():
    x = np.geomspace(1e-300, 1e300, 5001) * np.random.default_rng(0).uniform(1, 2, 5001)
    x = np.concatenate([x, np.linspace(1, 3, 999)])
    assert_allclose([vector.log(it) for it in x], np.log(x), rtol=2e-15)


@pytest.mark.parametrize("method", slow.SCIPY_METHODS)
@pytest.mark.parametrize("tau", [1e-3, "auto", 5])
def test_replay_in_lanes(method, tau):
    log, fractions = tree(blobs(110, 3, 5)[0], method, tau=tau), np.linspace(0.1, 1.9, 11)
    for size, covariance in ((4, "spherical"), (22, "principal"), (40, 1.0), (110, "full")):
        assert compare_row(log, size, covariance, fractions).width == lanes.WIDTH


@pytest.mark.parametrize("method", slow.SCIPY_METHODS)
def test_lanes_need_no_fallback_near_the_data(method, monkeypatch):
    monkeypatch.setattr(Route, "one_by_one", None)
    log = tree(blobs(110, 3, 5)[0], method)
    for size in (4, 30, 110):
        compare_row(log, size, 1.0, np.linspace(0.98, 1.02, 11), tolerance=1e-7)


@pytest.mark.parametrize("tau", [1e-4, "auto"])
@pytest.mark.parametrize("method", ["single", "ward"])
def test_a_span_that_is_too_long_is_noticed(method, tau, monkeypatch):
    monkeypatch.setattr(lane_replay, "spans", lambda record: np.eye(len(record))[0])
    log = tree(blobs(110, 3, 5)[0], method, tau=tau)
    for size in (30, 110):
        compare_row(log, size, 1.0)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", ["single", "complete", "ward"])
@pytest.mark.parametrize("spoil", [lambda X: X, np.round, lambda X: X * (X[:, :1] > 3) * 1e9])
def test_lanes_change_no_pvalue(method, spoil, monkeypatch):
    log = tree(spoil(blobs(120, 2, 5)[0]), method)
    with_lanes = hcpval.merge_pvalues(log, covariance=1.0, rtol=1e-6)
    monkeypatch.setattr(replays, "_FEWEST_FOR_LANES", 999)
    reference = hcpval.merge_pvalues(log, covariance=1.0, rtol=1e-6)
    gap = abs(with_lanes.log_pvalue - reference.log_pvalue)
    assert (gap <= 1e-5 + with_lanes.error + reference.error).all()


def test_the_last_steps_get_spans_of_their_own():
    record = np.ones((1000, background.RECORD_WIDTH))
    steps_left = 1000 - np.flatnonzero(lane_replay.spans(record))
    assert steps_left.tolist() == [1000, 76, 51, 34, 22, 15, 10, 6, 4, 3, 2]


def test_a_spare_node_goes_where_a_probe_would():
    x, survey = np.arange(5.0), np.zeros((quadrature.N_ROWS, 4))
    survey[quadrature.CENTRE], survey[quadrature.LOG_MASS] = x[:-1] + 0.5, [-1, -1, -90, -90]
    survey[quadrature.DOUBT] = 1e-2, 1e-7, 2, 20
    quadrature.charge(survey)
    assert nodes.probe(x, survey, 1e-4).tolist() == [3.5]
    assert nodes.place(x, survey, 1e-4, 2).tolist() == [0.5, 3.5]


def test_a_processor_whose_features_are_unknown(monkeypatch):
    def refuse():
        raise RuntimeError("failed to get host cpu features.")

    monkeypatch.setattr(lanes.binding, "get_host_cpu_features", refuse)
    assert lanes._has_wide_registers() is False
