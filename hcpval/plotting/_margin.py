"""Draw what stands beside one axis of a heat map: its tree, its strips and its names.

``axis`` is the axis of the heat map along which a margin runs: 1 for the rows, 0 for the columns.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array

from ._blocks import leaf_order
from ._clusters import node_colours, unassigned_colour, with_unassigned
from ._colours import readable_on
from ._content import Content
from ._edge import EdgeLabels
from ._groups import class_colours
from ._links import Links
from ._marks import DendrogramAnnotations, annotate
from ._scale import number_ticks
from ._side import Side
from ._style import faded, in_points, make_plain, write
from ._ticks import keep_plain

_LONGEST_TITLE = 14


@dataclass(frozen=True, eq=False)
class Margin:
    """The artists beside one axis of a heat map."""

    tree: Any  # its axes, or None
    strips: list[Any]
    strip_titles: list[Any]
    names: EdgeLabels
    numbers: EdgeLabels


def bare_axes(panel: Any, **shared: Any) -> Any:
    """Add axes with no ticks, frame or grid, whatever the style asks for."""
    ax = panel.add_axes((0, 0, 1, 1), **shared)
    ax.set(xticks=[], yticks=[], facecolor="none")
    ax.spines[:].set_visible(False)
    ax.grid(False, which="both")
    ax.minorticks_off()
    return ax


def show_image(ax: Any, image: Any, width: float, height: float, **options: Any) -> Any:
    """Fill the axes with an image whose first line is at the top, whatever the style asks for."""
    fixed = {"origin": "upper", "aspect": "auto", "interpolation": "none"}
    return ax.imshow(image, extent=(0, width, height, 0), **fixed, **options)


def draw_margin(heat: Any, side: Side, axis: int, size: float) -> Margin:
    """Draw the strips and the names, and add the axes of the tree."""
    shared, blocks = {"sharey" if axis else "sharex": heat}, side.blocks
    tree = None if side.content is None else bare_axes(heat.figure, **shared)
    bands = [(it.codes, it.paint(heat)[0], it.title) for it in side.strips]
    middles, are_markers = {}, side.content is None and side.labels is not None
    if side.labels is not None:
        middles, colours = blocks.cluster_middles(), [*side.palette.values()]
        title = "markers of" if are_markers else ""
        bands.insert(0, (side.labels, [*colours, unassigned_colour(heat)], title))
    strips, titles = [], []
    for codes, colours, title in bands:
        strips.append(ax := bare_axes(heat.figure, **shared))
        pixels = np.nan_to_num(blocks.spread(to_rgba_array(colours)[blocks.samples(codes)]))
        shape = (1, blocks.length) if axis else (blocks.length, 1)
        show_image(ax, pixels[:, None] if axis else pixels[None], *shape)
        titles.append(_name_strip(ax, title, axis, size))
    while are_markers and middles:  # their clusters are numbered on the strip, and not in badges
        label, middle = middles.popitem()
        colour = readable_on(side.palette[label])
        write(strips[0], str(label), (middle, 0.56), size, bbox=None, color=colour)
    between = "\n" if len(middles) < 7 or not axis else ": "
    words = [f"{it}{between}n = {np.count_nonzero(side.labels == it):,}" for it in middles]
    colours = [side.palette[it] for it in middles]
    places = blocks.middles[list(side.names)].tolist()
    names = EdgeLabels(heat, axis, places, [*side.names.values()], size, side.must_show_names)
    numbers = EdgeLabels(heat, axis, [*middles.values()], words, size, True, colours)
    return Margin(tree, strips, titles, names, numbers)


def _name_strip(ax: Any, title: str, axis: int, size: float) -> Any:
    options: dict[str, Any] = {"xytext": (-3, 0), "ha": "right"}
    if axis:
        options = {"xytext": (0, -2), "va": "top", "rotation": 90}
    title = title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"
    xy = (0.5, 0) if axis else (0, 0.5)
    return write(
        ax, title, xy, size, xycoords="axes fraction", bbox=None, in_layout=True, **options
    )


def draw_tree(margin: Margin, side: Side, axis: int, size: float) -> DendrogramAnnotations | None:
    """Draw and annotate the tree, once its axes have their size, and return its artists."""
    ax, content, blocks = margin.tree, side.content, side.blocks
    if content is None:
        return None
    view, cut = content.view, content.cut
    leaves = leaf_order(view.linkage, None)[0]
    leaf_of_row = blocks.order if view.leaf_of_row is None else view.leaf_of_row[blocks.order]
    sums, counts = (np.bincount(leaf_of_row + 1, it)[1:] for it in (blocks.middles, None))
    orientation = "left" if axis else "top"
    links = Links(view.linkage, leaves.tolist(), (sums / counts)[leaves], orientation)
    links.draw(
        ax, node_colours(ax, links.children, cut.labels, content.palette)[len(leaves) :], 0.7
    )
    _draw_height_axis(ax, content, axis, size)
    R = {"leaves": (leaves if content.full_rows is None else blocks.order).tolist()}
    drawn = annotate(ax, R, links, content._replace(is_margin=True), size, False, is_cramped=True)
    colours = with_unassigned(ax, side.palette, side.labels)
    numbers = dict(sorted(zip(blocks.cluster_middles(), margin.numbers.texts, strict=False)))
    return replace(drawn, numbers=numbers, colors=colours, group_colors=class_colours(side.strips))


def _draw_height_axis(ax: Any, content: Content, axis: int, size: float) -> None:
    top = 1.13 * max(content.view.linkage[:, 2].max(), content.cut.height or 0) or 1.0
    heights, edge = (ax.xaxis, "bottom") if axis else (ax.yaxis, "left")
    length = in_points(ax)[1 - axis]
    ticks = number_ticks(0.0, 0.92 * top, int(np.clip(length / (3 * size), 3, 5)))
    heights.set_ticks(list(ticks), list(ticks.values()))
    keep_plain(heights)
    ax.set(**{"xlim": (top, 0)} if axis else {"ylim": (0, top)})
    title = "sorted height" if content.view.has_sorted_heights else "height"
    make_plain(heights.set_label_text(title, fontsize=size))
    heights.labelpad = 1
    sides = {"top": False, "right": False, "labeltop": False, "labelright": False}
    sides |= {edge: True, f"label{edge}": True}
    ax.tick_params(labelsize=size, length=2, width=0.6, pad=1, direction="out", **sides)
    ax.tick_params(color=faded(ax, 0.6))
    ax.spines[edge].set(visible=True, color=faded(ax, 0.6), linewidth=0.6)
