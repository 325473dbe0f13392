"""`significant_clusters` with covariates."""

import numpy as np
import pytest
from scipy import stats

import hcpval
from hcpval._common.runtime.monitor import Monitor
from hcpval._review.rotation import RotationTest
from tests.support.made import around, simplex
from tests.support.tables import is_right

TRUTH = np.arange(120) // 60


@pytest.mark.slow
def test_the_rotation_test_stays_exact_beside_a_design():
    """Twelve rows with six covariates leave so few dimensions that any slip shows."""
    rng, pvalues = np.random.default_rng(0), []
    design = np.eye(7)[np.r_[:7, :5]][:, 1:]
    for seed in range(600):
        X = rng.normal(size=(12, 2)) * [3, 1] + 20 * design @ rng.normal(size=(6, 2))
        pvalues.append(RotationTest(X, design).run("gaussian", 99, [seed], Monitor(), map).pvalue)
    for level in (0.05, 0.5):
        assert stats.binomtest(int(np.sum(np.array(pvalues) <= level)), 600, level).pvalue > 0.005


@pytest.mark.parametrize("seed", range(3))
def test_batches_of_unequal_mix_are_corrected_and_predicted(seed):
    rng = np.random.default_rng(seed)
    batch = (rng.random(120) < np.where(TRUTH, 0.8, 0.2)).astype(int)
    X = around(simplex(2, 4, 8), 60, rng) + np.outer(batch, [0, 6, 9, 0])
    found = hcpval.significant_clusters(X, covariates=batch, rng=0)
    assert is_right(found, TRUTH)
    assert (found.predict(X, covariates=batch) == found.labels).mean() > 0.98
    assert abs(np.corrcoef(found.corrected_data[:, 2], batch)[0, 1]) < 0.1


def test_a_covariate_that_only_differs_between_the_groups_removes_neither():
    rng = np.random.default_rng(0)
    X = around(simplex(2, 3, 10), 60, rng)
    found = hcpval.significant_clusters(X, covariates=rng.normal(5 * TRUTH), rng=0)
    assert found.labels.tolist() == TRUTH.tolist()


@pytest.mark.parametrize("draw", ["lognormal", "ratings"])
def test_one_population_in_several_batches_is_one_cluster(draw):
    for rng in map(np.random.default_rng, range(3)):
        X = (
            rng.lognormal(0, 0.7, (300, 3))
            if draw == "lognormal"
            else rng.binomial(4, 0.5, (300, 2))
        )
        batch = np.arange(300) % 3
        shifted = X + (batch[:, None] == np.arange(X.shape[1]))
        assert hcpval.significant_clusters(shifted, covariates=batch, rng=0).n_clusters == 1


def test_a_split_that_the_covariates_explain_does_not_count():
    X = around(simplex(2, 3, 30), 60, np.random.default_rng(0))
    batch = np.arange(120) % 2
    X[:, 2] += 12 * batch * TRUTH  # The batch acts on one group only.
    with pytest.warns(hcpval.ConfoundingWarning):
        found = hcpval.significant_clusters(X, covariates=batch, rng=0)
    assert found.labels.tolist() == TRUTH.tolist()
    assert "explained by the covariates" in found.reasons.values()
