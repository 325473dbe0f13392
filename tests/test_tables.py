"""The tables of merges, and adjusting many p-values at once."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import pdist

import hcpval
from hcpval.estimator import RandomizedAgglomerativeClustering, SignificantClustering
from tests.support.cases import blobs, tree

X = pd.DataFrame(blobs(30, 3, 9)[0], [f"s{i}" for i in range(30)])
RESULTS = {
    "merges": lambda: hcpval.merge_pvalues(tree(X)),
    "estimate": lambda: hcpval.estimate_n_clusters(tree(X)),
    "consensus": lambda: hcpval.consensus_clusters(X, n_trees=15, rng=0),
    "significant": lambda: hcpval.significant_clusters(X, null="unimodal", rng=0),
    "pairs": lambda: hcpval.compare_clusters(tree(X), 4),
    "features": lambda: hcpval.compare_features(tree(X), 2),
}


def holm(pvalues):
    ranked = np.sort(pvalues) * np.arange(len(pvalues), 0, -1)
    return [min(1, ranked[np.sort(pvalues) <= it].max()) for it in pvalues]


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("method", ["holm", "bh", "by"])
def test_adjusted_pvalues_are_those_of_the_tested_rows(kind, method):
    result = RESULTS[kind]()
    frame = result.to_frame(adjust=method)
    pvalues, found = frame["pvalue"].dropna().to_numpy(), result.adjusted(method)
    expected = (
        holm(pvalues) if method == "holm" else stats.false_discovery_control(pvalues, method=method)
    )
    assert_array_equal(np.isnan(found), frame["pvalue"].isna())
    assert_allclose(found[~np.isnan(found)], expected)
    assert_allclose(frame["adjusted_pvalue"], found)
    with pytest.raises(ValueError, match=r"'fdr' is not known.*'holm', 'bh', 'by'"):
        result.adjusted("fdr")


def test_adjusting_keeps_what_no_float_can_hold():
    tests = hcpval.merge_pvalues(tree(blobs(12, 2, 200, k=2)[0]), [-2, -1], covariance=1.0)
    assert tests.adjusted("holm")[1] == 0
    assert tests.adjusted("holm", log=True)[1] == pytest.approx(tests.log_pvalue[1] + np.log(2))


@pytest.mark.parametrize("kind", ["log", *list(RESULTS)[:4]])
def test_a_merge_has_its_height_effect_size_and_members(kind):
    result = tree(X) if kind == "log" else RESULTS[kind]()
    frame = result.to_frame(members=True)
    assert_array_equal(
        frame["height"], getattr(result, "linkage", tree(X).linkage)[frame["row"], 2]
    )
    assert "left_members" not in result.to_frame()
    for line in frame.itertuples():
        left, right = (X.loc[it].to_numpy() for it in (line.left_members, line.right_members))
        gap = left.mean(axis=0) - right.mean(axis=0)
        if len(left) + len(right) == 2:
            assert np.isnan(line.effect_size)
        else:
            squares = sum(len(it) * np.var(it @ gap) for it in (left, right))
            spread = np.sqrt(squares / (len(left) + len(right) - 2))
            assert line.effect_size == pytest.approx(gap @ gap / spread)


def test_in_one_column_the_effect_size_is_cohens_d():
    found = tree([[0.0], [1.0], [2.0], [100.0], [102.0], [104.0]]).to_frame()
    assert found["effect_size"].iloc[-1] == pytest.approx(101 / np.sqrt((1 + 4) / 2))


def test_the_released_columns_keep_their_places():
    tests = "row left_size right_size test statistic pvalue log_pvalue error naive_pvalue"
    tests += " log_naive_pvalue status pvalue_text"
    valleys = "row left_size right_size statistic pvalue pvalue_text level significant"
    valleys += " uniform_pvalue clear_gap valley_pvalue ground"
    released = {"merges": tests, "estimate": f"{tests} log_alpha rejected", "significant": valleys}
    for kind, names in released.items():
        assert " ".join(RESULTS[kind]().to_frame(adjust="by", members=True)).startswith(names)


def test_a_tree_of_distances_has_no_effect_sizes():
    assert tree(pdist(X)).to_frame()["effect_size"].isna().all()


def test_the_estimators_have_distances_and_max_clusters():
    model = RandomizedAgglomerativeClustering(2, random_state=0)
    assert not hasattr(model, "distances_")
    assert_array_equal(model.fit(X).distances_, tree(X).linkage[:, 2])
    assert SignificantClustering(max_clusters=2, random_state=0).fit(X).n_clusters_ == 2
