"""Ink, paper and plain text, which follow rcParams when a figure is drawn."""

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter

from .._common.types import Floats

#: Six of Okabe and Ito's colour-blind safe colours, which show on light and dark grounds.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
#: Paul Tol's muted colours, for known classes. They differ from those of the clusters on purpose.
GROUP_PALETTE: tuple[str, ...] = ("#332288", "#DDCC77", "#882255", "#88CCEE", "#117733", "#CC6677")
GROUP_PALETTE += ("#44AA99", "#999933", "#AA4499")
#: No text is made smaller than this, in points. Journals ask for it.
LEAST_SIZE = 7.0
#: At a low resolution, fitting the letters to the pixels makes a text up to this much wider.
_HINTING = 1.06


def ink() -> str:
    """Return the colour of text."""
    return to_hex(mpl.rcParams["text.color"])


def paper(ax: Any) -> str:
    """Return the colour behind the axes' contents.

    Behind a transparent figure is the reader's page, taken to be the opposite of the `ink`.
    """
    colour = np.full(3, float(np.mean(to_rgb(ink())) < 0.5))
    patches = [ax.figure.figure.patch, ax.figure.patch]  # they differ in a subfigure
    if ax.axison and ax.get_frame_on():
        patches.append(ax.patch)
    for patch in dict.fromkeys(patches):
        *channels, alpha = patch.get_facecolor()
        colour += alpha * patch.get_visible() * (channels - colour)
    return to_hex(tuple(colour.clip(0, 1)))


def faded(ax: Any, strength: float) -> str:
    """Return a colour part of the way from `paper` to `ink`."""
    low, high = np.array([to_rgb(paper(ax)), to_rgb(ink())])
    return to_hex(low + strength * (high - low))


def readable_on(colour: str) -> str:
    """Return black or white, whichever shows better on a colour."""
    *channels, opacity = to_rgba(colour)
    if opacity < 0.5:
        return ink()
    return "black" if np.dot(channels, (0.299, 0.587, 0.114)) > 0.55 else "white"


def in_points(area: Any) -> Any:
    """Return the width and the height of some axes or of a figure, in points."""
    return area.bbox.size * 72 / area.figure.dpi


def make_plain(text: Any) -> None:
    """Have a text shown as written, with Matplotlib's own font for any glyph that is missing."""
    text.set(usetex=False, parse_math=False, fontfamily=[*text.get_fontfamily(), "DejaVu Sans"])


def keep_plain(axis: Any) -> None:
    """Have an axis show its present labels as written, wherever its ticks are moved."""
    axis.set_major_formatter(_PlainLabels(axis.get_major_formatter()))
    axis.get_ticklabels()  # which formats them


class _PlainLabels(Formatter):
    """Another formatter's labels, never read as mathtext.

    Moving an axis's ticks shows other labels, or makes new ones, and those would parse a "$" again.
    The formatter is asked before each layout and each draw, so it is the place to prevent that.
    """

    def __init__(self, inner: Formatter) -> None:
        self._inner = inner

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._inner(x, pos)

    def format_ticks(self, values: list[float]) -> list[str]:
        """Return the labels, and make plain the artists that will show them."""
        axis: Any = self.axis
        for tick in axis.get_major_ticks(len(values)):
            for text in (tick.label1, tick.label2):
                if text.get_parse_math():
                    make_plain(text)
        return super().format_ticks(values)


def write(ax: Any, words: str, xy: tuple[float, float], size: float, **options: Any) -> Any:
    """Add a label on a patch of the background."""
    patch = {"boxstyle": "square,pad=0.08", "facecolor": paper(ax), "linewidth": 0, "alpha": 0.85}
    usual = {"xytext": (0, 0), "ha": "center", "va": "center", "bbox": patch, "in_layout": False}
    text = ax.annotate(words, xy, textcoords="offset points", fontsize=size, **usual | options)
    make_plain(text)
    return text


def badge(ax: Any, words: str, xy: Any, size: float, colour: str, **options: Any) -> Any:
    """Add a label on a patch of a cluster's colour."""
    patch = {"boxstyle": "round,pad=0.2", "fc": colour, "ec": paper(ax), "linewidth": 0.8}
    return write(ax, words, xy, size, bbox=patch, color=readable_on(colour), **options)


def extent(text: Any) -> Floats:
    """Return a text's width and height in points, from its font alone.

    A renderer's answer would depend on the resolution at which the figure was last saved.
    """
    lines, font = text.get_text().split("\n"), text.get_fontproperties()
    width = max(text_to_path.get_text_width_height_descent(it, font, False)[0] for it in lines)
    size = np.array([_HINTING * width, font.get_size_in_points() * (1.2 * len(lines) - 0.2)])
    return size[::-1] if text.get_rotation() == 90 else size


def empty_axes(**options: Any) -> Any:
    """Return the current axes if they are empty, or else those of a new figure with the options."""
    if plt.get_fignums() and not plt.gca().has_data():
        return plt.gca()
    return plt.figure(layout="constrained", **options).add_subplot()
