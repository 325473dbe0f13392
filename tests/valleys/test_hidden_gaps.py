"""The check for a gap that stronger continuous variation hides inside a cluster."""

import numpy as np
import pytest

from hcpval._valleys.hidden_gaps import clusters_with_gaps, hidden_gap
from tests.support.cases import most
from tests.support.made import hidden_by_factors, long_parallel_groups


def count_alerts(make, count, min_size=3):
    sets = (make(np.random.default_rng(seed)) for seed in range(count))
    return sum(hidden_gap(it, np.zeros(len(it), int), min_size) is not None for it in sets)


@pytest.mark.parametrize("make", [hidden_by_factors, long_parallel_groups])
def test_a_hidden_gap_is_found(make):
    assert count_alerts(make, 20) >= 19


def test_gaussian_data_get_the_warning_at_most_once_in_a_hundred():
    def make(rng):
        p = rng.choice([1, 2, 5, 30])
        return rng.normal(size=(rng.choice([20, 50, 200]), p)) * rng.lognormal(size=p)

    assert count_alerts(make, 1500) <= most(1500, 0.005)


def test_only_the_cluster_with_the_gap_is_named_however_large():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 2)) * [15, 1]
    X[3000::2, 1] += 10
    labels = np.repeat([0, 1], [3000, 2000])
    assert clusters_with_gaps(X, labels, 3) == [1]
    assert hidden_gap(X, labels, 3).message.startswith("The observations of cluster 1 have")


def test_a_gap_that_unassigned_observations_fill_is_no_gap():
    X = np.random.default_rng(0).normal(size=(300, 2)) * [15, 1]
    is_central = abs(X[:, 1]) < 0.6
    assert clusters_with_gaps(X, np.where(is_central, -1, 0), 3) == []
    assert clusters_with_gaps(X[~is_central], np.zeros((~is_central).sum(), int), 3) == [0]


def test_groups_under_min_size_and_equal_rows_give_no_warning():
    assert count_alerts(long_parallel_groups, 3, min_size=41) == 0
    assert count_alerts(lambda rng: np.ones((50, 2)), 1) == 0
