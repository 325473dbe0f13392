"""Show the clusters of a result on its tree: by colour, by number, and in boxes."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from .._common.types import Ints
from ._links import Links
from ._style import badge, faded

#: The grey of unassigned observations and of the links between clusters; see `faded`.
_UNASSIGNED, _TRUNK, _TRUNK_BESIDE_UNASSIGNED = 0.35, 0.6, 0.85
_MIXED = -2


def _node_labels(children: Ints, labels: Ints) -> list[int]:
    """Return the one label under each node, or else ``_MIXED``."""
    nodes = labels.tolist()
    for left, right in children.tolist():
        nodes.append(nodes[left] if nodes[left] == nodes[right] else _MIXED)
    return list(nodes)


def node_colours(
    ax: Any, children: Ints, labels: Ints | None, palette: dict[int, str], trunk: Any = None
) -> list[Any]:
    """Return the colour of each node's link. One that leads to an unassigned leaf is grey."""
    labels = np.full(len(children) + 1, _MIXED) if labels is None else labels
    nodes, colours = _node_labels(children, labels), with_unassigned(ax, palette, labels)
    trunk = trunk or faded(ax, _TRUNK_BESIDE_UNASSIGNED if -1 in nodes else _TRUNK)
    sheds = [False] * len(labels) + [-1 in (nodes[a], nodes[b]) for a, b in children.tolist()]
    return [colours.get(-1 if it else label, trunk) for label, it in zip(nodes, sheds, strict=True)]


def with_unassigned(ax: Any, palette: dict[int, str], labels: Ints | None) -> dict[int, str]:
    """Return the palette, with a colour for the label -1 if that occurs."""
    return palette | ({} if labels is None or labels.min() >= 0 else {-1: faded(ax, _UNASSIGNED)})


def recolour(ax: Any, links: Links, labels: Ints, palette: dict[int, str]) -> None:
    """Colour the links that someone else drew."""
    colours, n = node_colours(ax, links.children, labels, palette), len(labels)
    wanted = {middle: colours[n + row] for row, middle in links.middles.items()}
    for lines in ax.collections:
        segments = lines.get_segments() if isinstance(lines, LineCollection) else []
        middles = [tuple(it[1:3].mean(axis=0).tolist()) for it in segments if len(it) == 4]
        if middles and len(middles) == len(segments) and all(it in wanted for it in middles):
            lines.set_color([wanted[it] for it in middles])
            lines.set_linewidth(np.maximum(lines.get_linewidth(), 0.9).tolist())


class _Branch(NamedTuple):
    """A whole subtree of one cluster, as it is drawn."""

    label: int
    first: float  # the places of its outermost leaves
    last: float
    top: float
    node: int


class Branches:
    """The branches of a drawn tree that make up its clusters, given the cluster of each leaf."""

    def __init__(self, ax: Any, links: Links, labels: Ints, palette: dict[int, str]) -> None:
        self._ax, self._links, self._palette = ax, links, palette
        nodes, n, places = _node_labels(links.children, labels), len(labels), links.places
        self._leaves = {it: nodes[it] for it in links.leaves}
        found = {it: _Branch(nodes[it], places[it], places[it], 0.0, it) for it in links.leaves}
        for row in links.middles:
            if nodes[n + row] >= 0:
                a, b = (found.pop(it) for it in links.children[row])
                first, last = min(a.first, b.first), max(a.last, b.last)
                top = max(a.top, b.top, links.Z[row, 2])
                found[n + row] = _Branch(a.label, first, last, top, n + row)
        assigned = (it for it in found.values() if it.label >= 0)
        self._narrowest_first = sorted(assigned, key=lambda it: it.last - it.first)

    def _feet(self, leaves: list[int]) -> Any:
        return self._links.point([self._links.places[it] for it in leaves], np.zeros(len(leaves)))

    def mark_unassigned(self) -> list[Any]:
        """Mark the leaves that were set aside; return the line of markers, if there are any."""
        ax, leaves = self._ax, [leaf for leaf, label in self._leaves.items() if label == -1]
        style = {"linestyle": "", "marker": "o", "markersize": 4, "mew": 0, "clip_on": False}
        style |= {"color": faded(ax, 0.5), "label": "unassigned", "scalex": False, "scaley": False}
        return list(ax.plot(*self._feet(leaves), **style)) if leaves else []

    def colour_leaves(self) -> None:
        """Give each leaf its cluster's colour. A cluster of one leaf has no link to show that."""
        ax, leaves = self._ax, [leaf for leaf, label in self._leaves.items() if label >= 0]
        colours = [self._palette[self._leaves[it]] for it in leaves]
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        ax.scatter(*self._feet(leaves), 36, colours, linewidths=0, clip_on=False, zorder=3)
        ax.set(**limits)

    def stem_cuts(self) -> list[Any]:
        """Return the two ends of a stroke across the stem of each branch."""
        links, strokes = self._links, []
        above = {it: links.Z[row, 2] for row in links.middles for it in links.children[row]}
        margin = max(0.01 * np.ptp([*links.places.values()]), 4)
        for _, first, last, _, node in self._narrowest_first:
            height = (links.heights[node] + above[node]) / 2
            strokes.append([links.point(end, height) for end in (first - margin, last + margin)])
        return strokes

    def draw_boxes(self) -> dict[int, Any]:
        """Draw a box around each branch, and return the widest of each cluster by label."""
        ax, links, boxes = self._ax, self._links, {}
        for label, first, last, top, _ in self._narrowest_first:
            corner = np.array(links.point(first - 4, 0.0))
            size = links.point(last + 4, top + 0.02 * links.top) - corner
            colour = self._palette[label]
            tint = to_rgba(colour, 0.1 * to_rgba(colour)[3])
            style: dict[str, Any] = {"edgecolor": colour, "facecolor": tint, "zorder": 1}
            if links.is_circular:  # a bar is a rectangle that bends with the axes
                boxes[label] = ax.bar(corner[0], size[1], size[0], align="edge", **style)[0]
            else:
                boxes[label] = ax.add_artist(Rectangle(tuple(corner), *size, **style))
        return dict(sorted(boxes.items()))

    def write_numbers(self, size: float, is_coloured: bool) -> dict[int, Any]:
        """Write each cluster's label at the foot of its widest branch, the widest ones first."""
        widest, numbers = {it.label: it for it in self._narrowest_first}, {}
        for label, first, last, *_ in sorted(widest.values(), key=lambda it: it.first - it.last):
            colour = self._palette[label] if is_coloured else faded(self._ax, 0.65)
            xy = self._links.point((first + last) / 2, 0.0)
            numbers[label] = badge(self._ax, str(label), xy, size, colour, annotation_clip=False)
        return numbers
