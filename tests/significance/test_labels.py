"""significant_clusters on groups that are given, and on k-means cells."""

import signal

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

import hcpval
from hcpval import significant_clusters
from hcpval._common.numerics import nearest
from hcpval._common.runtime.monitor import Monitor
from hcpval.significance._trees import building
from tests.support.cases import blobs, most
from tests.support.made import HILLS, TRIANGLE, around

X, TRUTH = blobs(300, 3, 10)
CODES = 2 * TRUTH + (X[:, 2] > 0)
NAMES = np.array(["T a", "T b", "B a", "B b", "NK a", "NK b"])[CODES]
INDEX = pd.Index([f"cell{i}" for i in range(300)])
MERGED = {0: ["T a", "T b"], 1: ["B a", "B b"], 2: ["NK a", "NK b"]}


@pytest.mark.parametrize(
    ("data", "labels"),
    [
        (X, NAMES),
        (X, NAMES.tolist()),
        (X, pd.Categorical(NAMES, [*np.unique(NAMES), "unused"])),
        (X, pd.Series(NAMES, INDEX)),
        (pd.DataFrame(X, INDEX), pd.Series(NAMES, INDEX)[::-1]),
        (anndata.AnnData(X, pd.DataFrame({"leiden": pd.Categorical(NAMES)}, INDEX)), "leiden"),
    ],
    ids=["array", "list", "categorical", "series", "reversed series", "AnnData"],
)
def test_groups_are_merged_under_their_own_names(data, labels):
    found = significant_clusters(data, labels=labels, rng=0)
    assert_array_equal(found.labels, TRUTH)
    assert (found.null, found.merged_groups, found.n_cells) == ("unimodal", MERGED, 0)
    assert "Cluster 2: groups NK a, NK b." in str(found)
    assert found.to_frame().loc[0, ["left_size", "right_size"]].sum() == 300
    if isinstance(labels, pd.Series | str):
        assert found.to_series().index.equals(INDEX)


def test_the_tree_is_wards_on_the_groups():
    found = significant_clusters(X, labels=CODES, rng=0)
    centres = np.array([X[it == CODES].mean(axis=0) for it in CODES])
    assert_allclose(found.linkage[:, 2], linkage(centres, "ward")[-5:, 2])


def test_the_dendrogram_has_one_leaf_for_each_group():
    found = significant_clusters(X, labels=NAMES, rng=0)
    drawn = hcpval.plot_dendrogram(found, groups=TRUTH, boxes=True)
    assert sorted(drawn.dendrogram["ivl"]) == sorted(set(NAMES))
    assert (len(drawn.strip.get_paths()), len(drawn.boxes)) == (6, 3)


@pytest.mark.parametrize("none", [-1, "-1", None, np.nan, pd.NA])
def test_rows_in_no_group_keep_that_label_and_can_fill_a_gap(none):
    rows = np.sort(np.random.default_rng(0).random((600, 1)), axis=0)
    labels = np.repeat(np.array([0, none, 1], dtype=object), 200)
    found = significant_clusters(rows, labels=labels, rng=0)
    assert found.labels.tolist() == [0] * 200 + [-1] * 200 + [0] * 200
    assert "cluster sizes 400, and 200 observations in no group" in str(found)
    kept = np.r_[:200, 400:600]
    assert significant_clusters(rows[kept], labels=labels[kept], rng=0).n_clusters == 2


@pytest.mark.filterwarnings("ignore::hcpval.MissedClustersWarning")
def test_the_rotation_test_does_not_overrule_rows_in_no_group():
    rng, labels = np.random.default_rng(0), np.repeat([0, -1, 1], 40)
    lines = (np.sort(rng.random((120, 1)), axis=0) for _ in range(100))
    found = [significant_clusters(it, labels=labels, rng=0).n_clusters for it in lines]
    assert found.count(2) <= most(100, 0.02)


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_an_over_clustered_hill_comes_back_as_one():
    rng, n_split = np.random.default_rng(0), 0
    hills = 3 * [make for name, make in HILLS.items() if "wide" not in name]
    for rows in (make(rng, 1000) for make in hills):
        labels = KMeans(12, n_init=1, random_state=0).fit_predict(rows)
        n_split += significant_clusters(rows, labels=labels, n_resamples=199, rng=0).n_clusters > 1
    assert n_split <= most(len(hills), 0.05)


def test_one_far_row_in_no_group_changes_no_test():
    rng, labels, n_rotated = np.random.default_rng(0), np.repeat([0, 1, 2], 10), 0
    for rows in (around(6 * TRIANGLE, 10, rng) for _ in range(25)):
        plain = significant_clusters(rows, labels=labels, rng=0)
        found = significant_clusters([*rows, [90, -70]], labels=[*labels, -1], rng=0)
        assert_allclose(found.pvalue, plain.pvalue)
        assert_array_equal(np.isnan(found.uniform_pvalue), np.isnan(plain.uniform_pvalue))
        n_rotated += "rotation test" in found.ground
    assert n_rotated >= 3


