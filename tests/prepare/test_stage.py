"""The Prepare stage, which every search goes through."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

import hcpval
from hcpval._common.input.dataset import read_dataset
from hcpval._common.input.matrices import read_matrix
from hcpval._common.runtime.monitor import Monitor
from hcpval._prepare.stage import place, prepare
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support.cases import blobs

X = blobs(60, 3, 14)[0]
BATCH, SUBJECTS = np.arange(60) % 2, np.arange(60) // 4
RNG = np.random.default_rng(0)


def test_covariates_are_removed_before_subjects_are_averaged():
    dataset = read_dataset(X + 50 * BATCH[:, None], BATCH, SUBJECTS)
    prepared = prepare(dataset, None, RNG)
    assert_allclose(prepared.units.values, X.reshape(15, 4, 3).mean(axis=1) + 25)
    assert_allclose(prepared.correction.slopes, 50, atol=1)


def test_covariates_cannot_be_removed_from_distances():
    rows = read_matrix(squareform(pdist(X)), "X")
    with pytest.raises(ValueError, match="only from observations"):
        prepare(read_dataset(None, BATCH, rows=rows), "precomputed", RNG)


def test_a_fixed_number_of_clusters_warns_of_a_faint_component():
    faint = np.c_[X[:, 0], X[:, 0] + 1e-3 * X[:, 1]]
    model = RandomizedAgglomerativeClustering(2, n_trees=3, whiten=True, random_state=0)
    with pytest.warns(hcpval.MissedClustersWarning, match="Whitening left out 1"):
        model.fit(faint)


@pytest.mark.parametrize("is_rotated", [False, True])
def test_ties_are_jittered_over_the_steps_that_they_had_before_the_correction(is_rotated):
    rng = np.random.default_rng(0)
    batch = np.arange(600) % 3
    ratings = rng.binomial(4, 0.4 + 0.03 * batch[:, None], size=(600, 2)) * 1.0
    rotation = np.array([[0.6, 0.8], [-0.8, 0.6]]) if is_rotated else np.eye(2)
    prepared = prepare(read_dataset(ratings @ rotation, batch), None, rng)
    placed = place(prepared.units, None, 0, rng, Monitor(), prepared.recorded)[0]
    moves = placed.draws[0] - placed.points
    assert moves.std(axis=0).min() > 0.25  # A uniform jitter over one step has 0.29.
    for level in range(3):
        assert abs(moves[batch == level].mean(axis=0)).max() < 0.15
    blind = place(prepared.units, None, 0, rng, Monitor())[0]
    assert (blind.draws[0] - blind.points).std() < 0.25
