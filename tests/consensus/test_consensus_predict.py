"""The clusters of new observations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.exceptions import NotFittedError

from hcpval import consensus_clusters
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support.cases import blobs
from tests.support.made import around, simplex

X, TRUTH = blobs(60, 3, 10)
NEW = pd.DataFrame(blobs(60, 3, 10, 1)[0], columns=list("abc"))


@pytest.fixture(scope="module")
def found():
    return consensus_clusters(pd.DataFrame(X, columns=list("abc")), n_trees=15, rng=0)


def test_new_observations_get_their_cluster_and_far_ones_none(found):
    assert_array_equal(found.predict(NEW), TRUTH)
    assert found.predict([[0, 0, 40]]).tolist() == [-1]
    probabilities = found.predict_proba(NEW)
    assert_allclose(probabilities, np.eye(3)[TRUTH], atol=1e-3)
    between = found.predict_proba(np.linspace(X[:20].mean(axis=0), X[20:40].mean(axis=0), 200))
    assert ((between[:, 0] > 0.2) & (between[:, 0] < 0.8)).any()
    assert b"_mixture" not in pickle.dumps(found)


def test_an_observation_that_is_far_only_outside_the_components_gets_no_cluster():
    rng = np.random.default_rng(0)
    rows, new = (around(simplex(2, 200, 30), 25, rng) for _ in range(2))
    found = consensus_clusters(rows, n_trees=9, rng=0)
    assert_array_equal(found.predict(new), found.labels)
    outside = np.linalg.svd(rows - rows.mean(axis=0))[2][-1]
    assert (found.predict(new + 40 * outside) == -1).all()


def test_columns_are_matched_by_name_or_else_by_position(found):
    shuffled = NEW[["c", "a", "b"]].assign(note="text")
    for table in (shuffled, NEW.to_numpy(), pd.DataFrame(NEW.to_numpy())):
        assert_array_equal(found.predict(table), TRUTH)
    assert list(shuffled) == ["c", "a", "b", "note"]


@pytest.mark.parametrize("method", ["predict", "predict_proba"])
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (NEW[["a", "b"]], "has no column 'c'"),
        (NEW.rename(columns={"b": "B"}), "has no column 'b'"),
        (NEW[["a", "b", "c", "c"]], "column 'c' twice"),
        (np.zeros((2, 4)), "has 4 columns, but the data have 3"),
        ([0, 1, 2], "For a single observation"),
        (NEW.assign(b=np.r_[0, np.nan, np.zeros(58)]), "missing.*row 1, column 'b'"),
        (np.ma.masked_equal([[0, 1, 2]], 2), "masked value at row 0, column 2"),
        ([[0, np.inf, 0]], "infinite"),
    ],
)
def test_bad_observations_are_refused(found, method, table, message):
    with pytest.raises(ValueError, match=message):
        getattr(found, method)(table)


def test_what_was_not_fitted_is_refused(found):
    with pytest.raises(ValueError, match="found without covariates"):
        found.predict(NEW, covariates=TRUTH)
    with pytest.raises(ValueError, match="found from distances"):
        consensus_clusters(pdist(X), n_trees=5, rng=0).predict(X)


@pytest.mark.parametrize("n_clusters", [None, 3])
def test_the_estimator_predicts_with_a_consensus(n_clusters):
    model = RandomizedAgglomerativeClustering(n_clusters, n_trees=15, random_state=0)
    with pytest.raises(NotFittedError):
        model.predict(X)
    model = pickle.loads(pickle.dumps(model.fit(X)))
    new = NEW.to_numpy()
    assert model.predict(np.vstack([new, [0, 0, 40]])).tolist() == [*TRUTH, -1]
    assert_array_equal(model.predict_proba(new).argmax(axis=1), TRUTH)
    with pytest.raises(ValueError, match="masked"):
        model.predict(np.ma.masked_greater(new, 9))
    with pytest.raises(ValueError, match="3 features"):
        model.predict(new[:, :2])
    assert not hasattr(model.set_params(n_trees=1), "predict")
