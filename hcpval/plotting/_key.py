"""The markers of the verdicts, and the legends and colour bars that explain a figure."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.legend import Legend
from matplotlib.patches import Patch

from .._views import Verdict
from ._content import Content
from ._links import Links
from ._placement import box_of, intruders, overlaps, stroke_boxes
from ._style import LEAST_SIZE, faded, in_points, make_plain, paper
from ._verdicts import Verdicts

#: The multiples of the tree's height at which the axis may end, to make space for the legends.
HEADROOM = (1.13, 1.2, 1.3, 1.45, 1.7, 2.0, 2.4, 2.9)
#: The shares of its size to which their text may shrink, down to ``LEAST_SIZE``.
_SHRINKAGE = 1.0, 0.85, 0.7, 0.55, 0.4
_ENTRIES_PER_COLUMN = 6
#: The most characters in a line of a legend that stands beside a circular tree.
_BESIDE_CIRCLE = 30
#: The marker of each verdict, its size, the strength of its ink, and whether it is filled.
_MARKERS = {
    Verdict.SIGNIFICANT: ("D", 5, 1.0, True),
    Verdict.NO_CLEAR_GAP: ("D", 5, 1.0, False),
    Verdict.NOT_SIGNIFICANT: ("o", 5, 1.0, False),
    Verdict.JOINED: ("o", 5, 0.6, True),
    Verdict.SET_ASIDE: ("v", 4.5, 0.6, True),
    Verdict.OPENED: ("s", 4.5, 0.6, False),
    Verdict.ABOVE_THE_CUT: ("s", 4.5, 0.75, True),
    Verdict.CONFOUNDED: ("^", 5, 1.0, False),
    Verdict.UNTESTED: ("x", 4.5, 0.6, True),
}


def draw_markers(ax: Any, links: Links, verdicts: Verdicts, rows: list[int]) -> list[Any]:
    """Mark the given rows; return one line of markers for each kind of verdict among them."""
    lines = []
    for kind, (marker, size, strength, is_filled) in _MARKERS.items():
        if points := [links.middles[row] for row in rows if verdicts.kind(row) is kind]:
            colour, name = faded(ax, strength), verdicts.names[kind]
            style = {"marker": marker, "ms": size, "mew": 1, "color": colour, "mec": colour}
            style |= {"mfc": colour if is_filled else paper(ax), "linestyle": ""}
            style |= {"zorder": 2.8 if kind is Verdict.SIGNIFICANT else 2.7}
            lines += ax.plot(*np.transpose(points), label=name, scalex=False, scaley=False, **style)
    return lines


def wrapped(text: str, width: int) -> str:
    """Return a text whose lines are at most about this many characters long."""
    if max(map(len, text.split("\n"))) <= width:
        return text
    joined = text.replace("\n", " ").replace(" = ", "\0=\0").replace("† ", "†\0")  # never broken
    return textwrap.fill(joined, width, break_long_words=False).replace("\0", " ")


def add_legend(
    owner: Any, handles: list[Any], title: list[str], size: float, width: int = 999, **options: Any
) -> Legend:
    """Add a legend to axes or a figure, and keep any that is there. ``width`` is in characters."""
    if hasattr(owner, "get_legend") and owner.get_legend() is not None:
        owner.add_artist(owner.get_legend())
    handles = handles or [Patch(alpha=0, label="")]
    options = {"ncols": -(-len(handles) // _ENTRIES_PER_COLUMN)} | options
    legend: Legend = owner.legend(
        handles,
        [" " for _ in handles],  # Matplotlib would drop a name that begins with an underscore
        title="\n".join(wrapped(it, width + 3) for it in title),
        fontsize=size,
        title_fontsize=size,
        frameon=False,
        handlelength=1.0,
        handletextpad=0.5,
        labelspacing=0.3,
        columnspacing=1.0,
        alignment="left",
        **options,
    )
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(wrapped(handle.get_label(), width))
    for text in (*legend.get_texts(), legend.get_title()):
        make_plain(text)
    legend.set_in_layout(False)
    return legend


class KeyPlacer(Artist):
    """Keeps legends clear of the tree at each draw, since the axes may be flipped or resized."""

    def __init__(
        self, legends: list[Legend], size: float, links: Links, fixtures: list[Any]
    ) -> None:
        super().__init__()
        self._legends, self._links, self._fixtures = legends, links, fixtures
        self._sizes = sorted({max(size * it, min(size, LEAST_SIZE)) for it in _SHRINKAGE})[::-1]
        self._chosen: dict[Legend, Any] = {}
        self.set(zorder=2.4, in_layout=False)

    def make_space(self) -> None:
        """Lengthen the height axis until the legends fit, at the largest size at which they can."""
        ax: Any = self.axes
        limits = ax.get_xlim(), ax.get_ylim()
        for size in self._sizes:
            ax.set(xlim=limits[0], ylim=limits[1])
            for headroom in HEADROOM[: None if size == self._sizes[-1] else -1]:
                self._links.extend_axis(ax, headroom * self._links.top)
                if self._place(size):
                    return

    def draw(self, renderer: Any) -> None:
        """Place the legends, which are drawn later."""
        any(self._place(size, renderer) for size in self._sizes)

    def _corners(self) -> list[Any]:
        """Return the places on the root's side of the axes."""
        ax: Any = self.axes
        rows = ["lower", "upper"] if ax.yaxis_inverted() else ["upper", "lower"]
        columns = ["left", "right"] if ax.xaxis_inverted() else ["right", "left"]
        if self._links.height_axis:
            return [f"{rows[0]} {column}" for column in ("left", "right", "center")]
        return [f"{row} {columns[0]}" for row in ("upper", "lower", "center")]

    def _place(self, size: float, renderer: Any = None) -> bool:
        """Put each legend in its best place; tell whether all are clear."""
        ax: Any = self.axes
        fixtures = [box_of(it, renderer) for it in self._fixtures if it.axes and it.get_visible()]
        margin = 4 * ax.figure.dpi / 72 * np.array([-1, -1, 1, 1])  # for the markers
        strokes = stroke_boxes(ax, self._links.corners) + margin
        obstacles = np.vstack([strokes, *fixtures])
        texts = np.reshape(intruders(ax, renderer), (-1, 4))  # to cover these is worse than a link
        corners, is_clear = self._corners(), True
        for legend in self._legends:
            # A legend that the user has moved stays where it is.
            if legend.axes is None or self._chosen.get(legend, _loc(legend)) != _loc(legend):
                continue
            for text in (*legend.get_texts(), legend.get_title()):
                text.set_fontsize(size)
            crossings = []
            for corner in corners:
                legend.set_loc(corner)
                box = box_of(legend, renderer)[None]
                crossings.append(overlaps(box, obstacles)[0] + 1000 * overlaps(box, texts)[0])
            legend.set_loc(corners[int(np.argmin(crossings))])
            self._chosen[legend] = _loc(legend)
            texts = np.vstack([texts, box_of(legend, renderer)])
            is_clear &= min(crossings) == 0
        return is_clear


