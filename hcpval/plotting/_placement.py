"""Keep labels clear of one another, the legend, the strip and the tree."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text
from matplotlib.transforms import IdentityTransform

from .._common.types import Floats
from ._links import Links
from ._style import faded

# Distances are in points. A box is (left, bottom, right, top), in pixels.
_MARKER_RADIUS, _PADDING = 3.5, 1.2
#: Labels are tried on a grid of this step. Beyond ``_NEAR`` a line leads from the marker.
_STEP, _NEAR = 1.5, 6.0
#: How far from its marker a label may stand, if it is optional and if it was asked for.
_REACH, _LONG_REACH = 40, 112


def overlaps(boxes: Floats, others: Floats) -> Any:
    """Return how many of ``others`` each box touches."""
    a, b = boxes[:, None], others[None]
    return ((a[..., :2] <= b[..., 2:]) & (b[..., :2] <= a[..., 2:])).all(axis=2).sum(axis=1)


def stroke_boxes(ax: Any, corners: Floats) -> Floats:
    """Return the box of each of the three strokes of each link."""
    points = ax.transData.transform(corners.reshape(-1, 2)).reshape(-1, 4, 2)
    ends = points[:, :-1].reshape(-1, 2), points[:, 1:].reshape(-1, 2)
    return np.hstack([np.minimum(*ends), np.maximum(*ends)])


def box_of(artist: Artist, renderer: Any = None) -> Floats:
    """Return an artist's box."""
    if isinstance(artist, PolyCollection):  # which does not know its own
        corners = np.concatenate([np.asarray(path.vertices) for path in artist.get_paths()])
        pixels = artist.get_transform().transform(corners)
        return np.concatenate([pixels.min(axis=0), pixels.max(axis=0)])
    return np.array(artist.get_window_extent(renderer).extents)


def _segments(line: Line2D) -> list[Floats]:
    """Return the box of each piece of a line, which may be broken by NaN."""
    points = line.get_transform().transform(line.get_xydata())
    return [np.sort(it, 0) for it in itertools.pairwise(points) if np.isfinite(it).all()]


def intruders(ax: Any, renderer: Any = None) -> list[Floats]:
    """Return the boxes of other axes that reach into these, as a clustermap's colour bar does."""
    others = (it for it in ax.figure.axes if it is not ax and it.get_visible())
    near = (it for it in others if it.bbox.padded(-1).overlaps(ax.bbox) and it.axison)
    small = (it for it in near if it.bbox.width < ax.bbox.width / 2)  # so no twin of these axes
    return [np.array(it.get_tightbbox(renderer).extents) for it in small]


def _touched(xs: Floats, ys: Floats, half: Floats, boxes: Any) -> Any:
    """Return `overlaps` for a label centred on each point of a grid, in O(grid + boxes) time."""
    low, high = np.reshape(boxes, (-1, 2, 2)).swapaxes(0, 1) + np.array([-half, half])[:, None]
    steps = np.zeros((len(xs) + 1, len(ys) + 1))
    for (x, x_sign), (y, y_sign) in itertools.product(((low, 1), (high, -1)), repeat=2):
        np.add.at(steps, (xs.searchsorted(x[:, 0]), ys.searchsorted(y[:, 1])), x_sign * y_sign)
    return steps.cumsum(axis=0).cumsum(axis=1)[:-1, :-1]


def _sticks_out(ax: Any, xs: Floats, ys: Floats, half: Floats) -> Any:
    """Tell where on a grid a label leaves the axes, or passes the leaves of a circular tree."""
    centre = ax.transAxes.transform((0.5, 0.5))
    x, y = abs(xs - centre[0])[:, None] + half[0], abs(ys - centre[1]) + half[1]
    if ax.name == "polar":
        return np.hypot(x, y) > np.hypot(*(ax.transData.transform((0, 0)) - centre))
    return (x > ax.bbox.width / 2) | (y > ax.bbox.height / 2)


