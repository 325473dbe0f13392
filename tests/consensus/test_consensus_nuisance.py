"""A consensus with covariates, repeated measurements and whitening."""

import pickle
import re

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval import WarningKind, consensus_clusters
from hcpval._mixture.effects import estimate_effects
from tests.support import batches
from tests.support.cases import blobs, most
from tests.support.made import (
    REPEATED,
    hidden_by_factors,
    long_parallel_groups,
    repeated_measurements,
    simplex,
)

X, BATCH, TRUTH = batches.mixed([[48, 12], [12, 48]], np.random.default_rng(0))
ignore_warnings = pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")


def quick(data=X, **options):
    return consensus_clusters(data, **({"n_trees": 15, "rng": 0} | options))


def kinds(found):
    return {it.kind for it in found.warnings}


def indicators(levels):
    return (levels[:, None] == np.unique(levels)[1:]).astype(float)


def slopes_beside(data, design, groups):
    columns = np.c_[design, np.eye(groups.max() + 1)[groups]]
    return np.linalg.lstsq(columns, data, rcond=None)[0][: design.shape[1]]


@pytest.mark.parametrize(("p", "size"), [(2, 1), (5, 1), (5, 12)])
def test_the_slopes_are_those_of_the_regression_on_the_true_groups(p, size):
    rng = np.random.default_rng(p)
    data, levels, truth = batches.mixed(size * np.array([[48, 12], [12, 48]]), rng, p, gap=12)
    design = np.c_[indicators(levels), 1e6 + rng.normal(size=len(data))]
    effects = estimate_effects(data, design, rng)
    assert adjusted_rand_score(effects.groups, truth) == 1
    assert_allclose(effects.slopes, slopes_beside(data, design - design.mean(0), truth), atol=1e-7)


@pytest.mark.parametrize("shape", [(4, 1), (6, 2), (30, 1), (40, 100)])
def test_without_groups_the_slopes_are_those_of_least_squares(shape):
    rng = np.random.default_rng(0)
    data, design = rng.normal(size=shape), rng.normal(size=(shape[0], 2))
    expected = slopes_beside(data, design, np.zeros(shape[0], dtype=int))
    assert_allclose(estimate_effects(data, design, rng).slopes, expected, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(24, 4), (90, 30)])
def test_the_mixture_seldom_finds_groups_in_noise(shape):
    rng, count = np.random.default_rng(0), 100
    sets = (batches.noise(*shape, rng) for _ in range(count))
    found = sum(
        estimate_effects(it, indicators(levels), rng).n_groups > 1 for it, levels, _ in sets
    )
    assert found <= most(count, 0.005)


@ignore_warnings
@pytest.mark.parametrize("name", [it for it in batches.SCENARIOS if "lack" not in it])
def test_the_groups_are_found_across_batches(name):
    data, covariates, truth = batches.SCENARIOS[name](np.random.default_rng(0))
    found = quick(data, covariates=covariates)
    assert found.n_clusters == truth.max() + 1
    assert adjusted_rand_score(found.labels, truth) > 0.95


@ignore_warnings
@pytest.mark.parametrize("seed", range(3))
def test_a_batch_that_acts_differently_in_each_group_is_not_taken_for_missed_clusters(seed):
    data, levels, _ = batches.interaction(np.random.default_rng(seed))
    found = quick(data, covariates=levels)
    assert (found.n_clusters, kinds(found)) == (2, {WarningKind.CONFOUNDED})


def test_the_result_holds_and_shows_the_corrected_data():
    given = X.copy()
    found = pickle.loads(pickle.dumps(quick(given, covariates=pd.Series(BATCH, name="run"))))
    effect = (indicators(BATCH) - 0.5) @ slopes_beside(X, indicators(BATCH), TRUTH)
    assert_allclose(found.corrected_data, X - effect, atol=1e-9)
    assert_array_equal(given, X)
    assert ("Covariates: run (2 levels)." in str(found), found.warnings) == (True, ())
    assert_array_equal(found._tree_view().data, found.corrected_data)
    assert found.to_frame()["effect_size"][0] == pytest.approx(8, rel=0.15)
    assert quick(X[BATCH == "0"]).corrected_data is None


