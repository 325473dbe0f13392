"""Strips of several kinds, and text that stays readable."""

import enum

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from matplotlib.legend import Legend
from numpy.testing import assert_allclose

import hcpval
from tests.support.cases import blobs, tree

X, TRUTH = blobs(60, 2, 10)
INDEX = pd.Index([f"s{i}" for i in range(60)], name="sample")
Kind = enum.Enum("Kind", "ONE TWO THREE")
TABLE = pd.DataFrame({"kind": np.array(list(Kind))[TRUTH], "age": np.arange(60) * 100.0}, INDEX)


def draw(index=INDEX, **options):
    found = hcpval.significant_clusters(pd.DataFrame(X, index), n_resamples=99, rng=0)
    return hcpval.plot_dendrogram(found, **options)


def colours_by_row(drawn, strip):
    return strip.get_facecolors()[np.argsort(drawn.dendrogram["leaves"])]


def colour_bars(figure):
    """Return the tick labels of each colour bar, by its name."""
    figure.canvas.draw()
    bars = [it for it in figure.findobj(mpl.axes.Axes) if it.findobj(mpl.collections.QuadMesh)]
    return {
        it.get_xlabel() + it.get_ylabel(): [
            text.get_text() for text in it.get_xticklabels() + it.get_yticklabels()
        ]
        for it in bars
    }


def entries(ax):
    return [text.get_text() for legend in ax.findobj(Legend) for text in legend.get_texts()]


@pytest.mark.parametrize("table", [TABLE, TABLE[::-1], TABLE[::-1].to_xarray()], ids=type)
@pytest.mark.parametrize("orientation", ["top", "left"])
def test_a_table_gives_a_strip_for_each_column(table, orientation):
    drawn = draw(groups=table, orientation=orientation)
    kinds, ages = (colours_by_row(drawn, it) for it in drawn.strips)
    assert len({(*colour, k) for colour, k in zip(kinds, TRUTH, strict=True)}) == 3
    assert_allclose(ages, mpl.colormaps["viridis"](np.linspace(0, 1, 60)), atol=0.04)
    assert {"ONE", "THREE"} <= set(entries(drawn.ax))
    assert colour_bars(drawn.ax.figure) == {"age": ["0", "2000", "4000"]}
    first, second = (it.get_datalim(drawn.ax.transData) for it in drawn.strips)
    assert drawn.strip is drawn.strips[0]
    assert not first.overlaps(second)


@pytest.mark.parametrize(
    ("values", "n_colours"),
    [(TRUTH * 0.5, 3), (np.arange(60) % 12, 12), (pd.Categorical(np.arange(60) % 12 / 7), 12)],
)
def test_a_few_numbers_are_classes(values, n_colours):
    drawn = draw(groups=values)
    assert (
        len(next(it for it in drawn.ax.findobj(Legend) if it.get_patches()).get_patches())
        == n_colours
    )


DAYS = pd.Timestamp("2021-03-01") + pd.to_timedelta(np.arange(60) % 25, "D")


@pytest.mark.parametrize("plot", [hcpval.plot_dendrogram, hcpval.plot_heatmap])
@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        (20 + np.arange(60) % 25, ["20", "30", "40"]),
        (20.0 + np.arange(60) % 25 * 0.99, ["20", "30", "40"]),
        (DAYS, ["2021-03-01", "2021-03-25"]),
        (DAYS.date, ["2021-03-01", "2021-03-25"]),
    ],
    ids=["whole", "fractional", "timestamps", "dates"],
)
def test_many_numbers_or_dates_get_a_colour_bar(plot, values, ticks):
    drawn = plot(tree(X, tau=0), groups=pd.Series(values, name="age"))
    assert colour_bars(drawn.ax.figure)["age"] == ticks
    assert not drawn.ax.figure.findobj(lambda it: isinstance(it, Legend) and len(it.texts) > 1)
    if plot is hcpval.plot_dendrogram:
        expected = mpl.colormaps["viridis"](np.arange(60) % 25 / 24)
        assert_allclose(colours_by_row(drawn, drawn.strip), expected, atol=0.04)


def test_a_colour_for_each_number_keeps_them_as_classes():
    colours = dict(enumerate(mpl.colormaps["tab20"].colors))
    drawn = draw(groups=np.arange(60) % 20, group_palette=colours)
    assert drawn.group_colors[""][19] == mpl.colors.to_hex(colours[19])


def test_a_scale_shows_missing_and_infinite_values():
    ages = TABLE["age"].copy()
    ages.iloc[:2] = np.nan, np.inf
    drawn = draw(groups=ages)
    colours = colours_by_row(drawn, drawn.strip)
    assert "missing" in entries(drawn.ax)
    assert np.ptp(colours[0][:3]) == 0
    assert_allclose(colours[1], colours[-1])


def test_one_label_that_matches_no_leaf_is_named():
    with pytest.raises(ValueError, match="no row 's7'"):
        draw(groups=TABLE["kind"].rename({"s7": "S7"})[::-1])


@pytest.mark.parametrize("ink", ["black", "white"])
@pytest.mark.parametrize("ground", ["none", (0, 0, 0, 0), (1, 1, 1, 0)])
def test_labels_stand_out_on_a_transparent_figure(ink, ground):
    with mpl.rc_context({"figure.facecolor": ground, "axes.facecolor": ground, "text.color": ink}):
        label = draw().texts[58]
    behind, text = (
        mpl.colors.to_rgb(it) for it in (label.get_bbox_patch().get_fc(), label.get_c())
    )
    assert abs(np.mean(behind) - np.mean(text)) == 1


@pytest.mark.parametrize(
    ("orientation", "restyle"),
    [
        ("top", lambda ax: sns.despine(ax=ax, offset=5)),
        ("top", lambda ax: ax.xaxis.reset_ticks()),
        ("right", lambda ax: ax.yaxis.tick_right()),
        ("left", lambda ax: (sns.despine(ax=ax), ax.yaxis.tick_left())),
    ],
)
def test_dollar_signs_stay_plain_when_the_ticks_move(orientation, restyle):
    names = [f"${i}_^$" for i in range(60)]  # which mathtext cannot even parse
    ax = plt.figure(figsize=(12, 12), layout="constrained").add_subplot()
    draw(names, ax=ax, orientation=orientation)
    restyle(ax)
    ax.figure.canvas.draw()
    labels = (ax.xaxis if orientation == "top" else ax.yaxis).get_ticklabels()
    assert sorted(it.get_text() for it in labels) == sorted(names)
    assert not any(it.get_parse_math() for it in labels)


def test_leaf_labels_are_matched_by_name_too():
    names = pd.Series([f"n{i}" for i in range(60)], INDEX)[::-1]
    drawn = draw(labels=names).dendrogram
    assert drawn["ivl"] == [f"n{i}" for i in drawn["leaves"]]


def test_feature_names_keep_their_dollar_signs_too():
    log = hcpval.randomized_linkage(pd.DataFrame(X, columns=["$a_^$", "b"]), "ward", rng=0)[1]
    ax = hcpval.plot_features(hcpval.compare_features(log, 3))
    sns.despine(ax=ax, offset=5)
    ax.yaxis.tick_right()
    ax.figure.canvas.draw()
    assert [it.get_parse_math() for it in ax.get_yticklabels()] == [False, False]
