"""Place the parts of a heat map by the room that their text needs. Imports Matplotlib.

All lengths are in points. From left to right come the row tree, its strips, the cells, the rows'
names and their clusters' numbers. The columns' run likewise from the top, and the key comes last.
"""

from typing import Any

import numpy as np
from matplotlib.layout_engine import LayoutEngine

from ._edge import extent
from ._key import add_legend
from ._margin import Margin

_BORDER, _GAP = 4.0, 1.5
#: The shares of the figure's width or height that a tree takes, and that names may take.
_ROW_TREE, _COLUMN_TREE, _ROW_NAMES, _COLUMN_NAMES = 0.27, 0.15, 0.2, 0.17
#: The size of the colour bar.
_BAR_WIDTH, _BAR_HEIGHT = 80.0, 6.0
#: From this width, the key stands beside the colour bar and not under it.
_WIDE = 400.0


class HeatmapLayout(LayoutEngine):
    """Lays the figure out again whenever it is drawn at another size."""

    _adjust_compatible, _colorbar_gridspec = False, False

    def __init__(self, heat: Any, bar: Any, rows: Margin, columns: Margin, size: float) -> None:
        super().__init__()
        self._heat, self._bar, self._rows, self._columns = heat, bar, rows, columns
        self._size = size
        self._done_for: tuple[float, ...] = ()
        self.legend: Any = None

    def set(self) -> None:
        """Take no settings."""

    def execute(self, fig: Any) -> None:
        """Place every part."""
        self._page = width, height = fig.get_size_inches() * 72
        title = getattr(fig, "_suptitle", None)
        headroom = (
            0.0 if title is None else extent(title)[1] + (1 - title.get_position()[1]) * height
        )
        named = {it.get_label(): it for it in self._rows.handles + self._columns.handles}
        self._handles = list(named.values())
        if self._done_for == (width, height, headroom, len(named)):
            return
        self._done_for = width, height, headroom, len(named)
        rows, columns, strip = self._rows, self._columns, 1.15 * self._size + _GAP
        row_names = rows.names.fit(_ROW_NAMES * width)
        column_names = columns.names.fit(_COLUMN_NAMES * height)
        under_trees = max([2.6 * self._size + 4, *(extent(it)[1] + 3 for it in rows.strip_titles)])
        bottom = self._place_key(fig) + max(column_names + columns.numbers.fit(np.inf), under_trees)
        right = width - _BORDER - row_names - rows.numbers.fit(np.inf)
        row_tree = _ROW_TREE * width
        left = _BORDER + row_tree + strip * len(rows.strips) + _GAP
        column_tree = 0.0 if columns.tree is None else _COLUMN_TREE * height
        top = height - _BORDER - headroom - column_tree - strip * len(columns.strips) - _GAP
        right, bottom = max(right, left + 10), min(bottom, top - 10)  # on a page that is too small
        self._put(self._heat, left, bottom, right, top)
        self._put(rows.tree, _BORDER, bottom, _BORDER + row_tree, top)
        for k, ax in enumerate(rows.strips):
            start = _BORDER + row_tree + k * strip
            self._put(ax, start + _GAP * (k > 0), bottom, start + strip, top)
        for k, ax in enumerate(columns.strips[::-1]):
            start = top + _GAP + k * strip
            self._put(ax, left, start, right, start + strip - _GAP)
        if columns.tree is not None:
            start = top + strip * len(columns.strips)
            self._put(columns.tree, left, start, right, start + column_tree)
        for margin, names in ((rows, row_names), (columns, column_names)):
            margin.names.place(0.0)
            margin.numbers.place(names)

    def _put(self, ax: Any, left: float, bottom: float, right: float, top: float) -> None:
        ax.set_position(
            np.array([left, bottom, right - left, top - bottom]) / np.tile(self._page, 2)
        )

    def _place_key(self, fig: Any) -> float:
        """Place the colour bar and the key along the bottom, and return the height of their top."""
        width, size = self._page[0], self._size
        bar_left = _BORDER + 2 * size  # the outermost tick labels may stick out
        left = bar_left + _BAR_WIDTH + 2.5 * size if width >= _WIDE else _BORDER
        room = width - _BORDER - left
        notes = self._rows.notes() + self._columns.notes()
        place: dict[str, Any] = {"loc": "lower left", "borderpad": 0, "borderaxespad": 0}
        place["bbox_to_anchor"] = left / width, _BORDER / self._page[1]
        former = self.legend
        for n_columns in range(min(len(self._handles), 6), 0, -1) or [1]:
            if self.legend is not None:
                self.legend.remove()
            characters = int(room / (0.58 * size)) - 4
            self.legend = add_legend(
                fig, self._handles, notes, size, characters, ncols=n_columns, **place
            )
            key_width, key_height = self.legend.get_window_extent().size * 72 / fig.dpi
            if key_width <= room:
                break
        self.legend.set_in_layout(True)
        if former is not None:  # a draw that is under way has listed its artists already
            former.draw = self.legend.draw
        under_bar = (2.6 if self._bar.get_xlabel() else 1.3) * size + 5
        top = _BORDER + key_height
        top = (
            max(top, _BORDER + under_bar + _BAR_HEIGHT)
            if width >= _WIDE
            else top + under_bar + _BAR_HEIGHT
        )
        self._put(self._bar, bar_left, top - _BAR_HEIGHT, bar_left + _BAR_WIDTH, top)
        return float(top + 6)
