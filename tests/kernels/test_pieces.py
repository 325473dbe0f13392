"""The small kernels that the replays and the integral are made of."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcpval._kernels import lanes, vector
from hcpval._kernels.quadrature import integration, nodes
from hcpval._kernels.replay import background, lane_replay, series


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
    steps_left = 1000 - np.flatnonzero(lane_replay.spans(record))
    assert steps_left.tolist() == [1000, 76, 51, 34, 22, 15, 10, 6, 4, 3, 2]


def test_a_spare_node_goes_where_a_probe_would():
    x, table = np.arange(5.0), np.zeros((integration.N_ROWS, 4))
    table[integration.CENTRE], table[integration.LOG_MASS] = x[:-1] + 0.5, [-1, -1, -90, -90]
    table[integration.UNCERTAINTY] = 1e-2, 1e-7, 2, 20
    integration.charge(table)
    assert nodes.probe(x, table, 1e-4).tolist() == [3.5]
    assert nodes.place(x, table, 1e-4, 2).tolist() == [0.5, 3.5]


def test_a_processor_whose_features_are_unknown(monkeypatch):
    def refuse():
        raise RuntimeError("failed to get host cpu features.")

    monkeypatch.setattr(lanes.binding, "get_host_cpu_features", refuse)
    assert lanes._has_wide_registers() is False
