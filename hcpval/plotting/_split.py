"""The evidence for a split: the rows along the direction that parts its two sides."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._common.assumptions.shape import sample_of
from .._common.input.arguments import check_integer
from .._common.numerics.components import principal_axes
from .._common.report.alerts import Kind, warn
from .._common.report.display import format_bound
from .._valleys.scene import Picture
from .._valleys.tail import as_shown
from .._views import Result, SplitView, Valleys
from ._style import GROUP_PALETTE, LEAST_SIZE, empty_axes, faded, make_plain

#: The sides' colours are not those of the clusters, since a side may hold several.
_SIDES = GROUP_PALETTE[5], GROUP_PALETTE[6]
_MOST_PANELS, _MOST_DOTS = 36, 1500
#: The share of a panel's height that the histogram has. The scatter has the rest.
_HISTOGRAM = 0.45


def plot_split(found: Result, row: int | None = None, *, ax: Axes | None = None) -> Any:
    """Draw the evidence for a split, to tell two modes from one, or from a curved cluster.

    The histogram shows the observations of a merge along the direction that parts its two sides,
    with one colour for each side. Observations of other branches that lie in line are grey, and the
    deepest valley is shaded. The scatter plot above it shows the same direction against the
    direction of greatest variance across it.

    Parameters
    ----------
    found : SignificantClusters or Consensus
        The clusters whose splits are drawn.
    row : int, optional
        A row of ``found.linkage`` with `min_size` observations on both sides; -1 is the root. By
        default there is a panel for each split, and one for the best merge that was not split.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Several panels take its place, and share its space.

    Returns
    -------
    matplotlib.axes.Axes or list of matplotlib.axes.Axes
        The histogram of `row`, or else one for each panel. Each has its scatter plot as
        ``child_axes[0]``.

    See Also
    --------
    plot_dendrogram : The whole tree, with the p-value of each split.

    Notes
    -----
    A *valley* is a dip in the density of the observations between the two sides. The direction is
    chosen to part the sides, so even one cluster shows two colours side by side: look for the dip,
    and not for the colours. The title gives the valley's p-value, which is calibrated by simulation
    and is not exact. Of a very large merge a sample is drawn, as the axis says.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> found = hcpval.significant_clusters(X, null="unimodal", rng=0)
    >>> print(hcpval.plot_split(found, -1).get_title())
    Row 38: split (valley here)
    valley p ≤ 0.001, calibrated
    """
    valleys = found._evidence().valleys if isinstance(found, Result) else None
    if valleys is None:
        raise TypeError(
            "found must be the result of significant_clusters or consensus_clusters, got "
            f"{type(found).__name__}."
        )
    n = len(found._tree_view().linkage)
    rows = _notable_rows(valleys) if row is None else [check_integer("row", row, -n, n - 1) % n]
    splits = [valleys.view(it) for it in rows]
    if row is not None and min(sizes := splits[0].sizes) < valleys.min_size:
        raise ValueError(
            f"Row {rows[0]} joins {sizes[0]} and {sizes[1]} observations, but a valley needs "
            f"min_size={valleys.min_size} on both sides. Choose a row that has a valley_pvalue."
        )
    panels = _panels(len(rows), ax) if row is None else [empty_axes() if ax is None else ax]
    for panel, it, split in zip(panels, rows, splits, strict=True):
        _draw_panel(panel, split.picture, split.sizes, valleys.null if panel is panels[0] else "")
        make_plain(panel.set_title(_title(it, split), fontsize="medium"))
    return panels if row is None else panels[0]


def _notable_rows(valleys: Valleys) -> list[int]:
    """Return the merges that were split, and then the best of the others."""
    if (count := len(valleys.split_rows)) >= _MOST_PANELS:
        warn(
            Kind.OUTPUT_CHANGED,
            f"Only the top {_MOST_PANELS - 1} of {count} splits are drawn. Pass row= for more.",
        )
    rows = [*valleys.split_rows[: _MOST_PANELS - 1], *valleys.other_rows[:1]]
    if not rows:
        raise ValueError(
            f"No merge that was tested has min_size={valleys.min_size} observations on both sides, "
            "so there is no valley to draw."
        )
    return rows


def _panels(count: int, ax: Any) -> list[Any]:
    """Return a grid of axes, in the place of ``ax`` or else in a figure of their own."""
    if ax is None:
        n_columns = math.ceil(math.sqrt(count)) if count > 3 else count
        ax = empty_axes(figsize=(3.3 * n_columns, 3.1 * math.ceil(count / n_columns)))
    if count == 1:
        return [ax]
    aspect = ax.bbox.width / ax.bbox.height
    n_columns = max(range(1, count + 1), key=lambda k: min(aspect / k, 1.2 / math.ceil(count / k)))
    n_lines, figure, place = math.ceil(count / n_columns), ax.figure, ax.get_subplotspec()
    if place is None:
        left, bottom, right, top = ax.get_position().extents
        grid = figure.add_gridspec(
            n_lines, n_columns, left=left, bottom=bottom, right=right, top=top
        )
    else:
        gaps = {} if figure.figure.get_constrained_layout() else {"hspace": 0.7, "wspace": 0.3}
        grid = place.subgridspec(n_lines, n_columns, **gaps)
    ax.remove()
    return [figure.add_subplot(grid[k]) for k in range(count)]


def _draw_panel(ax: Any, picture: Picture | None, sizes: Sequence[int], null: str) -> None:
    above = ax.inset_axes([0, _HISTOGRAM, 1, 1 - _HISTOGRAM])
    above.set(xticks=[], yticks=[])
    above.set_ylabel("across", fontsize="small")
    n_shown = len(picture.line.scores) if picture else sum(sizes)
    if picture:
        _draw_scatter(above, picture)
        tallest = _draw_histogram(ax, picture)
        shade = {"color": GROUP_PALETTE[1], "alpha": 0.4, "lw": 0, "zorder": 0, "label": "valley"}
        for panel in (ax, above) if picture.valley.depth > 0 else ():
            panel.axvspan(*picture.valley.ends, **shade)
        ticks = np.asarray(MaxNLocator(2, integer=True).tick_values(0, tallest))
        ax.set(yticks=ticks[ticks <= tallest], ylim=(0, 1.1 * tallest / _HISTOGRAM))
        above.set_xlim(ax.get_xlim())
    ax.set_xticks([])
    thinned = f"\n({n_shown:,} shown)" if n_shown < sum(sizes) else ""
    ax.set_xlabel(f"along the split, n = {sizes[0]:,} + {sizes[1]:,}{thinned}", fontsize="small")
    ax.set_ylabel("count", fontsize="small", y=_HISTOGRAM / 2)
    ax.tick_params(labelsize="small")
    if null and picture:  # the first panel has the key
        low, high = above.get_ylim()
        above.set_ylim(low, high + 0.5 * (high - low))
        tight = {"handlelength": 0.8, "handletextpad": 0.3, "columnspacing": 0.7, "borderpad": 0.2}
        options = {"fontsize": LEAST_SIZE, "ncols": 4, "loc": "upper center", "borderaxespad": 0.2}
        options |= {"title": f"null: {null}", "title_fontsize": LEAST_SIZE, "labelspacing": 0.2}
        above.legend(*ax.get_legend_handles_labels(), edgecolor="none", **tight, **options)


def _title(row: int, split: SplitView) -> str:
    value, is_bound = as_shown(split.valley_pvalue)
    text = format_bound(value, True) if is_bound else f"= {format_bound(value, False)}"
    return f"Row {row}: {split.verdict}\nvalley p {text}, calibrated"


def _draw_histogram(ax: Any, picture: Picture) -> float:
    """Draw the stacked scores; return the tallest bar's height."""
    scores, n_left = picture.line.scores, picture.line.n_left
    low, high = scores.min(), scores.max()
    margin = 0.08 * (high - low) or 1.0
    n_bins = int(np.clip(2.5 * math.sqrt(len(scores)), 12, 60))
    edges = np.linspace(low - margin, high + margin, n_bins + 1)
    layers = [scores[:n_left], scores[n_left:], picture.neighbours]
    names, colours = ["left", "right", "neighbours"], [*_SIDES, faded(ax, 0.3)]
    tops = ax.hist(layers, edges, stacked=True, color=colours, label=names)[0]
    ax.set_xlim(edges[0], edges[-1])
    return float(np.max(tops))


def _draw_scatter(ax: Any, picture: Picture) -> None:
    centred, n_left, scores = picture.line.centred, picture.line.n_left, picture.line.scores
    along = scores - scores.mean()
    rest = centred - np.outer(along, along @ centred / (along @ along or 1.0))
    singular, axes = principal_axes(rest, 1)
    across = rest @ axes[0] * (singular[0] > 1e-9)
    shown = np.arange(len(scores))[sample_of(len(scores), _MOST_DOTS)]
    colours = np.where(shown < n_left, *_SIDES)
    size = float(np.clip(900 / len(shown), 2, 16))
    ax.scatter(scores[shown], across[shown], size, colours, linewidths=0)
