"""The figures, checked on their artists."""

import itertools
import pickle
import sys
from functools import cache

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

import hcpval
from hcpval.plotting._dendrogram import _count_leaves
from tests.support.cases import blobs, tree

X = blobs(30, 2, 10)[0]
ORIENTATIONS = ("top", "bottom", "left", "right")
DISTINCT = (1 + np.arange(29)) / 100


def middles_by_scipy(Z, **options):
    """SciPy lists the links in the order in which it asks for their nodes' colours."""
    R = hierarchy.dendrogram(Z, no_plot=True, link_color_func=str, **options)
    links = zip(R["color_list"], R["icoord"], R["dcoord"], strict=True)
    return {int(node) - len(Z) - 1: ((x[1] + x[2]) / 2, y[1]) for node, x, y in links}


def assert_no_overlap(drawn):
    drawn.ax.figure.canvas.draw()
    artists = [*(it for it in drawn.ax.texts if it.get_visible()), drawn.ax.get_legend()]
    for a, b in itertools.combinations(artists, 2):
        assert not a.get_window_extent().overlaps(b.get_window_extent()), (a, b)


def legend_of(drawn):
    legend = drawn.ax.get_legend()
    return legend.get_title().get_text(), [text.get_text() for text in legend.get_texts()]


def tied():
    return hierarchy.linkage(np.arange(30.0)[:, None], "complete")


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize(
    ("make_z", "options"),
    [
        (lambda: tree(X).linkage, {}),
        (lambda: tree(X).linkage, {"truncate_mode": "lastp", "p": 7}),
        (lambda: tree(X).linkage, {"truncate_mode": "level", "p": 2}),
        (lambda: tree(X).linkage, {"count_sort": "descending"}),
        (lambda: tree(X, optimal_ordering=True).linkage, {}),
        (lambda: tree(X, heights="raw", tau=0.3).linkage, {"distance_sort": True}),
        (tied, {}),
    ],
)
def test_labels_land_on_their_links(make_z, options, orientation):
    Z = make_z().copy()
    expected = middles_by_scipy(Z, **options)
    R = hierarchy.dendrogram(Z, orientation=orientation, no_labels=True, **options)
    drawn = hcpval.annotate_dendrogram(R, Z, DISTINCT, rows=list(expected), orientation=orientation)
    assert drawn.texts.keys() == expected.keys()
    for row, text in drawn.texts.items():
        assert text.xy == expected[row][:: 1 if orientation in ("top", "bottom") else -1]
        assert float(text.get_text()) == DISTINCT[row]


@cache
def tree_and_cut(n):
    log = tree(blobs(n, 10, 9)[0])
    return log, hcpval.estimate_n_clusters(log)


@pytest.mark.slow
@pytest.mark.parametrize("n", [30, 2000])
@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_default_labels_are_the_needed_ones_and_do_not_overlap(n, orientation):
    log, cut = tree_and_cut(n)
    pvalues = np.random.default_rng(0).random(n - 1)
    pvalues[-2:] = 1e-30
    R = hierarchy.dendrogram(log.linkage.copy(), orientation=orientation, no_labels=True)
    annotated = hcpval.annotate_dendrogram(R, log.linkage, pvalues, orientation=orientation)
    assert {n - 2, n - 3, n - 4} <= annotated.texts.keys()
    assert_no_overlap(annotated)
    drawn = hcpval.plot_dendrogram(cut, orientation=orientation)
    assert drawn.texts.keys() == {*cut.tests.row, *cut.tests_above.row}
    assert_no_overlap(drawn)


def test_labels_stay_apart_when_all_are_asked_for_or_the_figure_shrinks():
    tests = hcpval.merge_pvalues(tree(X))
    everything, default = (hcpval.plot_dendrogram(tests, rows=it) for it in (slice(None), None))
    assert len(everything.texts) == 29
    assert_no_overlap(everything)
    default.ax.figure.set_size_inches(3, 2.2)
    assert_no_overlap(default)


