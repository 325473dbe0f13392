"""The drawn labels follow their true probabilities, wherever the found boundary was."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from hcpval._mixture.imputation import draw_labels
from hcpval._mixture.skewed import fit_skewed


@pytest.mark.parametrize(("n", "boundary"), [(400, 1.0), (10_000, 1.0)])
def test_the_chains_leave_a_misplaced_boundary_and_their_spread_covers_the_truth(n, boundary):
    rng = np.random.default_rng(0)
    scores = np.repeat([-1.5, 1.5], n // 2) + rng.normal(size=n)
    labels, truth = (scores > boundary).astype(np.int64), expit(3 * scores)
    draws = draw_labels(scores[:, None], labels, np.zeros((n, 0)), rng)
    shares = draws.mean(axis=(1, 2))
    assert abs(shares.mean() - truth.mean()) < 2 * shares.std() < 0.25
    assert abs(shares.mean() - truth.mean()) < 0.6 * abs(labels.mean() - truth.mean())


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_a_tiny_cluster_neither_vanishes_nor_holds_the_others_still(size):
    rng = np.random.default_rng(1)
    scores = np.repeat([-1.5, 1.5], 100) + rng.normal(size=200)
    labels = (scores > 0).astype(np.int64)
    labels[:size] = 2
    draws = draw_labels(scores[:, None], labels, np.zeros((200, 0)), rng).reshape(-1, 200)
    assert (draws == 2).sum(axis=1).min() >= min(size, 3)
    assert (draws[1:] != draws[:-1]).any(axis=1).all()


def test_a_rare_cluster_beside_a_large_one_keeps_its_size_when_rows_are_sampled():
    rng = np.random.default_rng(2)
    scores = np.repeat([0, 5], [50_000, 200]) + rng.normal(size=50_200)
    draws = draw_labels(scores[:, None], (scores > 3).astype(np.int64), np.zeros((50_200, 0)), rng)
    assert abs(draws.sum(axis=2).mean() - 200) < 20


@pytest.mark.parametrize("bend", [-0.9, 0.0, 0.4])
def test_a_skewed_cluster_has_the_density_of_yeo_and_johnson(bend):
    values = np.random.default_rng(3).gamma(2, size=50)
    bends, labels = np.full((1, 1, 1, 1), bend), np.zeros((1, 50), dtype=np.int64)
    mixtures = fit_skewed(values[None, None], labels, np.ones((1, 50)), bends)

    def bent(points):
        return stats.yeojohnson((points - values.mean()) / mixtures.spreads.item(), 1 + bend)

    slopes = (bent(values + 1e-6) - bent(values - 1e-6)) / 2e-6
    law = stats.norm(bent(values).mean(), bent(values).std(ddof=1))
    expected = law.logpdf(bent(values)) + np.log(50 * slopes * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(
        mixtures.log_densities(0, values[None, None])[0], expected, atol=1e-4
    )
