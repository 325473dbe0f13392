"""Names that match by accident, because pandas numbered the rows or a file turned them to text."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import hcpval
from tests.support.cases import blobs

X, TRUTH = blobs(40, 3, 12, k=2)
STACKED = pd.concat([pd.DataFrame(X[:20]), pd.DataFrame(X[20:])])


def search(data, **options):
    return hcpval.consensus_clusters(data, n_trees=5, rng=0, **options)


@pytest.mark.parametrize(
    ("function", "argument"),
    [
        (search, "covariates"),
        (search, "subjects"),
        (hcpval.significant_clusters, "subjects"),
        (hcpval.significant_clusters, "labels"),
    ],
)
def test_a_numbered_series_is_not_looked_up_by_the_repeated_names_of_stacked_tables(
    function, argument
):
    with pytest.raises(ValueError, match=f"{argument} and the data number their rows"):
        function(STACKED, **{argument: pd.Series(np.arange(40) // 2)})


def test_a_table_with_one_row_for_each_name_can_still_be_looked_up():
    ages = np.sin(np.arange(20))
    by_name, by_position = (search(STACKED, covariates=it) for it in (pd.Series(ages), [*ages] * 2))
    assert_array_equal(by_name.corrected_data, by_position.corrected_data)


def test_numbered_columns_are_matched_to_their_names_as_text():
    new = pd.DataFrame(X[:, ::-1], columns=["2", "1", "0"])
    assert_array_equal(search(pd.DataFrame(X)).predict(new), TRUTH)
