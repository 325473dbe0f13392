"""The colours of clusters and of known classes, from a user's palette or the defaults."""

import colorsys
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import is_color_like, to_hex
from scipy.cluster import hierarchy

from .._common.input.containers import is_pandas
from .._common.tree import linkage_matrix
from ._style import PALETTE

#: A palette: the name of a colour map, a list of colours, or a dict of colours by cluster or class.
Palette = str | Sequence[Any] | Mapping[Any, Any] | None

#: Colours that stand apart from the first six, and from one another.
_MORE: tuple[str, ...] = ("#7B3294", "#8C510A", "#A6C800", "#E7298A", "#1B2A80", "#00CED1")
_MORE += ("#A50F15", "#2D6A00", "#9E9AF0", "#F4A582", "#66D98E", "#4D5D6B", "#C2A878", "#B000E0")
#: A colour map with more colours than this is a continuous scale, and is sampled evenly.
_MOST_LISTED = 30


def cluster_colours(n_clusters: int, palette: Palette) -> dict[int, str]:
    """Return the colour of each cluster. Without a palette, SciPy's counts if the user set it."""
    if palette is None and (chosen := _scipy_palette()):
        palette = list(itertools.islice(itertools.cycle(chosen), n_clusters))
    return assign(range(n_clusters), palette, _endless(), "palette")


def assign(
    keys: Sequence[Any], palette: Palette, defaults: Iterable[Any], argument: str
) -> dict[Any, str]:
    """Return a colour for each key. Those that the palette leaves out get unused ``defaults``."""
    if isinstance(palette, str):
        scale = colour_map(palette, argument)
        is_listed = scale.N <= _MOST_LISTED
        palette = list(scale(range(scale.N) if is_listed else np.linspace(0.1, 0.9, len(keys))))
    palette = as_mapping(palette)
    if not (palette is None or np.iterable(palette)):
        raise TypeError(
            f"{argument} must be the name of a colour map, a list or a dict, got {palette!r}."
        )
    listed = () if palette is None else palette
    given = dict(listed if isinstance(listed, Mapping) else zip(keys, listed, strict=False))
    for colour in (given[key] for key in keys if key in given):
        if not is_color_like(colour):
            raise ValueError(f"{argument} holds {colour!r}, which is not a Matplotlib colour.")
    taken = {key: to_hex(given[key], True).removesuffix("ff") for key in keys if key in given}
    spare = (it for it in map(to_hex, defaults) if it not in taken.values())
    return {key: taken.get(key) or next(spare) for key in keys}


def as_mapping(palette: Any) -> Any:
    """Return a pandas Series as a dict by its index. One that was given no index is a list."""
    if not is_pandas(palette):
        return palette
    is_unnamed = hasattr(palette.index, "step") and list(palette.index) == [*range(len(palette))]
    return list(palette) if is_unnamed else dict(palette.items())


def colour_map(name: str, argument: str) -> Any:
    """Return the Matplotlib colour map of this name."""
    if name not in mpl.colormaps:
        raise ValueError(
            f"{argument}={name!r} is not a Matplotlib colour map. Use one such as 'tab10', 'Set2' "
            "or 'viridis', or pass a list of colours."
        )
    return mpl.colormaps[name]


def _endless() -> Iterator[Any]:
    """Yield the listed colours, and then hues that each keep far from the earlier ones."""
    yield from PALETTE + _MORE
    for k in itertools.count():
        yield colorsys.hls_to_rgb(k * 0.618034 % 1, (0.35, 0.5, 0.65)[k % 3], 0.7)


def _scipy_palette() -> list[str] | None:
    """Return the colours of `set_link_color_palette`, if any were set. SciPy has no getter."""
    n_pairs = 64
    children = np.arange(4 * n_pairs - 2).reshape(-1, 2)  # a balanced tree, whose pairs come first
    Z = linkage_matrix(children, np.repeat([1.0, 2.0], [n_pairs, n_pairs - 1]), "raw")
    colours = hierarchy.dendrogram(Z, color_threshold=1.5, no_plot=True)["leaves_color_list"][::2]
    is_default = colours == [f"C{1 + k % 9}" for k in range(n_pairs)]
    return None if is_default else list(colours)
