"""Draw what a result says on the links of its tree: marks, labels, the cut and the keys."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Annotation

from .._common.report.alerts import Kind, listing, warn
from ._clusters import (
    draw_boxes,
    mark_groups,
    mark_unassigned,
    number_clusters,
    stem_cuts,
    with_unassigned,
)
from ._content import Content
from ._cut import draw_cut, draw_strokes, name_cut
from ._groups import Strip, class_colours, draw_strips
from ._key import HEADROOM, add_keys, draw_markers
from ._links import Links
from ._placement import LabelPlacer
from ._style import write

#: The most labels on cramped axes, for each inch of the figure along the leaves.
_LABELS_PER_INCH = 1.6


@dataclass(frozen=True, eq=False, repr=False)
class DendrogramAnnotations:
    """The artists of an annotated dendrogram.

    Attributes
    ----------
    ax : matplotlib.axes.Axes
        The axes of the tree.
    texts : dict of int to matplotlib.text.Annotation
        The label of each labelled row of Z. Its ``xy`` is the middle of that row's link.
    cut_line : matplotlib.lines.Line2D or None
        The line at which the tree is cut, if there is one.
    dendrogram : dict
        What `scipy.cluster.hierarchy.dendrogram` returned.
    boxes : dict of int to matplotlib.patches.Rectangle
        The box around each cluster, by label, if they were asked for. A cluster that lies on
        several branches has a box around each, and this is the widest.
    strip : matplotlib.collections.PolyCollection or None
        The first of `strips`.
    strips : tuple of matplotlib.collections.PolyCollection
        One for each column of `groups`.
    numbers : dict of int to matplotlib.text.Annotation
        Each cluster's number, which is its value in the result's ``labels``.
    colors : dict of int to str
        Each cluster's colour, and the grey of unassigned observations under -1. For a scatter plot
        that matches, use ``[drawn.colors[it] for it in labels]``.
    group_colors : dict of str to dict
        The colour of each class, by the name of its column of `groups`, or "" if it has none.
    cut_marks : matplotlib.lines.Line2D or None
        If no one height gives the clusters, a broken line that crosses the stem of each of their
        branches.

    See Also
    --------
    plot_dendrogram, annotate_dendrogram : The functions that return these artists.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(20, 2))
    >>> drawn = hcpval.plot_dendrogram(hcpval.randomized_linkage(X, "ward", rng=0)[1], rows=[-1])
    >>> list(drawn.texts), drawn.cut_line
    ([18], None)
    """

    ax: Axes
    texts: dict[int, Annotation]
    cut_line: Line2D | None
    dendrogram: dict[str, Any]
    boxes: dict[int, Rectangle]
    strip: PolyCollection | None
    strips: tuple[PolyCollection, ...]
    numbers: dict[int, Annotation]
    colors: dict[int, str]
    group_colors: dict[str, dict[Any, str]]
    cut_marks: Line2D | None

    def __repr__(self) -> str:
        cut = "no cut line" if self.cut_line is None else self.cut_line.get_label()
        return f"DendrogramAnnotations(labels on rows [{listing(sorted(self.texts))}], {cut})"


def annotate(
    ax: Any,
    R: dict[str, Any],
    links: Links,
    content: Content,
    fontsize: Any,
    legend: bool,
    is_cramped: bool = False,
) -> DendrogramAnnotations:
    """Draw the content on axes that hold the links.

    Axes that are ``is_cramped`` have neighbours on every side, as in the margin of a heat map.
    They get fewer and narrower labels, which stay inside them.
    """
    view, verdicts, cut, palette, _, strips, *_ = content
    labelled, marked = _choose_rows(ax, links, content, is_cramped)
    size = FontProperties(size=fontsize).get_size_in_points()
    height_axis = (ax.xaxis, ax.yaxis)[links.height_axis]
    if view.has_sorted_heights and not (height_axis.get_label_text() or links.is_circular):
        height_axis.set_label_text(view.height_name)
    links.extend_axis(ax, HEADROOM[0] * max(links.Z[:, 2].max(), cut.height or 0))
    bands, classes = draw_strips(ax, links, strips, view.leaf_of_row, size) if strips else ([], [])
    handles, boxes, numbers = draw_markers(ax, links, verdicts, marked), {}, {}
    if cut.labels is not None and not content.is_margin:
        handles += mark_unassigned(ax, links, cut.labels)
        boxes = draw_boxes(ax, links, cut.labels, palette) if content.boxes else {}
        if view.leaves in ("groups", "cells"):
            mark_groups(ax, links, cut.labels, palette)
        if content.numbers and cut.labels.max() > 0:
            shown = palette if content.is_coloured else None
            numbers = number_clusters(ax, links, cut.labels, shown, size)
    cut_line, cut_marks, fixtures = None, None, []
    if cut.height is not None:
        cut_line = draw_cut(ax, links, cut.height, cut.name)
        fixtures = [] if links.is_circular else [cut_line]
        if legend and (is_cramped or links.is_circular):
            handles.append(cut_line)
        elif not (content.is_margin or links.is_circular):
            fixtures.append(name_cut(ax, links, cut.height, cut.name, size))
    elif (
        cut.labels is not None
        and cut.labels.max() > 0
        and (strokes := stem_cuts(links, cut.labels))
    ):
        cut_marks = draw_strokes(ax, links, strokes, "cut above each branch")
        handles += [] if is_cramped else [cut_marks]
    if legend:
        headline = cut.name if cut.height is None else cut.overruled
        has_notes = handles or verdicts.evidence.awaits_tests
        notes = [it for it in (headline, *verdicts.notes) if it and has_notes]
        _draw_colour_bars(ax, links, strips, size, is_cramped)
        titles = [strip.title for strip, key in zip(strips, classes, strict=True) if key]
        classes = [key for key in classes if key]
        fixtures += add_keys(ax, links, (handles, notes), (classes, titles), size, fixtures)
    if not links.is_circular:
        fixtures += bands + ([] if cut_marks is None else [cut_marks])
    texts = {row: _write_label(ax, links, content, row, size, is_cramped) for row in labelled}
    placer = LabelPlacer(
        [*texts.values()],
        content.rows is None,
        np.reshape([links.middles[row] for row in marked], (-1, 2)),
        links.corners,
        fixtures,
        [*numbers.values()],
        is_cramped and content.rows is None,
    )
    ax.add_artist(placer).place()
    for row in [row for row, text in texts.items() if not text.get_visible()]:
        texts.pop(row).remove()
    return DendrogramAnnotations(
        ax,
        {content.full_rows[row] if content.full_rows else row: it for row, it in texts.items()},
        cut_line,
        R,
        boxes,
        next(iter(bands), None),
        (*bands,),
        dict(sorted(numbers.items())),
        with_unassigned(ax, palette, cut.labels),
        class_colours(strips),
        cut_marks,
    )


def _draw_colour_bars(
    ax: Any, links: Links, strips: tuple[Strip, ...], size: float, is_cramped: bool
) -> None:
    """Draw a colour bar beside the axes for each strip of measurements."""
    if not links.height_axis:
        side = "left" if ax.xaxis_inverted() else "right"  # the root's, which has no leaf names
    else:  # cramped axes must keep their width, to stay in line with a heat map
        side = "left" if links.is_circular else "top" if is_cramped else "right"
    bars = [(it.scale, it.title) for it in strips if it.scale is not None]
    is_stacked = side == "right" and links.height_axis and ax.figure.figure.get_constrained_layout()
    for k, (scale, title) in enumerate(bars, 1):
        place = {"ax": ax, "shrink": 0.5, "fraction": 0.3 if is_cramped else 0.15, "pad": 0.02}
        if is_stacked and len(bars) > 1:  # side by side they would leave little of the tree
            place = {
                "cax": ax.inset_axes((1.03, 1.05 - 0.8 * k / len(bars), 0.02, 0.65 / len(bars)))
            }
        scale.draw_bar(ax.figure, title, size, location=side, **place)


def _write_label(
    ax: Any, links: Links, content: Content, row: int, size: float, is_cramped: bool
) -> Any:
    """Write the p-value of a merge, which a `LabelPlacer` will move off its marker."""
    weight = "bold" if content.verdicts.is_significant(row) else "normal"
    words = content.verdicts.text(
        row, is_cramped and content.rows is None and not links.height_axis
    )
    return write(ax, words, links.middles[row], size, fontweight=weight)


def _choose_rows(
    ax: Any, links: Links, content: Content, is_cramped: bool
) -> tuple[list[int], list[int]]:
    """Return the rows to label and the rows to mark."""
    if content.rows is None:
        labelled, marked = content.verdicts.choose(links.middles)
        inches = (ax.figure if is_cramped else ax).bbox.size[1 - links.height_axis] / ax.figure.dpi
        if any(it.k for it in content.verdicts.evidence.findings):  # whose labels are long
            labelled = labelled[: max(round(1.2 * inches), 4)]
        if not is_cramped:
            return labelled, marked
        most = int(inches * _LABELS_PER_INCH)
        return labelled[:most], sorted({*labelled[:most], *marked[-2 * most :]})
    if hidden := [row for row in content.rows if row not in links.middles]:
        warn(
            Kind.OUTPUT_CHANGED,
            f"The truncated dendrogram does not show rows {listing(hidden)}, so they get no label.",
        )
    shown = [row for row in content.rows if row in links.middles]
    return shown, shown