def test_verdicts_differ_in_shape_and_weight():
    cut = hcpval.estimate_n_clusters(tree(X), spending=[0.001] * 29)  # which has no review
    drawn = hcpval.plot_dendrogram(cut)
    markers = {line.get_marker(): line.get_xydata().tolist() for line in drawn.ax.lines}
    middles = middles_by_scipy(cut.tests._log.linkage.copy())
    assert markers["D"] == [list(middles[27])]
    assert markers["o"] == [list(middles[row]) for row in cut.tests.row[:-1]]
    assert markers["s"] == [list(middles[28])]
    plain = hcpval.plot_dendrogram(cut.tests._log).texts[28].get_text()
    assert drawn.texts[28].get_text() == plain
    assert [row for row, it in drawn.texts.items() if it.get_fontweight() == "bold"] == [27]
    assert legend_of(drawn)[1] == [
        "significant split",
        "not significant",
        "above the cut: played no\npart in choosing K",
        "not tested",
    ]


def test_plain_tests_are_called_unadjusted():
    tests = hcpval.merge_pvalues(tree(X))
    title, entries = legend_of(hcpval.plot_dendrogram(tests, alpha=0.01))
    assert title == f"{np.isfinite(tests.pvalue).sum()} unadjusted p-values"
    assert entries[:2] == ["p < 0.01", "p ≥ 0.01"]


@pytest.mark.parametrize("orientation", ["top", "left"])
def test_the_cut_and_its_colours(orientation):
    cut = hcpval.estimate_n_clusters(tree(X), 0.01)
    drawn = hcpval.plot_dendrogram(cut, orientation=orientation)
    assert_allclose(drawn.cut_line.get_data()[orientation == "top"], cut.cut_height)
    assert "K = 3, α = 0.01" in [text.get_text() for text in drawn.ax.texts]
    R = drawn.dendrogram
    pairs = set(zip(cut.labels[R["leaves"]], R["leaves_color_list"], strict=True))
    assert len(pairs) == len({colour for _, colour in pairs}) == 3


def test_a_cut_chosen_by_hand_claims_no_level():
    drawn = hcpval.plot_dendrogram(hcpval.merge_pvalues(tree(X)), cut_height=15)
    assert drawn.cut_line.get_label() == "K = 3"


def test_a_log_is_tested_at_the_top_or_drawn_bare():
    log = tree(X)
    drawn, by_tests = hcpval.plot_dendrogram(log), hcpval.plot_dendrogram(hcpval.merge_pvalues(log))
    assert drawn.ax is not by_tests.ax
    assert drawn.texts[28].get_text() == by_tests.texts[28].get_text()
    assert hcpval.plot_dendrogram(tree(pdist(X))).texts == {}


def test_a_zero_is_never_printed():
    Z, pvalues = tree(X).linkage.copy(), np.r_[np.full(27, np.nan), 0, 3e-12]
    texts = hcpval.annotate_dendrogram(hierarchy.dendrogram(Z), Z, pvalues, rows=[-3, -2, -1]).texts
    assert [texts[row].get_text() for row in (26, 27, 28)] == ["n/a", "<10⁻³²³", "3×10⁻¹²"]


def test_dark_styles_are_followed_and_no_global_state_changes():
    cut = hcpval.estimate_n_clusters(tree(X))
    with plt.style.context("dark_background"):
        before = dict(mpl.rcParams), sys.getrecursionlimit()
        drawn = hcpval.plot_dendrogram(cut)
        assert (dict(mpl.rcParams), sys.getrecursionlimit()) == before
    text = drawn.texts[27]
    assert mpl.colors.to_rgb(text.get_color()) == (1, 1, 1)
    assert text.get_bbox_patch().get_facecolor()[:3] == (0, 0, 0)
    assert min(max(mpl.colors.to_rgb(it)) for it in drawn.dendrogram["color_list"]) > 0.5
    assert hierarchy.dendrogram(cut.tests._log.linkage.copy())["color_list"][0] == "C1"


def test_a_long_chain():
    log = tree(np.cumsum(np.arange(3000.0))[:, None], "single", tau=0)
    assert log.sizes.tolist() == list(range(2, 3001))
    assert len(hcpval.plot_dendrogram(log).dendrogram["leaves"]) == 3000


