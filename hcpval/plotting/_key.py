"""The markers of the three verdicts, and the legend that explains them. Imports Matplotlib."""

from typing import Any

import numpy as np

from ._links import Links
from ._placement import box_of, overlaps, stroke_boxes
from ._style import faded, ink, make_plain, paper
from ._verdicts import NOT_SIGNIFICANT, SIGNIFICANT, UNTESTED, Verdicts

#: The multiples of the tree's height at which the axis may end, to make room for the legend.
_HEADROOM = (1.13, 1.2, 1.3, 1.45, 1.7, 2.0)


def draw_markers(ax: Any, links: Links, verdicts: Verdicts, rows: list[int]) -> list[Any]:
    """Mark the given rows; return one line of markers for each kind of verdict among them."""
    styles = {
        SIGNIFICANT: {"marker": "D", "markersize": 5, "color": ink(), "zorder": 2.8},
        NOT_SIGNIFICANT: {"marker": "o", "markersize": 5, "color": ink(), "mfc": paper(ax)},
        UNTESTED: {"marker": "x", "markersize": 4.5, "color": faded(ax, 0.6)},
    }
    lines = []
    for kind, style in styles.items():
        points = [links.middles[row] for row in rows if verdicts.kinds[row] == kind]
        if points:
            options = {"linestyle": "", "mew": 1, "mec": style["color"], "zorder": 2.7} | style
            name = verdicts.legend()[1][kind]
            lines += ax.plot(
                *np.transpose(points), label=name, scalex=False, scaley=False, **options
            )
    return lines


def make_headroom(ax: Any, links: Links, height: float) -> None:
    """Lengthen the height axis to ``height``, unless the user has zoomed in below the root."""
    axis = ax.yaxis if links.height_axis else ax.xaxis
    limits = [float(limit) for limit in axis.get_view_interval()]
    if links.Z[:, 2].max() <= max(limits) < height:
        limits[limits.index(max(limits))] = height
        (ax.set_ylim if links.height_axis else ax.set_xlim)(limits)


def draw_legend(
    ax: Any, links: Links, markers: list[Any], title: str, size: float, fixtures: list[Any]
) -> Any:
    """Put the legend in a corner on the root's side, making room if neither corner has any."""
    names = [marker.get_label() for marker in markers]
    if ax.get_legend() is not None:
        ax.add_artist(ax.get_legend())  # the user's own stays
    spacing = {"handlelength": 1.0, "handletextpad": 0.5, "labelspacing": 0.3, "alignment": "left"}
    legend = ax.legend(
        markers, names, title=title, fontsize=size, title_fontsize=size, frameon=False, **spacing
    )
    for text in (*legend.get_texts(), legend.get_title()):
        make_plain(text)
    legend.set_in_layout(False)
    if links.height_axis:
        corners = [
            f"{'lower' if ax.yaxis_inverted() else 'upper'} {it}" for it in ("left", "right")
        ]
    else:
        corners = [
            f"{it} {'left' if ax.xaxis_inverted() else 'right'}" for it in ("upper", "lower")
        ]
    for headroom in _HEADROOM:
        make_headroom(ax, links, headroom * links.Z[:, 2].max())
        obstacles = np.vstack([stroke_boxes(ax, links.corners), *map(box_of, fixtures)])
        crossings = []
        for corner in corners:
            legend.set_loc(corner)
            crossings.append(overlaps(box_of(legend)[None], obstacles)[0])
        if min(crossings) == 0:
            break
    legend.set_loc(corners[int(np.argmin(crossings))])
    return legend
