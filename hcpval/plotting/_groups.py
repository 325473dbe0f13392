"""Strips of known classes, or of numbers, under the leaves."""

import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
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
    """One column of ``groups``, as the colours that it needs."""

    codes: Ints  # each observation's colour, or -1 if its value is missing
    key: dict[int, str]  # the colours that the legend names
    title: str
    is_scale: bool
    classes: Sequence[Any] = ()


class Groups(NamedTuple):
    """The strips, and the leaf that each observation is under if it is not its own."""

    strips: list[Strip]
    leaf_of_row: Ints | None
    palettes: list[list[Any]]  # each strip's colours, by code

    @classmethod
    def of(
        cls, groups: Any, n: int, names: Sequence[Any] | None, leaf_of_row: Any, palette: Palette
    ) -> "Groups":
        """Read the argument, for n observations with these names."""
        strips = [_strip(it, "groups") for it in read_columns(groups, "groups", n, names)]
        return cls(strips, leaf_of_row, _palettes(strips, palette))

    @classmethod
    def beside(
        cls, rows: _Given, columns: _Given, palette: Palette
    ) -> tuple["Groups | None", "Groups | None"]:
        """Read the groups of a heat map's rows and columns, which share a key and so a palette."""
        down, across = (
            []
            if given is None
            else [_strip(it, name) for it in read_columns(given, name, n, names)]
            for name, (given, n, names) in (("groups", rows), ("column_groups", columns))
        )
        palettes = _palettes(down + across, palette)
        return (
            cls(down, None, palettes[: len(down)]) if down else None,
            cls(across, None, palettes[len(down) :]) if across else None,
        )

    def colours(self) -> dict[str, dict[Any, str]]:
        """Return the colour of each class, by the title of its strip."""
        pairs = zip(self.strips, self.palettes, strict=True)
        return {it.title: dict(zip(it.classes, own, strict=False)) for it, own in pairs}

    def paint(self, ax: Any) -> Iterator[tuple[Strip, list[Any], list[Any]]]:
        """Yield each strip, its colours with that of missing values last, and its key's handles."""
        from matplotlib.patches import Patch

        for strip, palette in zip(self.strips, self.palettes, strict=True):
            colours = [*palette, faded(ax, 0.12)]
            key = strip.key | ({-1: _MISSING} if strip.codes.min() < 0 else {})
            yield strip, colours, [Patch(color=colours[it], label=name) for it, name in key.items()]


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
    ax: Any, links: Links, groups: Groups, size: float
) -> tuple[list[Any], list[list[Any]]]:
    """Draw the strips; return them, and a legend's handles for each. A folded leaf shows shares."""
    from matplotlib.collections import PolyCollection

    leaves, starts, stops = leaf_ranges(links.children)
    drawn = np.full(len(leaves) + 1, -1)  # the drawn leaf over each leaf; the last is for none
    for k, node in enumerate(links.leaves):
        drawn[leaves[starts[node] : stops[node]]] = k
    drawn = drawn[:-1] if groups.leaf_of_row is None else drawn[groups.leaf_of_row]
    height, collections, handles = links.Z[:, 2].max() or 1.0, [], []
    for k, (strip, palette, key) in enumerate(groups.paint(ax)):
        near, far = -height * (k * (_GAP + _DEPTH) + np.array([_GAP, _GAP + _DEPTH]))
        codes, lefts, rights = _cells(drawn, strip.codes % len(palette), len(palette))
        cells = [
            links.path(
                [
                    links.point(*it)
                    for it in ((left, near), (right, near), (right, far), (left, far))
                ]
            )
            for left, right in zip(lefts, rights, strict=True)
        ]
        fills = [palette[code] for code in codes]
        collection = PolyCollection(cells, facecolors=fills, linewidths=0, antialiaseds=False)
        collections.append(ax.add_collection(collection, autolim=False))
        links.extend_axis(ax, far)
        handles.append(key)
        if len(groups.strips) > 1 and not links.is_circular:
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
