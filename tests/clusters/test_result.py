"""Every result that chooses clusters predicts, and hands its data on, in the same way."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hcpval
from tests.support.cases import blobs, tree

X, TRUTH = blobs(60, 3, 14)
FRAME = pd.DataFrame(X, [f"s{i}" for i in range(60)], list("abc"))
BATCH = np.arange(60) % 2
SEARCHES = {
    "consensus": lambda X, **options: hcpval.consensus_clusters(X, n_trees=5, rng=0, **options),
    "estimate": lambda X, **options: hcpval.estimate_n_clusters(tree(X, **options)),
    "significant": lambda X: hcpval.significant_clusters(X, null="unimodal", rng=0),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_new_observations_are_matched_by_name_and_far_ones_are_in_no_cluster(name):
    found = pickle.loads(pickle.dumps(SEARCHES[name](FRAME)))
    assert_array_equal(found.predict(FRAME[["c", "a", "b"]]), TRUTH)
    assert_allclose(found.predict_proba(X), np.eye(3)[TRUTH], atol=1e-6)
    assert found.predict([[1e6, 0, 0]]).tolist() == [-1]
    assert found.corrected_data is None
    assert hcpval.find_markers(found, rng=0).sizes.tolist() == [20, 20, 20]


@pytest.mark.parametrize("name", ["consensus", "estimate"])
def test_the_covariates_are_removed_from_new_observations_too(name):
    shifted = X + 50 * BATCH[:, None]
    found = pickle.loads(pickle.dumps(SEARCHES[name](shifted, covariates=BATCH)))
    assert abs(found.corrected_data - 25 - X).max() < 1
    assert_array_equal(found.predict(shifted[::-1], covariates=BATCH[::-1]), TRUTH[::-1])
