"""One axis of a heat map: its observations in leaf order, with a space between the clusters.

The axis is divided into bands. A band is one observation, or a run of neighbours in one cluster
if there are too many to draw. Lengths are in units, each of which is one line of the image.
"""

from typing import Any, NamedTuple

import numpy as np

from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints

#: An axis is divided into at least this many units, so that a space can be a whole number of them.
_FEWEST_UNITS = 800
#: The share of the axis that one space takes, and that all of them take at most.
_SPACE, _ALL_SPACES = 0.012, 0.15


class Blocks(NamedTuple):
    """Where each observation lies along the axis."""

    order: Ints  # (n,)
    labels: Ints  # (bands,): the cluster of each band
    firsts: Ints  # (bands + 1,): where each band begins in ``order``, and then n
    starts: Ints  # (bands,): where each band begins along the axis
    width: int = 1  # of one band

    @property
    def length(self) -> int:
        """The length of the axis."""
        return int(self.starts[-1]) + self.width

    @property
    def middles(self) -> Floats:
        """The middle of each observation's band, in the order of the axis."""
        return np.repeat(self.starts + self.width / 2, np.diff(self.firsts))

    def samples(self, values: Any) -> Any:
        """Return the value of the first observation of each band."""
        return values[self.order[self.firsts[:-1]]]

    def means(self, values: Floats) -> Floats:
        """Return the mean of each band's rows of ``values``, leaving out missing values."""
        if len(self.starts) == len(self.order):
            return values[self.order]
        bands = (values[rows] for rows in np.split(self.order, self.firsts[1:-1]))
        with np.errstate(invalid="ignore"):
            return np.array([np.nansum(it, axis=0) / (~np.isnan(it)).sum(axis=0) for it in bands])

    def spread(self, bands: Any, axis: int = 0) -> Any:
        """Return a line for each unit, given one for each band. The spaces are NaN."""
        lines = np.full(self.length, -1)
        lines[self.starts[:, None] + np.arange(self.width)] = np.arange(len(self.starts))[:, None]
        spread = np.take(bands, lines, axis=axis)
        np.moveaxis(spread, axis, 0)[lines < 0] = np.nan
        return spread

    def cluster_middles(self) -> dict[int, float]:
        """Return the middle of each cluster's longest run, the largest clusters first."""
        firsts = np.flatnonzero(np.r_[True, self.labels[1:] != self.labels[:-1]])
        lasts = np.r_[firsts[1:], len(self.labels)] - 1
        middles: dict[int, float] = {}
        for k in np.argsort(firsts - lasts, kind="stable"):
            middle = (self.starts[firsts[k]] + self.starts[lasts[k]] + self.width) / 2
            middles.setdefault(int(self.labels[firsts[k]]), float(middle))
        middles.pop(-1, None)
        return middles


def lay_blocks(order: Ints, labels: Ints | None, band_size: int = 1) -> Blocks:
    """Lay out some observations, given each one's cluster in the order of the data."""
    n = len(order)
    ordered = np.zeros(n, dtype=np.int64) if labels is None else labels[order]
    firsts = np.union1d(np.arange(0, n, band_size), np.flatnonzero(np.diff(ordered)) + 1)
    ordered, width = ordered[firsts], -(-_FEWEST_UNITS // len(firsts))
    n_spaces = np.r_[0, np.cumsum(ordered[1:] != ordered[:-1])]
    space = int(width * len(firsts) * min(_SPACE, _ALL_SPACES / max(n_spaces[-1], 1)))
    starts = width * np.arange(len(firsts)) + space * n_spaces
    return Blocks(order, ordered, np.r_[firsts, n], starts, width)


def leaf_order(linkage: Floats, leaf_of_row: Ints | None) -> tuple[Ints, Ints]:
    """Return the leaves as SciPy draws them, and their rows, with those in no group last."""
    leaves = leaf_ranges(linkage[:, :2].astype(np.int64))[0]
    if leaf_of_row is None:
        return leaves, leaves
    return leaves, np.argsort(np.r_[np.argsort(leaves), len(leaves)][leaf_of_row], kind="stable")
