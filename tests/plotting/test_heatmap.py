"""The heat map, and a clustermap's trees: what they show, and that they are fit to print."""

import io
from functools import cache

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from matplotlib.colors import to_hex
from numpy.testing import assert_array_equal
from scipy.cluster.hierarchy import leaves_list
from scipy.spatial.distance import pdist

import hcpval
from tests.support.cases import tree
from tests.support.legibility import crosses_tree, drawn_texts, faults
from tests.support.made import around

COLUMN, PAGE = (3.4, 4.5), (7.0, 9.0)


@cache
def table(n, p):
    rng = np.random.default_rng(0)
    centres = np.linalg.qr(rng.normal(size=(p, 3)))[0].T * (10 + p**0.5)
    values = around(centres, [n // 2, n // 3, n - n // 2 - n // 3], rng)
    names = [f"sample {i}" for i in range(n)], [f"a rather long gene name {j}" for j in range(p)]
    return pd.DataFrame(rng.permutation(values), *names)


@cache
def clusters(n, p, transposed=False):
    return hcpval.significant_clusters(
        table(n, p).T if transposed else table(n, p), null="unimodal", rng=0
    )


X = table(30, 8)


def cells(drawn):
    """Return the drawn values, with each observation once and without the gaps."""
    image = np.ma.filled(drawn.ax.images[0].get_array(), np.nan)
    image = image[~np.isnan(image).all(axis=1)][:, ~np.isnan(image).all(axis=0)]
    return image[
        :: len(image) // len(drawn.row_order), :: image.shape[1] // len(drawn.column_order)
    ]


@pytest.mark.parametrize("size", [COLUMN, PAGE])
@pytest.mark.parametrize(
    "shape",
    [
        (30, 8),
        (342, 4),
        *(pytest.param(it, marks=pytest.mark.slow) for it in ((60, 2000), (5000, 50))),
    ],
)
@pytest.mark.filterwarnings("ignore:Nothing was tested")  # of the few columns
def test_it_is_legible_with_no_options_and_with_all_parts(shape, size):
    n, p = shape
    assert faults(hcpval.plot_heatmap(clusters(n, p), figsize=size).figure) == []
    options = {"groups": pd.DataFrame({"site": np.arange(n) % 3, "age": np.linspace(0, 1, n)})}
    options |= {"columns": clusters(n, p, True), "column_groups": np.arange(p) % 2}
    drawn = hcpval.plot_heatmap(clusters(n, p), figsize=size, colorbar_label="z", **options)
    assert faults(drawn.figure) == []
    assert drawn.rows.texts
    assert all(it.get_visible() for it in drawn.rows.numbers.values())


def test_it_is_laid_out_again_at_another_size():
    figure = hcpval.plot_heatmap(clusters(342, 4)).figure
    n_texts = len(drawn_texts(figure))
    figure.set_size_inches(COLUMN)
    figure.suptitle("Title")
    assert faults(figure) == []
    assert len(drawn_texts(figure)) < n_texts


RESULTS = {
    "log": lambda: tree(X),
    "tests": lambda: hcpval.merge_pvalues(tree(X)),
    "estimate": lambda: hcpval.estimate_n_clusters(tree(X)),
    "consensus": lambda: hcpval.consensus_clusters(X, n_trees=15, rng=0),
    "significant": lambda: clusters(30, 8),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_the_cells_are_the_data_in_the_order_of_the_leaves(kind):
    result, columns = RESULTS[kind](), tree(X.T)
    drawn = hcpval.plot_heatmap(result, columns=columns, figsize=COLUMN)
    assert_array_equal(drawn.row_order, leaves_list(getattr(result, "linkage", tree(X).linkage)))
    assert_array_equal(drawn.column_order, leaves_list(columns.linkage))
    assert_array_equal(cells(drawn), X.iloc[drawn.row_order, drawn.column_order])
    assert faults(drawn.figure) == []


def test_gaps_numbers_and_colours_follow_the_labels():
    found = clusters(30, 8)
    drawn = hcpval.plot_heatmap(found, palette=["red", "lime", "blue"])
    is_gap = np.ma.getmaskarray(drawn.ax.images[0].get_array()).all(axis=1)
    assert np.count_nonzero(np.diff(is_gap * 1) == 1) == 2
    assert drawn.rows.colors == {0: "#ff0000", 1: "#00ff00", 2: "#0000ff"}
    (strip,) = (it.images[0].get_array() for it in drawn.figure.axes[2:] if it.images)
    for label, text in drawn.rows.numbers.items():
        assert text.get_text() == f"{label}\nn = {np.sum(found.labels == label)}"
        assert to_hex(strip[int(text.xy[1]), 0]) == drawn.rows.colors[label]
        assert to_hex(text.get_bbox_patch().get_facecolor()) == drawn.rows.colors[label]


def test_other_values_are_matched_by_name():
    other = X.iloc[::-1, [5, 2]] * 3
    other.iloc[0, 0] = np.nan
    drawn = hcpval.plot_heatmap(clusters(30, 8), pd.concat([other, other[:1].rename(str.upper)]))
    assert_array_equal(cells(drawn), other.loc[X.index].iloc[drawn.row_order])


def test_groups_as_leaves_bring_their_rows():
    labels = np.where(np.arange(30) < 3, -1, 2 * clusters(30, 8).labels + np.arange(30) % 2)
    drawn = hcpval.plot_heatmap(hcpval.significant_clusters(X, labels=labels, rng=0))
    assert np.count_nonzero(np.diff(labels[drawn.row_order])) == len(set(labels)) - 1
    assert drawn.row_order[-3:].tolist() == [0, 1, 2]


def test_the_names_to_keep_are_kept_even_side_by_side():
    found = clusters(342, 4)
    kept = table(342, 4).index[leaves_list(found.linkage)[100:104]].tolist()
    figure = hcpval.plot_heatmap(found, row_names=kept).figure
    assert [it.get_text() for it in drawn_texts(figure) if "sample" in it.get_text()] == kept
    assert faults(figure) == []


def test_cells_are_an_image_and_text_is_text():
    with mpl.rc_context({"svg.fonttype": "none"}):
        hcpval.plot_heatmap(clusters(342, 4)).figure.savefig(page := io.StringIO(), format="svg")
    assert 1 <= page.getvalue().count("<image") <= 3
    assert ">height</text>" in page.getvalue()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (lambda: tree(pdist(X)), {}, "does not hold its data.*as X"),
        (lambda: tree(X), {"X": X[1:]}, "has no row 'sample 0'"),
        (lambda: tree(X), {"X": X.to_numpy().T}, "X has 8 rows"),
        (lambda: tree(X), {"row_names": ["nobody"]}, "row_names holds 'nobody'"),
        (lambda: tree(X), {"column_groups": [1, 2]}, "column_groups has 2 rows"),
    ],
)
def test_mistakes_are_refused(rows, options, message):
    with pytest.raises(ValueError, match=message):
        hcpval.plot_heatmap(rows(), **options)


@pytest.mark.parametrize("kind", ["tests", "estimate", "consensus", "significant"])
def test_a_default_clustermap_is_legible(kind):
    result, log = RESULTS[kind](), tree(X.T)
    Z = getattr(result, "linkage", tree(X).linkage)
    grid = sns.clustermap(X, row_linkage=Z, col_linkage=log.linkage)
    theirs = drawn_texts(grid.figure)
    down, across = grid.ax_row_dendrogram, grid.ax_col_dendrogram
    options = {"ax": down, "orientation": "left"}
    assert hcpval.annotate_dendrogram(grid.dendrogram_row.dendrogram, Z, result, **options).texts
    of_columns = hcpval.estimate_n_clusters(log)
    hcpval.annotate_dendrogram(grid.dendrogram_col.dendrogram, log.linkage, of_columns, ax=across)
    assert faults(grid.figure, theirs) == []
    for text, box in drawn_texts(grid.figure).items():
        if text not in theirs:
            assert not box.overlaps(grid.ax_cbar.get_tightbbox())
            assert not box.overlaps(grid.ax_heatmap.bbox)
    for ax in (down, across):
        assert not crosses_tree(ax.get_legend().get_window_extent(), ax)


@pytest.mark.parametrize("size", [COLUMN, PAGE])
def test_no_p_value_covers_a_branch(size):
    rng = np.random.default_rng(0)
    values = around(rng.normal(0, 3, size=(6, 14)), 12, rng)
    found = hcpval.significant_clusters(values, null="unimodal", rng=0)
    drawn = hcpval.plot_heatmap(found, figsize=size)
    labels = drawn.rows.texts.values()
    boxes = [box for text, box in drawn_texts(drawn.figure).items() if text in labels]
    assert len(boxes) >= 4
    assert not any(crosses_tree(it, drawn.rows.ax) for it in boxes)


def pixels_of_the_first_line(values, **options):
    drawn = hcpval.plot_heatmap(clusters(30, 8), np.tile(values, (30, 1)), **options)
    drawn.figure.canvas.draw()
    page = np.asarray(drawn.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    spots = [((k + 0.5) / len(values), 0.99) for k in range(len(values))]
    x, y = drawn.ax.transAxes.transform(spots).astype(int).T
    return page[y, x], [it.get_text() for key in drawn.figure.legends for it in key.texts]


@pytest.mark.parametrize("cmap", [None, "viridis", "gray", "cividis", "RdGy"])
def test_a_missing_cell_looks_like_no_value_and_like_no_space(cmap):
    (missing, *others), names = pixels_of_the_first_line([np.nan, *range(-10, 11)], cmap=cmap)
    assert np.linalg.norm(np.array([*others, (1, 1, 1)]) - missing, axis=1).min() > 0.2
    assert "missing value" in names


def test_a_colour_map_may_bring_its_own_colour_for_missing_cells():
    cmap = mpl.colormaps["RdBu_r"].with_extremes(bad="lime")
    colours, _ = pixels_of_the_first_line([np.nan, -1, 5], cmap=cmap, vmin=-1)
    assert to_hex(colours[0]) == "#00ff00"


def test_an_infinite_cell_has_the_colour_of_the_end_of_the_scale():
    colours, names = pixels_of_the_first_line([-np.inf, -1, 1, np.inf])
    assert_array_equal(colours[[0, 3]], colours[[1, 2]])
    assert "missing value" not in names
