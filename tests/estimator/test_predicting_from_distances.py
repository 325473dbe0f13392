"""The columns of new distances are matched to the training observations as any columns are."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist, squareform

from hcpval.estimator import SignificantClustering
from tests.support.cases import blobs

X, TRUTH = blobs(40, 3, 12, k=2)
IDS, ORDER = np.arange(100, 140), np.random.default_rng(0).permutation(40)
DISTANCES = pd.DataFrame(squareform(pdist(X)), IDS, IDS)


def fit(distances):
    return SignificantClustering(metric="precomputed", random_state=0).fit(distances)


def test_distances_to_other_observations_are_refused():
    with pytest.raises(ValueError, match="has no column 100"):
        fit(DISTANCES).predict(DISTANCES.iloc[:, ORDER].rename(columns={100: 999}))


@pytest.mark.filterwarnings("ignore:X has feature names")
def test_a_polars_table_is_matched_by_name():
    new = pl.DataFrame(DISTANCES.iloc[:, ORDER].rename(columns=str).to_dict("list"))
    assert_array_equal(fit(DISTANCES).predict(new), TRUTH)


def test_the_order_of_the_new_rows_does_not_reorder_the_columns():
    assert_array_equal(fit(DISTANCES.to_numpy()).predict(DISTANCES.iloc[ORDER]), TRUTH[ORDER])


def test_a_header_may_spell_the_names_otherwise_than_the_index():
    from_r = DISTANCES.add_prefix("X")
    assert_array_equal(fit(from_r).predict(from_r[:25]), TRUTH[:25])
