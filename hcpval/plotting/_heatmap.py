"""A heat map of the data, split into its clusters, beside the annotated trees."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.input.labels import positions_by_name
from .._common.input.observations import read_values
from .._common.types import Floats, Ints
from .._views import Result, TreeView
from ._colours import Palette
from ._content import Adjustment, read_content, with_tests
from ._groups import read_strips
from ._margin import Margin, read_side
from ._marks import DendrogramAnnotations
from ._style import LEAST_SIZE, make_plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The colour scale leaves out this share of the values at each end, or outliers would pale it.
_CLIPPED = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Heatmap:
    """The parts of a drawn heat map.

    Attributes
    ----------
    figure : matplotlib.figure.Figure
    ax, colorbar_ax : matplotlib.axes.Axes
        The axes of the cells and of the colour bar.
    row_order, column_order : ndarray
        The positions in the data of the rows from the top, and of the columns from the left. Where
        a result gives the order, they are positions in that result's data.
    rows : DendrogramAnnotations
        The row tree's ``ax``, labels, cluster numbers, ``colors`` and ``group_colors``.
    columns : DendrogramAnnotations or None
        The same for the column tree.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> drawn = hcpval.plot_heatmap(hcpval.consensus_clusters(X, rng=0))
    >>> sorted(drawn.rows.colors), drawn.column_order.tolist()
    ([0, 1], [0, 1])
    """

    figure: "Figure"
    ax: "Axes"
    colorbar_ax: "Axes"
    row_order: Ints
    column_order: Ints
    rows: DendrogramAnnotations
    columns: DendrogramAnnotations | None

    def __repr__(self) -> str:
        return f"Heatmap({len(self.row_order):,} rows, {len(self.column_order):,} columns)"


def plot_heatmap(
    rows: Result,
    X: Any = None,
    *,
    columns: Result | None = None,
    groups: Any = None,
    column_groups: Any = None,
    row_names: Any = None,
    column_names: Any = None,
    cmap: Any = None,
    vmin: float | None = None,
    vmax: float | None = None,
    colorbar_label: str = "",
    palette: Palette = None,
    column_palette: Palette = None,
    group_palette: Palette = None,
    adjust: Adjustment | None = None,
    figsize: tuple[float, float] = (7.0, 7.0),
    fontsize: float = LEAST_SIZE,
) -> Heatmap:
    """Draw the data in the order of the leaves, with gaps between the clusters, beside their trees.

    The parts are placed by the room that their text needs, at any size from a journal's column up,
    and again if the figure is resized. In PDF and SVG the cells are an image, and the text is not.

    Parameters
    ----------
    rows : MergeLog, MergeTests, ClusterEstimate, Consensus or SignificantClusters
        The tree of the rows, as `plot_dendrogram` takes it. The last three have clusters, each of
        which is shown with its number in ``labels`` and its size.
    X : array_like or DataFrame, optional
        The values to show, which may have NaNs. By default, the data that `rows` was made from.
        Where both it and a result have names, they are matched by name, and rows or columns that
        the result lacks are left out.
    columns : result, optional
        The tree of the columns, made from the transposed data.
    groups, column_groups : array_like, Series, DataFrame or dict, optional
        Known classes or measurements, drawn as strips, as in `annotate_dendrogram`.
    row_names, column_names : bool or list, optional
        Which names to write. By default as many as fit, if the data have names; True also writes
        positions, and False nothing. A list gives the ones to keep, which move apart to make room.
    cmap, vmin, vmax
        The colour scale. By default it spans all but the outermost 1% at each end, and diverges
        from 0 if the values have both signs.
    colorbar_label : str, optional
    palette, column_palette, group_palette, adjust
        As in `annotate_dendrogram`. The second is for the clusters of the columns.
    figsize : (float, float), default (7, 7)
        In inches. A journal's column is about 3.4 wide.
    fontsize : float, default 7

    Returns
    -------
    Heatmap

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = np.repeat(rng.normal(0, 4, size=(3, 12)), 15, axis=0) + rng.normal(size=(45, 12))
    >>> hcpval.plot_heatmap(hcpval.consensus_clusters(X, rng=0), groups=np.repeat([*"abc"], 15))
    Heatmap(45 rows, 12 columns)
    """
    import matplotlib.pyplot as plt

    from ._heatmap_layout import HeatmapLayout

    row_content = read_content(*with_tests(rows, "plot_heatmap", "rows"), adjust, palette)
    column_content = None
    if columns is not None:
        tested = with_tests(columns, "plot_heatmap", "columns")
        column_content = read_content(*tested, adjust, column_palette)
    values, names, features = _values(X, row_content.view, column_content and column_content.view)
    n, p = values.shape
    strips = read_strips(
        group_palette, groups=(groups, n, names), column_groups=(column_groups, p, features)
    )
    down = read_side("row", row_content, names, n, strips[0], row_names)
    across = read_side("column", column_content, features, p, strips[1], column_names)
    scale = _colour_scale(values, cmap, vmin, vmax)

    figure = plt.figure(figsize=figsize, layout="none")
    heat, bar = figure.add_axes((0, 0, 1, 1)), figure.add_axes((0, 0, 1, 1))
    cells = across.blocks.spread(down.blocks.spread(values), axis=1)
    extent = 0, across.blocks.length, down.blocks.length, 0
    image = heat.imshow(cells, extent=extent, aspect="auto", interpolation="none", **scale)
    heat.set(xticks=[], yticks=[], frame_on=False)
    _draw_colour_bar(figure, image, bar, values, colorbar_label, fontsize)
    margins = Margin(heat, down, 1, fontsize), Margin(heat, across, 0, fontsize)
    layout = HeatmapLayout(heat, bar, *margins, fontsize)
    figure.set_layout_engine(layout)
    layout.execute(figure)
    row_tree, column_tree = (it.annotate() for it in margins)
    layout.execute(figure)  # again, now that the legend has the markers too
    assert row_tree is not None
    return Heatmap(figure, heat, bar, down.blocks.order, across.blocks.order, row_tree, column_tree)


def _values(
    X: Any, rows: TreeView, columns: TreeView | None
) -> tuple[Floats, Sequence[Any] | None, Sequence[Any] | None]:
    """Return the values in the order of the results' data, and the rows' and columns' names."""
    names: Sequence[Any] | None = rows.row_names
    features: Sequence[Any] | None = rows.feature_names
    if X is not None:
        values, names, features = read_values(X, "X")
    elif rows.data is not None:
        values = rows.data
    elif columns is not None and columns.data is not None:
        values, names, features = columns.data.T, columns.feature_names, columns.row_names
    else:
        raise ValueError(
            "This result does not hold its data: it was made from distances or from very many "
            "rows, or stored by an earlier release. Pass the values to show as X."
        )
    order = positions_by_name(names, rows.row_names, len(values), rows.n_rows, "rows")
    values, names = values[order], rows.row_names or (names and [names[i] for i in order])
    if columns is not None:
        order = positions_by_name(
            features, columns.row_names, values.shape[1], columns.n_rows, "columns"
        )
        values = values[:, order]
        features = columns.row_names or (features and [features[j] for j in order])
    return values, names, features


