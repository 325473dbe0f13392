"""Draw differences in mean between clusters, with their intervals, as a forest plot."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from .._common.input.arguments import check_integer
from .._common.report.alerts import counted
from .._common.report.display import label_texts, typeset_probability
from .._common.types import Floats, Ints
from .._views import FeatureResult, FeatureView
from ._colours import Palette, cluster_colours
from ._style import empty_axes, extent, faded, ink, keep_plain, paper, write

#: The figure's height in inches: for its margins, and for each line.
_MARGINS, _PER_LINE = 1.9, 0.22
_LONGEST_NAME = 32


def plot_features(
    result: FeatureResult,
    *,
    ax: Axes | None = None,
    max_features: int = 20,
    naive: bool = True,
    legend: bool = True,
    palette: Palette = None,
) -> Axes:
    """Draw a forest plot of the differences between clusters, with the strongest at the top.

    Parameters
    ----------
    result : Markers or FeatureComparisons
        From `find_markers` or `compare_features`. Markers are drawn cluster by cluster.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default the current axes if they are empty, and otherwise a new figure.
    max_features : int, default 20
        The most features to show. Markers share them equally among the clusters, each of which
        shows at least one. The figure says how many it leaves out.
    naive : bool, default True
        Whether to draw the classical intervals faintly behind, or for markers the differences
        between the clusters as they are labelled.
    legend : bool, default True
        Whether to explain the marks above the axes.
    palette : str, list, dict or Series, optional
        The colour of each cluster's markers, as in `annotate_dendrogram`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the plot.

    See Also
    --------
    plot_heatmap : The values of the markers in each observation.

    Notes
    -----
    The intervals are not adjusted for testing many features, and so they agree with the first of
    the two columns of p-values. The second column is adjusted by Holm's method for all the tests,
    including those that are left out. A filled diamond marks a difference that is significant after
    that adjustment. An interval can therefore exclude 0 and yet have an open circle.

    An interval with no end runs to the edge as an arrow. The features share one axis, so
    standardise them first if their units differ.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [0, 9]], 30, axis=0) + np.random.default_rng(0).normal(size=(60, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> ax = hcpval.plot_features(hcpval.compare_features(log, 2))
    >>> [name.get_text() for name in ax.get_yticklabels()]
    ['1', '0']
    """
    if not isinstance(result, FeatureResult):
        raise TypeError(
            f"result must come from find_markers or compare_features, got {type(result).__name__}."
        )
    view = result._feature_view()
    n_tested = int(np.count_nonzero(~np.isnan(view.log_pvalue)))
    blocks = _choose(view, check_integer("max_features", max_features, 1), n_tested)
    if n_tested == 0 or not blocks:
        raise ValueError("No feature has a p-value, so there is nothing to draw. See `status`.")
    colours = cluster_colours(max(blocks) + 1, palette)
    shown, sizes = np.concatenate([*blocks.values()]), [len(it) for it in blocks.values()]
    headings = np.zeros(len(shown)) if view.top is None else np.repeat(range(len(sizes)), sizes) + 1
    places = np.arange(len(shown)) + 1.2 * headings  # each block of markers has a line of heading
    if ax is None:
        scale = mpl.rcParams["font.size"] / 10
        height = scale * (_MARGINS + _PER_LINE * (places[-1] + 2))
        ax = empty_axes(figsize=(scale * mpl.rcParams["figure.figsize"][0], height))
    ax.axvline(0, color=faded(ax, 0.5), linewidth=0.8, zorder=1)
    tints = np.repeat([colours[it] for it in blocks], sizes).tolist()
    _draw_intervals(ax, view, shown, places, tints, naive)
    _draw_differences(ax, view, shown, places)
    names = label_texts(view.feature[i] for i in shown)
    names = [it if len(it) <= _LONGEST_NAME else it[: _LONGEST_NAME - 1] + "…" for it in names]
    ax.set_yticks(places, names)
    ax.set_ylim(places[-1] + 0.6, -0.6)
    ax.tick_params(axis="y", which="both", right=False)
    ax.yaxis.set_minor_locator(mpl.ticker.NullLocator())
    keep_plain(ax.yaxis)
    size = ax.get_yticklabels()[0].get_fontproperties().get_size_in_points()
    if view.top is not None:
        style = {"xycoords": ax.get_yaxis_transform(), "ha": "right", "xytext": (-7, 0)}
        for label, first in zip(blocks, np.cumsum(sizes) - sizes, strict=True):
            xy = 0, places[first] - 1
            write(ax, f"Cluster {label}", xy, size, fontweight="bold", **style).set_in_layout(True)
    _write_pvalues(ax, view, shown, places, size)
    kind = "weaker feature" if view.top is None else "other test"
    left_out = [counted(n_tested - len(shown), kind)] if n_tested > len(shown) else []
    if n_untested := len(view.feature) - n_tested:
        left_out.append(f"{n_untested:,} with no test")
    ax.set_xlabel(view.contrast + (f"\n(left out: {' and '.join(left_out)})" if left_out else ""))
    if legend:
        options: dict[str, Any] = {"ncols": 2, "frameon": False, "fontsize": "small"}
        options |= {"columnspacing": 1.0, "handlelength": 1.4, "borderpad": 0}
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), **options)
    return ax


def _choose(view: FeatureView, count: int, n_tested: int) -> dict[int, Ints]:
    """Return the tests to show, by cluster. A comparison of features is one block."""
    if view.top is None:
        return {0: np.argsort(view.log_pvalue, kind="stable")[: min(count, n_tested)]}
    each = max(count // max(len(view.top(1)), 1), 1)
    return {label: tests for label, tests in view.top(each).items() if len(tests)}


def _draw_intervals(
    ax: Any, view: FeatureView, shown: Ints, places: Floats, colours: list[str], naive: bool
) -> None:
    low, high = view.ci_low[shown], view.ci_high[shown]
    classical = [it[shown] for it in view.naive_interval or ()]
    labelled = np.zeros(0)
    if naive and view.naive_difference is not None:
        labelled = view.naive_difference[shown]
    values = np.concatenate([[0], low, high, labelled, *classical])
    values = values[np.isfinite(values)]
    edges = values.min() - 0.08 * np.ptp(values), values.max() + 0.08 * np.ptp(values)
    name = f"{100 * view.confidence_level:g}% interval, not adjusted"
    name += f" ({view.caveat})" if view.caveat else ""
    ends = np.clip([low, high], *edges)
    ax.hlines(places, *ends, colors=colours, linewidth=2, label=name, zorder=2.5)
    if naive and classical:
        name = "naive interval, invalid"
        ax.hlines(places, *classical, color=faded(ax, 0.2), linewidth=8, label=name)
    if np.isfinite(labelled).any():
        style = {"linestyle": "", "marker": "|", "markersize": 10, "color": faded(ax, 0.7)}
        ax.plot(labelled, places, label="difference between the clusters as labelled", **style)
    for end, edge, marker in ((low, edges[0], "<"), (high, edges[1], ">")):
        for k in np.flatnonzero(np.isinf(end)):
            ax.plot(edge, places[k], linestyle="", marker=marker, color=colours[k], clip_on=False)
    ax.set_xlim(edges)


def _draw_differences(ax: Any, view: FeatureView, shown: Ints, places: Floats) -> None:
    alpha = 1 - view.confidence_level
    significant = np.exp(view.log_adjusted_pvalue[shown]) < alpha
    kinds = (significant, "D", ink(), "<"), (~significant, "o", paper(ax), "≥")
    for chosen, marker, fill, relation in kinds:
        if chosen.any():
            style = {"linestyle": "", "marker": marker, "markersize": 4, "mfc": fill, "mec": ink()}
            style |= {"label": f"adjusted p {relation} {alpha:.3g}", "mew": 1, "zorder": 3}
            ax.plot(view.difference[shown][chosen], places[chosen], **style)


def _write_pvalues(ax: Any, view: FeatureView, shown: Ints, places: Floats, size: float) -> None:
    """Write the p-values in two columns at the right, before and after the adjustment."""
    columns = {"p, not\nadjusted": view.log_pvalue, "p, Holm-\nadjusted": view.log_adjusted_pvalue}
    offset, alpha, size = 6.0, 1 - view.confidence_level, 0.9 * size
    for heading, logs in columns.items():
        style = {"ha": "left", "xytext": (offset, 0), "bbox": None, "annotation_clip": False}
        texts = [write(ax, heading, (1, 1), size, xycoords="axes fraction", va="bottom", **style)]
        for place, log in zip(places, logs[shown], strict=True):
            words, edge = typeset_probability(log, alpha), ax.get_yaxis_transform()
            texts.append(write(ax, words, (1, place), size, xycoords=edge, **style))
        for text in texts:
            text.set_in_layout(True)
        offset += max(extent(it)[0] for it in texts) + size
