"""Show the clusters of a result on its tree: by colour, and in boxes."""

from typing import Any

import numpy as np

from .._common.tree import leaf_ranges
from .._common.types import Ints
from ._links import Links
from ._style import PALETTE, faded

#: The grey of stragglers, and of the links between clusters, as shares of the way to the ink.
_STRAGGLER, _TRUNK, _TRUNK_BESIDE_STRAGGLERS = 0.35, 0.6, 0.85
_MIXED = -2


def _node_labels(children: Ints, labels: Ints) -> list[int]:
    """Return the one label under each node, or else ``_MIXED``."""
    nodes = labels.tolist()
    for left, right in children.tolist():
        nodes.append(nodes[left] if nodes[left] == nodes[right] else _MIXED)
    return list(nodes)


def node_colours(ax: Any, children: Ints, labels: Ints | None, trunk: Any = None) -> list[Any]:
    """Return the colour of each node's link. One that sets stragglers aside is theirs."""
    labels = np.full(len(children) + 1, _MIXED) if labels is None else labels
    nodes, order = _node_labels(children, labels), list(range(labels.max() + 1))
    if len(order) > len(PALETTE):  # colours repeat, so keep equal ones apart
        drawn, sizes = labels[leaf_ranges(children)[0]], np.bincount(labels[labels >= 0])
        order = list(dict.fromkeys(it for it in drawn.tolist() if it >= 0 and sizes[it] > 1))
        order += [it for it in range(labels.max() + 1) if sizes[it] == 1]
    trunk = trunk or faded(ax, _TRUNK_BESIDE_STRAGGLERS if -1 in nodes else _TRUNK)
    colours = {label: PALETTE[k % len(PALETTE)] for k, label in enumerate(order)}
    colours[-1] = faded(ax, _STRAGGLER)
    sheds = [False] * len(labels) + [-1 in (nodes[a], nodes[b]) for a, b in children.tolist()]
    return [colours.get(-1 if it else label, trunk) for label, it in zip(nodes, sheds, strict=True)]


def recolour(ax: Any, links: Links, labels: Ints) -> None:
    """Colour the links that someone else drew."""
    from matplotlib.collections import LineCollection

    colours, n = node_colours(ax, links.children, labels), len(labels)
    wanted = {middle: colours[n + row] for row, middle in links.middles.items()}
    for lines in ax.collections:
        segments = lines.get_segments() if isinstance(lines, LineCollection) else []
        middles = [tuple(it[1:3].mean(axis=0).tolist()) for it in segments if len(it) == 4]
        if middles and len(middles) == len(segments) and all(it in wanted for it in middles):
            lines.set_color([wanted[it] for it in middles])
            lines.set_linewidth(np.maximum(lines.get_linewidth(), 0.9).tolist())


def mark_stragglers(ax: Any, links: Links, labels: Ints) -> list[Any]:
    """Mark the leaves that were set aside; return the line of markers, if there are any."""
    nodes = _node_labels(links.children, labels)
    places = [links.places[leaf] for leaf in links.leaves if nodes[leaf] == -1]
    if not places:
        return []
    style = {"linestyle": "", "marker": "o", "markersize": 4, "mew": 0, "clip_on": False}
    xy, colour = links.point(places, np.zeros(len(places))), faded(ax, 0.5)
    return list(ax.plot(*xy, color=colour, label="straggler", scalex=False, scaley=False, **style))


def mark_groups(ax: Any, links: Links, labels: Ints) -> None:
    """Give each leaf its cluster's colour. A cluster of one leaf has no link to show that."""
    nodes, colours = _node_labels(links.children, labels), node_colours(ax, links.children, labels)
    leaves = [leaf for leaf in links.leaves if nodes[leaf] >= 0]
    xy = links.point([links.places[leaf] for leaf in leaves], np.zeros(len(leaves)))
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.scatter(*xy, 36, [colours[leaf] for leaf in leaves], linewidths=0, clip_on=False, zorder=3)
    ax.set(**limits)


def draw_boxes(ax: Any, links: Links, labels: Ints) -> dict[int, Any]:
    """Draw a box around each branch of each cluster, and return the widest of each by label."""
    from matplotlib.patches import Rectangle

    nodes, n = _node_labels(links.children, labels), len(labels)
    colours, heights = node_colours(ax, links.children, labels), links.Z[:, 2]
    branches = {node: [node] for node in links.leaves}
    for row in links.middles:
        if nodes[n + row] >= 0:
            small, large = sorted((branches.pop(it) for it in links.children[row]), key=len)
            large += [*small, n + row]
            branches[n + row] = large
    boxes = {}
    for branch in sorted(branches.values(), key=len):
        if nodes[branch[0]] >= 0:
            places = [links.places[node] for node in branch]
            top = max(heights[node - n] if node >= n else 0.0 for node in branch)
            corner = links.point(min(places) - 4, 0.0)
            size = links.point(max(places) - min(places) + 8, top + 0.02 * heights.max())
            colour = colours[branch[0]]
            style = {"edgecolor": colour, "facecolor": (colour, 0.1), "linewidth": 1, "zorder": 1}
            boxes[nodes[branch[0]]] = ax.add_artist(Rectangle(corner, *size, **style))
    return dict(sorted(boxes.items()))
