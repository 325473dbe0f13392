"""Put p-values and the cut on a dendrogram that is already drawn."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common.input.arguments import check_rows
from .._common.report.alerts import listing, warn
from ..inference import MergeTests
from ..merge_log import MergeLog
from ..n_clusters import ClusterEstimate
from ..significance import SignificantClusters
from ._clusters import draw_boxes, mark_groups, mark_stragglers, recolour
from ._cut import Cut, draw_cut, find_cut
from ._groups import Groups, draw_strips
from ._links import Links
from ._style import write
from ._verdicts import Verdicts, verdicts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Rectangle
    from matplotlib.text import Annotation


@dataclass(frozen=True, eq=False, repr=False)
class DendrogramAnnotations:
    """The artists of an annotated dendrogram.

    Attributes
    ----------
    ax : matplotlib.axes.Axes
    texts : dict of int to matplotlib.text.Annotation
        The label of each labelled row of Z. Its ``xy`` is the middle of that row's link.
    cut_line : matplotlib.lines.Line2D or None
    dendrogram : dict
        What `scipy.cluster.hierarchy.dendrogram` returned.
    boxes : dict of int to matplotlib.patches.Rectangle
        The box around each cluster, by label, if they were asked for. A cluster that lies on
        several branches has a box around each, and this is the widest.
    strip : matplotlib.collections.PolyCollection or None
        The first of `strips`.
    strips : tuple of matplotlib.collections.PolyCollection
        One for each column of `groups`.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(20, 2))
    >>> drawn = hcpval.plot_dendrogram(hcpval.randomized_linkage(X, "ward", rng=0)[1], rows=[-1])
    >>> list(drawn.texts), drawn.cut_line
    ([18], None)
    """

    ax: "Axes"
    texts: "dict[int, Annotation]"
    cut_line: "Line2D | None"
    dendrogram: dict[str, Any]
    boxes: "dict[int, Rectangle]" = field(default_factory=dict)
    strip: "PolyCollection | None" = None
    strips: "tuple[PolyCollection, ...]" = ()

    def __repr__(self) -> str:
        cut = "no cut line" if self.cut_line is None else self.cut_line.get_label()
        return f"DendrogramAnnotations(labels on rows [{listing(sorted(self.texts))}], {cut})"


def annotate_dendrogram(
    R: dict[str, Any],
    Z: ArrayLike,
    pvalues: MergeTests | ClusterEstimate | SignificantClusters | ArrayLike,
    *,
    ax: "Axes | None" = None,
    rows: ArrayLike | slice | None = None,
    cut_height: float | None = None,
    orientation: str = "top",
    alpha: float | None = None,
    fontsize: float | str = "small",
    legend: bool = True,
    groups: ArrayLike | None = None,
    boxes: bool = False,
) -> DendrogramAnnotations:
    """Label the links of a dendrogram that SciPy or seaborn has drawn with their p-values.

    A diamond and a bold label mark a significant split, and a key explains the other marks.
    Labels and the key move clear of one another whenever the figure is drawn. The height axis is
    lengthened to make room above the root.

    Parameters
    ----------
    R : dict
        What `scipy.cluster.hierarchy.dendrogram` returned, with any truncation and sorting.
    Z : array_like
        The linkage matrix that was drawn.
    pvalues : MergeTests, ClusterEstimate, SignificantClusters or array_like
        An array has one p-value per row of Z, and NaN for none. Like a `MergeTests`, it is judged
        at `alpha`, with no adjustment. The other two bring their own levels. An estimate also
        shows its `tests_above`, and a `SignificantClusters` colours the tree by cluster.
    ax : matplotlib.axes.Axes, optional
        Where the dendrogram is; the current axes by default.
    rows : int, sequence of int or slice, optional
        The rows of Z to label. By default, the significant merges and then the top ones, as far
        as there is room.
    cut_height : float, optional
        Where to draw a cut line. An estimate brings its own.
    orientation : {"top", "bottom", "left", "right"}, default "top"
        As given to SciPy. The row dendrogram of a clustermap is "left".
    alpha : float, optional
        The level of significance; 0.05, or that of an estimate, by default. If given, it is
        also written on the cut line.
    fontsize : float or str, default "small"
    legend : bool, default True
    groups : array_like, Series, DataFrame, dict or xarray, optional
        A known class or a measurement for each observation, shown as a strip under the leaves, with
        its own legend. A DataFrame gives one strip for each column. Where both it and the data
        have names, they are matched by name. Numbers get a colour scale, unless they are a few
        whole ones or a categorical.
    boxes : bool, default False
        Whether to draw a box around each cluster of the result, or of `cut_height`.

    Returns
    -------
    DendrogramAnnotations

    Raises
    ------
    ValueError
        If the axes do not hold this dendrogram.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> from scipy.cluster.hierarchy import dendrogram
    >>> X = np.random.default_rng(0).normal(size=(20, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> R = dendrogram(Z)
    >>> sorted(hcpval.annotate_dendrogram(R, Z, hcpval.merge_pvalues(log, [-2, -1])).texts)
    [17, 18]
    """
    import matplotlib.pyplot as plt

    links = Links(R, Z, orientation)
    content = Content.of(pvalues, links.Z, cut_height, alpha, groups, boxes)
    ax = plt.gca() if ax is None else ax
    links.check_drawn_on(ax)
    drawn = annotate(ax, R, links, content, rows, fontsize, legend)
    if content.verdicts.recolours and content.cut.labels is not None:
        recolour(ax, links, content.cut.labels)
    return drawn


def tree_of(result: Any) -> MergeLog | None:
    """Return the randomized tree that a result belongs to, if it has one."""
    result = result.tests if isinstance(result, ClusterEstimate) else result
    result = result._log if isinstance(result, MergeTests) else result
    return result if isinstance(result, MergeLog) else None


class Content(NamedTuple):
    """What is to be shown on a tree, checked before anything is drawn."""

    verdicts: Verdicts
    cut: Cut
    groups: Groups | None
    boxes: bool
    height_name: str
    are_leaves_groups: bool

    @classmethod
    def of(
        cls, result: Any, Z: Any, cut_height: Any, alpha: float | None, groups: Any, boxes: bool
    ) -> "Content":
        """Read the arguments of the public functions. A bare log has no p-values."""
        log = tree_of(result)
        pvalues = np.full(len(Z), np.nan) if log is not None and result is log else result
        verdicts = verdicts_of(pvalues, Z[:, :2].astype(np.int64), alpha)
        cut = find_cut(cut_height, Z, verdicts, alpha is not None)
        if boxes and cut.labels is None:
            raise ValueError(
                "boxes=True needs clusters. Pass a ClusterEstimate, a SignificantClusters or a "
                "cut_height."
            )
        name, leaf_of_row = "height", getattr(result, "_leaf_of_row", None)
        names = result._leaf_labels if isinstance(result, SignificantClusters) else None
        if log is not None:
            names = log.leaf_labels
            is_sorted = not np.allclose(Z[:, 2], log.dissimilarity, rtol=1e-9, atol=1e-300)
            name = "sorted " * is_sorted + name + f" ({log.method})" * isinstance(log.method, str)
        n = len(Z) + 1 if leaf_of_row is None else len(leaf_of_row)
        known = None if groups is None else Groups.of(groups, n, names, leaf_of_row)
        return cls(verdicts, cut, known, boxes, name, leaf_of_row is not None)


def annotate(
    ax: Any,
    R: dict[str, Any],
    links: Links,
    content: Content,
    rows: Any,
    fontsize: Any,
    legend: bool,
) -> DendrogramAnnotations:
    """Draw the content on axes that hold the links."""
    from matplotlib.font_manager import FontProperties

    from ._key import HEADROOM, KeyPlacer, add_legend, draw_markers, in_columns
    from ._placement import LabelPlacer

    verdicts, cut = content.verdicts, content.cut
    labelled, marked = _choose_rows(rows, links, verdicts)
    size = FontProperties(size=fontsize).get_size_in_points()
    height_axis = (ax.xaxis, ax.yaxis)[links.height_axis]
    if not height_axis.get_label_text() and content.height_name.startswith("sorted"):
        height_axis.set_label_text(content.height_name)
    links.extend_axis(ax, HEADROOM[0] * max(links.Z[:, 2].max(), cut.height or 0))
    strips: list[Any] = []
    keys = []
    if content.groups:
        strips, classes = draw_strips(ax, links, content.groups, size)
        titles = [strip.title for strip in content.groups.strips]
        keys.append(
            (classes[0], titles[0]) if len(strips) == 1 else (in_columns(classes, titles), "")
        )
    markers, boxes = draw_markers(ax, links, verdicts, marked), {}
    if cut.labels is not None:
        markers += mark_stragglers(ax, links, cut.labels)
        boxes = draw_boxes(ax, links, cut.labels) if content.boxes else {}
        if content.are_leaves_groups:
            mark_groups(ax, links, cut.labels)
    fixtures = [] if cut.height is None else [*draw_cut(ax, links, cut.height, cut.name, size)]
    cut_line = fixtures[0] if fixtures else None
    keys.append((markers, "" if fixtures and verdicts.has_cut_line else verdicts.title))
    legends = [
        add_legend(ax, handles, title, size) for handles, title in keys if legend and handles
    ]
    if legends:
        ax.add_artist(KeyPlacer(legends[::-1], size, links, fixtures)).make_room()
    texts = {}
    for row in labelled:
        weight = "bold" if verdicts.is_significant(row) else "normal"
        texts[row] = write(ax, verdicts.text(row), links.middles[row], size, fontweight=weight)
    marks = np.reshape([links.middles[row] for row in marked], (-1, 2))
    obstacles = fixtures + legends + strips
    placer = LabelPlacer([*texts.values()], rows is None, marks, links.corners, obstacles)
    ax.add_artist(placer).place()
    for row in [row for row, text in texts.items() if not text.get_visible()]:
        texts.pop(row).remove()
    return DendrogramAnnotations(
        ax, texts, cut_line, R, boxes, next(iter(strips), None), (*strips,)
    )


def _choose_rows(rows: Any, links: Links, verdicts: Verdicts) -> tuple[list[int], list[int]]:
    """Return the rows to label and the rows to mark."""
    if rows is None:
        return verdicts.choose(list(links.middles))
    asked = sorted(set(check_rows(rows, len(links.Z)).tolist()), reverse=True)
    hidden = [row for row in asked if row not in links.middles]
    if hidden:
        warn(
            f"The truncated dendrogram does not show rows {listing(hidden)}, so they get no label."
        )
    shown = [row for row in asked if row in links.middles]
    return shown, shown
