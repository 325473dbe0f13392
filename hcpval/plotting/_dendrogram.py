"""Draw a tree with SciPy and annotate it, in one call."""

import sys
import threading
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy

from .._common.report.display import label_texts
from .._common.tree import node_sizes
from .._common.types import Adjustment, Floats
from .._views import Result, Verdict
from ._circular import CircularLinks, name_leaves, prepare_axes
from ._clusters import node_colours
from ._colours import Palette
from ._content import Content, read_content, with_tests
from ._groups import read_strips
from ._links import Links
from ._marks import DendrogramAnnotations, annotate
from ._style import empty_axes, faded, in_points, keep_plain
from ._summary import MOST_LEAVES, summarise

_RECURSION_LOCK = threading.Lock()
#: The smallest sizes, in points, at which leaves are shown by name and by number.
_LEAST_NAME, _LEAST_NUMBER = 3.0, 5.0
#: A tree of cells is folded to this many leaves, or as many more as show every split.
_FOLDED_LEAVES = 30
#: SciPy's keywords that refer to the tree's own nodes, and so prevent a summary of it.
_LEAF_KEYWORDS = {"truncate_mode", "labels", "leaf_label_func", "link_color_func"}
_UPRIGHT = "top", "bottom"


def plot_dendrogram(
    result: Result,
    *,
    ax: Axes | None = None,
    rows: ArrayLike | slice | None = None,
    cut_height: float | None = None,
    alpha: float | None = None,
    fontsize: float | str = "small",
    legend: bool = True,
    groups: ArrayLike | None = None,
    boxes: bool = False,
    adjust: Adjustment | None = None,
    palette: Palette = None,
    group_palette: Palette = None,
    numbers: bool = True,
    **keywords: Any,
) -> DendrogramAnnotations:
    """Draw a tree with p-values at its links and, if the result chose any, its clusters.

    Parameters
    ----------
    result : MergeLog, MergeTests, ClusterEstimate, Consensus or SignificantClusters
        A log is first handed to `merge_pvalues`, with its defaults, for `rows` or else the top
        seven merges. One that cannot be tested is drawn bare, with the reason.
    ax : matplotlib.axes.Axes, optional
        By default the current axes if they are empty, and otherwise a new figure. On polar axes
        the tree is circular, and its cut a ring.
    rows : int, sequence of int or slice, optional
        The merges to label, as rows of the linkage matrix. By default, the significant merges and
        then the top ones, as many as fit.
    cut_height : float, optional
        Where to draw a cut line. A result that chose clusters brings its own. NaN, which such a
        result has if no height gives its clusters, counts as None.
    alpha : float, optional
        The level at which the p-values of a log or of its tests are judged; 0.05 by default. A
        result that chose clusters has its own.
    fontsize : float or str, default "small"
        The size of the labels and of the legend.
    legend : bool, default True
        Whether to add the legends and colour bars.
    groups : array_like, Series, DataFrame, dict or xarray, optional
        Known classes or measurements of the observations, shown as strips under the leaves. See
        `annotate_dendrogram` for how they are matched and coloured.
    boxes : bool, default False
        Whether to draw a box around each cluster of the result, or of `cut_height`.
    adjust : {"holm", "bh", "by"}, optional
        Show the p-values after this adjustment for all the merges that were tested. A result that
        chose clusters keeps them, and its marks.
    palette : str, list, dict or Series, optional
        The clusters' colours: the name of a colour map, a list, or a dict or Series by cluster.
    group_palette : str, list, dict or Series, optional
        The same for `groups`, by class. A dict may instead give a palette for each column.
    numbers : bool, default True
        Whether to write each cluster's number at its foot, where it fits.
    **keywords : dict
        For `scipy.cluster.hierarchy.dendrogram`, such as ``orientation``, ``truncate_mode`` and
        ``labels``. Leaf labels too small to read are left out, unless ``no_labels=False``. A tree
        of k-means cells is folded to its top, unless ``truncate_mode=None``.

    Returns
    -------
    DendrogramAnnotations
        The axes, the artists on them, and the colours that were used.

    See Also
    --------
    annotate_dendrogram : Labels a tree that is already drawn, and explains the marks.
    plot_heatmap : The data beside the annotated tree.
    plot_split : The evidence for each split.

    Notes
    -----
    A tree with more than 10,000 leaves is summarised in about 250 branches, each of which stands
    for a run of neighbouring leaves of one cluster. The labelled merges keep their true heights,
    and each cluster's width is in proportion to its size, but is at least one branch. Then
    ``dendrogram["leaves"]`` still lists every leaf, and the other entries describe the drawn links.
    Passing ``truncate_mode`` (even None), ``labels``, ``leaf_label_func`` or ``link_color_func``
    turns the summary off.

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
    if keywords.get("no_plot"):
        raise ValueError("no_plot=True leaves nothing to label. Call SciPy's dendrogram for that.")
    result, Z = with_tests(result, "plot_dendrogram", "result", rows)
    content = read_content(result, Z, adjust, palette, rows, cut_height, alpha, boxes)
    view = content.view
    (strips,) = read_strips(group_palette, groups=(groups, view.axis))
    content = content._replace(strips=strips, numbers=numbers, fontsize=fontsize, legend=legend)
    if len(Z) < MOST_LEAVES or not _LEAF_KEYWORDS.isdisjoint(keywords):
        return _draw_tree(ax, content, keywords)
    summary, runs = summarise(content)
    drawn = _draw_tree(ax, summary, keywords | {"no_labels": True})
    R = drawn.dendrogram
    R["leaves"] = np.concatenate([runs[it] for it in R["leaves"]]).tolist()
    along = drawn.ax.xaxis if keywords.get("orientation", "top") in _UPRIGHT else drawn.ax.yaxis
    if not (along.get_label_text() or drawn.ax.name == "polar"):
        along.set_label_text(f"{len(Z) + 1:,} {view.leaves}, summarised in {len(runs):,} branches")
    return drawn


def _draw_tree(ax: Any, content: Content, keywords: dict[str, Any]) -> DendrogramAnnotations:
    """Let SciPy draw the tree, with the user's keywords, and annotate it."""
    view, folding = content.view, _folding(content, keywords)
    Z, names, keywords = view.linkage, view.leaf_names, folding | keywords
    children, options = Z[:, :2].astype(np.int64), keywords | {"get_leaves": True}
    if keywords.get("labels") is not None:
        names = tuple(view.read_leaf_names(keywords["labels"]))
    options["labels"] = None if names is None else label_texts(names)
    ax = empty_axes() if ax is None else ax
    orientation = keywords.get("orientation", "top")
    leaf_axis = 0 if orientation in _UPRIGHT else 1
    spaces = in_points(ax) / _count_leaves(Z, options)  # for each leaf
    # A circle has half of its width, since the names take the rest. Large ones would take more.
    space = min(0.5 * np.pi * spaces.min(), 9.0) if ax.name == "polar" else spaces[leaf_axis]
    options = _leaf_options(space, leaf_axis, keywords, names is not None) | options
    trunk = keywords.get("above_threshold_color")
    options["above_threshold_color"] = trunk or faded(ax, 0.6)
    if keywords.get("color_threshold") is None and keywords.get("link_color_func") is None:
        colours = node_colours(ax, children, content.cut.labels, content.palette, trunk)
        options["link_color_func"] = colours.__getitem__
    else:
        content = content._replace(is_coloured=False)
    if ax.name == "polar":
        return _draw_circle(ax, content, options)
    n_earlier = len(ax.collections)
    R = _scipy_dendrogram(Z, options | {"ax": ax})
    for lines in ax.collections[n_earlier:]:
        lines.set_linewidth(np.minimum(lines.get_linewidth(), max(0.7, space / 3)).tolist())
    along, height_axis = (ax.xaxis, ax.yaxis)[leaf_axis], (ax.yaxis, ax.xaxis)[leaf_axis]
    keep_plain(along)
    if "leaf_label_func" in folding and not along.get_label_text():
        along.set_label_text("observations under each leaf")
    if not height_axis.get_label_text():
        height_axis.set_label_text(view.height_name)
    return annotate(ax, R, Links.of(R, Z, orientation), content)


