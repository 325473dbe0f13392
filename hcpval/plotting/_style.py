"""Colours and fonts, taken from rcParams when a figure is drawn."""

from typing import Any

#: Six of Okabe and Ito's colour-blind safe colours, which show on light and dark grounds.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")


def ink() -> str:
    """Return the colour of text."""
    import matplotlib as mpl

    return mpl.colors.to_hex(mpl.rcParams["text.color"])


def paper(ax: Any) -> str:
    """Return the colour behind the axes' contents."""
    import matplotlib as mpl

    shows = ax.axison and ax.get_frame_on() and ax.get_facecolor()[3] > 0
    return mpl.colors.to_hex(ax.get_facecolor() if shows else ax.figure.get_facecolor())


def faded(ax: Any, strength: float) -> str:
    """Return a colour part of the way from `paper` to `ink`."""
    from matplotlib.colors import to_hex, to_rgb

    channels = zip(to_rgb(paper(ax)), to_rgb(ink()), strict=True)
    red, green, blue = (low + strength * (high - low) for low, high in channels)
    return to_hex((red, green, blue))


def make_plain(text: Any) -> None:
    """Have a text shown as written, with Matplotlib's own font for any glyph that is missing."""
    text.set(usetex=False, parse_math=False, fontfamily=[*text.get_fontfamily(), "DejaVu Sans"])
