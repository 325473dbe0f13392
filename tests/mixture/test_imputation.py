"""The drawn labels follow their true probabilities, wherever the found boundary was."""

import numpy as np
import pytest
from scipy.special import expit

from hcpval._mixture.imputation import draw_labels


@pytest.mark.parametrize(("n", "boundary", "tolerance"), [(400, 0.4, 0.03), (10_000, 1.0, 0.008)])
def test_the_draws_forget_a_misplaced_boundary(n, boundary, tolerance):
    rng = np.random.default_rng(0)
    scores = np.repeat([-1.5, 1.5], n // 2) + rng.normal(size=n)
    draws = draw_labels(
        scores[:, None], (scores > boundary).astype(np.int64), np.zeros((n, 0)), rng
    )
    assert draws.shape == (100, n)
    assert abs(draws.mean() - expit(3 * scores).mean()) < 2 * tolerance
    assert abs(draws.mean(axis=0) - expit(3 * scores)).mean() < tolerance + 0.015


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_a_tiny_cluster_neither_vanishes_nor_holds_the_others_still(size):
    rng = np.random.default_rng(1)
    scores = np.repeat([-1.5, 1.5], 100) + rng.normal(size=200)
    labels = (scores > 0).astype(np.int64)
    labels[:size] = 2
    draws = draw_labels(scores[:, None], labels, np.zeros((200, 0)), rng)
    assert (draws == 2).sum(axis=1).min() >= min(size, 3)
    assert (draws[1:] != draws[:-1]).any(axis=1).all()