def _colour_scale(
    values: Floats, cmap: Any, vmin: float | None, vmax: float | None
) -> dict[str, Any]:
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [_CLIPPED, 1 - _CLIPPED]) if finite.size else (0.0, 1.0)
    if low == high and finite.size:  # as in a sparse table
        low, high = finite.min(), finite.max()
    diverges = low < 0 < high
    if diverges:
        low, high = -max(-low, high), max(-low, high)
    return {
        "cmap": ("RdBu_r" if diverges else "viridis") if cmap is None else cmap,
        "vmin": low if vmin is None else vmin,
        "vmax": high if vmax is None else vmax,
    }


def _draw_colour_bar(
    figure: Any, image: Any, bar: Any, values: Floats, label: str, size: float
) -> None:
    from matplotlib.ticker import MaxNLocator

    low, high = image.get_clim()
    ends = ("neither", "min", "max", "both")[(values < low).any() + 2 * (values > high).any()]
    colorbar = figure.colorbar(image, cax=bar, orientation="horizontal", extend=ends)
    ticks = [it for it in MaxNLocator(4).tick_values(low, high) if low <= it <= high]
    if max((len(f"{it:g}") for it in ticks), default=0) > 3:
        ticks = ticks[:: max(len(ticks) - 1, 1)]
    colorbar.set_ticks(ticks, labels=[f"{it:g}" for it in ticks])
    colorbar.outline.set_linewidth(0.5)
    bar.tick_params(labelsize=size, length=2, pad=1)
    make_plain(bar.set_xlabel(label, fontsize=size, labelpad=1))