def test_adding_a_multiple_of_the_covariates_changes_nothing():
    moved = X + np.outer(BATCH == "1", [30, -7, 0, 2, 100])
    first, second = (quick(it, covariates=BATCH) for it in (X, moved))
    assert_array_equal(first.labels, second.labels)
    assert_allclose(first.log_pvalue, second.log_pvalue, atol=1e-2)


def test_covariates_work_with_samples_new_observations_and_markers():
    rng = np.random.default_rng(0)
    data, levels, truth = batches.mixed([[1200, 300], [300, 1200]], rng, gap=12)
    cells = anndata.AnnData(data, pd.DataFrame({"run": levels}, [f"c{i}" for i in range(3000)]))
    found = quick(cells[::2].copy(), covariates="run", sample_size=80)
    assert_array_equal(found.labels, truth[::2])
    assert_array_equal(found.predict(cells[1::2].copy()), truth[1::2])
    assert_array_equal(found.predict(data, covariates=levels), truth)
    markers = hcpval.find_markers(found, pair=(0, 1), rng=0).to_frame()
    assert_allclose(markers["difference"], [1, -1] @ simplex(2, 5, 12), atol=0.25)
    with pytest.raises(ValueError, match="fitted with covariates"):
        found.predict(data)
    with pytest.raises(ValueError, match="level 'new'"):
        found.predict(data[:1], covariates=["new"])


def test_a_covariate_that_is_also_a_feature_or_is_constant_does_no_harm():
    age = np.random.default_rng(1).normal(size=120)
    table = pd.DataFrame({"run": BATCH, "age": age, "again": BATCH, "site": "here"})
    found = quick(np.c_[X, age], covariates=table)
    assert_array_equal(found.labels, TRUTH)
    assert np.ptp(found.corrected_data[:, -1]) == 0
    plain, constant = quick(X[:60]), quick(X[:60], covariates=np.ones(60))
    assert_allclose(constant.log_pvalue, plain.log_pvalue)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([[30, 30], [40, 0]], "level '1' lies wholly in cluster 0"),
        ([[25, 25, 25], [25, 25, 0]], "cluster 2 lies wholly in level '0'"),
    ],
)
def test_a_cluster_that_cannot_be_told_from_a_batch_is_named(counts, words):
    data, levels, truth = batches.mixed(counts, np.random.default_rng(0), gap=30)
    with pytest.warns(hcpval.ConfoundingWarning):
        found = quick(data, covariates=levels)
    assert_array_equal(found.labels, truth)
    assert words in str(found)


@ignore_warnings
def test_a_batch_of_one_cluster_is_matched_by_its_smaller_effect_and_not_to_the_largest():
    counts = [[30, 30], [150, 0], [0, 40]]
    data, levels, truth = batches.mixed(counts, np.random.default_rng(0), gap=30)
    assert_array_equal(quick(data, covariates=levels).labels, truth)


@ignore_warnings
def test_batches_that_match_in_two_ways_are_warned_of():
    """With the shifts halfway between those of a triangle and its reflection, both fit equally."""
    corners = simplex(3, 5, 10)
    levels, truth = np.repeat([[0, 0, 1, 1, 2, 2], [1, 2, 0, 2, 0, 1]], 20, axis=1)
    data = corners[truth] + corners[levels] / 2 + np.random.default_rng(0).normal(size=(120, 5))
    found = quick(data, covariates=levels)
    assert (found.n_clusters, kinds(found)) == (3, {WarningKind.CONFOUNDED})
    assert "in another way" in str(found)


