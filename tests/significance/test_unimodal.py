"""significant_clusters under null="unimodal": its error rates, its power and its result."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.cluster.hierarchy import linkage

import hcpval
from tests.support.cases import at_least, blobs, most
from tests.support.made import (
    HILLS,
    SAME_GEOMETRY,
    TRIANGLE,
    VALLEYS,
    around,
    chain_of,
    curve,
    simplex,
)

X, TRUTH = blobs(90, 3, 10)


def search(X, Z=None, **options):
    return hcpval.significant_clusters(X, Z, **({"null": "unimodal", "rng": 0} | options))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize("hill", HILLS)
@pytest.mark.parametrize(("n", "count"), [(30, 100), (300, 24)])
def test_unimodal_is_left_whole(hill, n, count):
    rng = np.random.default_rng(0)

    def is_whole(k):
        rows = HILLS[hill](rng, n)
        Z = linkage(rows, ("ward", "average", "ward", "complete")[k % 4])
        return search(rows, Z, n_resamples=199, rng=rng).n_clusters == 1

    assert at_least(count - most(count, 0.05), map(is_whole, range(count)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_flat_clouds_are_split_at_about_the_rate_alpha():
    """Flat clouds are the worst case, so only they show whether alpha is kept to."""
    rng, count = np.random.default_rng(0), 1000
    sets = (HILLS[("line", "box")[k % 2]](rng, 40) for k in range(count))
    n_split = sum(search(it, n_resamples=199, rng=rng).n_clusters > 1 for it in sets)
    assert stats.binom.ppf(0.001, count, 0.05 / 3) < n_split <= most(count, 0.05)


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_a_bent_cloud_with_no_sign_of_a_valley_is_left_whole(monkeypatch):
    rng = np.random.default_rng(0)
    sets = [curve(rng, 200, 0.35) for _ in range(20)]
    guarded = sum(search(it).n_clusters > 1 for it in sets)
    monkeypatch.setattr("hcpval._valleys.constants.NO_VALLEY", 1.0)
    assert guarded + 4 <= sum(search(it).n_clusters > 1 for it in sets)


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_many_groups_are_found_beneath_a_merge_with_no_sign_of_a_valley():
    rng = np.random.default_rng(0)

    def is_opened():
        found = search(around(rng.normal(0, 3, (20, 6)), 8, rng))
        smaller = found.to_frame()[["left_size", "right_size"]].to_numpy().min(axis=1)
        lacks_valley = (found.pvalue > 0.25) & (smaller >= 20)
        return (lacks_valley & (found.ground == "rotation test")).any()

    assert at_least(3, (is_opened() for _ in range(40)))


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_a_split_that_was_taken_back_is_the_last_line_of_its_branch():
    found = [search(curve(np.random.default_rng(seed), 200, 0.35)) for seed in range(10)]
    bends = [it for it in found if it.n_clusters == 1 and it.combined_pvalue[0] < 0.025]
    assert bends
    for it in bends:
        assert not it.significant.any()
        assert str(it).count("not split") == 1
        assert "the cluster is curved" in str(it)


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_small_sides_are_split_by_the_rotation_test_whatever_their_valley():
    rng, widths = np.random.default_rng(0), np.r_[1, 1, 8, np.ones(17)]
    found = [search(around(simplex(2, 20, 8), 15, rng) * widths) for _ in range(20)]
    assert sum(it.n_clusters > 1 and it.pvalue[it.significant][-1] > 0.25 for it in found) >= 4


@pytest.mark.parametrize("null", ["unimodal", "gaussian", "uniform"])
def test_max_clusters_keeps_the_strongest_splits(null):
    rows = around([[0, 0], [9, 0], [60, 0], [60, 25]], 40, np.random.default_rng(0))
    for most_clusters, expected in enumerate(([0, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 2]), 1):
        found = search(rows, null=null, max_clusters=most_clusters)
        assert_array_equal(found.labels, np.repeat(expected, 40))
        assert found.significant.sum() == most_clusters - 1
        assert "undone for max_clusters" in str(found)
    assert "max_clusters" not in str(search(rows, null=null, max_clusters=4))


def test_max_clusters_keeps_a_small_far_group_and_the_cloud_that_it_hangs_in():
    rows = blobs(1540, 4, 0)[0]
    rows[-40:-20], rows[-20:] = 0.3 * rows[-40:-20] + [9, 0, 0, 0], 0.3 * rows[-20:] - [0, 7, 0, 0]
    assert search(rows).n_clusters == 3
    assert sorted(np.bincount(search(rows, max_clusters=2).labels)) == [20, 1520]


def test_the_print_names_a_null_that_was_chosen():
    assert "a cluster is one Gaussian" in str(search(X, null="gaussian"))
    assert "a cluster is unimodal" in str(search(X))


def test_a_result_holds_no_private_class_and_tests_gaussians_only_when_asked():
    for null in ("unimodal", "gaussian"):
        found = search(X, null=null)
        assert b"hcpval._" not in pickle.dumps(found)
        assert "gaussian_pvalue" not in vars(found)
        assert_array_equal(pickle.loads(pickle.dumps(found)).gaussian_pvalue, found.gaussian_pvalue)


@pytest.mark.parametrize("case", VALLEYS)
def test_k_is_right(case):
    (k, make), rng = VALLEYS[case], np.random.default_rng(0)
    is_right = (search(make(rng), n_resamples=399).n_clusters == k for _ in range(12))
    assert at_least(12 - most(12, 0.05), is_right)


def test_the_rotation_test_helps_small_groups():
    rng = np.random.default_rng(0)
    found = [search(around(7 * TRIANGLE, 10, rng)) for _ in range(30)]
    assert sum(it.n_clusters == 3 for it in found) >= 22
    assert sum(it.n_clusters == 3 and "rotation test" in it.ground for it in found) >= 5


def test_a_small_group_is_not_joined_to_a_large_one_for_want_of_rows():
    make, rng = VALLEYS["150, 40 and 10; 8 apart"][1], np.random.default_rng(1)
    for found in (search(make(rng), n_resamples=399) for _ in range(40)):
        assert found.n_clusters == found.significant.sum() + 1


def test_a_small_far_group_does_not_shred_the_cloud_that_it_hangs_in():
    rows = blobs(3030, 4, 0)[0]
    rows[-30:] = 0.3 * rows[-30:] + [7, 0, 0, 0]
    found = search(rows)
    assert np.bincount(found.labels).tolist() == [3000, 30]
    assert found.ground[0] == "valley below"
    assert "joined again" in str(found)
    drawn = hcpval.plot_dendrogram(found, boxes=True)
    assert 3028 not in drawn.texts  # which is opened, and is no significant split
    assert "opened for a valley below" in [it.get_label() for it in drawn.ax.lines]
    boxes = [it.get_bbox() for it in drawn.ax.patches]
    assert sum(it.width + 2 for it in boxes) == 10 * 3030
    assert list(drawn.boxes) == [0, 1]


@pytest.mark.filterwarnings("ignore::hcpval.MissedClustersWarning")
def test_a_bend_in_a_large_side_does_not_peel_off_a_sliver(monkeypatch):
    arcs = [curve(np.random.default_rng(seed), 300, 0.35) for seed in range(20)]

    def count_split():
        are_tips = (it[:, 0] < np.sort(it[:, 0])[8] for it in arcs)
        found = (search(it, labels=1 * tip) for it, tip in zip(arcs, are_tips, strict=True))
        return sum(it.n_clusters > 1 for it in found)

    guarded = count_split()
    monkeypatch.setattr("hcpval._valleys.constants.SLIVER", 0.0)
    assert guarded + 5 <= count_split()


def test_every_fork_is_listed_with_its_level():
    found = search(X)
    Z, sizes = found.linkage, np.r_[np.ones(90), found.linkage[:, 3]]
    smaller = sizes[Z[:, :2].astype(int)].min(axis=1)
    assert_array_equal(found.labels, TRUTH)
    assert_array_equal(found.row, np.flatnonzero(smaller >= 3)[::-1])
    assert found.ground[:3].tolist() == ["valley here", "valley here", ""]
    assert_array_equal(found.significant, found.pvalue <= found.level)
    upward = 0.025 * smaller[found.row] / smaller[found.row].sum()
    assert_allclose(found.level[~found._is_decisive], upward[~found._is_decisive])
    root = search(blobs(600, 2, 0)[0]).level[0]  # among many forks, its share from below is less
    assert stats.combine_pvalues([root, 1.0]).pvalue == pytest.approx(0.025)


@pytest.mark.parametrize("null", ["gaussian", "uniform"])
def test_the_other_nulls_report_the_same_valleys(null):
    rows = np.vstack([X, [[0, 0, 90]]])
    found, valleys = search(rows, null=null), search(rows)
    expected = dict(zip(valleys.row, valleys.valley_pvalue, strict=True))
    assert_array_equal(found.valley_pvalue, [expected.get(it, np.nan) for it in found.row])
    assert np.isnan(found.valley_pvalue).sum() == 1
    assert valleys.labels.tolist() == [*TRUTH, -1]


def test_overlapping_groups_are_unimodal_but_not_one_gaussian():
    rng = np.random.default_rng(0)
    found = search(around([[0, 0], [30, 0], [32.6, 0]], [200, 250, 250], rng))
    assert found.n_clusters == 2
    assert found.gaussian_pvalue[1] < 0.01 < found.gaussian_pvalue[0]
    assert "Cluster 1 is unimodal but not Gaussian, so it may hold overlapping" in str(found)


def test_it_prints_calibrated_pvalues_and_bounds():
    found = search(pd.DataFrame(X))
    for text in (str(found), found._repr_html_(), str(pickle.loads(pickle.dumps(found)))):
        assert "K = 3 at alpha = 0.05 (unimodal null); cluster sizes 30, 30, 30" in text
        assert text.count("≤ 0.001") == text.count("split: valley here") == 2
        assert "calibrated by simulation, not exact" in text
    frame = found.to_frame()
    assert len(frame) == len(found.row) > 5
    assert frame.loc[0, ["pvalue_text", "ground"]].tolist() == ["≤ 0.001", "valley here"]


@pytest.mark.parametrize("change", SAME_GEOMETRY)
def test_the_same_geometry_gives_the_same_valleys(change):
    assert_allclose(search(change(X)).statistic, search(X).statistic, rtol=1e-4, atol=1e-4)


def test_workers_change_no_digit_and_the_data_stay_as_they_were():
    rows = blobs(600, 4, 5)[0].round(1)
    before = rows.copy()
    one, two = (search(rows, n_jobs=it) for it in (1, 2))
    pd.testing.assert_frame_equal(one.to_frame(), two.to_frame(), check_exact=True)
    assert_array_equal(one.gaussian_pvalue, two.gaussian_pvalue)
    assert_array_equal(rows, before)


@pytest.mark.parametrize("options", [{}, {"metric": "cityblock"}, {"labels": np.arange(12) // 3}])
@pytest.mark.filterwarnings("ignore:Nothing was tested")
def test_identical_rows_are_one_cluster(options):
    assert search(np.full((12, 2), 0.1), **options).n_clusters == 1


def test_a_tree_with_no_fork_is_warned_of():
    with pytest.warns(
        hcpval.AssumptionWarning, match="Nothing was tested.*Leave out your own tree"
    ):
        found = search(X[:30], chain_of(30, 1))
    assert "K = 1" in str(found)
