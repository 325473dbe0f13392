"""Tick labels that stay as written."""

from typing import Any

from matplotlib.ticker import Formatter

from ._style import make_plain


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
