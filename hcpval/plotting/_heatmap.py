"""A heat map of the data, split into its clusters, beside the annotated trees."""

from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch

from .._common.input.arguments import check_integer
from .._common.input.matching import Axis
from .._common.report.alerts import Kind, warn
from .._common.types import Adjustment, Floats, Ints
from .._views import FeatureResult, Result
from ._cells import Cells, match_marker_groups, read_cells, read_markers
from ._colours import Palette
from ._content import read_content, with_tests
from ._groups import read_strips
from ._heatmap_layout import HeatmapLayout
from ._margin import Margin, show_image
from ._marks import DendrogramAnnotations
from ._scale import Scale, choose_scale
from ._side import Side
from ._style import LEAST_SIZE

_FIGSIZE = 7.0, 7.0
#: By default a cluster shows at most this many markers.
_MOST_MARKERS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Heatmap:
    """The parts of a drawn heat map, as `plot_heatmap` returns them.

    Attributes
    ----------
    figure : matplotlib.figure.Figure
        The whole figure, also when the heat map is in one of its subfigures.
    ax : matplotlib.axes.Axes
        The axes of the cells.
    colorbar_ax : matplotlib.axes.Axes
        The axes of the cells' colour bar.
    row_order : ndarray
        The positions of the rows in the result's data, from the top of the heat map.
    column_order : ndarray
        The positions of the columns, from the left: in the data, or in the data of the result that
        orders them, or among the features that were tested for markers.
    rows : DendrogramAnnotations
        The row tree's axes, labels, cluster numbers and colours.
    columns : DendrogramAnnotations or None
        The same for the column tree, if there is one.

    See Also
    --------
    plot_heatmap : Draws the heat map.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> drawn = hcpval.plot_heatmap(hcpval.consensus_clusters(X, rng=0))
    >>> sorted(drawn.rows.colors), drawn.column_order.tolist()
    ([0, 1], [0, 1])
    """

    figure: Figure
    ax: Axes
    colorbar_ax: Axes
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
    markers: FeatureResult | None = None,
    n_markers: int | None = None,
    groups: Any = None,
    column_groups: Any = None,
    row_names: Any = None,
    column_names: Any = None,
    standardize: bool = False,
    cmap: Any = None,
    vmin: float | None = None,
    vmax: float | None = None,
    center: float | None = None,
    colorbar_label: str = "",
    palette: Palette = None,
    column_palette: Palette = None,
    group_palette: Palette = None,
    adjust: Adjustment | None = None,
    figure: Figure | SubFigure | None = None,
    figsize: tuple[float, float] = _FIGSIZE,
    fontsize: float | str = LEAST_SIZE,
) -> Heatmap:
    """Draw the data in the order of the leaves, cluster by cluster, beside the annotated tree.

    Parameters
    ----------
    rows : MergeLog, MergeTests, ClusterEstimate, Consensus or SignificantClusters
        The tree of the rows, as `plot_dendrogram` takes it. The last three have clusters, each of
        which is shown with its number in ``labels`` and its size.
    X : array_like or DataFrame, optional
        The values to show, which may include NaN. By default, the data that `rows` was made from,
        corrected for any covariates. Where both `X` and a result have names, they are matched by
        name, and rows or columns that the result lacks are left out.
    columns : MergeLog, MergeTests, ClusterEstimate, Consensus or SignificantClusters, optional
        The tree of the columns, made from the transposed data.
    markers : Markers, optional
        From ``find_markers(rows)``. The columns are then the best markers of each cluster, in one
        block for each, with the values that were tested. Leave out `X` and `columns`.
    n_markers : int, optional
        The most markers to show for each cluster. By default as many as can be named, up to 10.
        If their names do not fit, a figure of the default size is made wider.
    groups : array_like, Series, DataFrame or dict, optional
        Known classes or measurements of the rows, drawn as strips as in `annotate_dendrogram`.
    column_groups : array_like, Series, DataFrame or dict, optional
        The same for the columns. With `markers`, it must be matched by name.
    row_names : bool or list, optional
        Which names to write. By default as many as fit, if the data have names. True also writes
        positions, and False nothing. The names in a list are all kept, and move apart to fit.
    column_names : bool or list, optional
        The same for the columns.
    standardize : bool, default False
        Whether to show each column as z-scores, so that different scales can be compared.
    cmap : str or matplotlib.colors.Colormap, optional
        The colour map. By default "RdBu_r" if the values have both signs or `center` is given, and
        otherwise "viridis".
    vmin : float, optional
        The lower end of the colour scale. By default the scale leaves out the outermost 1% of the
        values at each end, and is symmetric if it has a centre.
    vmax : float, optional
        The upper end of the colour scale.
    center : float, optional
        The value that gets the middle colour of the map, whatever `vmin` and `vmax` are. By default
        0, if the map is a diverging one and the values or the limits have both signs.
    colorbar_label : str, optional
        What the values are.
    palette : str, list, dict or Series, optional
        The colours of the rows' clusters, as in `annotate_dendrogram`.
    column_palette : str, list, dict or Series, optional
        The colours of the columns' clusters.
    group_palette : str, list, dict or Series, optional
        The colours of `groups` and `column_groups`.
    adjust : {"holm", "bh", "by"}, optional
        An adjustment of the trees' p-values, as in `annotate_dendrogram`.
    figure : matplotlib.figure.Figure or SubFigure, optional
        An empty figure or subfigure to fill, such as one panel from ``Figure.subfigures``. By
        default a new figure.
    figsize : (float, float), default (7, 7)
        The size of a new figure, in inches. A journal's column is about 3.4 inches wide.
    fontsize : float or str, default 7
        The size of all text, in points or as one of Matplotlib's names, such as "small".

    Returns
    -------
    Heatmap
        The figure, its axes, and the order of the rows and columns.

    See Also
    --------
    plot_dendrogram : The tree alone.
    plot_features : The markers' differences in mean, with their intervals.

    Notes
    -----
    The parts are placed by the space that their text needs, and again whenever the figure changes
    its size. In PDF and SVG the cells are an image, and the text stays text. A p-value that finds
    no space between the branches is left out, so widen the figure to see more of them.

    Missing values are grey, or of another colour if the scale holds grey, and a legend names them.
    To choose the colour, pass a `cmap` that has one for "bad" values.

    With more than 10,000 rows, each line of cells is the mean of neighbouring rows of one cluster,
    as the colour bar says, and the tree is summarised as in `plot_dendrogram`. The strips then show
    one observation for each line.

    The markers are ranked as by ``Markers.top``. Only significant ones are shown, and each once, so
    a cluster's block may be short or absent.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = np.repeat(rng.normal(0, 4, size=(3, 12)), 15, axis=0) + rng.normal(size=(45, 12))
    >>> found = hcpval.consensus_clusters(X, rng=0)
    >>> hcpval.plot_heatmap(found, groups=np.repeat([*"abc"], 15))
    Heatmap(45 rows, 12 columns)

    As one panel of a larger figure:

    >>> import matplotlib.pyplot as plt
    >>> left, right = plt.figure(figsize=(7, 4), layout="constrained").subfigures(1, 2)
    >>> heatmap = hcpval.plot_heatmap(found, figure=left)
    >>> points = right.subplots().scatter(X[:, 0], X[:, 1], c=found.labels)
    """
    if not (figure is None or hasattr(figure, "add_subfigure")):
        raise TypeError(
            f"figure must be a Figure or a SubFigure, got {type(figure).__name__}. For one panel "
            "of a larger figure, pass one of fig.subfigures(1, 2)."
        )
    if markers is not None and not (X is None and columns is None):
        raise ValueError(
            "markers chooses the columns and their values, so leave out X and columns. To show the "
            "markers among other columns, pass those columns to find_markers as its X."
        )
    if markers is None and n_markers is not None:
        raise ValueError("n_markers needs markers. Pass markers=hcpval.find_markers(found).")
    fontsize = FontProperties(size=fontsize).get_size_in_points()
    row_content = read_content(*with_tests(rows, "plot_heatmap", "rows"), adjust, palette)
    down = Side(1, row_content.view.n_rows, row_content)
    if markers is None:
        content = None
        if columns is not None:
            tested = with_tests(columns, "plot_heatmap", "columns")
            content = read_content(*tested, adjust, column_palette)
        cells = read_cells(X, row_content.view, content and content.view)
        across = Side(0, cells.values.shape[1], content)
        column_order = across.order
    else:
        width = 72 * (figsize[0] if figure is None else figure.bbox.width / figure.dpi)
        n_fitting = int((0.65 * width - 50) / (1.2 * fontsize * max(len(down.palette), 1)))
        count = min(max(n_fitting, 1), _MOST_MARKERS) if n_markers is None else n_markers
        count = check_integer("n_markers", count, 1)
        cells, marked, column_order = read_markers(markers, count, row_content, down.clusters)
        column_groups = match_marker_groups(column_groups, cells.column_names or ())
        across = Side(0, len(marked), None, marked)
        across.palette = down.palette
    down.strips, across.strips = read_strips(
        group_palette,
        groups=(groups, Axis(len(down.order), cells.row_names)),
        column_groups=(column_groups, Axis(len(across.order), cells.column_names)),
    )
    down.choose_names(cells.row_names, row_names)
    across.choose_names(cells.column_names, column_names, markers is not None)
    values, label = _shown_values(cells, down, across, standardize, colorbar_label)
    scale = choose_scale(values, cmap, vmin, vmax, center)
    panel: Any = figure
    if figure is None:
        panel = plt.figure(figsize=figsize, layout="none")
    elif panel.figure is panel and not panel.axes:
        panel.set_layout_engine("none")  # which would find no subplots to lay out
    layout = HeatmapLayout(panel, down, across, fontsize)
    _draw_cells(layout, values, scale, label)
    if markers is not None and column_names is not False:
        _fit_markers(layout, may_widen=figure is None and tuple(figsize) == _FIGSIZE)
    trees: list[Any] = [_draw_tree(layout, it) for it in (layout.rows, layout.columns)]
    layout.update()
    return Heatmap(panel.figure, layout.heat, layout.bar, down.order, column_order, *trees)


