"""Palettes, the numbers of clusters, circular trees, and what the key says of the p-values."""

import dataclasses
from functools import cache

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

import hcpval
from tests.support.cases import blobs, tree
from tests.support.legibility import drawn_texts, faults
from tests.support.made import around, simplex

X = pd.DataFrame(np.random.default_rng(0).permutation(blobs(45, 2, 12)[0])).rename(
    index="s{}".format
)
RESULTS = {
    "estimate": cache(lambda: hcpval.estimate_n_clusters(tree(X))),
    "consensus": cache(lambda: hcpval.consensus_clusters(X, n_trees=41, rng=0)),
    "significant": cache(lambda: hcpval.significant_clusters(X, null="unimodal", rng=0)),
}


def link_colours(drawn):
    return {to_hex(it) for lines in drawn.ax.collections for it in lines.get_edgecolor()}


def key(drawn):
    return drawn.ax.get_legend().get_title().get_text()


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("palette", ["Set1", ["red", "lime", "blue"], {2: "k", 0: "c"}, ["red"]])
def test_one_palette_colours_links_boxes_and_numbers(kind, palette):
    result = RESULTS[kind]()
    drawn = hcpval.plot_dendrogram(result, palette=palette, boxes=True)
    wanted = mpl.colormaps[palette].colors[:3] if palette == "Set1" else palette
    for label, colour in wanted.items() if isinstance(wanted, dict) else enumerate(wanted):
        assert drawn.colors[label] == to_hex(colour)
    assert len(set(drawn.colors.values()) & link_colours(drawn)) == 3
    for label, colour in drawn.colors.items():
        number = drawn.numbers[label]
        assert to_hex(drawn.boxes[label].get_edgecolor()) == colour
        assert to_hex(number.get_bbox_patch().get_facecolor()) == colour
        under = drawn.dendrogram["leaves"][int(number.xy[0] // 10)]
        assert number.get_text() == str(result.labels[under]) == str(label)


def test_a_series_is_a_palette_by_name():
    groups, options = np.where(X[0] > 6, "a", "b"), {"palette": pd.Series({2: "r", 0: "b", 1: "k"})}
    by_class = pd.Series({"b": "blue", "a": "red"})
    for own in (by_class, {"": by_class}, pd.Series(["red", "blue"])):
        drawn = hcpval.plot_dendrogram(
            RESULTS["estimate"](), groups=groups, group_palette=own, **options
        )
        assert drawn.colors == {0: "#0000ff", 1: "#000000", 2: "#ff0000"}
        assert drawn.group_colors[""] == {"a": "#ff0000", "b": "#0000ff"}


def test_the_colour_none_is_transparent():
    options = {"groups": X[0] > 6, "group_palette": {True: "none"}, "palette": {1: "none"}}
    drawn = hcpval.plot_dendrogram(RESULTS["estimate"](), boxes=True, **options)
    assert drawn.boxes[1].get_facecolor()[3] == drawn.boxes[1].get_edgecolor()[3] == 0
    assert to_hex(drawn.numbers[1].get_color()) == "#000000"
    opacity = drawn.strip.get_facecolor()[np.argsort(drawn.dendrogram["leaves"]), 3]
    assert_allclose(opacity, X[0] <= 6)


def test_a_cut_by_hand_is_numbered_as_the_log_numbers_it():
    log = tree(X)
    drawn = hcpval.plot_dendrogram(log, rows=[], cut_height=log.linkage[-3:-1, 2].mean())
    for label, number in drawn.numbers.items():
        assert log.cut(3)[drawn.dendrogram["leaves"][int(number.xy[0] // 10)]] == label
    assert len(drawn.numbers) == 3


def test_scipys_palette_is_followed_and_a_users_tree_is_recoloured():
    result = RESULTS["estimate"]()
    hierarchy.set_link_color_palette(["m", "y", "c"])
    try:
        assert [*hcpval.plot_dendrogram(result).colors.values()] == [*map(to_hex, "myc")]
    finally:
        hierarchy.set_link_color_palette(None)
    plt.figure()
    R = hierarchy.dendrogram(Z := tree(X).linkage)
    drawn = hcpval.annotate_dendrogram(R, Z, result, palette=["red", "lime", "blue"])
    assert {"#ff0000", "#00ff00", "#0000ff"} <= link_colours(drawn)


@pytest.mark.filterwarnings("ignore::hcpval.DependenceWarning")
@pytest.mark.parametrize("k", [14, 30])
def test_every_cluster_has_its_own_colour(k):
    rows = around(simplex(k, k, 40), 8, np.random.default_rng(0))
    drawn = hcpval.plot_dendrogram(hcpval.significant_clusters(rows, null="unimodal", rng=0))
    assert len(set(drawn.colors.values()) & link_colours(drawn)) == k


@pytest.mark.parametrize(
    "palette", [["red", "blue"], {"b": "blue", "a": "red"}, {"kind": ["r", "b"]}]
)
def test_groups_have_their_own_colours(palette):
    groups = pd.Series(np.where(X[0] > 6, "a", "b"), X.index, name="kind")
    drawn = hcpval.plot_dendrogram(tree(X), rows=[], groups=groups, group_palette=palette)
    assert drawn.group_colors == {"kind": {"a": "#ff0000", "b": "#0000ff"}}
    expected = groups.iloc[drawn.dendrogram["leaves"]].map(drawn.group_colors["kind"])
    assert [*map(to_hex, drawn.strip.get_facecolor())] == expected.tolist()


@pytest.mark.parametrize(("palette", "message"), [("nope", "colour map"), (["nope"], "colour")])
def test_a_wrong_palette_is_refused_before_anything_is_drawn(palette, message):
    with pytest.raises(ValueError, match=f"palette.*'nope'.*{message}"):
        hcpval.plot_dendrogram(RESULTS["estimate"](), palette=palette)
    assert plt.get_fignums() == []


@pytest.mark.parametrize("kind", RESULTS)
def test_polar_axes_get_a_circular_tree(kind):
    ax = plt.figure(figsize=(8, 6), layout="constrained").add_subplot(projection="polar")
    drawn = hcpval.plot_dendrogram(result := RESULTS[kind](), ax=ax, groups=X[0] > 6, boxes=True)
    names = [it for it in drawn_texts(ax.figure) if it.get_text() in X.index]
    assert [it.get_text() for it in names] == drawn.dendrogram["ivl"]
    assert all(np.cos(np.radians(it.get_rotation())) >= 0 for it in names)
    assert np.ptp([it.xy[0] for it in names]) > 1.8 * np.pi
    assert (len(drawn.numbers), 43 in drawn.texts) == (3, True)
    centre = ax.bbox.get_points().mean(axis=0)
    for path in ax.collections[0].get_paths():  # a link runs along spokes and an arc, with no chord
        offsets = ax.transData.transform(path.vertices) - centre
        assert abs(np.diff(np.unwrap(np.arctan2(*offsets.T)))).max() < 0.05
    if kind != "significant":
        angles, heights = drawn.cut_line.get_data()
        assert_allclose(heights, result.cut_height)
        assert np.ptp(angles) == pytest.approx(2 * np.pi)


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_a_circular_tree_keeps_its_legend_on_the_page_and_its_numbers_off_the_names(layout):
    ax = plt.figure(layout=layout).add_subplot(projection="polar")
    drawn = hcpval.plot_dendrogram(RESULTS["consensus"](), ax=ax, groups=X[0] > 6)
    assert [it for it in faults(ax.figure) if it.startswith("cut off")] == []
    centre, boxes = ax.transAxes.transform((0.5, 0.5)), drawn_texts(ax.figure)
    rim = np.linalg.norm(ax.transData.transform((0, 0)) - centre)
    for number in drawn.numbers.values():
        assert np.linalg.norm(boxes[number].corners() - centre, axis=1).max() < rim


def test_a_circular_tree_beside_a_colour_bar_uses_the_margins_of_the_page():
    ax = plt.figure().add_subplot(projection="polar")
    hcpval.plot_dendrogram(RESULTS["consensus"](), ax=ax, groups=X[0])
    assert [it for it in faults(ax.figure) if it.startswith("cut off")] == []
    assert ax.figure.axes[1].get_tightbbox().x1 < ax.bbox.x0
    assert ax.bbox.width > 0.45 * ax.figure.bbox.width


def test_many_tests_of_k_are_thinned_to_those_that_settle_it():
    rows = around(simplex(12, 12, 30), 10, np.random.default_rng(0))
    found = hcpval.consensus_clusters(rows, n_trees=5, rng=0)
    drawn = hcpval.plot_dendrogram(found, no_labels=True)
    assert found.n_clusters == 12
    assert set(found.row[[0, -2, -1]]) <= drawn.texts.keys()
    assert len(drawn.texts) < 9
    assert faults(drawn.ax.figure) == []


def test_the_legend_gives_the_range_of_the_numbers_of_trees():
    found = dataclasses.replace(RESULTS["consensus"](), n_trees=np.array([101, 401, 101]))
    assert "each pooled over 101 to 401 trees" in key(hcpval.plot_dendrogram(found))


def test_scipys_own_tree_on_polar_axes_is_refused():
    ax, Z = plt.subplot(projection="polar"), tree(X).linkage
    with pytest.raises(ValueError, match=r"polar axes.*plot_dendrogram"):
        hcpval.annotate_dendrogram(hierarchy.dendrogram(Z, ax=ax), Z, RESULTS["estimate"](), ax=ax)


def test_adjusting_takes_the_bold_off_noise_and_the_key_says_so():
    log = tree(blobs(150, 2, 0)[0])
    tests, n_bold = hcpval.merge_pvalues(log), []
    count = np.count_nonzero(tests.status == "ok")
    for adjust, words in ((None, "unadjusted p-values"), ("holm", "p-values, Holm-adjusted")):
        drawn = hcpval.plot_dendrogram(tests, adjust=adjust)
        n_bold.append(sum(it.get_fontweight() == "bold" for it in drawn.texts.values()))
        assert key(drawn) == f"{count} {words}"
    assert n_bold[0] > n_bold[1] == 0
    plt.figure()
    own = hcpval.annotate_dendrogram(hierarchy.dendrogram(log.linkage), log.linkage, tests.pvalue)
    assert key(own) == f"{count} p-values"


def test_a_consensus_says_what_its_pvalues_test():
    drawn = hcpval.plot_dendrogram(found := RESULTS["consensus"]())
    assert [drawn.texts[row].get_text()[:10] for row in found.row] == [
        f"K > {k}: p =" for k in (1, 2, 3)
    ]
    assert "pooled over 41 trees" in key(drawn)
    assert drawn.cut_line.get_ydata()[0] == found.cut_height
    assert faults(drawn.ax.figure, drawn.ax.get_xticklabels()) == []
    verdicts = [it.get_title().split("\n")[0].split(": ")[1] for it in hcpval.plot_split(found)]
    assert verdicts == ["split (clear valley)", "split (clear valley)", "not split"]


def test_a_tree_that_cannot_be_tested_says_why():
    assert "built from\ndistances" in key(hcpval.plot_dendrogram(tree(pdist(X))))
    assert "tau = 0" in key(hcpval.plot_dendrogram(tree(X, tau=0)))


def test_a_split_by_both_tests_shows_the_pvalue_that_decided():
    sets = (blobs(30, 2, 6, seed)[0] for seed in range(20))
    results = (hcpval.significant_clusters(it, null="unimodal", rng=0) for it in sets)
    found = next(
        it for it in results if ((it.ground == "rotation test") & (it.pvalue > 0.05)).any()
    )
    drawn = hcpval.plot_dendrogram(found)
    for i in np.flatnonzero(found.ground == "rotation test"):
        assert found.combined_pvalue[i] < 0.025
        assert drawn.texts[found.row[i]].get_text().endswith("†")
    assert "† combined with the rotation test" in key(drawn)


def test_plot_split_keeps_its_signs_from_tex_and_names_its_null():
    with mpl.rc_context({"text.usetex": True}):
        ax = hcpval.plot_split(RESULTS["significant"](), -1)
    assert "≤" in ax.get_title()
    assert not ax.title.get_usetex()
    assert ax.child_axes[0].get_legend().get_title().get_text().startswith("null: a cluster")
