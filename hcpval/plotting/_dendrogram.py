"""Draw a tree with SciPy and annotate it, in one call."""

import sys
import threading
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy

from .._input.types import Floats, Ints
from .._linkage.tree import leaf_ranges
from ..inference import MergeTests, merge_pvalues
from ..merge_log import MergeLog
from ..n_clusters import ClusterEstimate
from ._annotate import DendrogramAnnotations, annotate_dendrogram
from ._style import PALETTE, faded, make_plain
from ._verdicts import N_TOP

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RECURSION_LOCK = threading.Lock()
#: The smallest sizes, in points, at which leaves are shown by name and by number.
_LEAST_NAME, _LEAST_NUMBER = 3.0, 5.0


def plot_dendrogram(
    result: ClusterEstimate | MergeTests | MergeLog,
    *,
    ax: "Axes | None" = None,
    rows: ArrayLike | slice | None = None,
    cut_height: float | None = None,
    alpha: float | None = None,
    fontsize: float | str = "small",
    legend: bool = True,
    **keywords: Any,
) -> DendrogramAnnotations:
    """Draw a tree with p-values at its links and, for an estimate, the cut and its clusters.

    Parameters
    ----------
    result : ClusterEstimate, MergeTests or MergeLog
        A log is first handed to `merge_pvalues`, with its defaults, for `rows` or else the top
        seven merges. One that cannot be tested is drawn bare.
    ax : matplotlib.axes.Axes, optional
        By default the current axes if they are empty, and otherwise a new figure.
    rows, cut_height, alpha, fontsize, legend
        As in `annotate_dendrogram`.
    **keywords
        For `scipy.cluster.hierarchy.dendrogram`, such as ``orientation``, ``truncate_mode`` and
        ``labels``. Leaf labels too small to read are left out, unless ``no_labels=False``.

    Returns
    -------
    DendrogramAnnotations

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> centres = np.repeat([[0, 0], [12, 0], [0, 12]], 30, axis=0)
    >>> X = centres + np.random.default_rng(0).normal(size=(90, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> drawn = hcpval.plot_dendrogram(hcpval.estimate_n_clusters(log))
    >>> drawn.cut_line.get_label()
    'K = 3, α = 0.05'
    """
    log, pvalues = _unpack(result, rows)
    if keywords.get("no_plot"):
        raise ValueError("no_plot=True leaves nothing to label. Call SciPy's dendrogram for that.")
    Z, options = log.linkage.copy(), keywords | {"get_leaves": True}
    names = log.leaf_labels if keywords.get("labels") is None else keywords["labels"]
    options["labels"] = None if names is None else [str(name) for name in names]
    ax = _empty_axes() if ax is None else ax
    orientation = keywords.get("orientation", "top")
    leaf_axis = 0 if orientation in ("top", "bottom") else 1
    n_leaves = _count_leaves(log.children, keywords.get("truncate_mode"), keywords.get("p", 30))
    room = ax.bbox.size[leaf_axis] * 72 / ax.figure.dpi / n_leaves  # points per leaf
    options = _leaf_options(room, leaf_axis, keywords, names is not None) | options
    options.setdefault("above_threshold_color", faded(ax, 0.6))
    if keywords.get("color_threshold") is None and keywords.get("link_color_func") is None:
        colours = _node_colours(log, result, cut_height)
        options["link_color_func"] = lambda node: colours.get(
            node, options["above_threshold_color"]
        )
    n_earlier = len(ax.collections)
    R = _scipy_dendrogram(Z, options | {"ax": ax})
    for lines in ax.collections[n_earlier:]:
        lines.set_linewidth(np.minimum(lines.get_linewidth(), max(0.7, room / 3)).tolist())
    for text in (ax.xaxis, ax.yaxis)[leaf_axis].get_ticklabels():
        make_plain(text)
    height_axis = (ax.yaxis, ax.xaxis)[leaf_axis]
    if not height_axis.get_label_text():
        method = f" ({log.method})" if isinstance(log.method, str) else ""
        height_axis.set_label_text(f"height{method}")
    style: dict[str, Any] = {"alpha": alpha, "fontsize": fontsize, "orientation": orientation}
    if pvalues is None:
        pvalues, rows = np.full(len(Z), np.nan), []
    return annotate_dendrogram(
        R, Z, pvalues, ax=ax, rows=rows, cut_height=cut_height, legend=legend, **style
    )


