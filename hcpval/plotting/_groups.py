"""Strips of known classes, or of numbers, under the leaves."""

import datetime
import itertools
import numbers
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import is_color_like
from matplotlib.dates import date2num
from matplotlib.patches import Patch

from .._common.input.columns import Column, classify, read_columns
from .._common.input.matching import Axis
from .._common.report.display import label_texts
from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints
from ._colours import Palette, as_mapping, assign, colour_map
from ._links import Links
from ._scale import Scale, date_ticks, number_ticks
from ._style import GROUP_PALETTE, LEAST_SIZE, faded, write

#: The gap above each strip and its depth, as shares of the tree's height.
_GAP, _DEPTH = 0.012, 0.048
_MOST_CLASSES = 30
#: Whole numbers and dates with more distinct values than this get a colour scale, in these shades.
_FEW_VALUES, _SHADES = 12, 64
_SCALES = ("viridis", "magma", "cividis")
_ARGUMENT = "group_palette"


class Strip:
    """One column of ``groups``: its classes, or else measurements that are shaded on a scale."""

    def __init__(self, column: Column, argument: str, palette: Palette) -> None:
        self.title = column.title
        #: Each observation's place in `colours`, or -1 if its value is missing.
        self.codes, self.classes = classify(column, argument)
        self.colours: list[Any] = []
        self.scale: Scale | None = None
        #: What a dict of palettes or of colours holds for this column.
        self.palette = None
        if isinstance(palette, Mapping):
            own = as_mapping(palette.get(self.title, palette))
            is_of_class = self.title in self.classes and is_color_like(own)  # and not of the column
            self.palette = palette if is_of_class else own
        by_class = self.palette if isinstance(self.palette, Mapping) else ()
        are_classes = column.categories is not None or all(it in by_class for it in self.classes)
        if not are_classes and _are_measurements(self.classes, len(self.codes)):
            shades, self.scale = _shade(self.classes)
            self.codes, self.classes = shades[self.codes], []
        if len(self.classes) > _MOST_CLASSES:
            which = f"{argument}[{self.title!r}]" if self.title else argument
            raise ValueError(
                f"{which} has {len(self.classes)} classes, too many to tell apart by colour. Merge "
                f"them into {_MOST_CLASSES} at most."
            )

    def paint(self, ax: Any) -> list[Any]:
        """Return the colours, with that of missing values last."""
        return [*self.colours, faded(ax, 0.12)]

    def handles(self, ax: Any) -> list[Any]:
        """Return the entries of a legend: the classes, and missing values if there are any."""
        colours, names = self.paint(ax), dict(enumerate(label_texts(self.classes)))
        names |= {-1: "missing"} if self.codes.min() < 0 else {}
        return [Patch(color=colours[code], label=name) for code, name in names.items()]


def read_strips(palette: Palette, **arguments: tuple[Any, Axis]) -> list[list[Strip]]:
    """Return the strips of each argument. They share one legend, and so one palette."""
    palette = as_mapping(palette)
    strips = [
        [] if given is None else [Strip(it, name, palette) for it in read_columns(given, name, at)]
        for name, (given, at) in arguments.items()
    ]
    _colour([it for own in strips for it in own], palette)
    return strips


def _are_dates(values: list[Any]) -> bool:
    return all(isinstance(it, datetime.date | np.datetime64) for it in values)


