"""Keep labels clear of one another, the legend, the strip and the tree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation, Text
from matplotlib.transforms import IdentityTransform

from .._common.types import Floats
from ._style import faded

# Distances are in points. A box is (left, bottom, right, top), in pixels.
_MARKER_RADIUS, _PADDING = 3.5, 1.2
_DIRECTIONS = np.array([(0, 1), (1, 1), (-1, 1), (0, -1), (1, -1), (-1, -1), (1, 0), (-1, 0)])
#: How far a label may stand from its marker. Beyond the first, a line leads to it.
_GAPS = (0, 7, 14, 22, 32, 44, 58, 74, 92, 112)
#: On narrow axes, this many of the most needed labels interrupt the cut line rather than be hidden.
_N_NEEDED = 3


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


def intruders(ax: Any, renderer: Any = None) -> list[Floats]:
    """Return the boxes of other axes that reach into these, as a clustermap's colour bar does."""
    others = (it for it in ax.figure.axes if it is not ax and it.get_visible())
    near = (it for it in others if it.bbox.padded(-1).overlaps(ax.bbox) and it.axison)
    small = (it for it in near if it.bbox.width < ax.bbox.width / 2)  # so no twin of these axes
    return [np.array(it.get_tightbbox(renderer).extents) for it in small]


def _beyond_rim(ax: Any, boxes: Floats) -> Any:
    """Tell which boxes reach beyond the leaves of a circular tree, which lie at height 0."""
    centre = ax.transAxes.transform((0.5, 0.5))
    farthest = np.maximum(abs(boxes[:, :2] - centre), abs(boxes[:, 2:] - centre))
    return np.hypot(*farthest.T) > np.hypot(*(ax.transData.transform((0, 0)) - centre))


def _slide(ax: Any, middle: float, half_width: float, cuts: Floats) -> float:
    """Return how far a label above or below its marker must move sideways to stay in the axes.

    It also stays on its marker's side of a vertical cut line, if that side is wide enough.
    """
    walls = np.sort(np.r_[ax.bbox.intervalx, cuts[np.isclose(cuts[:, 0], cuts[:, 2]), 0]])
    k = np.clip(walls.searchsorted(middle), 1, len(walls) - 1)
    for left, right in (walls[k - 1 : k + 1], ax.bbox.intervalx):
        low, high = left + half_width + 1e-6, right - half_width - 1e-6
        if low <= high:
            return float(np.clip(middle, low, high) - middle)
    return 0.0


class LabelPlacer(Artist):
    """Places labels anew at each draw, since a layout engine or a resize moves the axes.

    Earlier labels have the first choice. One that finds no space is hidden if ``optional``, and
    one that is ``confined`` finds none outside the axes. ``numbers`` are placed before all labels,
    as near their own spots as they can, over the tree.
    """

    def __init__(
        self,
        labels: list[Annotation],
        optional: bool,
        marks: Floats,
        corners: Floats,
        fixtures: Sequence[Artist],
        numbers: Sequence[Annotation],
        confined: bool,
    ) -> None:
        super().__init__()
        self.labels, self._optional, self._marks = labels, optional, marks
        self._corners, self._fixtures = corners, fixtures
        self._numbers, self._confined = numbers, confined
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
        strokes = stroke_boxes(ax, self._corners)
        centres = ax.transData.transform(self._marks)
        marks = np.hstack([centres, centres]) + 0.7 * _MARKER_RADIUS * point * np.repeat([-1, 1], 2)
        fixtures = [it for it in self._fixtures if it.get_visible() and it.axes]
        taken = [box_of(it, renderer) for it in fixtures if not isinstance(it, Line2D)]
        cuts = np.reshape(
            [box_of(it, renderer) for it in fixtures if isinstance(it, Line2D)], (-1, 4)
        )
        if ax.name == "polar":  # whose heights are written among the links
            taken += [box_of(it, renderer) for it in ax.get_yticklabels()]
        taken += intruders(ax, renderer)
        gaps = np.repeat(_GAPS[: 5 if self._optional else None], len(_DIRECTIONS))
        directions = np.resize(_DIRECTIONS, (len(gaps), 2))
        leaders: list[Floats] = []
        for label in (*self._numbers, *self.labels):
            is_number = label in self._numbers
            if label in self._hidden:
                self._hidden.remove(label)
                label.set_visible(True)
            anchor = ax.transData.transform(label.xy)
            if not (label.get_visible() and label.axes and ax.bbox.padded(1).contains(*anchor)):
                continue
            half = np.array(Text.get_window_extent(label, renderer).size) / 2 + _PADDING * point
            reach = directions * (_MARKER_RADIUS + gaps[:, None]) * point
            reach *= np.where(directions.all(axis=1), 0.75, 1.0)[:, None]
            if is_number:  # which has no marker to keep clear of
                reach -= directions * _MARKER_RADIUS * point * 0.7
            offsets = reach + directions * half
            if self._confined:
                offsets[directions[:, 0] == 0, 0] = _slide(ax, anchor[0], half[0], cuts)
            boxes = np.hstack([anchor + offsets - half, anchor + offsets + half])
            clashes = overlaps(boxes, np.reshape(taken, (-1, 4)))
            crossings = overlaps(boxes, cuts)
            if not (self._confined and label in self.labels[:_N_NEEDED]):
                clashes += crossings
            outside = ((boxes[:, :2] < ax.bbox.min) | (boxes[:, 2:] > ax.bbox.max)).any(axis=1)
            if ax.name == "polar":  # the leaves' names stand beyond the rim
                outside = _beyond_rim(ax, boxes)
            cost = 1e4 * clashes + 300 * (outside + crossings)
            cost += 60 * np.minimum(overlaps(boxes, marks), 3)
            cost += 14 * np.sqrt(overlaps(boxes, strokes)) * (not is_number) + gaps + 9 * (gaps > 0)
            if self._confined or is_number:
                clashes, cost = clashes + outside, cost + 1e4 * outside
            for line in leaders:
                cost += 60 * overlaps(boxes, np.hstack([line.min(0), line.max(0)])[None])
            best = int(cost.argmin())
            if clashes[best] and (self._optional or is_number):
                self._hidden.add(label)
                label.set_visible(False)
                continue
            label.xyann = tuple(offsets[best] / point)
            if (patch := label.get_bbox_patch()) is not None and not is_number:
                patch.set_alpha(1.0 if crossings[best] else 0.85)
            taken.append(boxes[best])
            if gaps[best]:
                leaders.append(np.array([anchor, anchor + reach[best]]))
        return leaders
