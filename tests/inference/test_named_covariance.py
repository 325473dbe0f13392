"""A known covariance that has names is matched to the columns by those."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import hcpval
from tests.support.cases import tree

NAMES, OTHER_ORDER = list("abc"), list("cab")
MATRIX = pd.DataFrame([[1, 2, 0], [2, 25, 0.1], [0, 0.1, 0.04]], NAMES, NAMES)
VARIANCES = pd.Series(np.diag(MATRIX), NAMES)
X = pd.DataFrame(np.random.default_rng(0).multivariate_normal([0] * 3, MATRIX, 24), columns=NAMES)
SHUFFLED = MATRIX.loc[OTHER_ORDER, OTHER_ORDER]
USES = {
    "merges": lambda it: hcpval.merge_pvalues(tree(X), -1, covariance=it).log_pvalue,
    "pairs": lambda it: hcpval.compare_clusters(tree(X), 2, covariance=it).log_pvalue,
    "features": lambda it: hcpval.compare_features(tree(X), 2, covariance=it).log_pvalue,
    "estimate": lambda it: hcpval.estimate_n_clusters(tree(X), covariance=it).log_pvalue,
    "consensus": lambda it: hcpval.consensus_clusters(X, covariance=it, n_trees=3, rng=0).pvalue,
    "stability": lambda it: (
        (
            hcpval.cluster_stability(X, "ward", covariance=it, spending="paper", n_runs=3, rng=0)
        ).estimates
    ),
}


@pytest.mark.parametrize("use", USES)
def test_variances_in_another_order(use):
    assert_array_equal(USES[use](VARIANCES[OTHER_ORDER]), USES[use](VARIANCES.to_numpy()))


@pytest.mark.parametrize(
    "matrix",
    [
        SHUFFLED,
        MATRIX.loc[OTHER_ORDER],
        MATRIX[OTHER_ORDER],
        SHUFFLED.reset_index(drop=True),
        SHUFFLED.set_axis(range(3), axis=1),
        pl.DataFrame(SHUFFLED.to_dict("list")),
        pd.DataFrame(MATRIX.to_numpy()),
    ],
)
def test_a_matrix_in_another_order(matrix):
    assert_array_equal(USES["merges"](matrix), USES["merges"](MATRIX.to_numpy()))


def test_other_names_are_refused():
    with pytest.raises(ValueError, match=r"covariance is matched .* has no column 'a'"):
        USES["merges"](VARIANCES.rename({"a": "A"}))


def test_the_pairs_of_a_consensus_match_it_too():
    apart = X + np.outer(np.arange(24) % 2, [30, 60, 5])
    found = [
        hcpval.consensus_clusters(apart, covariance=it, n_trees=3, rng=0)
        for it in (VARIANCES[OTHER_ORDER], VARIANCES.to_numpy())
    ]
    assert_array_equal(*(hcpval.compare_clusters(it).log_pvalue for it in found))