def _unpack(result: Any, rows: Any) -> tuple[MergeLog, Any]:
    """Return the tree, and the p-values to show on it, if any."""
    if isinstance(result, ClusterEstimate):
        return result.tests._log, result
    if isinstance(result, MergeTests):
        return result._log, result
    if not isinstance(result, MergeLog):
        raise TypeError(
            f"result must be a ClusterEstimate, a MergeTests or a MergeLog, got "
            f"{type(result).__name__}. To label a plain Z, use annotate_dendrogram."
        )
    if rows is None and (result.data is None or result.tau == 0):
        return result, None
    return result, merge_pvalues(result, slice(-N_TOP, None) if rows is None else rows)


def _count_leaves(children: Ints, truncate_mode: str | None, p: int) -> int:
    """Return the number of leaves that SciPy draws."""
    n = len(children) + 1
    if truncate_mode == "lastp" and 0 < p < n:
        return max(int(p), 2)
    if truncate_mode not in ("level", "mtica") or p <= 0:
        return n
    nodes, n_leaves = np.array([2 * n - 2]), 1
    for _ in range(min(int(p) + 1, n)):
        nodes = children[nodes[nodes >= n] - n].ravel()
        n_leaves += len(nodes) // 2
    return n_leaves + (n in nodes)  # SciPy never folds the first merge


def _scipy_dendrogram(Z: Floats, options: dict[str, Any]) -> dict[str, Any]:
    """Call SciPy, which recurses once per level of the tree."""
    with _RECURSION_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Attempting to set identical")  # every height is 0
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(limit + 2 * len(Z))
        try:
            return dict(hierarchy.dendrogram(Z, **options))
        finally:
            sys.setrecursionlimit(limit)


def _empty_axes() -> "Axes":
    import matplotlib.pyplot as plt

    if plt.get_fignums() and not plt.gca().has_data():
        return plt.gca()
    return plt.figure(layout="constrained").add_subplot()


def _leaf_options(
    room: float, leaf_axis: int, keywords: dict[str, Any], named: bool
) -> dict[str, Any]:
    """Return the size and rotation at which leaf labels do not collide."""
    import matplotlib as mpl
    from matplotlib.font_manager import FontProperties

    usual = FontProperties(size=mpl.rcParams["xtick.labelsize"]).get_size_in_points()
    size = min(usual, 0.9 * room)
    wanted = any(keywords.get(it) is not None for it in ("labels", "leaf_font_size"))
    named = named or keywords.get("leaf_label_func") is not None
    return {
        "leaf_font_size": max(size, 1.0),
        "leaf_rotation": 90 if leaf_axis == 0 and (named or room < 3 * size) else 0,
        "no_labels": not wanted and size < (_LEAST_NAME if named else _LEAST_NUMBER),
    }


def _node_colours(log: MergeLog, result: Any, cut_height: float | None) -> dict[int, str]:
    """Return the colour of each node that lies within one cluster of the cut."""
    if cut_height is not None and np.isfinite(cut_height):
        labels = hierarchy.fcluster(log.linkage.copy(), cut_height, "distance") - 1
    elif isinstance(result, ClusterEstimate):
        labels = result.labels
    else:
        return {}
    clusters = labels.tolist()
    for left, right in log.children.tolist():
        clusters.append(clusters[left] if clusters[left] == clusters[right] else -1)
    order = list(range(labels.max() + 1))
    if len(order) > len(PALETTE):  # colours repeat, so keep equal ones apart
        sizes, leaves = np.bincount(labels), leaf_ranges(log.children)[0]
        order = list(dict.fromkeys(clusters[it] for it in leaves if sizes[clusters[it]] > 1))
    colours = {
        cluster: PALETTE[k % len(PALETTE)] for k, cluster in enumerate(order) if cluster >= 0
    }
    return {node: colours[cluster] for node, cluster in enumerate(clusters) if cluster in colours}