def test_one_group_is_no_test():
    with pytest.warns(hcpval.AssumptionWarning, match="labels must hold two groups"):
        found = significant_clusters(X[:100], labels=["a"] * 100, rng=0)
    assert "Cluster 0: group a." in str(found)
    with pytest.raises(ValueError, match="single group"):
        hcpval.plot_dendrogram(found)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X, {"null": "gaussian"}, 'labels= implies null="unimodal"'),
        (X, {"null": "uniform"}, "Leave null out"),
        (X, {"Z": linkage(X)}, "Both a tree and labels"),
        (X, {"labels": CODES[1:]}, "299 rows, but the data have 300"),
        (X, {"labels": X}, "a table of 3 columns"),
        (X, {"labels": X.tolist()}, "not lists"),
        (X, {"labels": [-1] * 300}, "no row in any group"),
        (X, {"labels": "leiden"}, "AnnData's obs, but the data are a ndarray"),
        (anndata.AnnData(X, pd.DataFrame({"a": 1}, INDEX)), {"labels": "b"}, "'b'.*are 'a'"),
        (pd.DataFrame(X, INDEX), {"labels": pd.Series(CODES, INDEX)[1:]}, "no row 'cell0'"),
    ],
)
def test_mistakes_are_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        significant_clusters(data, **({"labels": CODES} | options))


@pytest.mark.parametrize("shape", [(1, 1), (700, 3), (90, 400)])
def test_the_nearest_target_is_the_one_that_scipy_finds(shape, monkeypatch):
    monkeypatch.setattr(nearest, "_BLOCK", 1000)
    rows, targets = (blobs(n, shape[1], 5, n)[0] + 1e9 for n in (shape[0], 30))
    found, squares = nearest.nearest(rows, targets)
    assert_array_equal(found, cdist(rows, targets).argmin(axis=1))
    assert_allclose(squares, cdist(rows, targets).min(axis=1) ** 2, rtol=1e-6)


def test_many_rows_become_cells_and_a_small_group_keeps_one(capsys, monkeypatch):
    monkeypatch.setattr("hcpval.significance._trees.cells._SAMPLE", 4000)
    rows = blobs(40_000, 10, 10, k=2)[0]
    rows[-40:, 5] += 14
    found = significant_clusters(rows, null="unimodal", rng=0, progress=True)
    assert np.bincount(found.labels).tolist() == [20_000, 19_960, 40]
    assert 800 < found.n_cells == len(found.linkage) + 1
    assert found.merged_groups is None
    assert "k-means cells" in str(found)
    assert "fork" in capsys.readouterr().err
    counts = [int(it.replace(",", "")) for it in hcpval.plot_dendrogram(found).dendrogram["ivl"]]
    assert (sum(counts), 40 in counts, len(counts) < 60) == (40_000, True, True)


def test_the_other_nulls_never_use_cells(monkeypatch):
    monkeypatch.setattr(building, "MOST_WITHOUT_CELLS", 100)
    found = [significant_clusters(X, null=it, rng=0) for it in ("gaussian", "unimodal")]
    assert [it.n_cells > 0 for it in found] == [False, True]
    assert_array_equal(found[1].labels, TRUTH)


@pytest.mark.parametrize("stage", ["row", "fork"])
def test_ctrl_c_ends_each_stage_at_once(stage, monkeypatch):
    monkeypatch.setattr(building, "MOST_WITHOUT_CELLS", 100)
    ticks = []

    def tick(self, finished=0, unit=""):
        ticks.append(unit)
        if unit == stage:
            signal.default_int_handler(signal.SIGINT, None)

    monkeypatch.setattr(Monitor, "tick", tick)
    with pytest.raises(KeyboardInterrupt):
        significant_clusters(X, null="unimodal", rng=0)
    assert ticks.count(stage) == 1


def test_another_cluster_seen_end_on_does_not_fill_a_valley():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(900, 60))
    rows[150:300, 0] += 7
    rows[300:, 0] = rng.normal(3.5, 1.8, 600)
    rows[300:, 1:] = 0.4 * rows[300:, 1:] + 7 * np.eye(59)[0]
    found = significant_clusters(rows, labels=np.repeat([0, 1, 2], [150, 150, 600]), rng=0)
    assert found.n_clusters == 3


@pytest.mark.slow
def test_a_large_cloud_is_mended_after_a_small_group_is_freed():
    for seed in range(25):
        rows = blobs(40_040, 6, 0, seed)[0]
        rows[-40:] = 0.3 * rows[-40:] + 9 * np.eye(6)[5]
        labels = np.r_[(rows[:-40, :3] > 0) @ [1, 2, 4], [8] * 40]
        found = significant_clusters(rows, labels=labels, n_resamples=99, rng=0)
        assert np.bincount(found.labels).tolist() == [40_000, 40]
