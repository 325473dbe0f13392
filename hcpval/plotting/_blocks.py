"""One axis of a heat map: its observations in leaf order, with gaps between clusters."""

from typing import Any, NamedTuple

import numpy as np

from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints

#: An axis is divided into at least this many units, so that a gap can be a whole number of them.
_FEWEST_UNITS = 800
#: The share of the axis that one gap takes, and that all of them take at most.
_GAP, _ALL_GAPS = 0.012, 0.15


class Blocks(NamedTuple):
    """Where each observation lies along the axis, in units."""

    order: Ints
    labels: Ints  # the cluster of each, in that order
    starts: Ints  # of each, in that order
    width: int  # of one observation

    @property
    def length(self) -> int:
        """The length of the axis."""
        return int(self.starts[-1]) + self.width

    @property
    def middles(self) -> Floats:
        """The middle of each observation, in the order of the axis."""
        return np.asarray(self.starts + self.width / 2)

    def spread(self, values: Any, axis: int = 0) -> Any:
        """Return a line of ``values``, in the order of the data, for each unit; NaN in the gaps."""
        lines = np.full(self.length, -1)
        lines[(self.starts[:, None] + np.arange(self.width)).ravel()] = self.order.repeat(
            self.width
        )
        spread = np.take(values, lines, axis=axis)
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


def lay_blocks(order: Ints, labels: Ints | None) -> Blocks:
    """Lay out some observations, given each one's cluster in the order of the data."""
    ordered = np.zeros(len(order), dtype=np.int64) if labels is None else labels[order]
    width = -(-_FEWEST_UNITS // len(order))
    n_gaps = np.r_[0, np.cumsum(ordered[1:] != ordered[:-1])]
    gap = int(width * len(order) * min(_GAP, _ALL_GAPS / max(n_gaps[-1], 1)))
    return Blocks(order, ordered, width * np.arange(len(order)) + gap * n_gaps, width)


def leaf_order(linkage: Floats, leaf_of_row: Ints | None) -> tuple[Ints, Ints]:
    """Return the leaves as SciPy draws them, and their rows, with those in no group last."""
    leaves = leaf_ranges(linkage[:, :2].astype(np.int64))[0]
    if leaf_of_row is None:
        return leaves, leaves
    return leaves, np.argsort(np.r_[np.argsort(leaves), len(leaves)][leaf_of_row], kind="stable")
