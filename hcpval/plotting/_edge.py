"""Labels along one edge of a heat map, which never overlap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from .._common.types import Floats
from ._style import badge, extent, faded, in_points, write

#: The space between two labels, and between a label and the edge, in points.
_BETWEEN, _PADDING = 0.6, 2.0
#: The space for the lines that lead to labels which had to move, in points.
_LEADER = 7.0


class EdgeLabels:
    """Labels to the right of some axes (``axis`` 1) or below them (``axis`` 0).

    Labels that ``must_show`` move apart to make space, the first ones taking precedence. Of others,
    only every few are shown. ``colours`` turn them into the badges of clusters.
    """

    def __init__(
        self,
        ax: Any,
        axis: int,
        places: Sequence[float],
        words: Sequence[str],
        size: float,
        must_show: bool,
        colours: Sequence[str] | None = None,
    ) -> None:
        self._ax, self._axis, self._must_show = ax, axis, must_show
        self._places, self._words, self._size = np.array(places), list(words), size
        self._has_leaders = must_show and colours is None
        options: dict[str, Any] = {"annotation_clip": False, "in_layout": True}
        if axis:
            options |= {"xycoords": ax.get_yaxis_transform(), "ha": "left"}
        else:
            options |= {"xycoords": ax.get_xaxis_transform(), "va": "top"}
            options["rotation"] = 90 if colours is None else 0
        if self._has_leaders:
            line = {"arrowstyle": "-", "linewidth": 0.5, "color": faded(ax, 0.6), "shrinkB": 0}
            options["arrowprops"] = dict(line, relpos=(0, 0.5) if axis else (0.5, 1), patchA=None)
        spots = [(1.0, it) if axis else (it, 0.0) for it in places]
        self.texts = [
            write(ax, word, xy, size, bbox=None, **options)
            if colours is None
            else badge(ax, word, xy, size, colours[k], multialignment="center", **options)
            for k, (xy, word) in enumerate(zip(spots, words, strict=True))
        ]
        self._margin = 0.0 if colours is None else 0.2 * size  # a badge's own padding

    def fit(self, most: float) -> float:
        """Cut names that are longer than ``most`` points, and return the space that all need."""
        reach = 0.0
        for text, word in zip(self.texts, self._words, strict=True):
            text.set_text(word)
            while (length := extent(text)[1 - self._axis]) > most and len(text.get_text()) > 3:
                kept = min(int(len(text.get_text()) * most / length), len(text.get_text()) - 1) - 1
                # Names often differ only at their ends, so the middle goes.
                text.set_text(word[: max(kept - kept // 2, 1)] + "…" + word[-max(kept // 2, 1) :])
            reach = max(reach, length)
        return reach + self._stand_off() + self._margin if self.texts else 0.0

    def _stand_off(self) -> float:
        return _PADDING + 2 * self._margin + _LEADER * self._has_leaders

    def _measure(self) -> tuple[float, Floats, Floats]:
        """Return the length of the edge, and each label's spot and width along it."""
        ax, axis = self._ax, self._axis
        length = in_points(ax)[axis]
        spots = self._places / max((ax.get_xlim(), ax.get_ylim())[axis]) * length
        widths = np.array([extent(it)[axis] for it in self.texts]) + _BETWEEN + 2 * self._margin
        return length, spots, widths

    def lacking(self) -> float:
        """Return about how much longer the edge must be to show all labels; 0 if they are shown."""
        if all(it.get_visible() for it in self.texts):
            return 0.0
        length, _, widths = self._measure()
        return max(float(widths.sum()) - length, 1.0)

    def place(self, offset: float) -> None:
        """Show the labels that fit, this many points beyond the edge."""
        if not self.texts:
            return
        axis, (length, spots, widths) = self._axis, self._measure()
        if self._must_show:
            shown = np.flatnonzero(np.cumsum(widths) <= length)
            shown = shown[np.argsort(spots[shown])]
            moved = _apart(spots[shown], widths[shown], length)
        else:
            shown = _thinned(spots, widths.max(), length)
            moved = spots[shown]
        for text in self.texts:
            text.set_visible(False)
        for k, shift in zip(shown, moved - spots[shown], strict=True):
            out = offset + self._stand_off()
            self.texts[k].set_visible(True)
            self.texts[k].xyann = (out, -shift) if axis else (shift, -out)


def _thinned(spots: Floats, width: float, length: float) -> Any:
    """Return which of some labels, in order, to show: evenly many apart, and within the edge."""
    inside = np.flatnonzero((spots >= width / 2 - 1) & (spots <= length - width / 2 + 1))
    steps = (it for it in range(1, len(inside)) if np.diff(spots[inside[::it]]).min() >= width)
    return inside[:: next(steps, len(spots))]


def _apart(spots: Floats, widths: Floats, length: float) -> Floats:
    """Return the places nearest to some sorted ones at which labels neither touch nor stick out."""
    if len(spots) == 0:
        return spots
    packed = np.cumsum(widths) - widths / 2
    return np.asarray(packed + isotonic_regression(spots - packed).x.clip(0, length - widths.sum()))