def _are_measurements(values: list[Any], n: int) -> bool:
    """Tell whether distinct values are to be shaded, and are not the codes of a few classes."""
    kinds = set(map(type, values))
    if not all(issubclass(it, numbers.Real) and not issubclass(it, bool | Enum) for it in kinds):
        return len(values) > _FEW_VALUES and _are_dates(values)
    are_whole = all(float(it).is_integer() for it in values)
    return len(values) > (_FEW_VALUES if are_whole else max(min(len(GROUP_PALETTE), n // 2), 1))


def _shade(distinct: list[Any]) -> tuple[Ints, Scale]:
    """Return the shade of each measurement, and then -1, with a scale that has no colours yet."""
    are_dates = _are_dates(distinct)
    values = cast(Any, date2num)(distinct) if are_dates else np.array(distinct, dtype=np.float64)
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    shares = (values.clip(low, high) - low) / (high - low or 1.0)
    shades = np.r_[np.rint(shares * (_SHADES - 1)), -1].astype(np.int64)
    ticks = date_ticks(low, high) if are_dates else number_ticks(low, high)
    return shades, Scale(None, low, high, ticks)


def _colour(strips: list[Strip], palette: Palette) -> None:
    """Give each strip its colours. No two classes share one, as far as the colours last."""
    keys = [(strip, name) for strip in strips for name in strip.classes]
    colours: list[Any] = list(GROUP_PALETTE)
    if len(keys) > len(colours):
        colours = [*mpl.colormaps["tab20"](range(20)), *mpl.colormaps["tab20b"](range(0, 20, 2))]
    defaults, scales = itertools.cycle(colours), itertools.cycle(_SCALES)
    shared = None if isinstance(palette, Mapping) else assign(keys, palette, defaults, _ARGUMENT)
    for strip in strips:
        if strip.scale is not None:
            name = strip.palette if isinstance(strip.palette, str) else next(scales)
            strip.scale = strip.scale._replace(cmap=colour_map(name, _ARGUMENT))
            strip.colours = list(strip.scale.cmap(np.linspace(0, 1, _SHADES)))
        elif shared is not None:
            strip.colours = [shared[strip, it] for it in strip.classes]
        else:
            strip.colours = [*assign(strip.classes, strip.palette, defaults, _ARGUMENT).values()]


def draw_strips(
    ax: Any, links: Links, strips: Sequence[Strip], leaf_of_row: Ints | None, size: float
) -> list[Any]:
    """Draw the strips, and return them. A folded leaf shows the shares of its classes."""
    leaves, starts, stops = leaf_ranges(links.children)
    drawn = np.full(len(leaves) + 1, -1)  # the drawn leaf over each leaf; the last is for none
    for k, node in enumerate(links.leaves):
        drawn[leaves[starts[node] : stops[node]]] = k
    drawn = drawn[:-1] if leaf_of_row is None else drawn[leaf_of_row]
    height, collections = links.top or 1.0, []
    for k, strip in enumerate(strips):
        palette = strip.paint(ax)
        near, far = -height * (k * (_GAP + _DEPTH) + np.array([_GAP, _GAP + _DEPTH]))
        codes = strip.codes if strip.scale is None else _leaf_means(drawn, strip.codes)
        codes, lefts, rights = _cells(drawn, codes % len(palette), len(palette))
        xy = links.point(
            *np.broadcast_arrays(np.c_[lefts, rights, rights, lefts], [near, near, far, far])
        )
        cells = [links.path(it) for it in np.stack(xy, axis=-1)]
        fills = [palette[code] for code in codes]
        collection = PolyCollection(cells, facecolors=fills, linewidths=0, antialiaseds=False)
        collections.append(ax.add_collection(collection, autolim=False))
        links.extend_axis(ax, far)
        if len(strips) > 1 and not links.is_circular:
            _name_strip(ax, links, strip.title, (near + far) / 2, size)
    return collections


def _leaf_means(drawn: Ints, shades: Ints) -> Ints:
    """Return for each observation the mean shade under its drawn leaf. Missing ones stay -1."""
    sums, counts = (np.bincount(drawn + 1, it * (shades >= 0)) for it in (shades, 1))
    means = np.rint(sums / np.maximum(counts, 1)).astype(np.int64)
    return np.where(shades < 0, -1, means[drawn + 1])


def _cells(drawn: Ints, codes: Ints, n_codes: int) -> tuple[Ints, Floats, Floats]:
    """Return the code and the two ends of each cell. SciPy gives a leaf 10 units."""
    cells, counts = np.unique((drawn * n_codes + codes)[drawn >= 0], return_counts=True)
    widths = 10 * counts / np.bincount(drawn[drawn >= 0])[cells // n_codes]
    rights = np.cumsum(widths)
    return cells % n_codes, rights - widths, rights


def _name_strip(ax: Any, links: Links, title: str, depth: float, size: float) -> None:
    end = links.point(10 * len(links.leaves), depth)
    options: dict[str, Any] = {"ha": "left", "xytext": (3, 0)}
    if not links.height_axis:
        options = {"va": "bottom", "xytext": (0, 3), "rotation": 90}
    size = max(0.85 * size, min(size, LEAST_SIZE))
    write(ax, title, end, size, annotation_clip=False, in_layout=True, **options)