@dataclass(eq=False, repr=False)
class LabelPlacer(Artist):
    """Places labels anew at each draw, since a layout engine or a resize moves the axes.

    Earlier labels have the first choice. One that finds no space is hidden if ``optional``, and
    one that is ``confined`` finds none outside the axes or over a link. ``numbers`` are placed
    before all labels, as near their own spots as they can, over the tree.
    """

    links: Links
    numbers: list[Annotation]
    labels: list[Annotation]
    marked: list[int]  # the rows that have a marker
    fixtures: list[Artist]
    optional: bool
    confined: bool

    def __post_init__(self) -> None:
        super().__init__()
        self._hidden: set[Annotation] = set()
        self.set(zorder=2.5, in_layout=False)

    def draw(self, renderer: Any) -> None:
        """Place the labels, which are drawn later, and draw the lines that lead to them."""
        leaders = LineCollection(self.place(renderer), linewidths=0.6)
        leaders.set(color=faded(self.axes, 0.8), transform=IdentityTransform(), figure=self.figure)
        leaders.draw(renderer)

    def place(self, renderer: Any = None) -> list[Floats]:
        """Move each label to its best free spot, and return the leading lines."""
        ax: Any = self.axes
        point = ax.figure.dpi / 72
        strokes = stroke_boxes(ax, self.links.corners)
        middles = [self.links.middles[row] for row in self.marked]
        centres = ax.transData.transform(np.reshape(middles, (-1, 2)))
        marks = np.hstack([centres, centres]) + 0.7 * _MARKER_RADIUS * point * np.repeat([-1, 1], 2)
        fixtures = [it for it in self.fixtures if it.get_visible() and it.axes]
        taken = [box_of(it, renderer) for it in fixtures if not isinstance(it, Line2D)]
        cuts = [box for it in fixtures if isinstance(it, Line2D) for box in _segments(it)]
        if ax.name == "polar":  # whose heights are written among the links
            taken += [box_of(it, renderer) for it in ax.get_yticklabels()]
        taken += intruders(ax, renderer)
        leaders: list[Floats] = []
        for label in (*self.numbers, *self.labels):
            is_number = label in self.numbers
            if label in self._hidden:
                self._hidden.remove(label)
                label.set_visible(True)
            anchor = ax.transData.transform(label.xy)
            if not (label.get_visible() and label.axes and ax.bbox.padded(1).contains(*anchor)):
                continue
            half = np.array(Text.get_window_extent(label, renderer).size) / 2 + _PADDING * point
            reach = half + (_REACH if self.optional or is_number else _LONG_REACH) * point
            dx, dy = (np.arange(-it, it + 1) * _STEP * point for it in reach // (_STEP * point))
            grid = anchor[0] + dx, anchor[1] + dy, half
            gaps = (
                np.hypot((abs(dx) - half[0]).clip(0)[:, None], (abs(dy) - half[1]).clip(0)) / point
            )
            outside, crossings = _sticks_out(ax, *grid), _touched(*grid, cuts)
            covered = _touched(*grid, strokes), _touched(*grid, marks)
            clashes = _touched(*grid, taken) + outside * (self.confined or is_number)
            clashes += crossings * (not self.confined)  # narrow axes have no space to spare
            cost = gaps + 9 * (gaps > _NEAR) + 300 * (outside + crossings)
            cost += 60 * (
                covered[1].clip(0, 3) + _touched(*grid, [np.sort(it, 0) for it in leaders])
            )
            cost += 0.05 * np.hypot(dx[:, None], dy) / point
            if not is_number:  # which stands over the tree, and has no marker to keep clear of
                cost += 35 * np.sqrt(covered[0]) + 2 * (dy < 0) + 0.3 * (dx < 0)[:, None]
                # A label beside a second marker could be taken for that one's.
                cost += 15 * (_touched(*grid[:2], half + _NEAR * point, marks) > 1)
                clashes += (gaps < _MARKER_RADIUS - 1) + sum(covered) * self.confined
            best = np.unravel_index((cost + 1e4 * clashes).argmin(), cost.shape)
            if clashes[best] and (self.optional or is_number):
                self._hidden.add(label)
                label.set_visible(False)
                continue
            offset = np.array([dx[best[0]], dy[best[1]]])
            label.xyann = tuple(offset / point)
            if (patch := label.get_bbox_patch()) is not None and not is_number:
                patch.set_alpha(1.0 if crossings[best] else 0.85)
            taken.append(np.r_[anchor + offset - half, anchor + offset + half])
            if gaps[best] > _NEAR:
                leaders.append(np.array([anchor, anchor.clip(*taken[-1].reshape(2, 2))]))
        return leaders
