"""Draw the differences between two clusters, with their intervals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.input.arguments import check_integer
from .._common.report.alerts import counted
from .._common.report.display import label_texts, typeset_probability
from .._common.types import Ints
from .._views import FeatureResult, FeatureView
from ._style import PALETTE, empty_axes, faded, ink, paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The figure's height in inches: for its margins, and for each feature.
_MARGINS, _PER_FEATURE = 1.9, 0.28
_LONGEST_NAME = 32


def plot_features(
    result: FeatureResult,
    *,
    ax: "Axes | None" = None,
    max_features: int = 20,
    naive: bool = True,
    legend: bool = True,
) -> "Axes":
    """Draw a forest plot of the differences, with the smallest p-value at the top.

    A difference is marked by a filled diamond if it is significant after Holm's adjustment, and
    its adjusted p-value stands at the right. An interval with no end runs to the edge as an arrow.
    The features share one axis, so standardise them first if their units differ.

    Parameters
    ----------
    result : FeatureComparisons
        From `compare_features`.
    ax : matplotlib.axes.Axes, optional
        By default the current axes if they are empty, and otherwise a new figure.
    max_features : int, default 20
        The most features to show. The figure says how many it leaves out.
    naive : bool, default True
        Whether to draw the classical intervals faintly behind.
    legend : bool, default True

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [0, 9]], 30, axis=0) + np.random.default_rng(0).normal(size=(60, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> ax = hcpval.plot_features(hcpval.compare_features(log, 2))
    >>> [name.get_text() for name in ax.get_yticklabels()]
    ['1', '0']
    """
    import matplotlib as mpl

    from ._ticks import keep_plain

    if not isinstance(result, FeatureResult):
        raise TypeError(f"result must come from compare_features, got {type(result).__name__}.")
    view = result._feature_view()
    n_tested = int(np.count_nonzero(~np.isnan(view.log_pvalue)))
    if n_tested == 0:
        raise ValueError("No feature has a p-value, so there is nothing to draw. See `status`.")
    count = min(check_integer("max_features", max_features, 1), n_tested)
    shown, places = np.argsort(view.log_pvalue, kind="stable")[:count], np.arange(count)
    if ax is None:
        scale = mpl.rcParams["font.size"] / 10
        height = scale * (_MARGINS + _PER_FEATURE * count)
        ax = empty_axes(figsize=(scale * mpl.rcParams["figure.figsize"][0], height))
    ax.axvline(0, color=faded(ax, 0.5), linewidth=0.8, zorder=1)
    _draw_intervals(ax, view, shown, naive)
    _draw_differences(ax, view, shown)
    names = label_texts(view.feature[i] for i in shown)
    ax.set_yticks(
        places, [it if len(it) <= _LONGEST_NAME else it[: _LONGEST_NAME - 1] + "…" for it in names]
    )
    ax.set_ylim(count - 0.4, -0.6)
    pvalues = ax.secondary_yaxis("right")
    alpha = 1 - view.confidence_level
    pvalues.set_yticks(
        places, [typeset_probability(view.log_adjusted_pvalue[i], alpha) for i in shown]
    )
    pvalues.set_ylabel("adjusted p")
    pvalues.tick_params(length=0)
    for axis in (ax.yaxis, pvalues.yaxis):
        keep_plain(axis)
    label = view.contrast
    left_out = [counted(n_tested - count, "weaker feature")] if n_tested > count else []
    if n_untested := len(view.feature) - n_tested:
        left_out.append(f"{n_untested:,} with no test")
    ax.set_xlabel(label + (f"\n(left out: {' and '.join(left_out)})" if left_out else ""))
    if legend:
        options: dict[str, Any] = {"ncols": 2, "frameon": False, "fontsize": "small"}
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1.2, **options)
    return ax


def _draw_intervals(ax: Any, view: FeatureView, shown: Ints, naive: bool) -> None:
    places, low, high = np.arange(len(shown)), view.ci_low[shown], view.ci_high[shown]
    classical = [it[shown] for it in view.naive_interval or ()]
    values = np.concatenate([[0], low, high, *classical])
    values = values[np.isfinite(values)]
    edges = values.min() - 0.08 * np.ptp(values), values.max() + 0.08 * np.ptp(values)
    name = f"{100 * view.confidence_level:g}% interval" + (
        f", {view.caveat}" if view.caveat else ""
    )
    ends = np.clip([low, high], *edges)
    ax.hlines(places, *ends, color=PALETTE[0], linewidth=2, label=name, zorder=2.5)
    if naive and classical:
        ax.hlines(places, *classical, color=faded(ax, 0.2), linewidth=8, label="naive, invalid")
    for end, edge, marker in ((low, edges[0], "<"), (high, edges[1], ">")):
        if (open_ended := places[np.isinf(end)]).size:
            style = {"linestyle": "", "marker": marker, "color": PALETTE[0], "clip_on": False}
            ax.plot(np.full(open_ended.size, edge), open_ended, **style)
    ax.set_xlim(edges)


def _draw_differences(ax: Any, view: FeatureView, shown: Ints) -> None:
    alpha = 1 - view.confidence_level
    significant = np.exp(view.log_adjusted_pvalue[shown]) < alpha
    kinds = (significant, "D", ink(), "<"), (~significant, "o", paper(ax), "≥")
    for chosen, marker, fill, relation in kinds:
        if chosen.any():
            style = {"linestyle": "", "marker": marker, "markersize": 5, "mfc": fill, "mec": ink()}
            name = f"observed, adjusted p {relation} {alpha:.3g}"
            ax.plot(
                view.difference[shown][chosen],
                np.flatnonzero(chosen),
                label=name,
                zorder=3,
                **style,
            )
