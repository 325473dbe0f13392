"""Put p-values and the cut on a dendrogram that is already drawn."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import fcluster

from .._input.arguments import check_rows, is_real, unwrap
from .._linkage import tree
from .._report.alerts import listing, warn
from ..inference import MergeTests
from ..n_clusters import ClusterEstimate
from ._links import Links
from ._style import faded, make_plain, paper
from ._verdicts import SIGNIFICANT, Verdicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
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

    def __repr__(self) -> str:
        cut = "no cut line" if self.cut_line is None else self.cut_line.get_label()
        return f"DendrogramAnnotations(labels on rows [{listing(sorted(self.texts))}], {cut})"


def annotate_dendrogram(
    R: dict[str, Any],
    Z: ArrayLike,
    pvalues: MergeTests | ClusterEstimate | ArrayLike,
    *,
    ax: "Axes | None" = None,
    rows: ArrayLike | slice | None = None,
    cut_height: float | None = None,
    orientation: str = "top",
    alpha: float | None = None,
    fontsize: float | str = "small",
    legend: bool = True,
) -> DendrogramAnnotations:
    """Label the links of a dendrogram that SciPy or seaborn has drawn with their p-values.

    A filled diamond and a bold label mark a significant merge, an open circle one that is not,
    and a cross one with no p-value. Labels move clear of one another whenever the figure is
    drawn. The height axis is lengthened to make room above the root.

    Parameters
    ----------
    R : dict
        What `scipy.cluster.hierarchy.dendrogram` returned, with any truncation and sorting.
    Z : array_like
        The linkage matrix that was drawn.
    pvalues : MergeTests, ClusterEstimate or array_like
        An array has one p-value per row of Z, and NaN for none. The merges of an estimate are
        judged at their own levels. All others are judged at `alpha`, with no adjustment.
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

    Returns
    -------
    DendrogramAnnotations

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
    from matplotlib.font_manager import FontProperties

    from ._key import draw_legend, draw_markers, make_headroom
    from ._placement import LabelPlacer

    links = Links(R, Z, orientation)
    verdicts = Verdicts(pvalues, links.children, alpha)
    labelled, marked = _choose_rows(rows, links, verdicts)
    cut_height, cut_name = _find_cut(cut_height, links, verdicts, alpha is not None)
    size = FontProperties(size=fontsize).get_size_in_points()
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    links.check_drawn_on(ax)
    make_headroom(ax, links, 1.13 * max(links.Z[:, 2].max(), cut_height or 0))
    markers = draw_markers(ax, links, verdicts, marked)
    title, cut_line, fixtures = verdicts.legend()[0], None, []
    if cut_height is None:
        title = cut_name or title
    else:
        cut_line, cut_label = _draw_cut(ax, links, cut_height, cut_name, size)
        fixtures = [cut_line, cut_label]
    if legend and markers:
        fixtures.append(draw_legend(ax, links, markers, title, size, fixtures))
    texts = {}
    for row in labelled:
        weight = "bold" if verdicts.kinds[row] == SIGNIFICANT else "normal"
        texts[row] = _write(ax, verdicts.text(row), links.middles[row], size, fontweight=weight)
    marks = np.reshape([links.middles[row] for row in marked], (-1, 2))
    placer = LabelPlacer(list(texts.values()), rows is None, marks, links.corners, fixtures)
    ax.add_artist(placer)
    placer.place()
    for row in [row for row, text in texts.items() if not text.get_visible()]:
        texts.pop(row).remove()
    return DendrogramAnnotations(ax, texts, cut_line, R)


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


def _find_cut(
    height: Any, links: Links, verdicts: Verdicts, alpha_given: bool
) -> tuple[float | None, str]:
    """Return the height of the cut line, if there can be one, and the name of the cut."""
    height, estimate, level = unwrap(height), verdicts.estimate, f", α = {verdicts.alpha:g}"
    if height is None and estimate is not None:
        height = tree.cut_height(links.Z, estimate.n_clusters)
        return None if math.isnan(height) else height, f"K = {estimate.n_clusters}{level}"
    if height is None:
        return None, ""
    if not is_real(height):
        raise ValueError(f"cut_height must be a finite number or None, got {height!r}.")
    n_clusters = int(fcluster(links.Z, height, "distance").max())
    is_guaranteed = alpha_given if estimate is None else n_clusters == estimate.n_clusters
    return float(height), f"K = {n_clusters}{level * is_guaranteed}"


def _write(ax: Any, words: str, xy: tuple[float, float], size: float, **options: Any) -> Any:
    """Add a label on a patch of the background."""
    patch = {"boxstyle": "square,pad=0.08", "facecolor": paper(ax), "linewidth": 0, "alpha": 0.85}
    options = {"xytext": (0, 0), "ha": "center", "va": "center"} | options
    text = ax.annotate(
        words, xy, textcoords="offset points", fontsize=size, bbox=patch, in_layout=False, **options
    )
    make_plain(text)
    return text


def _draw_cut(ax: Any, links: Links, height: float, name: str, size: float) -> tuple[Any, Any]:
    """Draw the cut line, and name it where the name crosses the fewest links."""
    from ._placement import box_of, overlaps, stroke_boxes

    draw = ax.axhline if links.height_axis else ax.axvline
    line = draw(height, color=faded(ax, 0.7), linestyle="--", linewidth=1, label=name)
    transform = ax.get_yaxis_transform() if links.height_axis else ax.get_xaxis_transform()
    rotation = 0 if links.height_axis else 90
    text = _write(ax, name, (0, 0), size, xycoords=transform, rotation=rotation)
    along = 1 - links.height_axis
    text.set_annotation_clip(False)
    half = min(0.5, 0.01 + 0.5 * text.get_window_extent().size[along] / ax.bbox.size[along])
    strokes = stroke_boxes(ax, links.corners)

    def crossings(spot: tuple[float, int]) -> int:
        place, side = spot
        text.xy = (place, height) if links.height_axis else (height, place)
        text.xyann = (0, 0.85 * size * side) if links.height_axis else (0.85 * size * side, 0)
        return int(overlaps(box_of(text)[None], strokes)[0])

    places = [1 - half, half, *np.linspace(1 - half, half, 15)[1:-1]]
    crossings(min(((place, side) for place in places for side in (1, -1)), key=crossings))
    return line, text
