"""Clusters, known classes and the key on a dendrogram."""

from functools import cache

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from matplotlib.legend import Legend
from matplotlib.path import Path
from scipy.cluster import hierarchy

import hcpval
from tests.support.cases import blobs, tree

X, TRUTH = blobs(60, 2, 10)
WITH_OUTLIER = np.vstack([X, [5, 80]])
ORIENTATIONS = ("top", "bottom", "left", "right")
estimate = cache(lambda: hcpval.estimate_n_clusters(tree(X)))


def legends(ax):
    found = {it for it in ax.get_children() if isinstance(it, Legend)}
    return {it.get_title().get_text(): [text.get_text() for text in it.get_texts()] for it in found}


def colour_of_each_leaf(ax, R, orientation):
    """Return the colour of the link that reaches down to each observation."""
    found, step = {}, 1 if orientation in ("top", "bottom") else -1
    for lines in ax.collections:
        for k, link in enumerate(lines.get_segments()):
            for place, height in link[[0, 3], ::step]:
                if height == 0:
                    colours = lines.get_colors()
                    found[R["leaves"][int(place // 10)]] = tuple(colours[k % len(colours)][:3])
    return [found[leaf] for leaf in sorted(found)]


@pytest.mark.parametrize("own", [True, False])
def test_significant_clusters_are_coloured_and_unassigned_rows_are_grey(own):
    if own:
        found = hcpval.significant_clusters(
            WITH_OUTLIER, hierarchy.average(WITH_OUTLIER), null="gaussian", rng=0
        )
        drawn = hcpval.plot_dendrogram(found, orientation="left")
    else:
        rows = (grid := sns.clustermap(WITH_OUTLIER)).dendrogram_row
        found = hcpval.significant_clusters(WITH_OUTLIER, rows.linkage, null="gaussian", rng=0)
        options = {"ax": grid.ax_row_dendrogram, "orientation": "left"}
        drawn = hcpval.annotate_dendrogram(rows.dendrogram, rows.linkage, found, **options)
    colours = colour_of_each_leaf(drawn.ax, drawn.dendrogram, "left")
    assert len(set(colours)) == len(set(zip(colours, found.labels, strict=True))) == 4
    assert [np.ptp(it) == 0 for it in colours] == [False] * 60 + [True]
    assert drawn.texts.keys() == set(found.row)
    assert drawn.texts[58].get_text() == "≤ 0.001"
    ((title, key),) = legends(drawn.ax).items()
    assert "unassigned" in key
    assert " ".join(title.split()) == "null: a cluster is one Gaussian"
    assert drawn.cut_line.get_label() == "K = 3, α = 0.05"
    assert drawn.cut_line.get_xdata()[0] == found.cut_height


@pytest.mark.filterwarnings("ignore:There is no valley")
def test_splits_with_and_without_a_clear_gap_differ():
    flat = np.random.default_rng(0).random((600, 1))
    rows = np.vstack([flat, 9 + 0.1 * X[:20, :1]])
    found = hcpval.significant_clusters(rows, null="gaussian", rng=0)
    lines = {line.get_label(): line for line in hcpval.plot_dendrogram(found).ax.lines}
    clear, unclear = (lines[f"significant split, {it}clear gap"] for it in ("", "no "))
    assert len(clear.get_xdata()) == found.clear_gap.sum()
    assert len(unclear.get_xdata()) == (found.significant & ~found.clear_gap).sum()
    assert clear.get_markerfacecolor() != unclear.get_markerfacecolor()


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_labels_stay_off_the_strip(orientation):
    cut = hcpval.estimate_n_clusters(tree(blobs(60, 2, 60)[0]))
    drawn = hcpval.plot_dendrogram(cut, groups=TRUTH, orientation=orientation)
    drawn.ax.figure.canvas.draw()
    strip = drawn.strip.get_datalim(drawn.ax.transData).transformed(drawn.ax.transData)
    assert len(drawn.texts) > 2
    assert not any(strip.overlaps(text.get_window_extent()) for text in drawn.texts.values())


def test_sorted_heights_are_called_so():
    logs = tree(X), tree(X, heights="raw"), tree(X, tau=0)
    names = [hcpval.plot_dendrogram(log).ax.get_ylabel() for log in logs]
    assert names == ["sorted height (ward)", "height (ward)", "height (ward)"]
    plt.figure()
    Z = logs[0].linkage.copy()
    drawn = hcpval.annotate_dendrogram(
        hierarchy.dendrogram(Z), Z, hcpval.merge_pvalues(logs[0], -1)
    )
    assert drawn.ax.get_ylabel() == "sorted height (ward)"


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("options", [{}, {"truncate_mode": "lastp", "p": 5}])
def test_boxes_and_the_strip_lie_over_their_leaves(orientation, options):
    index = [f"s{i}" for i in range(60)]
    cut = hcpval.estimate_n_clusters(tree(pd.DataFrame(X, index)))
    groups = pd.Series(np.array(["_a", "$b$", None])[TRUTH], index, name="kind")[::-1]
    drawn = hcpval.plot_dendrogram(
        cut, groups=groups, boxes=True, orientation=orientation, **options
    )
    along = int(orientation in ("left", "right"))
    cells = np.array([path.vertices[:4].mean(axis=0) for path in drawn.strip.get_paths()])
    assert min((drawn.ax.get_ylim, drawn.ax.get_xlim)[along]()) < cells[:, 1 - along].min() < 0
    assert legends(drawn.ax)["kind"] == ["$b$", "_a", "missing"]
    key = next(it for it in drawn.ax.findobj(Legend) if it.get_title().get_text() == "kind")
    inside = 0
    for label, patch in zip((1, 0, 2), key.get_patches(), strict=True):
        low, high = drawn.boxes[label].get_bbox().get_points()
        under = (low[along] < cells[:, along]) & (cells[:, along] < high[along])
        assert {tuple(it) for it in drawn.strip.get_facecolors()[under]} == {patch.get_facecolor()}
        assert high[1 - along] < cut.cut_height
        inside += under.sum()
    assert inside == len(drawn.dendrogram["leaves"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [1, 2]}, "groups has 2 rows, but the data have 60"),
        ({"groups": np.arange(60).astype(str)}, "60 classes"),
        ({"boxes": True}, "boxes=True needs clusters"),
    ],
)
def test_mistakes_are_refused_before_anything_is_drawn(options, message):
    with pytest.raises(ValueError, match=message):
        hcpval.plot_dendrogram(tree(X), **options)
    assert plt.get_fignums() == []


@pytest.mark.parametrize(
    "draw",
    [lambda: sns.clustermap(X), plt.figure, lambda: hierarchy.dendrogram(hierarchy.single(X))],
)
def test_axes_that_hold_no_such_tree_are_refused(draw):
    Z = tree(X).linkage.copy()
    draw()
    with pytest.raises(ValueError, match=r"do not hold this dendrogram.*ax_row_dendrogram"):
        hcpval.annotate_dendrogram(hierarchy.dendrogram(Z, no_plot=True), Z, np.full(59, 0.5))


def test_a_tree_drawn_by_hand_will_do():
    Z = tree(X).linkage.copy()
    R = hierarchy.dendrogram(Z, no_plot=True)
    plt.plot(np.transpose(R["icoord"]), np.transpose(R["dcoord"]))
    assert 58 in hcpval.annotate_dendrogram(R, Z, np.full(59, 0.5)).texts


@pytest.mark.slow
@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("context", ["notebook", "talk", "poster"])
def test_the_key_stays_clear_of_the_tree(orientation, context):
    with sns.plotting_context(context):
        ax = hcpval.plot_dendrogram(estimate(), orientation=orientation).ax
        links = [link for lines in ax.collections for link in lines.get_segments()]
        for flips in ([], [ax.invert_xaxis], [ax.invert_xaxis, ax.invert_yaxis]):
            for flip in flips:  # The last step turns x back, so each axis is flipped alone.
                flip()
            ax.figure.draw_without_rendering()
            box = ax.get_legend().get_window_extent()
            paths = (Path(ax.transData.transform(it)) for it in links)
            assert not any(it.intersects_bbox(box, False) for it in paths)
            assert mpl.transforms.Bbox.union([box, ax.bbox]).bounds == pytest.approx(ax.bbox.bounds)


def test_a_key_that_the_user_moves_stays_there():
    drawn = hcpval.plot_dendrogram(hcpval.estimate_n_clusters(tree(X)))
    drawn.ax.get_legend().set_loc("lower center")
    drawn.ax.figure.canvas.draw()
    assert (
        drawn.ax.get_legend().get_window_extent().y1 < drawn.ax.bbox.y0 + drawn.ax.bbox.height / 2
    )
