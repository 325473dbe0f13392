"""The picture of the evidence for a split."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import hcpval
from tests.support.cases import blobs, tree
from tests.support.made import curve

X = blobs(90, 3, 10)[0]


def found(null="unimodal", rows=X):
    return hcpval.significant_clusters(rows, null=null, rng=0)


def test_the_histogram_holds_each_side_with_the_valley_between():
    ax = hcpval.plot_split(found(), -2)
    left, right, _ = ([bar for bar in bars if bar.get_height()] for bars in ax.containers)
    assert [sum(bar.get_height() for bar in side) for side in (left, right)] == [30, 30]
    (shade,) = (it for it in ax.patches if it.get_label() == "valley")
    middle = ax.transData.inverted().transform(shade.get_window_extent().get_points().mean(0))[0]
    assert left[-1].get_x() < middle < right[0].get_x()
    assert ax.get_title() == "Row 87: split (valley here)\nvalley p ≤ 0.001, calibrated"
    above = ax.child_axes[0]
    assert (len(above.collections[0].get_offsets()), above.get_xlim()) == (60, ax.get_xlim())


def test_neighbours_are_grey():
    rows = np.sort(np.random.default_rng(0).random((600, 1)), axis=0)
    result = hcpval.significant_clusters(rows, labels=np.repeat([0, -1, 1], 200), rng=0)
    bars = hcpval.plot_split(result, 0).containers[2]
    assert sum(bar.get_height() for bar in bars) == 200
    assert np.ptp(bars[0].get_facecolor()[:3]) == 0


def test_the_scatter_shows_a_horseshoe():
    arc = curve(np.random.default_rng(0), 400, 0.6)
    x, y = hcpval.plot_split(found(rows=arc), -1).child_axes[0].collections[0].get_offsets().T
    assert np.std(y - np.polyval(np.polyfit(x, y, 2), x)) < 0.7 * np.std(y)


@pytest.mark.parametrize("null", ["unimodal", "gaussian"])
@pytest.mark.parametrize("where", ["new", "subplot", "free"])
def test_there_is_a_panel_for_each_split_and_the_best_other_fork(null, where):
    ax = None
    if where != "new":
        ax = plt.subplots(1, 2)[1][1] if where == "subplot" else plt.axes((0.55, 0.1, 0.4, 0.8))
    result = found(null)
    panels = hcpval.plot_split(result, ax=ax)
    panels[0].figure.canvas.draw()
    others = ~result.significant & (result.valley_pvalue > 0)
    best = result.row[others][np.argmin(result.valley_pvalue[others] / result.level[others])]
    assert [it.get_title().split(":")[0] for it in panels] == [
        f"Row {it}" for it in (*result.row[result.significant], best)
    ]
    assert "not split" in panels[-1].get_title()
    assert where == "new" or min(it.get_position().x0 for it in panels) > 0.5


@pytest.mark.parametrize(
    ("make", "row", "message"),
    [
        (found, 0, "joins 1 and 1.*min_size=3"),
        (found, 89, "row must be"),
        (lambda: tree(X), None, "MergeLog"),
    ],
)
def test_mistakes_are_refused_before_anything_is_drawn(make, row, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hcpval.plot_split(make(), row)
    assert plt.get_fignums() == []
