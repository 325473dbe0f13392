"""What `SignificantClustering` passes on in fit, and what it refuses in predict."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist

from hcpval.estimator import SignificantClustering
from tests.support.cases import blobs
from tests.support.made import long_parallel_groups, repeated_measurements

X = blobs(30, 3, 15)[0]


@pytest.mark.parametrize("metric", [None, "cityblock", "precomputed"])
def test_masked_and_missing_cells_are_refused(metric):
    rows = cdist(X, X) if metric == "precomputed" else X
    fitted = SignificantClustering(metric=metric, random_state=0).fit(rows)
    masked = np.ma.array(rows[:4], mask=False)
    assert_array_equal(fitted.predict(masked), fitted.labels_[:4])
    masked[2, 1] = np.ma.masked
    for given in (masked, list(masked)):
        with pytest.raises(ValueError, match="masked value at row 2, column 1"):
            fitted.predict(given)
    with pytest.raises(ValueError, match="NaN"):
        fitted.predict(masked.filled(np.nan))
    with pytest.raises(ValueError, match="2 features"):
        fitted.predict(rows[:, :2])


def test_columns_in_another_order_are_refused_or_matched():
    named, numbered = pd.DataFrame(X, columns=list("abc")), pd.DataFrame(X, columns=[5, 6, 7])
    with pytest.raises(ValueError, match="feature names"):
        SignificantClustering(random_state=0).fit(named).predict(named.iloc[:, ::-1])
    fitted = SignificantClustering(random_state=0).fit(numbered)
    assert_array_equal(fitted.predict(numbered.iloc[:, ::-1]), fitted.labels_)


@pytest.mark.parametrize("metric", [None, "cityblock", "precomputed"])
def test_a_far_observation_is_in_no_cluster(metric):
    rows, new = X, np.r_[X[:1], np.full((1, 3), 1e6)]
    if metric == "precomputed":
        rows, new = cdist(X, X), cdist(new, X)
    fitted = SignificantClustering(metric=metric, random_state=0).fit(rows)
    assert fitted.predict(new).tolist() == [0, -1]


def test_new_rows_are_compared_in_the_whitened_components():
    fitted = SignificantClustering(whiten=True, random_state=0)
    # The first column is so long that raw distances would ignore the second.
    train, new = (long_parallel_groups(np.random.default_rng(it)) * [100, 1] for it in (0, 1))
    assert_array_equal(fitted.fit(train).labels_, np.arange(80) % 2)
    assert_array_equal(fitted.predict(new), np.arange(80) % 2)


def test_subjects_are_passed_on():
    rows, subjects = repeated_measurements(np.random.default_rng(0), 30, 5, 4, 0.1)
    fitted = SignificantClustering(random_state=0)
    assert fitted.fit_predict(rows, subjects=subjects).tolist() == [0] * 120
    assert fitted.result_.n_subjects == 30
