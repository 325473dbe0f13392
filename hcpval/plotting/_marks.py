"""Draw what a result says on the links of its tree: marks, labels, the cut and the keys."""

from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Annotation

from .._common.report.alerts import Kind, listing, warn
from ._clusters import Branches, with_unassigned
from ._content import Content
from ._cut import draw_cut, draw_strokes, name_cut
from ._groups import draw_strips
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


def annotate(ax: Any, R: dict[str, Any], links: Links, content: Content) -> DendrogramAnnotations:
    """Draw the content on axes that hold the links."""
    view, verdicts, cut, size = content.view, content.verdicts, content.cut, content.size
    labelled, marked = _choose_rows(ax, links, content)
    height_axis = (ax.xaxis, ax.yaxis)[links.height_axis]
    if view.has_sorted_heights and not (height_axis.get_label_text() or links.is_circular):
        height_axis.set_label_text(view.height_name)
    links.extend_axis(ax, HEADROOM[0] * max(links.top, cut.height or 0))
    strips = () if content.is_margin else content.strips
    bands = draw_strips(ax, links, strips, view.leaf_of_row, size) if strips else []
    handles, boxes, numbers = draw_markers(ax, links, verdicts, marked), {}, {}
    cut_line, cut_marks, fixtures = None, None, []
    if cut.labels is not None:
        branches = Branches(ax, links, cut.labels, content.palette)
        if not content.is_margin:
            handles += branches.mark_unassigned()
            boxes = branches.draw_boxes() if content.boxes else {}
            if view.leaves in ("groups", "cells"):
                branches.colour_leaves()
        if cut.labels.max() > 0 and content.numbers:
            numbers = branches.write_numbers(size, content.is_coloured)
        if cut.labels.max() > 0 and cut.height is None and (strokes := branches.stem_cuts()):
            cut_marks = draw_strokes(ax, links, strokes, "cut above each branch")
            handles += [] if content.is_cramped else [cut_marks]
    if cut.height is not None:
        cut_line = draw_cut(ax, links, cut.height, cut.name)
        fixtures = [] if links.is_circular else [cut_line]
        if content.legend and (content.is_cramped or links.is_circular):
            handles.append(cut_line)
        elif not (content.is_margin or links.is_circular):
            fixtures.append(name_cut(ax, links, cut.height, cut.name, size))
    if content.legend:
        fixtures += add_keys(ax, links, content, handles, fixtures)
    if not links.is_circular:
        fixtures += bands + ([] if cut_marks is None else [cut_marks])
    is_optional, texts = content.rows is None, {}
    is_confined = is_optional and content.is_cramped
    for row in labelled:  # each on its marker, from where the placer moves it
        words = verdicts.text(row, is_narrow=is_confined and not links.height_axis)
        weight = "bold" if verdicts.is_significant(row) else "normal"
        texts[verdicts.at(row).row] = write(ax, words, links.middles[row], size, fontweight=weight)
    labels = [*numbers.values()], [*texts.values()]
    ax.add_artist(LabelPlacer(links, *labels, marked, fixtures, is_optional, is_confined)).place()
    for row in [row for row, text in texts.items() if not text.get_visible()]:
        texts.pop(row).remove()
    return DendrogramAnnotations(
        ax,
        texts,
        cut_line,
        R,
        boxes,
        next(iter(bands), None),
        (*bands,),
        dict(sorted(numbers.items())),
        with_unassigned(ax, content.palette, cut.labels),
        {it.title: dict(zip(it.classes, it.colours, strict=False)) for it in content.strips},
        cut_marks,
    )


def _choose_rows(ax: Any, links: Links, content: Content) -> tuple[list[int], list[int]]:
    """Return the rows to label and the rows to mark."""
    if content.rows is None:
        labelled, marked = content.verdicts.choose(links.middles)
        area = ax.figure if content.is_cramped else ax
        inches = area.bbox.size[1 - links.height_axis] / ax.figure.dpi
        if any(it.k for it in content.verdicts.evidence.findings):  # whose labels are long
            labelled = labelled[: max(round(1.2 * inches), 4)]
        if not content.is_cramped:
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
