"""significant_clusters under the rotation tests: statistic, guarantee, power and input."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist
from sklearn.cluster import AgglomerativeClustering

import hcpval
from hcpval import AssumptionWarning, significant_clusters
from hcpval._common.runtime.monitor import Monitor
from hcpval._review.rotation import RotationTest
from hcpval._valleys import ordinary
from tests.support import slow
from tests.support.cases import at_least, blobs, most, tree
from tests.support.made import CLEAR, CLOUDS, SAME_GEOMETRY
from tests.support.null_models import NOISES

X, TRUTH = blobs(60, 3, 10)
FOUND = ("labels", "statistic", "pvalue", "level", "significant", "uniform_pvalue")
search = partial(significant_clusters, null="gaussian")
with_either_null = pytest.mark.parametrize("null", ["gaussian", "auto"])


def assert_same(first, second):
    assert_array_equal(first.labels, second.labels)
    for name in FOUND[1:]:
        assert_allclose(np.sort(getattr(first, name)), np.sort(getattr(second, name)), rtol=1e-6)


@pytest.mark.parametrize("shape", [(6, 1), (15, 3), (45, 2), (70, 8), (33, 90), (300, 25)])
def test_the_statistic_matches_its_slow_twin(shape):
    for seed, separation in enumerate([0, 0, 0, 3, 6, 20]):
        rows = blobs(*shape, separation, seed)[0] * np.linspace(1, 2, shape[1])
        rows[:, 0] += 9 * (np.arange(len(rows)) % 3) * (seed == 0)  # three in a row
        assert RotationTest(rows).statistic == pytest.approx(slow.separation(rows), abs=1e-9)


@pytest.mark.parametrize("n_matches", [0, 5, 19, 20, 500])
def test_the_sequential_pvalue_follows_its_definition(n_matches, monkeypatch):
    test, draws = RotationTest(X), np.zeros(999)
    matches = np.sort(np.random.default_rng(0).choice(999, n_matches, replace=False))
    draws[matches] = test.statistic
    monkeypatch.setattr(test, "_draw", lambda *args: draws[args[-1][0] :][: args[-1][1]])
    expected = 20 / (matches[19] + 1) if n_matches >= 20 else (n_matches + 1) / 1000
    assert test.run("gaussian", 999, [0], Monitor(), map) == (expected, n_matches == 0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize(
    ("noise", "n", "p", "method"),
    [
        ("spherical", 6, 2, "ward"),
        ("correlated", 40, 5, "complete"),
        ("unequal scales", 100, 3, "average"),
        ("three factors", 24, 200, "single"),
    ],
)
def test_gaussian_noise_has_uniform_pvalues_and_is_one_cluster(noise, n, p, method):
    rng, found = np.random.default_rng(0), []
    for _ in range(250):
        rows = NOISES[noise](rng.normal(size=(n, p)), rng)
        found.append(search(rows, hierarchy.linkage(rows, method), n_resamples=199, rng=rng))
    pvalues = np.array([it.pvalue[0] for it in found])
    for level in (0.05, 0.2, 0.5, 0.8):  # each can be attained
        assert stats.binomtest(int((pvalues <= level).sum()), 250, level).pvalue > 2e-4
    assert sum(it.n_clusters > 1 for it in found) <= most(250, 0.05)


@pytest.mark.slow
def test_true_clusters_are_seldom_split():
    found = [search(blobs(45, 2, 30, it)[0], n_resamples=199, rng=it) for it in range(200)]
    assert min(it.n_clusters for it in found) == 3
    assert sum(it.n_clusters > 3 for it in found) <= most(200, 0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")  # a test at the level 0.01
@pytest.mark.parametrize("cloud", CLOUDS)
def test_the_uniform_null_leaves_other_clouds_whole(cloud):
    rng = np.random.default_rng(0)
    clouds = [CLOUDS[cloud](rng, 200, 2) for _ in range(60)]
    found = (search(it, null="uniform", n_resamples=199, rng=rng) for it in clouds)
    assert at_least(60 - most(60, 0.08), (it.n_clusters == 1 for it in found))


@pytest.mark.filterwarnings("ignore:There is no valley")
def test_a_split_of_a_flat_cloud_has_no_clear_gap():
    flat = np.random.default_rng(0).random((600, 2))
    gaussian, uniform = (search(flat, null=it, rng=0) for it in ("gaussian", "uniform"))
    assert (gaussian.significant[0], gaussian.clear_gap[0]) == (True, False)
    assert gaussian.uniform_pvalue[0] == uniform.pvalue[0]
    assert uniform.n_clusters == 1
    assert "split, no clear gap" in str(gaussian)


@pytest.mark.slow
@pytest.mark.parametrize("case", CLEAR)
@pytest.mark.filterwarnings("ignore:There is a clear valley")  # in a case that it gets wrong
def test_k_is_right_on_the_made_cases(case):
    (k, make), rng = CLEAR[case], np.random.default_rng(0)
    is_right = (search(make(rng), rng=rng).n_clusters == k for _ in range(12))
    assert at_least(12 - most(12, 0.12), is_right)


def test_the_levels_and_the_floor():
    found = search(X, alpha=0.001, rng=0)
    assert_array_equal(found.labels, TRUTH)
    assert_allclose(found.level, 0.001 * found.linkage[found.row, 3] / 60)
    assert_allclose(found.pvalue[:2], [1 / 2001, 1 / 3001], rtol=1e-3)
    assert_array_equal(np.isnan(found.uniform_pvalue), ~found.significant)
    assert search(X, n_resamples=199, rng=0).pvalue[0] == 1 / 200


def test_it_prints_and_exports():
    found = search(pd.DataFrame(X, index=np.arange(60) + 100), rng=0)
    for text in (str(found), found._repr_html_(), str(pickle.loads(pickle.dumps(found)))):
        assert "K = 3 at alpha = 0.05 (gaussian null); cluster sizes 20, 20, 20" in text
        assert "2 significant splits, 2 with a clear gap" in text
        assert "≤ 0.001" in text
    frame = found.to_frame()
    for name in FOUND[1:]:
        assert_array_equal(frame[name], getattr(found, name))
    assert frame.loc[0, ["row", "left_size", "pvalue_text"]].tolist() == [58, 20, "≤ 0.001"]
    assert found.cluster_members()[2] == [*range(140, 160)]
    with pytest.raises(ValueError, match="read-only"):
        found.labels[0] = 1


@pytest.mark.parametrize("method", ["average", "single"])
@with_either_null
def test_stragglers_are_set_aside(method, null):
    rows = np.vstack([X, [[0, 0, 60], [0, 1, 60], [0, 0, -90]]])
    found = search(rows, hierarchy.linkage(rows, method), null=null, rng=0)
    assert found.labels.tolist() == [*TRUTH, -1, -1, -1]
    assert found.row[:2].tolist() == {"gaussian": [61, 59], "auto": [59, 58]}[null]
    assert "cluster sizes 20, 20, 20, plus 3 unassigned observations" in str(found)
    pairs = search(rows, hierarchy.linkage(rows, method), min_size=2, null=null, rng=0)
    assert pairs.labels[-3:].tolist() == [3, 3, -1]


def test_an_outlier_does_not_split_the_cluster_beneath_it():
    found = search(np.vstack([X[:20], [99, 0, 0]]), rng=0)
    assert found.labels.tolist() == [0] * 20 + [-1]


def test_a_pure_chain_is_not_set_aside_whole():
    chain = np.column_stack([np.r_[0, 22:42], np.r_[1:22]])
    found = search(np.vstack([X[:20], [[40, 0, 0], [0, 900, 0]]]), chain, rng=0)
    assert found.labels.tolist() == [0] * 20 + [-1, -1]


def test_trees_from_every_library_agree():
    expected, Z = search(X, rng=0), hierarchy.linkage(X, "ward")
    model = AgglomerativeClustering().fit(X)
    spoilt = np.column_stack([Z[:, 1::-1], np.full((59, 2), np.nan)])
    for given in (Z, Z.tolist(), model.children_, model, spoilt):
        found = search(X, given, rng=0)
        assert_same(found, expected)
        assert_allclose(found.linkage[:, 2:], Z[:, 2:])
    measured = AgglomerativeClustering(linkage="average", compute_distances=True).fit(X)
    assert_allclose(search(X, measured, rng=0).linkage, hierarchy.average(X))
    for log in (tree(X, tau=0), tree(pdist(X), tau=0)):
        assert_same(search(log, rng=0), expected)
    assert_array_equal(search(X, tree(X), rng=0).linkage, tree(X).linkage)


@pytest.mark.parametrize("change", [*SAME_GEOMETRY, pdist, np.asfortranarray, pd.DataFrame])
@with_either_null
def test_the_same_geometry_gives_the_same_result(change, null):
    given = change(X)
    before = pickle.dumps(given)
    assert_same(search(given, null=null, rng=0), search(X, null=null, rng=0))
    assert pickle.dumps(given) == before


@pytest.mark.slow
@pytest.mark.parametrize(("null", "n_jobs"), [("gaussian", 2), ("auto", -1)])
def test_workers_change_no_digit(null, n_jobs):
    rows = blobs(900, 4, 4)[0]
    one, more = (search(rows, null=null, rng=0, n_jobs=it) for it in (1, n_jobs))
    for name in FOUND:
        assert_array_equal(getattr(one, name), getattr(more, name))


@pytest.mark.parametrize("shape", [(2, 1), (50, 1), (2500, 4)])
def test_the_ward_tree_without_a_distance_matrix_is_scipys(shape, monkeypatch):
    monkeypatch.setattr(ordinary, "_SCIPY_LIMIT", 0)
    rows = blobs(*shape, 3)[0]
    assert_allclose(ordinary.ward(rows, lambda: None), hierarchy.linkage(rows, "ward"), rtol=1e-9)
    assert hierarchy.is_valid_linkage(ordinary.ward(rows.round(), lambda: None))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Z does not seem")
def test_there_is_no_limit_on_the_rows():
    n = 2**16
    rows, pairs = blobs(n, 1, 9, k=2)[0], np.arange(2 * n - 2).reshape(-1, 2)
    assert search(rows, pairs, 0.02, n_resamples=99, rng=0).n_clusters == 2


def test_identical_rows_are_one_cluster():
    assert search(np.full((9, 2), 0.1)).pvalue.tolist() == [1]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X, hierarchy.linkage(X.T)), {}, "tree on 60 observations.*tree on 3.*columns"),
        ((X[:3], [[0, 1], [1, 3]]), {}, "Row 1.*a second time"),
        ((X[:3], [[1, 2], [3, 4]]), {}, "Row 1.*does not exist"),
        ((pdist(X, "cityblock"),), {}, "not Euclidean.*observations"),
        ((tree(X), tree(X).linkage), {}, "brings its own tree"),
        ((X,), {"null": "flat"}, "null='flat'.*'uniform'"),
        ((X,), {"min_size": 1}, "min_size must be"),
        ((X,), {"n_resamples": 0}, "n_resamples must be"),
        ((X,), {"alpha": 5}, "alpha must be"),
    ],
)
def test_mistakes_are_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        significant_clusters(*arguments, **options)


def test_too_few_rows_and_too_many_stragglers_are_warned_of():
    with pytest.warns(AssumptionWarning, match="Nothing was tested"):
        assert len(search(X[:5]).to_frame()) == 0
    rows = np.vstack([X[:40], np.outer(2.0 ** np.arange(5, 13), [1, 1, 1])])
    with pytest.warns(AssumptionWarning, match="8 of the 48 observations are unassigned"):
        search(rows, hierarchy.linkage(rows), rng=0)


def test_every_refusal_of_an_ordinary_tree_points_here():
    for given in (hierarchy.linkage(X), tree(X, tau=0)):
        with pytest.raises((TypeError, ValueError), match="significant_clusters"):
            hcpval.merge_pvalues(given)
    with pytest.warns(UserWarning, match="significant_clusters"):
        hcpval.MergeLog.from_linkage(X, hierarchy.linkage(X, "ward"), "ward", tau="robust")


def test_the_bar_counts_draws(capsys):
    search(X, rng=0, progress=True)
    assert "draw" in capsys.readouterr().err