def _loc(legend: Legend) -> Any:
    return getattr(legend, "_loc", None)  # Matplotlib has a setter for this, and no getter


def _make_space_beside(ax: Any, legends: list[Legend]) -> None:
    """Narrow the axes to leave space for legends on their right, unless a layout engine will."""
    figure = ax.figure
    if not legends or figure.figure.get_constrained_layout():
        return
    needed = 1.06 * max(it.get_window_extent().width for it in legends) + 12 * figure.dpi / 72
    left, bottom, right, top = ax.get_position(original=True).extents
    on_left = (it for it in figure.axes if it.get_position().x1 <= left)
    bars = [it for it in on_left if it.get_label() == "<colorbar>"]
    if len(figure.axes) == 1 + len(bars):  # which may use the figure's margins too
        shift = max(min(it.get_position(original=True).x0 for it in figure.axes) - 0.03, 0)
        left, right = left - shift, 1.0
        for bar in bars:
            bar.set_position(bar.get_position(original=True).translated(-shift, 0))
            bar.set_in_layout(True)
    width = max(right - left - needed / figure.bbox.width, (right - left) / 3)
    ax.set_position((left, bottom, width, top - bottom))
    ax.set_in_layout(True)


def _draw_colour_bars(ax: Any, links: Links, content: Content) -> None:
    """Draw a colour bar beside the axes for each strip of measurements."""
    is_cramped = content.is_cramped
    if not links.height_axis:
        side = "left" if ax.xaxis_inverted() else "right"  # the root's, which has no leaf names
    else:  # cramped axes must keep their width, to stay in line with a heat map
        side = "left" if links.is_circular else "top" if is_cramped else "right"
    bars = [(it.scale, it.title) for it in content.strips if it.scale is not None]
    is_stacked = side == "right" and links.height_axis and ax.figure.figure.get_constrained_layout()
    for k, (scale, title) in enumerate(bars, 1):
        place = {"ax": ax, "shrink": 0.5, "fraction": 0.3 if is_cramped else 0.15, "pad": 0.02}
        if is_stacked and len(bars) > 1:  # side by side they would leave little of the tree
            bounds = 1.03, 1.05 - 0.8 * k / len(bars), 0.02, 0.65 / len(bars)
            place = {"cax": ax.inset_axes(bounds)}
        scale.draw_bar(ax.figure, title, content.size, location=side, **place)


