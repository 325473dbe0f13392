"""The heat map and the forest plot of markers."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import hcpval
from tests.support.cases import blobs, tree
from tests.support.legibility import drawn_texts, faults

POINTS, TRUTH = blobs(60, 2, 12)
#: Each of the three groups is higher in 30 genes of its own.
GENES = pd.DataFrame(
    np.random.default_rng(0).poisson(1 + 9 * (TRUTH[:, None] == np.arange(90) % 3)) * 1.0,
    columns=[f"G{j}" for j in range(90)],
)


@cache
def found():
    return hcpval.significant_clusters(POINTS, rng=0)


@cache
def markers(**options):
    return hcpval.find_markers(found(), GENES, rng=0, **options)


def names(drawn):
    boxes = {it: box for it, box in drawn_texts(drawn.figure).items() if it.get_text() in GENES}
    return sorted(boxes, key=lambda it: boxes[it].x0)


def column_at(drawn, place):
    """Return the values that are drawn at a place along the columns, from the top."""
    column = np.ma.compressed(drawn.ax.images[0].get_array()[:, int(place)])
    return column[:: len(column) // len(drawn.row_order)]


@pytest.mark.parametrize("count", [None, 3, 25])
def test_each_clusters_markers_are_named_in_a_block_in_the_order_of_the_rows(count):
    drawn = hcpval.plot_heatmap(found(), markers=markers(), n_markers=count)
    top = markers().top(count or 10)
    wanted = [gene for it in dict.fromkeys(found().labels[drawn.row_order]) for gene in top[it]]
    assert [it.get_text() for it in names(drawn)] == wanted == [*GENES.columns[drawn.column_order]]
    for name in names(drawn):
        assert_allclose(column_at(drawn, name.xy[0]), GENES[name.get_text()][drawn.row_order])
    assert faults(drawn.figure) == []


def test_markers_of_a_sparse_matrix_as_z_scores():
    tested = hcpval.find_markers(found(), sparse.csr_array(GENES.to_numpy()), rng=0)
    drawn = hcpval.plot_heatmap(found(), markers=tested, n_markers=1, standardize=True)
    gene = GENES.iloc[drawn.row_order, drawn.column_order[0]]
    assert_allclose(column_at(drawn, 1), (gene - gene.mean()) / gene.std(ddof=0), atol=1e-12)
    assert drawn.colorbar_ax.get_xlabel() == "z-score"


def test_markers_that_are_not_significant_are_left_out():
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 30))).add_prefix("N")
    tested = hcpval.find_markers(found(), GENES[["G0"]].join(noise), rng=0)
    drawn = hcpval.plot_heatmap(found(), markers=tested, n_markers=2)
    shown = [it.get_text() for it in drawn_texts(drawn.figure) if it.get_rotation() == 90]
    assert shown == ["G0"]


def test_siblings_show_their_own_markers_first_and_what_they_share_once():
    labels = np.repeat(range(4), [20, 20, 50, 50])
    means = np.array([[8, 4, 0, 0, 0], [8, 0, 4, 0, 0], [0, 0, 0, 6, 0], [0, 0, 0, 0, 6]])
    values = means[labels] + np.random.default_rng(0).normal(size=(140, 5))
    found = hcpval.significant_clusters(values + 2 * means[labels], rng=0)
    tested, order = hcpval.find_markers(found, values, rng=0), found.labels[[0, 20, 40, 90]]
    assert [tested.top(2)[it] for it in order[:2]] == [[1, 0], [2, 0]]
    best, every = (hcpval.plot_heatmap(found, markers=tested, n_markers=it) for it in (1, 5))
    assert sorted(best.column_order) == [1, 2, 3, 4]
    assert sorted(every.column_order) == [0, 1, 2, 3, 4]


def test_a_narrow_figure_shows_fewer_markers_or_warns():
    drawn = hcpval.plot_heatmap(found(), markers=markers(), figsize=(3.4, 5))
    assert 3 < len(names(drawn)) == len(drawn.column_order) < 30
    with pytest.warns(UserWarning, match="too narrow to name all 60 markers"):
        hcpval.plot_heatmap(found(), markers=markers(), n_markers=20, figsize=(3.4, 5))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hcpval.plot_heatmap(found(), GENES, markers=markers()), "leave out X"),
        (lambda: hcpval.plot_heatmap(found(), markers=["G1"]), "must come from find_markers"),
        (lambda: hcpval.plot_heatmap(tree(POINTS), markers=markers()), "other clusters"),
        (lambda: hcpval.plot_heatmap(found(), n_markers=3), "needs markers"),
        (lambda: hcpval.plot_heatmap(found(), markers=markers(), n_markers=0), "n_markers must"),
        (lambda: hcpval.plot_heatmap(found(), figure="left"), "Figure or a SubFigure"),
    ],
)
def test_mistakes_are_refused_before_anything_is_drawn(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
    assert plt.get_fignums() == []


@pytest.mark.parametrize("pair", [None, (0, 2)])
def test_the_forest_plot_has_each_clusters_intervals_and_both_pvalues(pair):
    tested = markers(pair=pair)
    ax, top = hcpval.plot_features(tested, max_features=6), tested.top(3 if pair else 2)
    frame = tested.to_frame().set_index("feature" if pair else ["cluster", "feature"])
    frame = frame.loc[[it if pair else (label, it) for label in top for it in top[label]]]
    assert [it.get_text() for it in ax.get_yticklabels()] == [it for k in top for it in top[k]]
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert_allclose(ends, frame[["ci_low", "ci_high"]])
    (labelled,) = (it for it in ax.lines if it.get_label().endswith("as labelled"))
    assert_allclose(labelled.get_xdata(), frame["naive_difference"])
    words = [it.get_text() for it in ax.texts]
    assert words[: len(top)] == [f"Cluster {it}" for it in top]
    for heading, column in (
        ("p, not\nadjusted", "pvalue"),
        ("p, Holm-\nadjusted", "adjusted_pvalue"),
    ):
        written = words[words.index(heading) + 1 :][:6]
        plain = (it.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")) for it in written)
        assert_allclose([float(it.replace("×10", "e")) for it in plain], frame[column], rtol=0.5)
    assert ax.get_legend().texts[0].get_text() == "95% interval, not adjusted (calibrated)"
    assert faults(ax.figure) == []


def crossed_markers(names):
    """Return two clusters, of which the first is marked by the last two of four features."""
    values = np.random.default_rng(0).normal(size=(60, 4))
    values[:30, 2:] += [5, 9]
    values[30:, :2] += [5, 9]
    found = hcpval.consensus_clusters(values, n_trees=5, rng=0)
    return found, hcpval.find_markers(found, pd.DataFrame(values, columns=names), rng=0)


@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_groups_of_markers_are_not_matched_by_position(form):
    found, markers = crossed_markers(list("abcd"))
    with pytest.raises(ValueError, match="column_groups must be matched by name"):
        hcpval.plot_heatmap(found, markers=markers, column_groups=form(list("AABB")))


def test_the_column_order_counts_features_of_equal_name():
    found, markers = crossed_markers(list("xxcd"))
    assert sorted(hcpval.plot_heatmap(found, markers=markers, n_markers=1).column_order) == [1, 3]


def test_the_markers_of_a_pair_are_all_drawn_if_one_cluster_has_them_all():
    values = np.random.default_rng(0).normal(size=(60, 4)) + 6 * (np.arange(60) < 30)[:, None]
    found = hcpval.consensus_clusters(values, n_trees=5, rng=0)
    ax = hcpval.plot_features(hcpval.find_markers(found, pair=(0, 1), rng=0))
    assert len(ax.get_yticklabels()) == 4
