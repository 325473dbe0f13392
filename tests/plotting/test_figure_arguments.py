"""Less common arguments of the figures, and the errors for those that cannot be drawn."""

import math

import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

import hcpval
from hcpval.plotting import _dendrogram, _summary
from tests.support.cases import blobs, tree

X, TRUTH = blobs(24, 3, 14, k=2)


@pytest.fixture(scope="module")
def found():
    return hcpval.consensus_clusters(X, n_trees=5, rng=0)


def annotate(found, Z=None, pvalues=None):
    R = hierarchy.dendrogram(found.linkage)
    given = found.linkage if Z is None else Z
    return hcpval.annotate_dendrogram(R, given, found if pvalues is None else pvalues)


@pytest.mark.parametrize(
    ("draw", "error", "message"),
    [
        (lambda it: hcpval.plot_dendrogram(it, palette=3), TypeError, "palette must be the name"),
        (lambda it: hcpval.plot_dendrogram(it, no_plot=True), ValueError, "nothing to label"),
        (lambda it: hcpval.plot_dendrogram(it, alpha=0.01), ValueError, "were chosen at 0.05"),
        (lambda it: hcpval.plot_heatmap(it, vmax="high"), ValueError, "vmax must be a finite"),
        (hcpval.plot_features, TypeError, "find_markers or compare_features, got Consensus"),
        (hcpval.plot_stability, TypeError, "result of cluster_stability, got Consensus"),
        (lambda it: annotate(it, it.linkage[:, :3], [0.5] * 23), ValueError, r"\(n - 1, 4\)"),
        (lambda it: annotate(it, pvalues=["low"] * 23), ValueError, "pvalues must be a MergeTests"),
    ],
)
def test_bad_arguments_are_named(found, draw, error, message):
    with pytest.raises(error, match=message):
        draw(found)


def test_stability_needs_two_axes():
    stability = hcpval.cluster_stability(X, "ward", n_runs=3, n_clusters=2, rng=0)
    with pytest.raises(ValueError, match="axes must be two Axes"):
        hcpval.plot_stability(stability, axes=plt.gca())


def test_a_pvalue_from_mpmath_is_shown_below_the_range_of_floats(found):
    drawn = annotate(found, pvalues=[math.nan] * 22 + [mpmath.mpf("3e-500")])
    assert "×10⁻⁵⁰⁰" in drawn.texts[22].get_text()


def test_a_newick_tree_can_be_annotated_with_an_array():
    text = "((a:1,b:1):2,(c:2,d:2):1);"
    R = hierarchy.dendrogram(hcpval.from_newick(text).linkage)
    drawn = hcpval.annotate_dendrogram(R, text, [math.nan, math.nan, 0.012])
    assert "0.012" in drawn.texts[2].get_text() and drawn.texts[2].xy[1] == 3


def test_a_cut_that_gives_the_same_clusters_keeps_their_name(found):
    height, own = 0.99 * found.linkage[-1, 2], hcpval.plot_dendrogram(found).cut_line
    moved = hcpval.plot_dendrogram(found, cut_height=height).cut_line
    assert (moved.get_label(), moved.get_ydata()[0]) == (own.get_label(), height)


def test_links_keep_the_colours_that_were_asked_for_on_the_empty_current_axes(found):
    ax = plt.gca()
    drawn = hcpval.plot_dendrogram(found, link_color_func=lambda node: "#123456")
    assert drawn.ax is ax
    assert {to_hex(it) for it in drawn.dendrogram["color_list"]} == {"#123456"}


def test_the_colour_bars_of_two_measurements_are_stacked(found):
    ax = hcpval.plot_dendrogram(
        found, groups=pd.DataFrame({"first": X[:, 0], "second": X[:, 1]})
    ).ax
    ax.figure.canvas.draw()
    upper, lower = (it.bbox for it in ax.child_axes if it.bbox.x0 > ax.bbox.x1)
    assert upper.x0 == lower.x0 and ax.bbox.y0 < lower.y0 < lower.y1 < upper.y0 < ax.bbox.y1


def test_a_label_that_is_wider_than_the_axes_stays_at_its_merge(found):
    ax = plt.figure().add_axes((0.5, 0.1, 0.01, 0.8))
    text = hcpval.plot_dendrogram(found, ax=ax, legend=False).texts[22]
    ax.figure.canvas.draw()
    box = text.get_window_extent()
    assert box.width > ax.bbox.width and box.padded(20).overlaps(ax.bbox)