def _key_of_strips(ax: Any, content: Content) -> tuple[list[Any], list[str]]:
    """Return the handles and the title of one legend. Several strips each head a column of it."""
    keys = [(handles, [it.title]) for it in content.strips if (handles := it.handles(ax))]
    columns: list[Any] = []
    for handles, (title,) in keys:
        columns += [Patch(alpha=0, label=f"{title}:"), *handles]
        columns += [Patch(alpha=0, label=" ")] * (-len(columns) % _ENTRIES_PER_COLUMN)
    return keys[0] if len(keys) == 1 else (columns, [])


def add_keys(
    ax: Any, links: Links, content: Content, marks: list[Any], fixtures: list[Any]
) -> list[Legend]:
    """Add the colour bars, the legend of the strips, and that of the marks with these handles."""
    _draw_colour_bars(ax, links, content)
    cut, verdicts, size = content.cut, content.verdicts, content.size
    headline = cut.name if cut.height is None else cut.overruled
    has_notes = marks or verdicts.evidence.awaits_tests
    notes = [it for it in (headline, *verdicts.notes) if it and has_notes]
    keys = [it for it in (_key_of_strips(ax, content), (marks, notes)) if any(it)]
    if links.is_circular:  # which leaves no space inside the axes, so the keys go beside them
        corners = ("upper left", "lower left") if len(keys) > 1 else ("center left",)
        legends = [
            add_legend(ax, *key, size, _BESIDE_CIRCLE, loc=loc, bbox_to_anchor=(1.0, 0.5))
            for key, loc in zip(keys, corners, strict=False)
        ]
        for legend in legends:
            legend.set(in_layout=True, clip_on=False)
        _make_space_beside(ax, legends)
        return legends
    # Beside a sideways tree, a key may take half of the axes' width.
    space = in_points(ax)[0] / (1 if links.height_axis else 2)
    width = max(int(space / (0.55 * min(size, LEAST_SIZE))) - 4, 14)
    legends = [add_legend(ax, *key, size, width) for key in keys]
    if legends:
        ax.add_artist(KeyPlacer(legends[::-1], size, links, list(fixtures))).make_space()
    return legends