def _shown_values(
    cells: Cells, down: Side, across: Side, standardize: bool, label: str
) -> tuple[Floats, str]:
    """Return the value of each cell in the order of the heat map, and the colour bar's label."""
    values = down.means(cells.values)[:, across.order]
    if standardize:
        for k, column in enumerate(across.order):
            known = cells.values[:, column][np.isfinite(cells.values[:, column])]
            if known.size:
                spread = known.std() if np.ptp(known) else np.inf
                values[:, k] = (values[:, k] - known.mean()) / spread
    words = [label or ("z-score" if standardize else ""), cells.name]
    if len(values) < len(cells.values):
        words.append(f"means of up to {np.diff(down.firsts).max():,} rows")
    return values, ", ".join(it for it in words if it)


def _draw_cells(layout: HeatmapLayout, values: Floats, scale: Scale, label: str) -> None:
    """Draw the cells, and the keys of their colours and of the strips' colours."""
    heat, down, across = layout.heat, layout.rows.side, layout.columns.side

    def show(cells: Floats, **colours: Any) -> Any:
        lines = across.spread(down.spread(cells), axis=1)
        return show_image(heat, lines, across.length, down.length, **colours)

    # Matplotlib would leave an infinite cell blank, as it does the spaces between the clusters.
    shown = np.where(np.isinf(values), values.clip(scale.low, scale.high), values)
    image = show(shown, cmap=scale.cmap.with_extremes(bad="none"), vmin=scale.low, vmax=scale.high)
    layout.add_bar(layout.bar, scale, label, image)
    if np.isnan(values).any():
        missing = scale.cmap.get_bad()
        show(np.where(np.isnan(values), 0.0, np.nan), cmap=ListedColormap([missing]))
        layout.add_legend([Patch(color=missing, label="missing value")], [], 1)
    for strip in (*down.strips, *across.strips):
        if strip.scale is not None:
            layout.add_bar(heat.figure.add_axes((0, 0, 1, 1)), strip.scale, strip.title)
        if handles := strip.handles(heat):
            layout.add_legend(handles, [strip.title], -(-len(handles) // 4))
    layout.update()


def _fit_markers(layout: HeatmapLayout, may_widen: bool) -> None:
    """Widen the figure until every marker has its name, or else warn that some have none."""
    figure, names = layout.heat.figure, layout.columns.names
    while may_widen and (lacking := names.lacking()):
        figure.set_figwidth(figure.get_figwidth() + 0.1 + lacking / 72 / 0.75)  # the tree grows too
        layout.update()
    if names.lacking():
        warn(
            Kind.OUTPUT_CHANGED,
            f"The figure is too narrow to name all {len(names.texts)} markers. Make it wider, or "
            "pass a smaller n_markers or fontsize.",
        )


def _draw_tree(layout: HeatmapLayout, margin: Margin) -> DendrogramAnnotations | None:
    """Draw a margin's tree, if it has one, and add the key of its marks."""
    if (content := margin.side.content) is None:
        return None
    drawn = margin.draw_tree(content)
    notes = [it for it in (content.cut.name, *content.verdicts.notes) if it]
    title = "; ".join(it.replace("\n", " ").rstrip(";") for it in notes)
    marks = [it for it in drawn.ax.lines if it not in (drawn.cut_line, drawn.cut_marks)]
    layout.add_legend(marks, [f"{margin.side.word.capitalize()}s: {title}"], 1)
    return drawn
