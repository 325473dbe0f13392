"""The markers of one pair of clusters depend on that pair alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hcpval

RNG, CLUSTER = np.random.default_rng(0), np.repeat([0, 1, 2], 60)
RUN = np.concatenate([np.arange(60) < it for it in (12, 48, 30)])
COMPONENTS = RNG.normal(size=(180, 3)) + 20 * np.eye(3)[CLUSTER] + 2 * RUN[:, None]


@pytest.fixture(scope="module")
def found():
    return hcpval.consensus_clusters(COMPONENTS, covariates=RUN, n_trees=9, rng=0)


def test_a_batch_effect_in_a_third_cluster_makes_no_marker(found):
    gene = np.log1p(np.random.default_rng(0).poisson((CLUSTER == 2) * np.where(RUN, 20, 5)))
    markers = hcpval.find_markers(found, gene[:, None], pair=found.labels[[0, 60]], rng=0)
    assert (markers.status[0], markers.difference[0]) == ("constant feature", 0)


def test_the_difference_is_that_of_least_squares_within_the_pair(found):
    X = np.random.default_rng(1).normal(size=(180, 4)) + (RUN * (1 + 3 * CLUSTER))[:, None]
    design = np.c_[CLUSTER == 0, RUN, np.ones(180)][:120]
    markers = hcpval.find_markers(found, X, pair=found.labels[[0, 60]], rng=0)
    assert_allclose(markers.difference, np.linalg.lstsq(design, X[:120], rcond=None)[0][0])
