"""The warnings of confounding, for clusters that are given."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import hcpval
from hcpval._common.input.dataset import read_dataset
from hcpval._prepare.stage import prepare
from tests.support import batches


def messages(data, covariates, labels=None, subjects=None):
    prepared = prepare(read_dataset(data, covariates, subjects), None, np.random.default_rng(0))
    labels = np.zeros(prepared.units.n, dtype=int) if labels is None else labels
    return [it.message for it in prepared.alerts(labels)]


def two_batches(rng, gap, n=60, p=5):
    data, levels = rng.normal(size=(n, p)), np.arange(n) % 2
    data[:, 0] += gap * levels
    return data, levels.astype(str)


@pytest.mark.parametrize(("p", "gap"), [(1, 5), (2, 5), (5, 5), (300, 10)])
def test_batches_that_could_be_the_clusters_are_reported(p, gap):
    (message,) = messages(*two_batches(np.random.default_rng(0), gap, p=p))
    assert "holds a group of its own" in message


@pytest.mark.parametrize(("n", "p"), [(20, 2), (60, 5), (20, 2000), (60, 40)])
@pytest.mark.parametrize("gap", [0, 1.5])
def test_batches_that_overlapped_are_not_reported(n, p, gap):
    rng = np.random.default_rng(0)
    assert sum(len(messages(*two_batches(rng, gap, n, p))) for _ in range(10)) == 0


@pytest.mark.parametrize("scales", [[1, 1e6], [1e-150, 1e-150], [1e150, 1e150]], ids=str)
def test_the_distance_between_batches_is_in_standard_deviations_whatever_the_units(scales):
    data, levels = two_batches(np.random.default_rng(0), 8, 2000, 2)
    (message,) = messages(data @ [[1, 1], [-3, 3]] * scales, levels)
    assert float(message.split("up to ")[1].split()[0]) == pytest.approx(8, rel=0.06)


def test_small_donors_of_two_kinds_are_reported_although_each_has_close_neighbours():
    donors = np.arange(90) % 30
    data = np.random.default_rng(0).normal(size=(90, 3)) + np.outer(donors % 2, [12, 0, 0])
    assert len(messages(data, donors.astype(str))) == 1


def test_only_the_covariate_that_closed_a_gap_is_named():
    data, levels = two_batches(np.random.default_rng(0), 8)
    table = pd.DataFrame({"sex": np.arange(60) < 30, "site": levels, "age": np.arange(60) / 7})
    (message,) = messages(data + np.outer(table["age"], [0, 5, 0, 0, 0]), table)
    assert "'site'" in message


def test_a_continuous_covariate_that_takes_two_ranges_acts_as_two_batches():
    data, age, _ = batches.older_group(np.random.default_rng(0), apart=100.0)
    (message,) = messages(data, age)
    assert "a continuous covariate" in message


def test_clusters_that_differ_in_a_continuous_covariate_are_not_reported():
    data, age, truth = batches.older_group(np.random.default_rng(0), apart=8.0)
    assert messages(data, age, truth) == []


def test_a_covariate_that_varies_within_subjects_is_not_confounded():
    data, levels = two_batches(np.random.default_rng(0), 8)
    assert messages(data, levels, subjects=np.arange(60) // 2) == []
    assert len(messages(data, levels, subjects=np.arange(60) % 30)) == 1


@pytest.mark.parametrize(("shift", "count"), [(0.5, 0), (6.0, 1)])
def test_a_batch_of_one_cluster_is_reported_only_if_it_had_to_be_moved(shift, count):
    levels, truth = np.repeat([[0, 0, 1], [0, 1, 0]], 40, axis=1)
    data = np.random.default_rng(0).normal(size=(120, 2)) + np.c_[20 * truth, shift * levels]
    found = " ".join(messages(data, levels.astype(str), truth))
    assert found.count("level '1' lies wholly in cluster 0") == count


def test_small_batches_that_lie_in_one_cluster_by_chance_are_not_reported():
    counts = [[3, 2], [2, 3]] * 8 + [[5, 0]]
    data, levels, truth = batches.mixed(counts, np.random.default_rng(0), gap=60)
    assert messages(data, levels, truth) == []


def test_one_tree_says_so_too():
    data, levels = two_batches(np.random.default_rng(0), 8)
    log = hcpval.randomized_linkage(data, "ward", covariates=levels, rng=0)[1]
    with pytest.warns(hcpval.ConfoundingWarning, match="holds a group of its own"):
        found = hcpval.estimate_n_clusters(log)
    assert (found.n_clusters, "cannot tell" in str(found)) == (1, True)


def test_factors_are_recovered_from_a_design_with_redundant_columns():
    donors = np.arange(40) % 8
    table = pd.DataFrame({"site": donors // 3, "age": np.arange(40) / 3, "donor": donors})
    sites, found = read_dataset(np.eye(40), table, None).covariates.factors
    assert_array_equal([sites.codes, found.codes], [donors // 3, donors])
