"""A few values off the grid do not switch off the handling of discrete data."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist

import hcpval
from hcpval._common.runtime.monitor import Monitor
from hcpval._coordinates import steps
from hcpval._coordinates.grid import is_on_grid
from hcpval._coordinates.placement import place_table
from tests.support import discrete
from tests.support.cases import most


def count_clusters(X, null="unimodal", **options):
    return hcpval.significant_clusters(X, null=null, rng=0, n_resamples=99, **options).n_clusters


@pytest.mark.slow
@pytest.mark.parametrize("case", discrete.OFF_GRID)
def test_one_population_is_one_cluster(case):
    rngs = map(np.random.default_rng, range(10))
    sets = (discrete.OFF_GRID[case](1.0 * it.binomial(4, 0.5, (600, 2)), it) for it in rngs)
    assert sum(count_clusters(X) > 1 for X in sets) <= most(10, 0.03)


@pytest.mark.parametrize("case", discrete.OFF_GRID)
def test_it_is_one_cluster_as_distances_too(case):
    rng = np.random.default_rng(0)
    X = discrete.OFF_GRID[case](1.0 * rng.integers(1, 6, (300, 2)), rng)
    assert count_clusters(pdist(X), metric="precomputed") == count_clusters(X, "auto") == 1


TABLES = (
    lambda rng: rng.binomial(4, 0.5, (300, 2)),
    lambda rng: rng.poisson(1.5, (300, 1)),
    lambda rng: rng.binomial(6, np.repeat([[0.1] * 3, [0.9] * 3], 150, axis=0)),
)


@pytest.mark.slow
@pytest.mark.parametrize("make", TABLES)
def test_moving_a_few_cells_by_less_than_a_step_does_not_change_k(make):
    """K is a random decision at the level 0.05, so a rare change is allowed."""
    n_changed = 0
    for rng in map(np.random.default_rng, range(10)):
        X = 1.0 * make(rng)
        moved, cells = X.copy(), rng.choice(X.size, rng.integers(1, 10), replace=False)
        moved.flat[cells] += rng.choice([0.5, -0.5, 0.01, rng.uniform(-1, 1)], len(cells))
        n_changed += count_clusters(moved) != count_clusters(X)
    assert n_changed <= 1


@pytest.mark.parametrize(
    ("counts", "off"),
    [
        ({0: 40, 1: 150, 2: 220, 2.01: 18, 3: 150, 4: 40}, [2.01]),
        ({0: 100, 0.3: 1, 0.5: 4, 1: 100, 1.2: 1}, [0.3, 0.5, 1.2]),
        (
            {0: 9000, 0.5: 270, 1: 3000, 1.5: 90, 2: 600, 2.5: 18, 3: 90, 3.5: 3},
            [0.5, 1.5, 2.5, 3.5],
        ),
        ({0: 200, 0.69: 200, 0.9: 5, 1.1: 100, 1.39: 30, 1.61: 8, 1.79: 1}, [0.9]),  # logarithms
        ({1: 140, 2: 8, 3: 2, 4: 8, 5: 140}, []),  # polarised ratings
        ({1: 100, 2: 40, 3: 80, 4: 200, 5: 580}, []),
        ({0: 80, 1: 160, 2: 90, 3: 9, 4: 2, 5: 8, 6: 90, 7: 160}, []),  # a real valley
        ({0: 200, 1: 300, 2: 150, 2.6: 1, 2.7: 1, 2.8: 1, 2.9: 1, 3: 20}, [2.6, 2.7, 2.8, 2.9]),
        ({0: 5, 1: 1, 2: 6, 3: 2, 4: 5}, []),  # chance
    ],
)
def test_only_rare_values_within_a_step_are_off_the_grid(counts, off):
    values = np.array(list(counts), float)
    assert values[~is_on_grid(values, np.array(list(counts.values())))].tolist() == off


def test_two_groups_of_indicators_are_found_under_jaccards_distance():
    sets = (discrete.two_groups_of_indicators(np.random.default_rng(seed)) for seed in range(12))
    assert [count_clusters(pdist(X, "jaccard"), metric="precomputed") for X in sets].count(2) >= 9


def test_even_draws_are_made_once_and_only_on_request(monkeypatch):
    X, calls = 1.0 * (np.random.default_rng(0).random((50, 2)) < 0.1), []
    jitter = steps.jitter_ties
    monkeypatch.setattr(steps, "jitter_ties", lambda *it: calls.append(1) or jitter(*it))
    rng = np.random.default_rng(0)
    placed = place_table(X, rng, Monitor())
    assert len(calls) == 5
    assert placed.draw_evenly() is placed.draw_evenly()
    assert len(calls) == 10
    # Ten draws of two columns have used the caller's stream, whenever the last five were made.
    assert_array_equal(rng.random(3), np.random.default_rng(0).random(1003)[-3:])