def _draw_circle(ax: Any, content: Content, options: dict[str, Any]) -> DendrogramAnnotations:
    """Draw on polar axes, with the leaves in the order that SciPy gives them."""
    R = _scipy_dendrogram(content.view.linkage, options | {"no_plot": True})
    links = CircularLinks.of(R, content.view.linkage, "top")
    prepare_axes(ax, max(links.top, content.cut.height or 0))
    links.draw(ax, R["color_list"], 0.9)
    drawn = annotate(ax, R, links, content)
    if not options["no_labels"]:
        name_leaves(ax, links, R["ivl"], options["leaf_font_size"])
    return drawn


def _folding(content: Content, keywords: dict[str, Any]) -> dict[str, Any]:
    """Return SciPy's keywords for a tree of cells: its top, with the rows under each leaf."""
    view, findings = content.view, content.verdicts.evidence.findings
    if view.leaves != "cells" or view.leaf_of_row is None:
        return {}
    sizes = node_sizes(view.linkage[:, :2].astype(np.int64), np.bincount(view.leaf_of_row))
    rows = [it.row for it in findings if it.verdict != Verdict.NOT_SIGNIFICANT]
    n_above = len(view.linkage) + 1 - np.array(rows, dtype=np.int64)
    counts = {"leaf_label_func": lambda node: f"{sizes[node]:,}"}
    fold = {"truncate_mode": "lastp", "p": int(n_above.max(initial=_FOLDED_LEAVES))}
    return ({} if "truncate_mode" in keywords else fold) | ({} if "labels" in keywords else counts)


def _count_leaves(Z: Floats, keywords: dict[str, Any]) -> int:
    """Return the number of leaves that SciPy draws."""
    if keywords.get("truncate_mode") is None:
        return len(Z) + 1
    return len(_scipy_dendrogram(Z, keywords | {"no_plot": True})["leaves"])


def _scipy_dendrogram(Z: Floats, options: dict[str, Any]) -> dict[str, Any]:
    """Call SciPy, which recurses once per level of the tree."""
    with _RECURSION_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Attempting to set identical")  # every height is 0
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(limit + 2 * len(Z))
        try:
            return dict(hierarchy.dendrogram(Z.copy(), **options))
        finally:
            sys.setrecursionlimit(limit)


def _leaf_options(
    space: float, leaf_axis: int, keywords: dict[str, Any], named: bool
) -> dict[str, Any]:
    """Return the size and rotation at which leaf labels do not collide."""
    usual = FontProperties(size=mpl.rcParams["xtick.labelsize"]).get_size_in_points()
    size = min(usual, 0.9 * space)
    wanted = any(keywords.get(it) is not None for it in ("labels", "leaf_font_size"))
    named = named or keywords.get("leaf_label_func") is not None
    return {
        "leaf_font_size": max(size, 1.0),
        "leaf_rotation": 90 if leaf_axis == 0 and (named or space < 3 * size) else 0,
        "no_labels": not wanted and size < (_LEAST_NAME if named else _LEAST_NUMBER),
    }
