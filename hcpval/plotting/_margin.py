"""Draw what stands beside one axis of a heat map: its tree, its strips and its names."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array

from .._common.tree import leaf_ranges
from ._clusters import node_colours, with_unassigned
from ._content import Content
from ._edge import EdgeLabels
from ._links import Links
from ._marks import DendrogramAnnotations, annotate
from ._scale import number_ticks
from ._side import Side
from ._style import faded, in_points, keep_plain, make_plain, readable_on, write

_LONGEST_TITLE = 14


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


class Margin:
    """The artists beside one axis of a heat map. The tree is drawn once its axes have a size."""

    def __init__(self, heat: Any, side: Side, size: float) -> None:
        self.side, self._size = side, size
        axis, shared = side.axis, {"sharey" if side.axis else "sharex": heat}
        self.tree = None if side.content is None else bare_axes(heat.figure, **shared)
        self._colours = with_unassigned(heat, side.palette, side.labels)
        bands = [(it.codes, it.paint(heat), it.title) for it in side.strips]
        middles, are_markers = {}, side.content is None and side.labels is not None
        if side.labels is not None:
            middles, title = side.cluster_middles(), "markers of" if are_markers else ""
            bands.insert(0, (side.labels, [*self._colours.values()], title))
        self.strips, self.strip_titles = [], []
        for codes, colours, title in bands:
            self.strips.append(ax := bare_axes(heat.figure, **shared))
            pixels = np.nan_to_num(side.spread(to_rgba_array(colours)[side.samples(codes)]))
            shape = (1, side.length) if axis else (side.length, 1)
            show_image(ax, pixels[:, None] if axis else pixels[None], *shape)
            self.strip_titles.append(_name_strip(ax, title, axis, size))
        while are_markers and middles:  # their clusters are numbered on the strip, not in badges
            label, middle = middles.popitem()
            colour = readable_on(side.palette[label])
            write(self.strips[0], str(label), (middle, 0.56), size, bbox=None, color=colour)
        between = "\n" if len(middles) < 7 or not axis else ": "
        words = [f"{it}{between}n = {np.count_nonzero(side.labels == it):,}" for it in middles]
        colours = [side.palette[it] for it in middles]
        places, names = side.middles[list(side.names)].tolist(), [*side.names.values()]
        self.names = EdgeLabels(heat, axis, places, names, size, side.must_show_names)
        self.numbers = EdgeLabels(heat, axis, [*middles.values()], words, size, True, colours)

    def draw_tree(self, content: Content) -> DendrogramAnnotations:
        """Draw and annotate the tree, and return its artists."""
        ax, side, view = self.tree, self.side, content.view
        leaves = leaf_ranges(view.linkage[:, :2].astype(np.int64))[0]  # a summary has its own
        leaf_of_row = side.order if view.leaf_of_row is None else view.leaf_of_row[side.order]
        sums, counts = (np.bincount(leaf_of_row + 1, it)[1:] for it in (side.middles, None))
        orientation = "left" if side.axis else "top"
        links = Links(view.linkage, leaves.tolist(), (sums / counts)[leaves], orientation)
        colours = node_colours(ax, links.children, content.cut.labels, content.palette)
        links.draw(ax, colours[len(leaves) :], 0.7)
        _draw_height_axis(ax, content, side.axis, self._size)
        content = content._replace(strips=side.strips, fontsize=self._size)
        content = content._replace(is_margin=True, is_cramped=True)
        drawn = annotate(ax, {"leaves": side.leaves.tolist()}, links, content)
        numbers = dict(sorted(zip(side.cluster_middles(), self.numbers.texts, strict=False)))
        return replace(drawn, numbers=numbers, colors=self._colours)


def _name_strip(ax: Any, title: str, axis: int, size: float) -> Any:
    options: dict[str, Any] = {"xytext": (-3, 0), "ha": "right"}
    if axis:
        options = {"xytext": (0, -2), "va": "top", "rotation": 90}
    title = title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"
    xy = (0.5, 0) if axis else (0, 0.5)
    return write(
        ax, title, xy, size, xycoords="axes fraction", bbox=None, in_layout=True, **options
    )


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
