"""Strips of known classes, or of numbers, under the leaves."""

import datetime
import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple, cast

import matplotlib as mpl
import numpy as np
from matplotlib.collections import PolyCollection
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
_MISSING, _ARGUMENT = "missing", "group_palette"


class Strip(NamedTuple):
    """One column of ``groups``, with its colours."""

    codes: Ints  # each observation's colour, or -1 if its value is missing
    key: dict[int, str]  # the colours that the legend names
    title: str
    scale: Scale | None  # for measurements, which have a colour bar and no key
    classes: Sequence[Any] = ()
    colours: Sequence[Any] = ()  # by code

    def paint(self, ax: Any) -> tuple[list[Any], list[Any]]:
        """Return the colours, with that of missing values last, and the legend's handles."""
        colours = [*self.colours, faded(ax, 0.12)]
        key = self.key | ({-1: _MISSING} if self.codes.min() < 0 else {})
        return colours, [Patch(color=colours[it], label=name) for it, name in key.items()]


def read_strips(palette: Palette, **arguments: tuple[Any, Axis]) -> list[tuple[Strip, ...]]:
    """Return the strips of each argument. They share one legend, and so one palette."""
    palette = as_mapping(palette)
    strips = [
        [] if given is None else [_strip(it, name, palette) for it in read_columns(given, name, at)]
        for name, (given, at) in arguments.items()
    ]
    coloured = iter(_coloured([it for own in strips for it in own], palette))
    return [tuple(next(coloured) for _ in own) for own in strips]


def class_colours(strips: Sequence[Strip]) -> dict[str, dict[Any, str]]:
    """Return the colour of each class, by the title of its strip."""
    return {it.title: dict(zip(it.classes, it.colours, strict=False)) for it in strips}


def _strip(column: Column, argument: str, palette: Palette) -> Strip:
    codes, classes = classify(column, argument)
    if column.categories is None and _are_measurements(classes, len(codes)):
        own = as_mapping(palette.get(column.title, palette)) if isinstance(palette, Mapping) else ()
        if not (isinstance(own, Mapping) and all(it in own for it in classes)):
            return _measurements(classes, codes, column.title)
    if len(classes) > _MOST_CLASSES:
        which = f"{argument}[{column.title!r}]" if column.title else argument
        raise ValueError(
            f"{which} has {len(classes)} classes, too many to tell apart by colour. Merge them "
            f"into {_MOST_CLASSES} at most."
        )
    return Strip(codes, dict(enumerate(label_texts(classes))), column.title, None, classes)


def _are_dates(values: list[Any]) -> bool:
    return all(isinstance(it, datetime.date | np.datetime64) for it in values)


def _are_measurements(values: list[Any], n: int) -> bool:
    """Tell whether distinct values are to be shaded, and are not the codes of a few classes."""
    kinds = set(map(type, values))
    if not all(issubclass(it, numbers.Real) and not issubclass(it, bool | Enum) for it in kinds):
        return len(values) > _FEW_VALUES and _are_dates(values)
    are_whole = all(float(it).is_integer() for it in values)
    return len(values) > (_FEW_VALUES if are_whole else max(min(len(GROUP_PALETTE), n // 2), 1))


def _measurements(distinct: list[Any], codes: Ints, title: str) -> Strip:
    are_dates = _are_dates(distinct)
    values = cast(Any, date2num)(distinct) if are_dates else np.array(distinct, dtype=np.float64)
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    shares = (values.clip(low, high) - low) / (high - low or 1.0)
    shades = np.r_[np.rint(shares * (_SHADES - 1)), -1].astype(np.int64)
    ticks = date_ticks(low, high) if are_dates else number_ticks(low, high)
    return Strip(shades[codes], {}, title, Scale(None, low, high, ticks))


def _coloured(strips: list[Strip], palette: Palette) -> Iterator[Strip]:
    """Yield each strip with its colours. No two classes share one, as far as the colours last."""
    colours: list[Any] = list(GROUP_PALETTE)
    if sum(len(it.key) for it in strips) > len(colours):
        colours = [*mpl.colormaps["tab20"](range(20)), *mpl.colormaps["tab20b"](range(0, 20, 2))]
    defaults, scales = itertools.cycle(colours), itertools.cycle(_SCALES)
    keys = [(k, name) for k, strip in enumerate(strips) for name in strip.classes]
    shared = None if isinstance(palette, Mapping) else assign(keys, palette, defaults, _ARGUMENT)
    for k, strip in enumerate(strips):
        own = palette.get(strip.title, palette) if isinstance(palette, Mapping) else None
        if strip.scale is not None:
            cmap = colour_map(own if isinstance(own, str) else next(scales), _ARGUMENT)
            shades = list(cmap(np.linspace(0, 1, _SHADES)))
            yield strip._replace(scale=strip.scale._replace(cmap=cmap), colours=shades)
        elif shared is not None:
            yield strip._replace(colours=[shared[k, it] for it in strip.classes])
        else:
            by_class = assign(strip.classes, own, defaults, _ARGUMENT)
            yield strip._replace(colours=[*by_class.values()])


def draw_strips(
    ax: Any, links: Links, strips: Sequence[Strip], leaf_of_row: Ints | None, size: float
) -> tuple[list[Any], list[list[Any]]]:
    """Draw the strips; return them, and a legend's handles for each. A folded leaf shows shares."""
    leaves, starts, stops = leaf_ranges(links.children)
    drawn = np.full(len(leaves) + 1, -1)  # the drawn leaf over each leaf; the last is for none
    for k, node in enumerate(links.leaves):
        drawn[leaves[starts[node] : stops[node]]] = k
    drawn = drawn[:-1] if leaf_of_row is None else drawn[leaf_of_row]
    height, collections, handles = links.Z[:, 2].max() or 1.0, [], []
    for k, strip in enumerate(strips):
        palette, key = strip.paint(ax)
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
        handles.append(key)
        if len(strips) > 1 and not links.is_circular:
            _name_strip(ax, links, strip.title, (near + far) / 2, size)
    return collections, handles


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
