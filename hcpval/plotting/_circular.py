"""A tree on polar axes: the root in the middle, and the leaves round the rim."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._common.types import Floats
from ._links import Links
from ._style import LEAST_SIZE, extent, in_points, write

#: The share of the circle that the leaves take. The rest is an opening for the height axis.
_TURN = 0.95
#: An arc is drawn as straight pieces of at most this angle.
_PIECE = math.radians(2)


class CircularLinks(Links):
    """Links whose places are SciPy's, 10 units to a leaf, and whose points are (angle, height)."""

    is_circular = True

    def point(self, place: Any, height: Any) -> Any:
        return math.pi * (1 - _TURN + 2 * _TURN * np.divide(place, 10 * len(self.leaves))), height

    def path(self, corners: Any) -> Floats:
        points = np.asarray(corners, dtype=np.float64)
        pieces = [
            np.linspace(start, stop, 1 + int(abs(stop[0] - start[0]) / _PIECE), endpoint=False)
            for start, stop in itertools.pairwise(points)
        ]
        return np.vstack([*pieces, points[-1]])


def prepare_axes(ax: Any, top: float) -> None:
    """Let the height fall from the middle to the rim, with its ticks in the opening."""
    ax.set_rlim(1.15 * (top or 1.0), 0)
    ax.set(xticks=[], rlabel_position=0)
    ax.set_yticks([it for it in MaxNLocator(4).tick_values(0, top or 1.0) if 0 < it < top])
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(labelsize=LEAST_SIZE)
    for text in ax.get_yticklabels():
        text.set(ha="center", va="center")
    ax.grid(False)
    ax.spines["polar"].set_visible(False)


def name_leaves(ax: Any, links: Links, names: Sequence[str], size: float) -> None:
    """Write the names along the spokes, none upside down, and shrink the tree to make space."""
    low, high = sorted(ax.get_ylim())
    longest = 0.0
    for leaf, name in zip(links.leaves, names, strict=True):
        angle = links.point(links.places[leaf], 0)[0]
        seen = angle * ax.get_theta_direction() + ax.get_theta_offset()
        is_left = math.cos(seen) < 0
        options = {
            "xytext": (4 * math.cos(seen), 4 * math.sin(seen)),
            "rotation": math.degrees(seen) + 180 * is_left,
            "rotation_mode": "anchor",
            "ha": "right" if is_left else "left",
        }
        text = write(ax, name, (angle, low), size, annotation_clip=False, bbox=None, **options)
        longest = max(longest, 4 + extent(text).max())
    ax.figure.figure.draw_without_rendering()  # which gives the axes their final size
    share = min(longest / (in_points(ax)[0] / 2), 0.6)
    ax.set_ylim(high, low - (high - low) * share / (1 - share))