def test_leaf_labels_are_plain_text():
    names = pd.Index([rf"$\nope{i}$ & 5%" for i in range(30)])
    from_index = hcpval.plot_dendrogram(tree(pd.DataFrame(X, index=names)))
    for drawn in (from_index, hcpval.plot_dendrogram(tree(X), labels=names, orientation="left")):
        drawn.ax.figure.canvas.draw()  # mathtext would raise
        axis = drawn.ax.xaxis if drawn is from_index else drawn.ax.yaxis
        assert [it.get_text() for it in axis.get_ticklabels()] == [
            *names[drawn.dendrogram["leaves"]]
        ]


def test_a_clustermap():
    Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    grid = sns.clustermap(X, row_linkage=Z, col_cluster=False)
    R, ax = grid.dendrogram_row.dendrogram, grid.ax_row_dendrogram
    drawn = hcpval.annotate_dendrogram(R, Z, hcpval.merge_pvalues(log), ax=ax, orientation="left")
    assert drawn.texts[28].xy == middles_by_scipy(Z)[28][::-1]
    assert ax.xaxis_inverted()
    assert ax.get_ylim() == (300, 0)
    assert_no_overlap(drawn)


def test_the_users_legend_stays():
    ax = plt.figure().add_subplot()
    mine = ax.legend(ax.plot([], []), ["mine"])
    hcpval.plot_dendrogram(tree(X), ax=ax)
    assert mine in ax.get_children()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"Z": tied()}, "R is not a dendrogram of Z"),
        (lambda: {"R": {}}, "R must be the dict"),
        (lambda: {"pvalues": hcpval.merge_pvalues(tree(X, seed=1), -1)}, "another tree"),
        (lambda: {"pvalues": [0.1]}, "29 numbers"),
        (lambda: {"pvalues": np.log(DISTINCT)}, "not their logarithms"),
        (lambda: {"orientation": "left"}, "drawn another way"),
        (lambda: {"cut_height": np.inf}, "cut_height must be"),
    ],
)
def test_mistakes_are_refused(changes, message):
    Z = tree(X).linkage.copy()
    arguments = {"R": hierarchy.dendrogram(Z), "Z": Z, "pvalues": DISTINCT} | changes()
    with pytest.raises(ValueError, match=message):
        hcpval.annotate_dendrogram(**arguments)


def test_rows_hidden_by_truncation_warn():
    with pytest.warns(UserWarning, match="does not show rows 3,"):
        drawn = hcpval.plot_dendrogram(tree(X), rows=[3, -1], truncate_mode="lastp", p=4)
    assert list(drawn.texts) == [28]


def test_stability():
    shuffled = np.random.default_rng(0).permutation(blobs(30, 2, 6)[0])
    stability = hcpval.cluster_stability(shuffled, "ward", n_runs=30, rng=0)
    histogram, heat_map = hcpval.plot_stability(stability)
    bars = {round(bar.get_center()[0]): bar.get_height() for bar in histogram.patches}
    assert bars == dict(zip(*np.unique(stability.estimates, return_counts=True), strict=True))
    shown, labels = heat_map.images[0].get_array(), np.sort(stability.labels)
    for a, b in itertools.product(range(stability.n_clusters), repeat=2):
        block = stability.cooccurrence[stability.labels == a][:, stability.labels == b]
        assert_array_equal(np.sort(shown[labels == a][:, labels == b], None), np.sort(block, None))


def test_a_small_pvalue_that_was_not_rejected_shows_its_level():
    cut = hcpval.estimate_n_clusters(tree(X), spending=[1e-30] * 29)
    assert hcpval.plot_dendrogram(cut).texts[28].get_text().endswith("\n(level 1×10⁻³⁰)")


def test_the_result_can_be_pickled_and_drawn_again():
    drawn = hcpval.plot_dendrogram(hcpval.estimate_n_clusters(tree(X)))
    copy = pickle.loads(pickle.dumps(drawn))
    assert repr(copy) == repr(drawn)
    assert repr(copy).endswith("27, 28], K = 3, α = 0.05)")
    assert_no_overlap(copy)


@pytest.mark.parametrize("mode", [None, "none", "lastp", "level"])
@pytest.mark.parametrize("p", [0, 2, 5, 99])
def test_leaves_are_counted_before_they_are_drawn(mode, p):
    log = tree(X)
    R = hierarchy.dendrogram(log.linkage.copy(), p, mode, no_plot=True)
    assert _count_leaves(log.linkage.copy(), {"truncate_mode": mode, "p": p}) == len(R["leaves"])
