"""Strips of known classes, or of numbers, under the leaves."""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from .._common.input.labels import Column, classify, read_columns
from .._common.report.display import label_texts
from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints
from ._colours import Palette, assign
from ._links import Links
from ._style import GROUP_PALETTE, LEAST_SIZE, faded, write

#: The gap above each strip and its depth, as shares of the tree's height.
_GAP, _DEPTH = 0.012, 0.048
_MOST_CLASSES = 30
#: The shades of a colour scale, and how many of them its key shows.
_SHADES, _IN_KEY = 61, 4
_SCALES = ("viridis", "magma", "cividis")
_MISSING, _ARGUMENT = "missing", "group_palette"

#: An argument that holds groups, the number of observations, and their names.
_Given = tuple[Any, int, Sequence[Any] | None]


class Strip(NamedTuple):
    """One column of ``groups``, with its colours."""

    codes: Ints  # each observation's colour, or -1 if its value is missing
    key: dict[int, str]  # the colours that the legend names
    title: str
    is_scale: bool
    classes: Sequence[Any] = ()
    colours: Sequence[Any] = ()  # by code

    def paint(self, ax: Any) -> tuple[list[Any], list[Any]]:
        """Return the colours, with that of missing values last, and the legend's handles."""
        from matplotlib.patches import Patch

        colours = [*self.colours, faded(ax, 0.12)]
        key = self.key | ({-1: _MISSING} if self.codes.min() < 0 else {})
        return colours, [Patch(color=colours[it], label=name) for it, name in key.items()]


def read_strips(palette: Palette, **arguments: _Given) -> list[tuple[Strip, ...]]:
    """Return the strips of each argument. They share one legend, and so one palette."""
    strips = [
        [] if given is None else [_strip(it, name) for it in read_columns(given, name, n, names)]
        for name, (given, n, names) in arguments.items()
    ]
    palettes = iter(_palettes([it for own in strips for it in own], palette))
    return [tuple(it._replace(colours=next(palettes)) for it in own) for own in strips]


def class_colours(strips: Sequence[Strip]) -> dict[str, dict[Any, str]]:
    """Return the colour of each class, by the title of its strip."""
    return {it.title: dict(zip(it.classes, it.colours, strict=False)) for it in strips}


def _strip(column: Column, argument: str) -> Strip:
    codes, classes = classify(column, argument)
    if column.categories is None and _are_measurements(classes, len(codes)):
        return _scale(np.array(classes, dtype=np.float64), codes, column.title)
    if len(classes) > _MOST_CLASSES:
        which = f"{argument}[{column.title!r}]" if column.title else argument
        raise ValueError(
            f"{which} has {len(classes)} classes, too many to tell apart by colour. Merge them "
            f"into {_MOST_CLASSES} at most."
        )
    return Strip(codes, dict(enumerate(label_texts(classes))), column.title, False, classes)


def _are_measurements(values: list[Any], n: int) -> bool:
    """Tell whether distinct values are numbers to be shaded, and not the codes of a few classes."""
    if not all(isinstance(it, numbers.Real) and not isinstance(it, bool | Enum) for it in values):
        return False
    are_whole = all(float(it).is_integer() for it in values)
    return len(values) > (_MOST_CLASSES if are_whole else max(min(len(GROUP_PALETTE), n // 2), 1))


def _scale(values: Floats, codes: Ints, title: str) -> Strip:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    shares = (values.clip(low, high) - low) / (high - low or 1.0)
    shades = np.r_[np.rint(shares * (_SHADES - 1)), -1].astype(np.int64)
    marks = np.linspace(low, high, _IN_KEY)
    digits = next((it for it in range(3, 17) if len({f"{x:.{it}g}" for x in marks}) == _IN_KEY), 3)
    places = np.linspace(0, _SHADES - 1, _IN_KEY).astype(int).tolist()
    key = {
        place: f"{float(f'{mark:.{digits}g}'):.15g}"
        for place, mark in zip(places, marks, strict=True)
    }
    return Strip(shades[codes], key, title, True)


def _palettes(strips: list[Strip], palette: Palette) -> list[list[Any]]:
    """Return each strip's colours. No two classes share one, as far as the colours last."""
    import matplotlib as mpl

    colours: list[Any] = list(GROUP_PALETTE)
    if sum(len(it.key) for it in strips if not it.is_scale) > len(colours):
        colours = [*mpl.colormaps["tab20"](range(20)), *mpl.colormaps["tab20b"](range(0, 20, 2))]
    defaults, scales, palettes = itertools.cycle(colours), itertools.cycle(_SCALES), []
    keys = [(k, name) for k, strip in enumerate(strips) for name in strip.classes]
    shared = None if isinstance(palette, Mapping) else assign(keys, palette, defaults, _ARGUMENT)
    for k, strip in enumerate(strips):
        own = palette.get(strip.title, palette) if isinstance(palette, Mapping) else None
        if strip.is_scale:
            name = own if isinstance(own, str) else next(scales)
            palettes.append(list(mpl.colormaps[name](np.linspace(0, 1, _SHADES))))
        elif shared is not None:
            palettes.append([shared[k, it] for it in strip.classes])
        else:
            palettes.append(list(assign(strip.classes, own, defaults, _ARGUMENT).values()))
    return palettes


def draw_strips(
    ax: Any, links: Links, strips: Sequence[Strip], leaf_of_row: Ints | None, size: float
) -> tuple[list[Any], list[list[Any]]]:
    """Draw the strips; return them, and a legend's handles for each. A folded leaf shows shares."""
    from matplotlib.collections import PolyCollection

    leaves, starts, stops = leaf_ranges(links.children)
    drawn = np.full(len(leaves) + 1, -1)  # the drawn leaf over each leaf; the last is for none
    for k, node in enumerate(links.leaves):
        drawn[leaves[starts[node] : stops[node]]] = k
    drawn = drawn[:-1] if leaf_of_row is None else drawn[leaf_of_row]
    height, collections, handles = links.Z[:, 2].max() or 1.0, [], []
    for k, strip in enumerate(strips):
        palette, key = strip.paint(ax)
        near, far = -height * (k * (_GAP + _DEPTH) + np.array([_GAP, _GAP + _DEPTH]))
        codes, lefts, rights = _cells(drawn, strip.codes % len(palette), len(palette))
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
    write(
        ax, title, end, max(0.85 * size, min(size, LEAST_SIZE)), annotation_clip=False, **options
    ).set_in_layout(True)
