"""Draw what a result says on the links of its tree: marks, labels, the cut and the keys."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.input.arguments import check_rows
from .._common.report.alerts import Kind, listing, warn
from .._common.report.display import printable
from ._clusters import draw_boxes, mark_groups, mark_stragglers, number_clusters, straggler_colour
from ._content import Content
from ._cut import draw_cut, name_cut
from ._groups import draw_strips
from ._links import Links
from ._style import write
from ._verdicts import Verdicts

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
    numbers : dict of int to matplotlib.text.Annotation
        Each cluster's number, which is its value in the result's ``labels``.
    colors : dict of int to str
        Each cluster's colour, and that of stragglers under -1. For a scatter plot that matches, use
        ``[drawn.colors[it] for it in labels]``.
    group_colors : dict of str to dict
        The colour of each class, by the name of its column of `groups`, or "" if it has none.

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
    numbers: "dict[int, Annotation]" = field(default_factory=dict)
    colors: dict[int, str] = field(default_factory=dict)
    group_colors: dict[str, dict[Any, str]] = field(default_factory=dict)

    def __repr__(self) -> str:
        cut = "no cut line" if self.cut_line is None else self.cut_line.get_label()
        return printable(
            f"DendrogramAnnotations(labels on rows [{listing(sorted(self.texts))}], {cut})"
        )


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

    from ._key import HEADROOM, add_keys, draw_markers

    verdicts, cut, palette = content.verdicts, content.cut, content.palette
    labelled, marked = choose_rows(rows, links, verdicts)
    size = FontProperties(size=fontsize).get_size_in_points()
    height_axis = (ax.xaxis, ax.yaxis)[links.height_axis]
    is_sorted = content.view.has_sorted_heights
    if is_sorted and not (height_axis.get_label_text() or links.is_circular):
        height_axis.set_label_text(content.view.height_name)
    links.extend_axis(ax, HEADROOM[0] * max(links.Z[:, 2].max(), cut.height or 0))
    strips, classes = draw_strips(ax, links, content.groups, size) if content.groups else ([], [])
    markers, boxes, numbers = draw_markers(ax, links, verdicts, marked), {}, {}
    if cut.labels is not None:
        markers += mark_stragglers(ax, links, cut.labels)
        boxes = draw_boxes(ax, links, cut.labels, palette) if content.boxes else {}
        if content.view.leaves in ("groups", "cells"):
            mark_groups(ax, links, cut.labels, palette)
        if content.numbers and cut.labels.max() > 0:
            shown = palette if content.is_coloured else None
            numbers = number_clusters(ax, links, cut.labels, shown, size)
    # The axes of a clustermap have no frame, and neighbours on every side.
    is_cramped, notes, fixtures = not ax.axison, verdicts.notes, []
    cut_line = None if cut.height is None else draw_cut(ax, links, cut.height, cut.name)
    if headline := cut.name if cut.height is None else cut.overruled:
        notes = [headline, *notes]
    if cut.height is not None:
        fixtures = [] if links.is_circular else [cut_line]
        if legend and (is_cramped or links.is_circular):
            markers.append(cut_line)
        elif not links.is_circular:
            fixtures.append(name_cut(ax, links, cut.height, cut.name, size))
    titles = [it.title for it in content.groups.strips] if content.groups else []
    if not markers and not verdicts.evidence.awaits_tests:
        notes = []
    if legend:
        fixtures += add_keys(ax, links, (markers, notes), (classes, titles), size, fixtures)
    texts = label_merges(
        ax,
        links,
        verdicts,
        (labelled, marked),
        size,
        fixtures + strips * (not links.is_circular),
        [*numbers.values()],
        rows is None,
        is_cramped and rows is None,
    )
    colours = (
        palette | {-1: straggler_colour(ax)}
        if cut.labels is not None and cut.labels.min() < 0
        else palette
    )
    return DendrogramAnnotations(
        ax,
        texts,
        cut_line,
        R,
        boxes,
        next(iter(strips), None),
        (*strips,),
        dict(sorted(numbers.items())),
        colours,
        content.groups.colours() if content.groups else {},
    )


def label_merges(
    ax: Any,
    links: Links,
    verdicts: Verdicts,
    rows: tuple[list[int], list[int]],
    size: float,
    obstacles: list[Any],
    numbers: list[Any],
    is_optional: bool,
    is_confined: bool,
) -> dict[int, Any]:
    """Write the p-values of the first ``rows``, clear of the marks on the second; return those."""
    from ._placement import LabelPlacer

    texts = {}
    for row in rows[0]:
        weight = "bold" if verdicts.is_significant(row) else "normal"
        words = (
            verdicts.text(row).replace(": ", "\n")
            if is_confined and not links.height_axis
            else verdicts.text(row)
        )
        texts[row] = write(ax, words, links.middles[row], size, fontweight=weight)
    marks = np.reshape([links.middles[row] for row in rows[1]], (-1, 2))
    placer = LabelPlacer(
        [*texts.values()], is_optional, marks, links.corners, obstacles, numbers, is_confined
    )
    ax.add_artist(placer).place()
    for row in [row for row, text in texts.items() if not text.get_visible()]:
        texts.pop(row).remove()
    return texts


def choose_rows(rows: Any, links: Links, verdicts: Verdicts) -> tuple[list[int], list[int]]:
    """Return the rows to label and the rows to mark."""
    if rows is None:
        return verdicts.choose(list(links.middles))
    asked = sorted(set(check_rows(rows, len(links.Z)).tolist()), reverse=True)
    hidden = [row for row in asked if row not in links.middles]
    if hidden:
        warn(
            Kind.OUTPUT_CHANGED,
            f"The truncated dendrogram does not show rows {listing(hidden)}, so they get no label.",
        )
    shown = [row for row in asked if row in links.middles]
    return shown, shown
