"""The heat map under any style, format and layout, and its colour scale."""

import io
import pickle
from functools import cache

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hcpval
from tests.support.cases import blobs, tree
from tests.support.legibility import drawn_texts, faults

X = pd.DataFrame(blobs(30, 2, 12)[0], columns=["a long column name", "b"]).rename("row {}".format)
STYLES = {
    "lower origin": {"image.origin": "lower", "image.aspect": "equal", "axes.xmargin": 0.3},
    "ticks all round": {"xtick.top": True, "ytick.right": True, "xtick.labeltop": True}
    | {"xtick.minor.visible": True, "ytick.minor.visible": True, "xtick.direction": "in"},
    "automatic layout": {"figure.autolayout": True, "axes.grid": True, "axes.axisbelow": False},
    "constrained layout": {"figure.constrained_layout.use": True, "font.size": 20},
    **{it: it for it in ("classic", "ggplot", "dark_background", "seaborn-v0_8-poster")},
}


@cache
def found():
    return hcpval.consensus_clusters(X, n_trees=15, rng=0)


def pixel(ax, x, y):
    """Return the colour on the page at a point of the data."""
    page = np.asarray(ax.figure.canvas.buffer_rgba())
    across, up = ax.transData.transform((x, y))
    return page[len(page) - 1 - int(up), int(across)] / 255


@pytest.mark.parametrize("style", STYLES)
def test_each_row_stands_beside_its_name_and_its_cluster_in_any_style(style):
    with plt.style.context(STYLES[style]):
        drawn = hcpval.plot_heatmap(found(), column_groups=["p", "q"], figsize=(4, 7))
        assert faults(drawn.figure) == []
    image, (strip, *_) = drawn.ax.images[0], (it for it in drawn.figure.axes[2:] if it.images)
    names = [it for it in drawn_texts(drawn.figure) if it.get_text() in X.index]
    assert len(names) == len(X)
    for name in names:
        row, place = X.index.get_loc(name.get_text()), name.xy[1]
        shown = pixel(drawn.ax, 0.25 * drawn.ax.get_xlim()[1], place)
        assert_allclose(shown, image.to_rgba(X.iloc[row, 0]), atol=0.02)
        colour = mpl.colors.to_rgba(drawn.rows.colors[found().labels[row]])
        assert_allclose(pixel(strip, 0.5, place), colour, atol=0.01)


def test_saving_and_tight_layout_leave_it_as_it_was():
    drawn = hcpval.plot_heatmap(found(), groups=np.arange(30.0), figsize=(3.4, 6))

    def state(figure):
        names = sorted(it.get_text() for it in drawn_texts(figure))
        return names, [np.round(it.get_position().bounds, 4).tolist() for it in figure.axes]

    before = state(drawn.figure)
    assert "a long column name" in before[0]
    drawn.figure.savefig(io.BytesIO(), format="png", dpi=300)
    drawn.figure.savefig(io.BytesIO(), format="pdf")
    drawn.figure.savefig(io.BytesIO(), format="svg", bbox_inches="tight")
    plt.tight_layout()
    assert state(drawn.figure) == before
    drawn.figure.set_size_inches(5, 5)
    drawn.figure.savefig(io.BytesIO(), format="png", dpi=300)
    drawn.figure.set_size_inches(3.4, 6)
    drawn.figure.savefig(io.BytesIO(), format="pdf")
    assert state(drawn.figure) == state(pickle.loads(pickle.dumps(drawn)).figure) == before


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_it_stays_inside_a_subfigure(layout):
    figure = plt.figure(figsize=(8, 5), layout=layout)
    left, right = figure.subfigures(1, 2)
    left.subplots().plot([0, 1])
    others = drawn_texts(figure)
    right.suptitle("b")
    drawn = hcpval.plot_heatmap(found(), groups=np.arange(30) % 2, figure=right)
    assert (drawn.figure, plt.get_fignums()) == (figure, [figure.number])
    assert faults(figure) == []
    boxes = [box for text, box in drawn_texts(figure).items() if text not in others]
    assert min(it.x0 for it in [*boxes, drawn.rows.ax.bbox]) >= right.bbox.x0
    assert drawn.ax.bbox.width > right.bbox.width / 5


def test_the_trees_and_the_legends_are_fit_for_print():
    genes = [f"GENE{j}" for j in range(40)]
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 40)), X.index, genes)
    groups = pd.Series(np.arange(30) % 3, X.index, name="cell type")
    drawn = hcpval.plot_heatmap(found(), wide, columns=tree(wide.T), groups=groups, row_names=False)
    boxes = drawn_texts(drawn.figure)
    by_words = {text.get_text(): box for text, box in boxes.items()}
    assert min(by_words[it].x0 for it in genes) > by_words["cell type"].x1 + 3
    assert min(len(drawn.rows.ax.get_xticks()), len(drawn.columns.ax.get_yticks())) >= 2
    cut = drawn.rows.cut_line.get_window_extent()
    assert len(drawn.rows.texts) == 3
    assert not any(boxes[it].overlaps(cut) for it in drawn.rows.texts.values())
    for legend in drawn.figure.legends:
        assert len({type(it) for it in legend.legend_handles}) == 1


@pytest.mark.parametrize(
    ("options", "white", "limits"),
    [
        ({"vmin": -2, "vmax": 8}, 0, (-2, 8)),
        ({"vmin": -2, "vmax": 8, "cmap": "RdBu"}, 0, (-2, 8)),
        ({"vmin": 0, "vmax": 8}, 0, (0, 8)),
        ({"vmin": -2, "vmax": 8, "center": 5}, 5, (-2, 8)),
        ({"center": 3}, 3, None),
    ],
)
def test_the_centre_stays_white(options, white, limits):
    image = hcpval.plot_heatmap(found(), X - 6, **options).ax.images[0]
    assert min(image.to_rgba(float(white))) > 0.95
    assert min(image.to_rgba(white + 2.0)) < 0.9
    assert image.get_clim() == limits if limits else np.mean(image.get_clim()) == pytest.approx(3)


def test_a_sequential_map_is_used_whole():
    image = hcpval.plot_heatmap(found(), X - 6, vmin=-2, vmax=8, cmap="magma").ax.images[0]
    assert_allclose(image.to_rgba(-2.0), mpl.colormaps["magma"](0.0))


def test_limits_are_never_swapped():
    values = np.r_[np.zeros(59 * 5), np.ones(4), 9].reshape(30, 10)
    assert hcpval.plot_heatmap(found(), values, vmin=2).ax.images[0].get_clim() == (2, 9)
    for options in ({"vmin": 10}, {"vmax": -1}, {"vmin": 3, "vmax": 2}):
        with pytest.raises(ValueError, match="vmin that is below vmax"):
            hcpval.plot_heatmap(found(), values, **options)


@pytest.mark.parametrize(("shift", "unit"), [(1e6, 0.01), (0, 1e-9), (-1e12, 1), (0, 1e30)])
def test_the_ticks_of_the_colour_bar_read_true(shift, unit):
    drawn = hcpval.plot_heatmap(found(), shift + unit * X, figsize=(3.4, 5))
    read = [float(it.get_text().replace("−", "-")) for it in drawn.colorbar_ax.get_xticklabels()]
    assert len(set(read)) >= 2
    assert_allclose(read, drawn.colorbar_ax.get_xticks(), rtol=0, atol=1e-3 * unit)
    assert faults(drawn.figure) == []
