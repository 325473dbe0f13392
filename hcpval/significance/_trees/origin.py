"""Whether a tree was built from these rows, and under which metric.

If the distance of each two single rows that a tree joins is among its heights, that settles both.
Otherwise: any sensible tree first joins near neighbours, in its own metric. So those rows are
ranked among each other's neighbours, under one common metric after another.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ..._common.assumptions.sampling import sample_of
from ..._common.numerics.components import centre, principal_axes
from ..._common.numerics.rounding import column_sizes, near_one, varying_columns
from ..._common.report.alerts import Alert, Kind
from ..._common.types import Floats
from ..._coordinates.dissimilarities import ABSOLUTE, Dissimilarities

#: The pairs that are ranked, at least and at most, and the rows that they are ranked among.
_FEWEST_PAIRS, _MOST_PAIRS, _OTHERS = 5, 40, 200
#: A tree fits if, for half of its first pairs, at most this share of all rows are nearer.
_NEAR = 0.1
#: A metric is the tree's if its pairs' mean rank is under half the Euclidean one, by this much.
_MARGIN = 0.01
_ROUNDING = 1e-9


class FirstPairs:
    """The pairs of single rows that a tree joins."""

    def __init__(self, data: Floats, linkage: Floats) -> None:
        children = linkage[:, :2].astype(np.int64)
        pairs = children[(children < len(data)).all(axis=1)]
        pairs = pairs[sample_of(len(pairs), _MOST_PAIRS)]
        others = np.arange(len(data))[sample_of(len(data), _OTHERS)]
        self._places = np.concatenate([pairs[:, 0], pairs[:, 1], others])
        rows = data[self._places]
        self._count, self._rows = len(pairs), near_one(rows[:, varying_columns(rows)])
        self._proven = _metric_of_heights(data[pairs[:, 0]], data[pairs[:, 1]], linkage[:, 2])
        self._is_rival = (others != pairs[:, :1]) & (others != pairs[:, 1:])

    def _ranks(self, rows: Floats, metric: str, folded: bool = False) -> Floats:
        with np.errstate(all="ignore"):
            found = cdist(rows[: self._count], rows[self._count :], metric)
        # A tie counts half, or a metric that tells few rows apart would fit any tree. Coarse data
        # tie under the Euclidean one too, but there it is no fault of the tree.
        return self._rank(-abs(1 - found) if folded else found, 0.5 * (metric != "euclidean"))

    def _rank(self, found: Floats, tie: float) -> Floats:
        """Return for each pair the share of other rows that are nearer to its first."""
        own = found.diagonal()[:, None]
        others, slack = found[:, self._count :], 1e-9 * abs(own) + 1e-14 * tie
        nearer = np.where(others >= own - slack, tie * (others <= own + slack), 1.0)
        return np.asarray((nearer * self._is_rival).sum(axis=1) / self._is_rival.sum(axis=1))

    def _views(self) -> Iterator[Floats]:
        """Yield the pairs' ranks under metrics that, between them, resemble any common one."""
        rows = self._rows
        yield self._ranks(rows, "euclidean")
        order = np.column_stack([np.sort(it).searchsorted(it) for it in rows.T])
        yield self._ranks(order.astype(np.float64), "cityblock")
        yield self._ranks(rows, "correlation", folded=True)
        yield self._ranks(rows, "chebyshev")
        centred = centre(rows)[0]
        centred /= column_sizes(centred)
        standard = centred / np.maximum(centred.std(axis=0), 1e-300)
        yield self._ranks(standard, "euclidean")
        yield self._ranks(standard @ principal_axes(standard, 2)[1].T, "euclidean")

    def _can_tell(self) -> bool:
        return self._proven is None and self._count >= _FEWEST_PAIRS and self._rows.size > 0

    def fit(self, distances: Dissimilarities | None = None) -> bool:
        """Tell whether the pairs are near neighbours under some metric, or too few to say."""
        if not self._can_tell():
            return True
        if distances is not None:
            found = distances.between(self._places[: self._count], self._places[self._count :])
            if np.median(self._rank(found, 0.0)) <= _NEAR:
                return True
        return any(np.median(it) <= _NEAR for it in self._views())

    def likely_metric(self) -> str:
        """Return the metric that fits the pairs clearly best, or else "euclidean"."""
        if self._proven is not None:
            return self._proven
        if self._count < 2 or self._rows.shape[1] < 3 or not self._is_rival.any():
            return "euclidean"
        names = "correlation", "cosine", ABSOLUTE
        ranks = [self._ranks(self._rows, name).mean() for name in names[:2]]
        ranks.append(self._ranks(self._rows, "correlation", folded=True).mean() + _MARGIN)
        is_better = min(ranks) + _MARGIN < self._ranks(self._rows, "euclidean").mean() / 2
        return names[int(np.argmin(ranks))] if is_better else "euclidean"


def _metric_of_heights(firsts: Floats, seconds: Floats, heights: Floats) -> str | None:
    """Return a common metric under which every pair's distance is one of the heights."""
    ranked = np.sort(heights)
    for metric in ("euclidean", "correlation", "cosine", "cityblock"):
        with np.errstate(all="ignore"):
            found = cdist(firsts, seconds, metric).diagonal()
        low, high = ranked.searchsorted([found * (1 - _ROUNDING), found * (1 + _ROUNDING)])
        # Few distinct distances, as among coarse data, could all match by chance.
        if (low < high).all() and 2 * len(np.unique(found)) > len(found):
            return metric
    return None


def foreign_tree() -> Alert:
    """Return the alert for a tree whose first pairs do not `fit`."""
    return Alert(
        Kind.FOREIGN_TREE,
        "Z does not seem to be a tree of X: the rows that it joins first are little or no closer "
        "than random ones, so the clusters mean nothing. Were the rows of X shuffled or sorted "
        "after Z was built, as for a heat map? Pass them in their original order.",
    )


def ignored_signs() -> Alert:
    """Return the alert for a tree by absolute correlation, tested on the rows as they are."""
    return Alert(
        Kind.IGNORED_SIGNS,
        "Z seems to join rows whatever the sign of their correlation, but the test sees a row and "
        f'its negative as far apart, so K is probably wrong. Pass metric="{ABSOLUTE}".',
    )
