"""One axis of a heat map: its observations in leaf order, with a space between the clusters.

The axis is divided into bands. A band is one observation, or a run of neighbours in one cluster
if there are too many to draw. Lengths are in units, each of which is one line of the image.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.report.alerts import listing
from .._common.report.display import label_texts
from .._common.scalars import unwrap
from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints
from ._content import Content
from ._groups import Strip
from ._summary import MOST_LEAVES, summarise

#: An axis is divided into at least this many units, so that a space can be a whole number of them.
_FEWEST_UNITS = 800
#: The share of the axis that one space takes, and that all of them take at most.
_SPACE, _ALL_SPACES = 0.012, 0.15
#: If there are more than ``MOST_LEAVES`` rows, they are averaged in about this many bands.
_N_BANDS = 1000
#: More names than this are too many for any page, so only this many are considered.
_MOST_NAMES = 250


class Side:
    """The n rows (``axis`` 1) or columns (``axis`` 0), in the order of their tree if they have one.

    Markers have no tree. Their ``labels`` are the clusters that they mark.
    """

    def __init__(
        self, axis: int, n: int, content: Content | None, labels: Ints | None = None
    ) -> None:
        self.axis, self.word = axis, "row" if axis else "column"
        self.leaves = self.order = np.arange(n)
        if content is not None:
            view, labels = content.view, content.cut.labels
            self.leaves = self.order = leaf_ranges(view.linkage[:, :2].astype(np.int64))[0]
            if view.leaf_of_row is not None:  # the observations under no leaf come last
                places = np.r_[np.argsort(self.leaves), len(self.leaves)][view.leaf_of_row]
                self.order = np.argsort(places, kind="stable")
                labels = None if labels is None else np.r_[labels, -1][view.leaf_of_row]
            if not (axis or labels is None or labels.any()):
                labels = None  # one cluster of all columns needs no strip and no number
            if len(view.linkage) >= MOST_LEAVES:
                content = summarise(content)[0]
        self.content, self.labels = content, labels
        self.palette = {} if content is None else content.palette
        self.strips: Sequence[Strip] = ()
        #: The names that may be shown, by place in `order`, and whether the user asked for each.
        self.names: dict[int, str] = {}
        self.must_show_names = False
        self._lay_bands(-(-n // _N_BANDS) if axis and n > MOST_LEAVES else 1)

    def _lay_bands(self, band_size: int) -> None:
        n = len(self.order)
        clusters = np.zeros(n, dtype=np.int64) if self.labels is None else self.labels[self.order]
        firsts = np.union1d(np.arange(0, n, band_size), np.flatnonzero(np.diff(clusters)) + 1)
        #: Where each band begins in `order`, and then n; and the cluster of each band.
        self.firsts, self.clusters = np.r_[firsts, n], clusters[firsts]
        self.width = -(-_FEWEST_UNITS // len(firsts))  # of one band
        n_spaces = np.r_[0, np.cumsum(np.diff(self.clusters) != 0)]
        space = int(self.width * len(firsts) * min(_SPACE, _ALL_SPACES / max(n_spaces[-1], 1)))
        #: Where each band begins along the axis, and where the axis ends.
        self.starts: Ints = self.width * np.arange(len(firsts)) + space * n_spaces
        self.length = int(self.starts[-1]) + self.width
        #: The middle of each observation's band, in the order of the axis.
        self.middles: Floats = np.repeat(self.starts + self.width / 2, np.diff(self.firsts))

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
        firsts = np.flatnonzero(np.r_[True, self.clusters[1:] != self.clusters[:-1]])
        lasts = np.r_[firsts[1:], len(self.clusters)] - 1
        middles: dict[int, float] = {}
        for k in np.argsort(firsts - lasts, kind="stable"):
            middle = (self.starts[firsts[k]] + self.starts[lasts[k]] + self.width) / 2
            middles.setdefault(int(self.clusters[firsts[k]]), float(middle))
        middles.pop(-1, None)
        return middles

    def choose_names(self, names: Sequence[Any] | None, kept: Any, names_all: bool = False) -> None:
        """Set the names to write. ``kept`` is the user's choice among them."""
        order, word, kept = self.order, self.word, unwrap(kept)
        are_averaged = len(self.starts) < len(order)  # then no line is any one observation's
        if kept is False or (kept is None and (names is None or are_averaged)):
            return
        names = range(len(order)) if names is None else names
        self.must_show_names = not (kept is None or kept is True)
        places = list(range(0, len(order), 1 if names_all else -(-len(order) // _MOST_NAMES)))
        if self.must_show_names:
            known: dict[Any, list[int]] = {}  # several may have one name
            for k, row in enumerate(order.tolist()):
                known.setdefault(names[row], []).append(k)
            wanted = [kept] if isinstance(kept, str) else list(kept)
            if unknown := [repr(it) for it in wanted if it not in known]:
                raise ValueError(
                    f"{word}_names holds {listing(unknown, 4)}, but no {word} has that name."
                )
            places = [k for it in wanted for k in known[it]]
        texts = [" ".join(it.split()) for it in label_texts(names[order[k]] for k in places)]
        self.names = dict(zip(places, texts, strict=True))
