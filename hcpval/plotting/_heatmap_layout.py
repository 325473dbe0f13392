"""Place the parts of a heat map by the space that their text needs.

All lengths are in points. From left to right come the row tree, its strips, the cells, the rows'
names and their clusters' numbers. The columns' run likewise from the top, and the keys come last.

Each axes asks the layout for its place whenever it is drawn, through Matplotlib's axes locators.
So the heat map follows the size of its figure or subfigure, and needs no layout engine of its own.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.gridspec import GridSpec
from matplotlib.transforms import Bbox

from ._key import add_legend, wrapped
from ._margin import Margin, bare_axes
from ._scale import Scale
from ._side import Side
from ._style import extent, in_points

_BORDER, _GAP = 4.0, 1.5
#: The space between the strips and the cells, which also keeps their names apart.
_BESIDE_CELLS = 5.0
#: The shares of the figure's width or height that a tree takes, and that names may take.
_ROW_TREE, _COLUMN_TREE, _ROW_NAMES, _COLUMN_NAMES = 0.23, 0.15, 0.2, 0.18
#: The row tree has at least this width, in multiples of the font size, for its p-values.
_LEAST_TREE = 11
#: The size of a colour bar, and the space between two keys.
_BAR_WIDTH, _BAR_HEIGHT, _BETWEEN_KEYS = 72.0, 6.0, 12.0
#: The widest that a legend may be, in characters and in font sizes. That fits a journal's column.
_LEGEND_CHARACTERS, _LEGEND_WIDTH = 52, 32


class _Key(NamedTuple):
    """A legend or the axes of a colour bar, with the space that it needs."""

    artist: Any
    width: float
    height: float
    is_bar: bool


class HeatmapLayout:
    """The parts of a heat map, and their places as shares of its figure or subfigure."""

    def __init__(self, panel: Any, down: Side, across: Side, size: float) -> None:
        self.heat, self.bar, self._size = bare_axes(panel), panel.add_axes((0, 0, 1, 1)), size
        self.rows, self.columns = Margin(self.heat, down, size), Margin(self.heat, across, size)
        self._keys: list[_Key] = []
        self._done_for: tuple[float, ...] = ()
        self._places: dict[Any, Bbox] = {}
        self._cell = GridSpec(1, 1)[0]
        trees, strips = (self.rows.tree, self.columns.tree), self.rows.strips + self.columns.strips
        for ax in (self.heat, *trees, *strips):
            if ax is not None:
                ax.set_axes_locator(self)

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        """Return the place of some axes, as their locator."""
        self.update()
        return self._places.get(ax, Bbox.unit())

    def get_subplotspec(self) -> Any:
        """Return a place in a grid, without which ``tight_layout`` would warn of these axes."""
        return self._cell

    def add_bar(self, ax: Any, scale: Scale, label: str, image: Any = None) -> None:
        """Draw a colour bar among the keys, in these axes."""
        ax.set_axes_locator(self)
        label = wrapped(label, 26)
        scale.draw_bar(ax.figure, label, self._size, image, cax=ax, location="bottom")
        ticks = np.max([extent(it) for it in ax.get_xticklabels()], axis=0, initial=0)
        name = extent(ax.xaxis.label) if label else np.zeros(2)
        width = max(_BAR_WIDTH + np.max(ticks), name[0])  # a tick's label may stick out at each end
        n_lines = max((it.count("\n") + 1 for it in scale.ticks.values()), default=1)
        height = _BAR_HEIGHT + 6 + 1.2 * self._size * n_lines + name[1]
        self._keys.append(_Key(ax, width, height, True))

    def add_legend(self, handles: list[Any], title: list[str], n_rows: int) -> None:
        """Add a legend to the keys, in columns of ``n_rows`` entries if the width allows it."""
        panel = self.heat.figure
        widest = min(_LEGEND_WIDTH * self._size, 0.93 * in_points(panel)[0])
        n_characters = int(_LEGEND_CHARACTERS * widest / (_LEGEND_WIDTH * self._size))
        place = {"loc": "upper left", "borderpad": 0, "borderaxespad": 0}
        for n_columns in range(max(-(-len(handles) // n_rows), 1), 0, -1):
            legend = add_legend(
                panel, handles, title, self._size, n_characters, ncols=n_columns, **place
            )
            width, height = legend.get_window_extent().size * 72 / panel.dpi
            if n_columns == 1 or width < widest:
                break
            legend.remove()
        legend.set_in_layout(True)
        self._keys.append(_Key(legend, 1.04 * width, 1.04 * height, False))

    def update(self) -> None:
        """Place every part, unless that is done already for this size."""
        panel = self.heat.figure
        self._page = width, height = np.round(in_points(panel), 6)
        headroom, title = 0.0, getattr(panel, "_suptitle", None)  # which has no public getter
        if title is not None and title.get_text():
            headroom = extent(title)[1] + max(1 - title.get_position()[1], 0) * height
        if self._done_for == (state := (width, height, headroom, len(self._keys))):
            return
        self._done_for = state
        rows, columns, strip = self.rows, self.columns, 1.15 * self._size + _GAP
        row_names = rows.names.fit(_ROW_NAMES * width)
        column_names = columns.names.fit(_COLUMN_NAMES * height)
        under_trees = max([2.6 * self._size + 4, *(extent(it)[1] + 3 for it in rows.strip_titles)])
        bottom = self._place_keys() + max(column_names + columns.numbers.fit(np.inf), under_trees)
        right = width - _BORDER - row_names - rows.numbers.fit(np.inf)
        tree_end = _BORDER + max(_ROW_TREE * width, min(_LEAST_TREE * self._size, 0.35 * width))
        left = tree_end + strip * len(rows.strips) + _BESIDE_CELLS
        column_tree = 0.0 if columns.tree is None else _COLUMN_TREE * height + _GAP
        top = height - _BORDER - headroom - column_tree - strip * len(columns.strips) - _GAP
        right, bottom = max(right, left + 10), min(bottom, top - 10)  # on a page that is too small
        self._put(self.heat, left, bottom, right, top)
        self._put(rows.tree, _BORDER, bottom, tree_end, top)
        for k, ax in enumerate(rows.strips):
            self._put(ax, tree_end + k * strip + _GAP, bottom, tree_end + (k + 1) * strip, top)
        for k, ax in enumerate(columns.strips[::-1]):
            self._put(ax, left, top + k * strip + _GAP, right, top + (k + 1) * strip)
        if columns.tree is not None:
            start = top + strip * len(columns.strips)
            self._put(columns.tree, left, start + 2 * _GAP, right, start + column_tree)
        for margin, names in ((rows, row_names), (columns, column_names)):
            margin.names.place(0.0)
            margin.numbers.place(names)

    def _put(self, ax: Any, *edges: float) -> None:
        self._places[ax] = Bbox(np.reshape(edges, (2, 2)) / self._page)
        ax.apply_aspect(self._places[ax])

    def _place_keys(self) -> float:
        """Set the keys in lines along the bottom, and return the height of their top."""
        lines: list[list[tuple[float, _Key]]] = []
        ends: list[float] = []
        for key in self._keys:  # each goes in the first line that has space for it
            fits = (k for k, it in enumerate(ends) if it + key.width <= self._page[0] - _BORDER)
            if (k := next(fits, len(lines))) == len(lines):
                lines.append([])
                ends.append(_BORDER)
            lines[k].append((ends[k], key))
            ends[k] += key.width + _BETWEEN_KEYS
        top = _BORDER
        for line in reversed(lines):
            top += max(key.height for _, key in line)
            for left, (artist, width, _, is_bar) in line:
                if is_bar:
                    start = left + (width - _BAR_WIDTH) / 2
                    self._put(artist, start, top - _BAR_HEIGHT, start + _BAR_WIDTH, top)
                else:
                    corner = tuple((left, top) / self._page)
                    artist.set_bbox_to_anchor(corner, self.heat.figure.transSubfigure)
            top += 0.5 * _BETWEEN_KEYS
        return top
