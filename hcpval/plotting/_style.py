"""Colours and fonts, taken from rcParams when a figure is drawn."""

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import to_hex, to_rgb

#: Six of Okabe and Ito's colour-blind safe colours, which show on light and dark grounds.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
#: Paul Tol's muted colours, for known classes. They differ from those of the clusters on purpose.
GROUP_PALETTE: tuple[str, ...] = ("#332288", "#DDCC77", "#882255", "#88CCEE", "#117733", "#CC6677")
GROUP_PALETTE += ("#44AA99", "#999933", "#AA4499")
#: No text is made smaller than this, in points. Journals ask for it.
LEAST_SIZE = 7.0


def ink() -> str:
    """Return the colour of text."""
    return mpl.colors.to_hex(mpl.rcParams["text.color"])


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


def in_points(area: Any) -> Any:
    """Return the width and the height of some axes or of a figure, in points."""
    return area.bbox.size * 72 / area.figure.dpi


def make_plain(text: Any) -> None:
    """Have a text shown as written, with Matplotlib's own font for any glyph that is missing."""
    text.set(usetex=False, parse_math=False, fontfamily=[*text.get_fontfamily(), "DejaVu Sans"])


def write(ax: Any, words: str, xy: tuple[float, float], size: float, **options: Any) -> Any:
    """Add a label on a patch of the background."""
    patch = {"boxstyle": "square,pad=0.08", "facecolor": paper(ax), "linewidth": 0, "alpha": 0.85}
    usual = {"xytext": (0, 0), "ha": "center", "va": "center", "bbox": patch, "in_layout": False}
    text = ax.annotate(words, xy, textcoords="offset points", fontsize=size, **usual | options)
    make_plain(text)
    return text


def empty_axes(**options: Any) -> Any:
    """Return the current axes if they are empty, or else those of a new figure with the options."""
    if plt.get_fignums() and not plt.gca().has_data():
        return plt.gca()
    return plt.figure(layout="constrained", **options).add_subplot()
