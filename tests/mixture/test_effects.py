"""The effects of covariates, against a regression that knows the true groups."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from hcpval._common.numerics.regression import find_basis
from hcpval._mixture.effects import estimate_effects
from hcpval._mixture.effects_model import indicators, make_sample, refine
from tests.support import batches


def share_left(data, covariate, truth):
    design = batches.coded(covariate)
    slopes = estimate_effects(data, design, np.random.default_rng(0)).slopes
    return batches.share_left(data, design, truth, slopes)


def shares_left(make, count=5):
    return np.array([share_left(*make(np.random.default_rng(it))) for it in range(count)])


@pytest.mark.parametrize(
    "options", [{}, {"effect": 1.0}, {"apart": 8.0}, {"k": 3}, {"n": 40}, {"n": 3000}], ids=str
)
def test_a_covariate_that_differs_between_the_groups_does_not_take_their_difference(options):
    assert shares_left(lambda rng: batches.older_group(rng, **options), 3).max() < 1e-3


@pytest.mark.parametrize(
    "counts",
    [
        [[54, 6], [6, 54]],
        [[10, 10, 80], [50, 50, 0]],
        [[20, 20, 20, 0], [20, 20, 0, 20]],
        [[20, 20, 20, 20], [20, 20, 0, 0]],
        [[1500, 150], [150, 1500], [10, 10]],
    ],
    ids=str,
)
def test_batches_of_very_unequal_mix_are_matched(counts):
    assert shares_left(lambda rng: batches.mixed(counts, rng), 3).max() < 0.01


@pytest.mark.parametrize("counts", [[[10, 50], [40, 0]], [[30, 30, 0], [0, 30, 30]]], ids=str)
def test_batches_that_share_one_group_are_matched_by_the_smaller_effect(counts):
    assert shares_left(lambda rng: batches.mixed(counts, rng, gap=30.0)).max() < 0.01


def test_a_triangle_of_groups_that_is_matched_as_its_reflection_has_a_rival():
    for seed in range(100, 130):
        rng = np.random.default_rng(seed)
        data, levels, truth = batches.SCENARIOS["three batches that each lack a group"](rng)
        design = batches.coded(levels)
        effects = estimate_effects(data, design, rng)
        assert effects.rivals or batches.share_left(data, design, truth, effects.slopes) < 0.01


def test_replicates_that_live_in_one_batch_do_not_absorb_its_effect():
    assert np.median(shares_left(batches.replicates)) < 0.03


def test_one_skewed_population_keeps_no_batch_effect():
    assert shares_left(batches.skewed).max() < 0.02


def test_a_curved_effect_is_not_left_behind_as_a_row_of_groups():
    def curved(rng):
        age = rng.normal(size=100)
        data = rng.normal(size=(100, 5)) + np.outer(np.exp(age), rng.normal(size=5))
        return data, age, np.zeros(100, dtype=int)

    assert np.median(shares_left(curved)) < 0.03


@pytest.mark.parametrize("p", [1, 2, 5])
def test_the_deviance_is_that_of_the_mixture(p):
    """With certain groups, each batch's labels have a Dirichlet-multinomial probability."""
    counts = np.array([[28, 2], [2, 28]])
    rng = np.random.default_rng(p)
    levels, truth = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], counts.ravel(), axis=1)
    data = rng.normal(size=(60, p)) + 30.0 * truth[:, None] + 7.0 * levels[:, None]
    design = levels[:, None].astype(float)
    sample = make_sample(data, design, find_basis(design).standardised()[0])
    (fit,) = refine(sample, indicators([truth], 2), 10)
    columns = np.c_[design, np.eye(2)[truth]]
    noise = data - columns @ np.linalg.lstsq(columns, data, rcond=None)[0]
    log_density = stats.multivariate_normal(cov=noise.T @ noise / 60).logpdf(noise).sum()
    log_labels = np.sum(special.betaln(*(counts.T + 0.5)) - special.betaln(0.5, 0.5))
    expected = -2 * (log_density + log_labels) - 60 * p * np.log(2 * np.pi)
    assert fit.deviance == pytest.approx(expected, abs=1e-3)


def test_starts_that_are_refined_together_do_not_affect_each_other():
    rng = np.random.default_rng(0)
    data, age, _ = batches.older_group(rng)
    design = np.c_[age, np.arange(100) < 30]
    sample = make_sample(data, design, find_basis(design).standardised()[0])
    starts = indicators([rng.integers(3, size=100), age > 2, data[:, 0] > 0], 3)
    together = [it.deviance for it in refine(sample, starts, 20)]
    alone = [refine(sample, it[None], 20)[0].deviance for it in starts]
    assert_allclose(sorted(together), sorted(alone))


def test_the_weights_of_a_basis_give_its_vectors_from_dependent_columns():
    a, b = np.random.default_rng(0).normal(size=(2, 20))
    design = np.c_[np.ones(20), 1e6 + a, 1e-8 * b, a - b]
    vectors, weights = find_basis(design).standardised()
    assert_allclose((design - design.mean(axis=0)) @ weights, vectors, atol=1e-8)
    assert_allclose(vectors.T @ vectors, 20 * np.eye(2), atol=1e-10)
