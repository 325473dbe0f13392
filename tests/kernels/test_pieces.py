"""The small kernels that the replays and the integral are made of."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.spatial.distance import pdist

from hcpval._kernels import lanes, vector
from hcpval._kernels.linkage import local_scale
from hcpval._kernels.quadrature import integration, nodes, null_density
from hcpval._kernels.replay import background, euclidean, lane_replay, series
from hcpval._kernels.separation import wilks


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


def test_the_last_steps_get_spans_of_their_own():
    record = np.ones((1000, background.RECORD_WIDTH))
    steps_left = 1000 - np.flatnonzero(lane_replay.spans(record, 0.1, 0))
    assert steps_left.tolist() == [1000, 76, 51, 34, 22, 15, 10, 6, 4, 3, 2]


def test_a_spare_node_goes_where_a_probe_would():
    x, table = np.arange(5.0), np.zeros((integration.N_ROWS, 4))
    table[integration.CENTRE], table[integration.LOG_MASS] = x[:-1] + 0.5, [-1, -1, -90, -90]
    table[integration.UNCERTAINTY] = 1e-2, 1e-7, 2, 20
    integration.charge(table)
    assert nodes.probe(x, table, 1e-4).tolist() == [3.5]
    assert nodes.place(x, table, 1e-4, 2).tolist() == [0.5, 3.5]


@pytest.mark.parametrize("place", [0.1, 0.3, 0.5, 0.8])
@pytest.mark.parametrize("growth", [1.5, 2.0])
def test_the_error_covers_a_kink_between_graded_nodes(place, growth):
    """The density is a standard normal's, observed at 1, and log w peaks between two nodes."""
    steps = 0.002 * np.r_[0, np.cumsum(growth ** np.arange(20))]
    x = np.r_[-1 - steps, -0.998 + steps]
    x, peak = np.union1d(x[abs(x) < 9], [-9, 0, 9]), -1 + 0.002 * place
    curve = null_density.Curve(null_density.NORMAL, 0.0, 1.0, 1.0)
    found, error, _ = integration.assess(curve, x, -50 * abs(x - peak), np.empty(0), 1e-6)

    def mass(*ends):
        def integrand(x):
            return stats.norm.pdf(x + 1) * np.exp(-50 * abs(x - peak))

        return integrate.quad(integrand, *ends, epsabs=0)[0]

    expected = np.log(mass(0, 9) / (mass(-9, peak) + mass(peak, 9)))
    assert abs(found - expected) <= error < 0.1


def test_a_weight_of_zero_beyond_some_node_cuts_the_density_off():
    """The density is a standard normal's, observed at 1, and w is 0 at the last node only."""
    x, curve = np.array([-9.0, -1, 0, 1, 2]), null_density.Curve(null_density.NORMAL, 0.0, 1.0, 1.0)
    log_weight = np.array([0, 0, 0, 0, -np.inf])
    with np.errstate(invalid="ignore"):
        log_pvalue, _, table = integration.assess(curve, x, log_weight, np.empty(0), 1e-6)
    assert np.exp(log_pvalue) == pytest.approx(1 - stats.norm.cdf(1) / stats.norm.cdf(3))
    assert table[integration.UNCERTAINTY, -1] == 1


@pytest.mark.parametrize("z", [20.0, 30.0])
def test_a_flat_ceiling_adds_no_mass_where_the_mode_lies_between_two_nodes(z):
    x = np.r_[-3 * z, np.linspace(-2.5, 0, 80)[:-1], np.linspace(0, 5, 50)]
    step, curve = (
        -np.logaddexp(0, -40 * (x + 1)),
        null_density.Curve(null_density.NORMAL, 0.0, 1.0, z),
    )
    expected = integration.assess(curve, x, 8 * step, np.empty(0), 1e-4)[0]
    found = integration.assess(curve, x, 8 * step, 8 * np.maximum(step, -20), 1e-4)[0]
    assert found == pytest.approx(expected, abs=1e-9)


def test_an_interval_between_adjacent_floats_gets_no_node():
    x, table = np.array([0, 1, np.nextafter(1, 2)]), np.zeros((integration.N_ROWS, 2))
    table[integration.CENTRE], table[integration.LOG_MASS] = [0.5, 1], -1
    table[integration.UNCERTAINTY] = 1e-3, 1
    integration.charge(table)
    assert nodes.place(x, table, 1e-4, 1).tolist() == [0.5]


def test_squared_distances_from_inner_products():
    X, order = np.random.default_rng(0).normal(size=(6, 5)), np.array([3, 0, 5, 1, 2, 4])
    squares = np.empty(9)
    euclidean.fill_squares_from_gram(X @ X.T, order, X[order, :2].T.copy(), 2, squares)
    assert_allclose(squares, pdist(X[order, 2:], "sqeuclidean")[:9])


def test_the_local_scale_of_distances_that_are_nearly_all_zero():
    pairs = np.zeros(10)
    assert local_scale.calibrate(pairs, 5, 12.0, np.empty(2))[1] == 0
    pairs[[1, 2]] = 1, 3  # The sample of two misses both.
    from_sample, from_all = (local_scale.calibrate(pairs, 5, 12.0, np.empty(it)) for it in (2, 10))
    assert_allclose(from_sample, from_all)


def test_a_refinement_that_empties_a_group_stops():
    frames, out = np.array([[[-1.0, -1.1, 1.0, 1.1]]]), np.empty(1)
    wilks.measure(frames, np.zeros(1), np.ones(1), wilks.allocate(1, 4), out)
    assert out[0] == pytest.approx(4 * 1.05**2 / 4.42)


def test_a_processor_whose_features_are_unknown(monkeypatch):
    def refuse():
        raise RuntimeError("failed to get host cpu features.")

    monkeypatch.setattr(lanes.binding, "get_host_cpu_features", refuse)
    assert lanes._has_wide_registers() is False
