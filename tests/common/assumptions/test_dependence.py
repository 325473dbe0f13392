"""Repeated measurements are noticed, and independent observations are left in peace."""

import numpy as np
import pytest
from scipy.stats import zscore

from hcpval._common.assumptions import dependence
from hcpval._common.assumptions.dependence import tight_groups
from tests.support import discrete
from tests.support.cases import most
from tests.support.made import CLEAR, REPEATED, around, repeated_measurements


def count_alerts(make, count):
    sets = (np.asarray(make(np.random.default_rng(seed)), float) for seed in range(count))
    return sum(tight_groups(it) is not None for it in sets)


@pytest.mark.parametrize("case", REPEATED)
def test_repeated_measurements_are_noticed(case):
    assert count_alerts(lambda rng: repeated_measurements(rng, *REPEATED[case])[0], 50) >= 48


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_they_are_noticed_among_many_shuffled_rows_in_any_unit(unit):
    rng = np.random.default_rng(0)
    X = rng.permutation(repeated_measurements(rng, 10_000, 10, 3, 0.05)[0])
    assert "group of about 3" in tight_groups(unit * (X + 1e6)).message


def test_they_are_noticed_beside_a_column_that_is_constant_within_subjects():
    X, subjects = repeated_measurements(np.random.default_rng(0), 30, 5, 4, 0.1)
    assert "subjects=" in tight_groups(np.c_[X, subjects % 2]).message


@pytest.mark.parametrize("n", [16, 40, 300])
def test_gaussian_data_are_not_warned_of(n):
    def make(rng):
        p = rng.choice([1, 2, 5, 100])
        return rng.normal(size=(n, p)) * rng.lognormal(size=p) @ rng.normal(size=(p, p))

    assert count_alerts(make, 200) <= most(200, 0.002)


INDEPENDENT = {
    **{name: make for name, (_, make) in CLEAR.items()},
    "12 clusters of 10": lambda rng: around(rng.normal(0, 30, (12, 5)), 10, rng),
    "5 clusters of 4": lambda rng: around(rng.normal(0, 30, (5, 5)), 4, rng),
    "standardised indicators": lambda rng: zscore(rng.random((200, 12)) < 0.5),
    "rotated indicators": lambda rng: discrete.rotated(1.0 * (rng.random((200, 12)) < 0.5)),
    "rotated ratings": lambda rng: discrete.rotated(discrete.ratings(rng, 100)),
    "ages and a small unit": lambda rng: np.c_[
        rng.integers(30, size=120), rng.normal(0, 0.01, 120)
    ],
}


@pytest.mark.parametrize("case", INDEPENDENT)
def test_clusters_and_discrete_values_are_not_warned_of(case):
    assert count_alerts(INDEPENDENT[case], 10) == 0


def test_the_size_of_the_blocks_changes_nothing(monkeypatch):
    X, _ = repeated_measurements(np.random.default_rng(0), 30, 5, None, 0.2)
    whole = tight_groups(X)
    monkeypatch.setattr(dependence, "_BLOCK", 1)
    assert tight_groups(X) == whole is not None
