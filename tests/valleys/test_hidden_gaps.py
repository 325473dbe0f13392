"""The check for a gap that stronger continuous variation hides inside a cluster."""

import numpy as np
import pytest

from hcpval._valleys.hidden_gaps import clusters_with_gaps, gap_alerts
from hcpval._valleys.layout import lay_out
from tests.support.cases import most
from tests.support.made import hidden_by_factors, long_parallel_groups


def with_gaps(X, labels=None, min_size=3):
    labels = np.zeros(len(X), int) if labels is None else labels
    return clusters_with_gaps(X, labels, min_size, np.arange(len(X)))


def count_alerts(make, count, min_size=3):
    sets = (make(np.random.default_rng(seed)) for seed in range(count))
    return sum(with_gaps(it, min_size=min_size) == [0] for it in sets)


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
    assert with_gaps(X, labels) == [1]
    (alert,) = gap_alerts(X, lay_out(np.array([[0, 1]]), labels, np.arange(5000)), labels, [], 3)
    assert alert.message.startswith("The observations of cluster 1 have")


def test_a_gap_that_unassigned_observations_fill_is_no_gap():
    X = np.random.default_rng(0).normal(size=(300, 2)) * [15, 1]
    is_central = abs(X[:, 1]) < 0.6
    assert with_gaps(X, np.where(is_central, -1, 0)) == []
    assert with_gaps(X[~is_central]) == [0]


def test_groups_under_min_size_and_equal_rows_give_no_warning():
    assert count_alerts(long_parallel_groups, 3, min_size=41) == 0
    assert count_alerts(lambda rng: np.ones((50, 2)), 1) == 0
