"""What stands beside one axis of a heat map: its tree, its strips and its names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._common.report.alerts import listing
from .._common.report.display import label_texts
from .._common.types import Ints
from ._blocks import Blocks, lay_blocks, leaf_order
from ._clusters import node_colours, unassigned_colour
from ._content import Content
from ._groups import Strip, class_colours
from ._links import Links
from ._marks import DendrogramAnnotations, annotate
from ._style import faded, write

#: More names than this can never be shown, so only this many are considered.
_MOST_NAMES = 250


class Side(NamedTuple):
    """The rows or the columns of a heat map, checked before anything is drawn."""

    word: str  # "row" or "column"
    content: Content | None
    labels: Ints | None  # each observation's cluster
    blocks: Blocks
    strips: tuple[Strip, ...]
    names: dict[int, str]  # those that may be shown, by place along the axis
    must_show_names: bool


def read_side(
    word: str,
    content: Content | None,
    names: Sequence[Any] | None,
    n: int,
    strips: tuple[Strip, ...],
    kept: Any,
) -> Side:
    """Order n observations by their tree, if they have one."""
    order, labels = np.arange(n), None
    if content is not None:
        view = content.view
        order, labels = leaf_order(view.linkage, view.leaf_of_row)[1], content.cut.labels
        if labels is not None and view.leaf_of_row is not None:
            labels = np.r_[labels, -1][view.leaf_of_row]
    shown = _choose_names(word, names, order, kept)
    must_show = not (kept is None or isinstance(kept, bool))
    return Side(word, content, labels, lay_blocks(order, labels), strips, shown, must_show)


def _choose_names(word: str, names: Sequence[Any] | None, order: Ints, kept: Any) -> dict[int, str]:
    if kept is False or (kept is None and names is None):
        return {}
    names = range(len(order)) if names is None else names
    texts = [" ".join(it.split()) for it in label_texts(names)]
    if kept is None or kept is True:
        return {k: texts[order[k]] for k in range(0, len(order), -(-len(order) // _MOST_NAMES))}
    places = {names[row]: k for k, row in enumerate(order.tolist())}
    wanted = [kept] if isinstance(kept, str) else list(kept)
    if unknown := [repr(it) for it in wanted if it not in places]:
        raise ValueError(f"{word}_names holds {listing(unknown, 4)}, but no {word} has that name.")
    return {places[it]: texts[order[places[it]]] for it in wanted}


class Margin:
    """The artists of a `Side`. ``axis`` is that of the heat map along which it runs."""

    def __init__(self, heat: Any, side: Side, axis: int, size: float) -> None:
        from ._edge import EdgeLabels

        self._heat, self._side, self.axis, self._size = heat, side, axis, size
        self.tree = None if side.content is None else self._add_axes()
        self.strips: list[Any] = []
        self.strip_titles: list[Any] = []
        self.handles: list[Any] = []
        self.colours: dict[int, str] = {}
        blocks = side.blocks
        places = blocks.middles[list(side.names)].tolist()
        self.names = EdgeLabels(
            heat, axis, places, [*side.names.values()], size, side.must_show_names
        )
        middles = {} if side.labels is None else blocks.cluster_middles()
        if side.content is not None and side.labels is not None:
            self.colours = side.content.palette | {-1: unassigned_colour(heat)}
            self._draw_strip(side.labels, list(self.colours.values()), "")
            if side.labels.min() >= 0:
                del self.colours[-1]
        between = "\n" if len(middles) < 7 or not axis else ": "
        words = [f"{it}{between}n = {np.sum(side.labels == it):,}" for it in middles]
        colours = [self.colours[it] for it in middles]
        self.clusters = list(middles)
        self.numbers = EdgeLabels(heat, axis, [*middles.values()], words, size, True, colours)
        for strip in side.strips:
            palette, handles = strip.paint(heat)
            self._draw_strip(strip.codes, palette, strip.title)
            for handle in handles if strip.title else ():
                handle.set_label(f"{strip.title}: {handle.get_label()}")
            self.handles += handles
        if self.tree is not None:
            self._draw_tree()

    def _add_axes(self) -> Any:
        shared = {"sharey" if self.axis else "sharex": self._heat}
        ax = self._heat.figure.add_axes((0, 0, 1, 1), **shared)
        ax.set(xticks=[], yticks=[], facecolor="none")
        ax.spines[:].set_visible(False)
        ax.grid(False)
        return ax

    def _draw_strip(self, codes: Ints, palette: list[Any], title: str) -> None:
        from matplotlib.colors import to_rgba_array

        ax, length = self._add_axes(), self._side.blocks.length
        pixels = np.nan_to_num(self._side.blocks.spread(to_rgba_array(palette)[codes]))
        extent = (0, 1, length, 0) if self.axis else (0, length, 0, 1)
        image = pixels[:, None] if self.axis else pixels[None]
        ax.imshow(image, extent=extent, aspect="auto", interpolation="none")
        self.strips.append(ax)
        options: dict[str, Any] = {"xytext": (-3, 0), "ha": "right"}
        if self.axis:
            options = {"xytext": (0, -3), "va": "top", "rotation": 90}
        xy = (0.5, 0) if self.axis else (0, 0.5)
        title = title if len(title) <= 14 else title[:13] + "…"
        text = write(ax, title, xy, self._size, xycoords="axes fraction", bbox=None, **options)
        text.set_in_layout(True)
        self.strip_titles.append(text)

    def _draw_tree(self) -> None:
        from matplotlib.ticker import MaxNLocator

        ax, content, blocks = self.tree, self._side.content, self._side.blocks
        assert ax is not None and content is not None
        view = content.view
        Z, cut, leaves = view.linkage, content.cut, leaf_order(view.linkage, view.leaf_of_row)[0]
        leaf_of_row = blocks.order if view.leaf_of_row is None else view.leaf_of_row[blocks.order]
        sums, counts = (np.bincount(leaf_of_row + 1, it)[1:] for it in (blocks.middles, None))
        orientation = "left" if self.axis else "top"
        self._links = links = Links.at(Z, leaves.tolist(), (sums / counts)[leaves], orientation)
        links.draw(ax, node_colours(ax, links.children, cut.labels, content.palette), 0.7)
        top = 1.1 * max(Z[:, 2].max(), cut.height or 0) or 1.0
        ax.set(**{"xlim": (top, 0)} if self.axis else {"ylim": (0, top)})
        height_axis = ax.xaxis if self.axis else ax.yaxis
        ticks = [it for it in MaxNLocator(3).tick_values(0, top) if 0.3 * top < it < 0.95 * top]
        height_axis.set_ticks(ticks[-1:], [f"{it:g}" for it in ticks[-1:]])
        height_axis.set_label_text("height", fontsize=self._size)
        height_axis.labelpad = 1
        ax.tick_params(labelsize=self._size, length=2, pad=1, color=faded(ax, 0.6))
        ax.spines["bottom" if self.axis else "left"].set(visible=True, color=faded(ax, 0.6))

    def notes(self) -> list[str]:
        """Return what the key says of this side's tests."""
        content = self._side.content
        if content is None:
            return []
        parts = [content.cut.name, *content.verdicts.notes]
        text = "; ".join(it.replace("\n", " ").rstrip(";") for it in parts if it)
        return [f"{self._side.word.capitalize()}s: {text}"]

    def annotate(self) -> DendrogramAnnotations | None:
        """Write the p-values, now that the axes have their size, and return the tree's artists."""
        content = self._side.content
        if content is None or self.tree is None:
            return None
        # The margin shows the clusters and the name of the cut in its own way.
        bare = content._replace(cut=content.cut._replace(labels=None, name=""))
        R = {"leaves": self._links.leaves}
        drawn = annotate(self.tree, R, self._links, bare, self._size, False, is_cramped=True)
        self.handles[:0] = self.tree.get_legend_handles_labels()[0]
        if drawn.cut_line is not None:
            drawn.cut_line.set_label(content.cut.name)
        numbers = dict(sorted(zip(self.clusters, self.numbers.texts, strict=True)))
        classes = class_colours(self._side.strips)
        return replace(drawn, numbers=numbers, colors=self.colours, group_colors=classes)
