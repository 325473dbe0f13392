"""Every kind of figure shows the cut on each branch, and the reasons for splits and joins."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.cluster import hierarchy

import hcpval
from hcpval._views import Evidence, Finding, TreeView, Verdict
from tests.support.legibility import drawn_texts, faults

#: Four pairs and a distant observation. Rows 0 to 3 are the pairs, and the rest join them in turn.
POINTS = np.array([[0.0], [1], [5], [6], [14], [15], [27], [28], [44]])
Z = hierarchy.linkage(POINTS, "single")
UNION = np.array([0, 0, 1, 1, 0, 0, 2, 2, -1])


class Reviewed:
    """A result whose first cluster lies on two branches."""

    def __init__(self, **changes):
        findings = [Finding(6, math.log(0.002), math.log(0.05), Verdict.SIGNIFICANT)]
        self.evidence = Evidence(findings, labels=UNION, alpha=0.05)._replace(**changes)

    def _tree_view(self):
        return TreeView(Z, data=np.c_[POINTS, -POINTS])

    def _evidence(self):
        return self.evidence


FIGURES = {
    "upright": hcpval.plot_dendrogram,
    "sideways": lambda it: hcpval.plot_dendrogram(it, orientation="left"),
    "circular": lambda it: hcpval.plot_dendrogram(it, ax=plt.subplot(projection="polar")),
    "annotated": lambda it: hcpval.annotate_dendrogram(hierarchy.dendrogram(Z), Z, it),
    "heat map": lambda it: hcpval.plot_heatmap(it).rows,
}


def strokes(drawn):
    points = drawn.cut_marks.get_xydata()
    pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    return [it[~np.isnan(it[:, 0])] for it in pieces]


def legend_entries(figure):
    legends = [*figure.legends, *(it.get_legend() for it in figure.axes if it.get_legend())]
    return [" ".join(text.get_text().split()) for it in legends for text in it.texts]


@pytest.mark.parametrize("kind", FIGURES)
@pytest.mark.parametrize("n_branches", [0, 3])  # an estimate gives its number of clusters here
def test_each_branch_is_cut_halfway_up_its_stem(kind, n_branches):
    drawn = FIGURES[kind](Reviewed(n_branches=n_branches))
    height_axis = int(kind not in ("sideways", "heat map"))
    assert drawn.cut_line is None
    assert sorted(it[0, height_axis] for it in strokes(drawn)) == [2.5, 2.5, 4.5, 6.5]
    assert ("cut above each branch" in legend_entries(drawn.ax.figure)) == (kind != "heat map")
    assert faults(drawn.ax.figure) == []


def test_a_stroke_spans_the_leaves_of_its_branch_and_no_others():
    drawn = hcpval.plot_dendrogram(Reviewed())
    leaves, places = np.array(drawn.dendrogram["leaves"]), 5 + 10 * np.arange(9)
    spanned = [leaves[(it[0, 0] < places) & (places < it[-1, 0])] for it in strokes(drawn)]
    assert sorted(map(sorted, spanned)) == [[0, 1], [2, 3], [4, 5], [6, 7]]


def test_one_line_is_drawn_if_it_gives_the_clusters_but_for_unassigned_observations():
    labels = np.array([0, 0, 0, 0, 1, 1, 2, 2, -1])
    drawn = hcpval.plot_dendrogram(Reviewed(labels=labels, n_branches=3, cut_height=6.5))
    assert (drawn.cut_line.get_ydata()[0], drawn.cut_marks) == (6.5, None)


def test_one_cluster_is_not_cut():
    drawn = hcpval.plot_dendrogram(Reviewed(labels=UNION.clip(max=0)))
    assert (drawn.cut_line, drawn.cut_marks) == (None, None)


REASONS = [
    Finding(7, math.nan, verdict=Verdict.OPENED, reason="outlier"),
    Finding(6, math.nan, verdict=Verdict.SIGNIFICANT, reason="hidden gap"),
    Finding(5, math.log(0.002), math.log(0.05), Verdict.JOINED, reason="one skewed group"),
    Finding(4, math.log(0.3), math.log(0.05), Verdict.NOT_SIGNIFICANT),
]


@pytest.mark.parametrize("kind", FIGURES)
def test_a_reason_stands_under_its_p_value_or_alone(kind):
    drawn = FIGURES[kind](Reviewed(findings=REASONS, labels=np.array([0] * 6 + [1, 1, -1])))
    words = {row: " ".join(it.get_text().split()) for row, it in drawn.texts.items()}
    assert words == {7: "outlier", 6: "hidden gap", 5: "0.0020 one skewed group", 4: "0.30"}
    assert drawn.texts[5].get_text().startswith("0.0020\n")
    assert [drawn.texts[it].get_fontweight() for it in (6, 5)] == ["bold", "normal"]
    assert set(drawn.texts.values()) <= drawn_texts(drawn.ax.figure).keys()
    assert "joined again by the review" in legend_entries(drawn.ax.figure)
    assert faults(drawn.ax.figure) == []


def test_each_verdict_has_a_marker_of_its_own():
    looks = set()
    for verdict in Verdict:
        result = Reviewed(findings=[Finding(6, -5.0, -3.0, verdict)], legend={verdict: "this"})
        lines = hcpval.plot_dendrogram(result, rows=6, legend=False).ax.lines
        (line,) = (it for it in lines if it.get_label() == "this")
        looks.add((line.get_marker(), line.get_markerfacecolor()))
    assert len(looks) == len(Verdict)
