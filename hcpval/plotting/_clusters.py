"""Show the clusters of a result on its tree: by colour, by number, and in boxes."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from .._common.types import Ints
from ._colours import readable_on
from ._links import Links
from ._style import faded, paper, write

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


def unassigned_colour(ax: Any) -> str:
    """Return the colour of rows that are in no cluster."""
    return faded(ax, _UNASSIGNED)


def with_unassigned(ax: Any, palette: dict[int, str], labels: Ints | None) -> dict[int, str]:
    """Return the palette, with a colour for the label -1 if that occurs."""
    return palette | ({} if labels is None or labels.min() >= 0 else {-1: unassigned_colour(ax)})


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


def mark_unassigned(ax: Any, links: Links, labels: Ints) -> list[Any]:
    """Mark the leaves that were set aside; return the line of markers, if there are any."""
    nodes = _node_labels(links.children, labels)
    places = [links.places[leaf] for leaf in links.leaves if nodes[leaf] == -1]
    if not places:
        return []
    style = {"linestyle": "", "marker": "o", "markersize": 4, "mew": 0, "clip_on": False}
    xy, colour = links.point(places, np.zeros(len(places))), faded(ax, 0.5)
    return list(ax.plot(*xy, color=colour, label="unassigned", scalex=False, scaley=False, **style))


def mark_groups(ax: Any, links: Links, labels: Ints, palette: dict[int, str]) -> None:
    """Give each leaf its cluster's colour. A cluster of one leaf has no link to show that."""
    nodes = _node_labels(links.children, labels)
    leaves = [leaf for leaf in links.leaves if nodes[leaf] >= 0]
    xy = links.point([links.places[leaf] for leaf in leaves], np.zeros(len(leaves)))
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.scatter(
        *xy, 36, [palette[nodes[leaf]] for leaf in leaves], linewidths=0, clip_on=False, zorder=3
    )
    ax.set(**limits)


class _Branch(NamedTuple):
    """A whole subtree of one cluster, as it is drawn."""

    label: int
    first: float  # the places of its outermost leaves
    last: float
    top: float
    node: int


def _branches(links: Links, labels: Ints) -> list[_Branch]:
    """Return the branches of all clusters, the narrowest first."""
    nodes, n = _node_labels(links.children, labels), len(labels)
    found = {
        it: _Branch(nodes[it], links.places[it], links.places[it], 0.0, it) for it in links.leaves
    }
    for row in links.middles:
        if nodes[n + row] >= 0:
            a, b = (found.pop(it) for it in links.children[row])
            top = max(a.top, b.top, links.Z[row, 2])
            found[n + row] = _Branch(
                a.label, min(a.first, b.first), max(a.last, b.last), top, n + row
            )
    return sorted((it for it in found.values() if it.label >= 0), key=lambda it: it.last - it.first)


def stem_cuts(links: Links, labels: Ints) -> list[Any]:
    """Return the two ends of a stroke across the stem of each branch of each cluster."""
    above = {it: links.Z[row, 2] for row in links.middles for it in links.children[row]}
    margin, strokes = max(0.01 * np.ptp([*links.places.values()]), 4), []
    for it in _branches(links, labels):
        height = (links.heights[it.node] + above[it.node]) / 2
        strokes.append([links.point(end, height) for end in (it.first - margin, it.last + margin)])
    return strokes


def draw_boxes(ax: Any, links: Links, labels: Ints, palette: dict[int, str]) -> dict[int, Any]:
    """Draw a box around each branch of each cluster, and return the widest of each by label."""
    boxes = {}
    for label, first, last, top, _ in _branches(links, labels):
        corner = np.array(links.point(first - 4, 0.0))
        size = links.point(last + 4, top + 0.02 * links.Z[:, 2].max()) - corner
        colour = palette[label]
        tint = to_rgba(colour, 0.1 * to_rgba(colour)[3])
        style: dict[str, Any] = {"edgecolor": colour, "facecolor": tint, "zorder": 1}
        if links.is_circular:  # a bar is a rectangle that bends with the axes
            boxes[label] = ax.bar(corner[0], size[1], size[0], align="edge", **style)[0]
        else:
            boxes[label] = ax.add_artist(Rectangle(tuple(corner), *size, **style))
    return dict(sorted(boxes.items()))


def badge(ax: Any, words: str, xy: Any, size: float, colour: str, **options: Any) -> Any:
    """Add a label on a patch of a cluster's colour."""
    patch = {
        "boxstyle": "round,pad=0.2",
        "facecolor": colour,
        "edgecolor": paper(ax),
        "linewidth": 0.8,
    }
    return write(ax, words, xy, size, bbox=patch, color=readable_on(colour), **options)


def number_clusters(
    ax: Any, links: Links, labels: Ints, palette: dict[int, str] | None, size: float
) -> dict[int, Any]:
    """Write each cluster's label at the foot of its widest branch, the widest clusters first."""
    widest = {it.label: it for it in _branches(links, labels)}
    numbers = {}
    for label, first, last, *_ in sorted(widest.values(), key=lambda it: it.first - it.last):
        colour = faded(ax, 0.65) if palette is None else palette[label]
        xy = links.point((first + last) / 2, 0.0)
        numbers[label] = badge(ax, str(label), xy, size, colour, annotation_clip=False)
    return numbers
