"""Bad input gets an error that names the cause and the remedy."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist

import hcpval
from tests.support.cases import blobs, tree

X = blobs(12, 3, 6)[0]


def with_cell(value, at=(4, 2), source=X):
    spoilt = source.astype(type(value) if isinstance(value, complex) else float)
    spoilt[at] = value
    return spoilt


FRAME = pd.DataFrame(with_cell(np.nan), columns=["a", "b", "c"], index=list("ABCDEFGHIJKL"))
CLUSTERING = [
    (with_cell(np.nan), {}, "NaN.* row 4, column 2.*drop"),
    (with_cell(-np.inf), {}, "infinite.* row 4, column 2.*drop"),
    (np.ma.masked_equal(with_cell(9.0), 9), {}, "masked.* row 4, column 2.*drop"),
    (FRAME, {}, r"row 4 \('E'\), column 'c'"),
    (FRAME.astype("Float64"), {}, r"row 4 \('E'\), column 'c'"),
    (FRAME.assign(c="x"), {}, "text.*column 'c'.*drop"),
    (FRAME.assign(c=pd.Categorical(["x"] * 12)), {}, "text.*column 'c'.*drop"),
    (FRAME.assign(c=pd.Timestamp(0)), {}, "not a number.*column 'c'"),
    ([[1, "a"], [2, "b"]], {}, "text.*column 1"),
    ([[1, 2], [3]], {}, "ragged: row 1"),
    (sparse.csr_array(X), {}, "sparse.*toarray"),
    (with_cell(1j), {}, "complex.*real part"),
    (with_cell(7.0, 4), {"metric": "correlation"}, "row 4.*flat.*Drop"),
    (with_cell(0.0, 4), {"metric": "cosine"}, "row 4.*zero.*Drop"),
    (with_cell(-1.0, 12, pdist(X)), {}, "rows 1 and 3 is negative.*similarities"),
    (with_cell(np.nan, 12, pdist(X)), {}, "NaN.*position 12"),
    (X[:, 0], {}, "1-D.*length 12.*reshape"),
    (X[None], {}, "3 dimensions"),
    (X[:1], {}, "at least 2"),
    (np.broadcast_to(0.0, (200_000, 2)), {}, "limit of 50,000.*160.0 GB.*subsample"),
    *(
        (X, {"method": it, "metric": "cosine"}, f"{it}.*euclidean")
        for it in ("ward", "centroid", "median")
    ),
    (X, {"method": "wards"}, "method='wards'.*'ward'"),
    (X, {"method": lambda D, a, b: -1.0}, "method returned -1.0"),
    (X, {"metric": "nope"}, "metric='nope'"),
    *(
        (X, {"tau": it}, "tau must be.*Use 'robust'")
        for it in (-1, np.nan, np.inf, "x", None, True)
    ),
    (X, {"heights": "up"}, "heights='up'.*'raw'"),
    (X, {"rng": "seed"}, "rng must be"),
]


@pytest.mark.parametrize(("y", "options", "message"), CLUSTERING)
def test_clustering(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hcpval.randomized_linkage(y, **options)


COVARIANCES = [
    ("diagonal", "covariance='diagonal'.*'full'"),
    (None, "covariance=None"),
    (0, "column 0 the variance 0"),
    ([1, -1, 1], "column 1 the variance -1"),
    ([1, 1], r"shape \(2,\).*3 columns"),
    (np.nan, "NaN"),
    (np.triu(np.ones((3, 3))), r"not symmetric at \(0, 1\)"),
    (np.ones((3, 3)), "singular"),
]
TESTING = [
    *((hcpval.merge_pvalues, {"covariance": it}, message) for it, message in COVARIANCES),
    *(
        (hcpval.merge_pvalues, {"rows": it}, "rows.*-11 to 10")
        for it in (11, [-12], [0.5], [[0]], "a")
    ),
    (hcpval.merge_pvalues, {"rows": [True] * 11}, "flatnonzero"),
    (hcpval.merge_pvalues, {"rtol": 0}, "rtol must be"),
    (hcpval.merge_pvalues, {"dps": 2.5}, "dps must be"),
    (hcpval.merge_pvalues, {"n_jobs": 0}, "n_jobs must be"),
    (hcpval.merge_pvalues, {"progress": "yes"}, "progress must be"),
    *((hcpval.compare_clusters, {"n_clusters": it}, "n_clusters.*2 to 12") for it in (1, 13, 2.0)),
    *(
        (hcpval.estimate_n_clusters, {"alpha": it}, "alpha must be")
        for it in (0, 1, 5, np.nan, "a")
    ),
    (hcpval.estimate_n_clusters, {"spending": "odd"}, "spending='odd'.*'even'"),
    (hcpval.estimate_n_clusters, {"spending": [0.04, 0.04]}, "sum to 0.08"),
    (hcpval.estimate_n_clusters, {"spending": [-0.01]}, "not negative"),
    (hcpval.estimate_n_clusters, {"spending": [1e-99], "n_min": 0}, "too few levels"),
    (hcpval.estimate_n_clusters, {"n_min": -1}, "n_min must be"),
]


@pytest.mark.parametrize(("function", "options", "message"), TESTING)
def test_testing(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(tree(X), **options)


@pytest.mark.parametrize("function", [hcpval.merge_pvalues, hcpval.estimate_n_clusters])
def test_trees_that_cannot_be_tested(function):
    with pytest.raises(ValueError, match=r"condensed.*Pass the \(n, p\) matrix"):
        function(tree(pdist(X)))
    with pytest.raises(ValueError, match=r"tau=0.*Cluster again"):
        function(tree(X, tau=0))
    with pytest.raises(TypeError, match=r"MergeLog.*SciPy"):
        function(tree(X).linkage)


@pytest.mark.parametrize(
    ("Z", "message"),
    [
        ([[0, 1]], r"shape \(1, 2\).*3 observations"),
        ([[0, 3], [1, 2]], "Row 0.*cluster 3.*does not exist"),
        ([[0, 1], [1, 3]], "Row 1.*cluster 1 a second time"),
        ([[0, 1.5], [2, 3]], "Row 0"),
    ],
)
def test_a_z_that_does_not_fit(Z, message):
    with pytest.raises(ValueError, match=message):
        hcpval.MergeLog.from_linkage(X[:3], Z, "ward", tau="robust")
