"""Trees with too many leaves to draw, which are summarised."""

import math

import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import hcpval
from hcpval._views import Evidence, Finding, TreeView, Verdict
from hcpval.plotting import _dendrogram, _side, _summary
from hcpval.plotting._content import read_content
from tests.support.legibility import faults

SIZES = 840, 300, 57, 3


class Large:
    """Four clusters of very unequal sizes, in a shuffled table, with a test at three merges."""

    def __init__(self):
        rng = np.random.default_rng(0)
        self.labels = rng.permutation(np.repeat(range(4), SIZES))
        self.data = 100.0 * np.eye(4)[self.labels] + rng.normal(size=(1200, 4))
        self.linkage = hierarchy.ward(self.data)

    def _tree_view(self):
        return TreeView(self.linkage, data=self.data)

    def _evidence(self):
        findings = [Finding(it, -20.0, math.log(0.05), Verdict.SIGNIFICANT) for it in (1196, 1198)]
        findings.append(Finding(40, -1.0, math.log(0.05), Verdict.NOT_SIGNIFICANT))
        return Evidence(findings, labels=self.labels, alpha=0.05, cut_height=150.0)


@pytest.fixture
def large(monkeypatch):
    for module in (_dendrogram, _side):
        monkeypatch.setattr(module, "MOST_LEAVES", 1000)
    monkeypatch.setattr(_summary, "_N_WINDOWS", 40)
    monkeypatch.setattr(_side, "_N_BANDS", 100)
    return Large()


@pytest.mark.parametrize("n_windows", [1, 40])
def test_the_summary_is_the_tree_of_the_kept_merges(large, monkeypatch, n_windows):
    monkeypatch.setattr(_summary, "_N_WINDOWS", n_windows)
    summary, runs = _summary.summarise(read_content(large, large.linkage, None, None))
    assert_array_equal(np.concatenate(runs), hierarchy.leaves_list(large.linkage))
    assert all(len(set(large.labels[it])) == 1 for it in runs)
    assert {40, 1196, 1197, 1198} <= {it.row for it in summary.verdicts.findings.values()}
    # Two neighbouring runs meet where their nearest leaves do, and any two at the highest between.
    full = squareform(hierarchy.cophenet(large.linkage))
    steps = [full[runs[k][-1], runs[k + 1][0]] for k in range(len(runs) - 1)]
    expected = [max(steps[a:b]) for a in range(len(runs)) for b in range(a + 1, len(runs))]
    assert_array_equal(hierarchy.cophenet(summary.view.linkage), expected)


def test_the_dendrogram_keeps_the_rows_the_leaves_and_the_proportions(large):
    drawn = hcpval.plot_dendrogram(large, groups=large.labels, boxes=True)
    assert {row: it.xy[1] for row, it in drawn.texts.items()} == {
        row: large.linkage[row, 2] for row in (40, 1196, 1198)
    }
    assert_array_equal(drawn.dendrogram["leaves"], hierarchy.leaves_list(large.linkage))
    assert len(drawn.dendrogram["icoord"]) < 50
    widths = np.array([it.get_width() for it in drawn.boxes.values()])
    assert_allclose(widths / widths.sum(), np.divide(SIZES, 1200), atol=0.08)
    for cell, colour in zip(drawn.strip.get_paths(), drawn.strip.get_facecolors(), strict=True):
        (label,) = (
            k
            for k, it in drawn.boxes.items()
            if it.get_bbox().containsx(cell.vertices[:4, 0].mean())
        )
        assert to_hex(colour) == drawn.group_colors[""][label]
    assert drawn.ax.get_xlabel().startswith("1,200 observations")
    assert hcpval.plot_dendrogram(large, rows=[7]).texts[7].xy[1] == large.linkage[7, 2]
    assert len(hcpval.plot_dendrogram(large, truncate_mode="lastp", p=5).dendrogram["leaves"]) == 5


def test_the_heat_map_averages_within_clusters_and_says_so(large):
    drawn = hcpval.plot_heatmap(large)
    assert_array_equal(drawn.row_order, hierarchy.leaves_list(large.linkage))
    lines = drawn.ax.images[0].get_array()[:, [0, -1]].filled(np.nan)
    assert_allclose(lines[-1], large.data[drawn.row_order[-12:]].mean(axis=0)[[0, -1]])
    assert not ((lines > 5) & (lines < 95)).any()
    assert (lines[:, 1] > 95).any()  # the cluster of three
    assert drawn.colorbar_ax.get_xlabel() == "means of up to 12 rows"
    assert [it.get_text().split()[-1] for it in drawn.rows.numbers.values()] == [*map(str, SIZES)]
    assert faults(drawn.figure) == []