def test_the_scale_of_a_sparse_table_reaches_its_one_value(found):
    table = np.zeros((24, 30))
    table[3, 4] = 7
    assert hcpval.plot_heatmap(found, table).ax.images[0].get_clim() == (0, 7)


def test_a_heat_map_takes_its_values_from_the_columns_if_the_rows_have_none():
    rows, columns = tree(pdist(X), "average"), tree(X.T, "average")
    figure = plt.figure(layout="constrained")
    drawn = hcpval.plot_heatmap(rows, columns=columns, figure=figure)
    pixels = drawn.ax.images[0].get_array()
    cells = pixels[:: len(pixels) // 24, :: pixels.shape[1] // 3]
    assert_array_equal(cells, X[drawn.row_order][:, drawn.column_order])
    assert not figure.get_constrained_layout()


@pytest.mark.filterwarnings("ignore:Nothing was tested")
def test_one_valley_fills_the_given_axes_and_no_valley_is_an_error():
    ax, noise = plt.gca(), blobs(24, 2, 0)[0]
    assert hcpval.plot_split(hcpval.significant_clusters(noise, rng=0), ax=ax) == [ax]
    with pytest.raises(ValueError, match="no valley to draw"):
        hcpval.plot_split(hcpval.significant_clusters(noise[:5], rng=0))


def test_a_summary_of_subjects_puts_the_group_of_each_row_under_its_cluster(monkeypatch):
    monkeypatch.setattr(_dendrogram, "MOST_LEAVES", 30)
    monkeypatch.setattr(_summary, "_N_WINDOWS", 8)
    rng = np.random.default_rng(0)
    subjects = rng.permutation(np.repeat(range(60), 2))
    rows = blobs(60, 2, 20)[0][subjects] + rng.normal(size=(120, 2))
    found = hcpval.consensus_clusters(rows, subjects=subjects, n_trees=5, rng=0)
    drawn = hcpval.plot_dendrogram(found, groups=found.labels, boxes=True)
    assert drawn.ax.get_xlabel().startswith("60 subjects, summarised")
    assert len(drawn.boxes) == 3
    for cell, colour in zip(drawn.strip.get_paths(), drawn.strip.get_facecolors(), strict=True):
        middle = cell.vertices[:4, 0].mean()
        (label,) = (k for k, it in drawn.boxes.items() if it.get_bbox().containsx(middle))
        assert to_hex(colour) == drawn.group_colors[""][label]


@pytest.mark.parametrize(
    ("pvalue", "alpha", "text"),
    [
        (9.6e-4, 1e-3, "9.6×10⁻⁴"),
        (2.4e-4, 2.2e-4, "2.4×10⁻⁴"),
        (9.6e-4, 0.05, "1×10⁻³"),
        (0.0499, 0.05, "0.0499"),
        (0.03, 0.03, "0.030"),
    ],
)
def test_a_pvalue_is_not_rounded_to_the_other_side_of_alpha(found, pvalue, alpha, text):
    R, pvalues = hierarchy.dendrogram(found.linkage), [math.nan] * 22 + [pvalue]
    drawn = hcpval.annotate_dendrogram(R, found.linkage, pvalues, alpha=alpha)
    assert drawn.texts[22].get_text() == text


def test_a_name_to_keep_is_written_at_every_column_that_has_it(found):
    table = pd.DataFrame(X, columns=["a", "b", "a"])
    drawn = hcpval.plot_heatmap(found, table, row_names=np.False_, column_names=["a"])
    assert [it.get_text() for it in drawn.ax.texts if "n =" not in it.get_text()] == ["a", "a"]


@pytest.mark.parametrize("title", ["", "treated"])
def test_a_class_that_is_named_like_its_column_gets_its_colour(found, title):
    groups = pd.Series(np.where(TRUTH, title, "control"), name=title or None)
    colours = {title: "#ff0000", "control": "#0000ff"}
    for palette in (colours, {title: colours}):
        drawn = hcpval.plot_dendrogram(found, groups=groups, group_palette=palette)
        assert drawn.group_colors == {title: colours}


def test_a_heat_map_takes_the_name_of_a_font_size(found):
    with plt.rc_context({"font.size": 10}):
        drawn = hcpval.plot_heatmap(found, fontsize="small")
    sizes = [it.get_fontsize() for it in drawn.rows.numbers.values()]
    assert sizes == pytest.approx([8.33, 8.33])