def test_groups_that_are_the_batches_are_removed_and_the_print_says_so():
    data, levels, _ = batches.mixed([[40, 0], [0, 40]], np.random.default_rng(0))
    with pytest.warns(hcpval.ConfoundingWarning):
        found = quick(data, covariates=levels)
    assert (found.n_clusters, "holds a group of its own" in " ".join(str(found).split())) == (
        1,
        True,
    )


@pytest.mark.parametrize("make", [hidden_by_factors, long_parallel_groups])
def test_hidden_groups_are_found_with_and_without_whitening(make):
    data = make(np.random.default_rng(0))
    truth = np.arange(len(data)) % 2
    assert adjusted_rand_score(quick(data).labels, truth) > 0.9
    found = quick(data, whiten=True)
    assert adjusted_rand_score(found.labels, truth) > 0.9
    assert (found.warnings, "whitened" in str(found)) == ((), True)
    assert adjusted_rand_score(found.predict(data), truth) > 0.9
    assert_array_equal(found._tree_view().data, data)


@ignore_warnings
@pytest.mark.parametrize("name", REPEATED)
def test_repeated_measurements_are_warned_of_and_averaged(name):
    data, subjects = repeated_measurements(np.random.default_rng(0), *REPEATED[name])
    assert WarningKind.TIGHT_GROUPS in kinds(quick(data, max_clusters=1))
    found = quick(data, subjects=subjects)
    assert (found.n_clusters, len(found.labels), found.warnings) == (1, len(data), ())


def test_the_leaves_are_the_subjects_and_each_observation_has_its_subjects_label():
    rng = np.random.default_rng(0)
    subjects = rng.permutation(np.repeat(np.arange(40), rng.integers(1, 7, size=40)))
    centres = simplex(2, 3, 12)[np.arange(40) % 2] + rng.normal(size=(40, 3))
    data = centres[subjects] + 0.3 * rng.normal(size=(len(subjects), 3))
    names = [f"s{it}" for it in subjects]
    found, means = quick(data, subjects=names), pd.DataFrame(data).groupby(names, sort=False).mean()
    expected = quick(means)
    assert_allclose(found.linkage, expected.linkage)
    assert_array_equal(found.labels, expected.to_series()[names])
    assert len(found.confidence) == len(found.to_series()) == len(data)
    assert_array_equal(found.predict(data), found.labels)
    assert re.findall(r"s\d+", hcpval.to_newick(found)) == re.findall(
        r"s\d+", hcpval.to_newick(expected)
    )
    members = [it.to_frame(members=True)["left_members"][0] for it in (found, expected)]
    assert members[0] == members[1]


def test_covariates_within_and_between_subjects_are_both_removed():
    """One group is mostly measured when treated, and the sites hold the groups as 4 : 1."""
    rng = np.random.default_rng(0)
    centres, sites, truth = batches.mixed([[32, 8], [8, 32]], rng)
    subjects = np.repeat(np.arange(80), 4)
    is_treated = np.tile(np.arange(4), 80) < 1 + 2 * truth[subjects]
    data = centres[subjects] + np.outer(is_treated, [20, -20, 5, 0, 0])
    data += 0.3 * rng.normal(size=data.shape)
    table = pd.DataFrame({"site": sites[subjects], "treated": is_treated})
    found = quick(data, covariates=table, subjects=subjects)
    assert_array_equal(found.labels, truth[subjects])
    assert np.std(np.diff(found.corrected_data.reshape(80, 4, 5), axis=1)) < 0.45
    with pytest.raises(ValueError, match="subjects as a covariate"):
        quick(data, covariates=subjects.astype(str), subjects=subjects)


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_covariates_do_not_erase_columns_with_a_huge_offset():
    X, truth = blobs(60, 3, 14, k=2)
    found = hcpval.consensus_clusters(X + 1e14, covariates=["a", "b"] * 30, n_trees=5, rng=0)
    assert_array_equal(found.labels, truth)
