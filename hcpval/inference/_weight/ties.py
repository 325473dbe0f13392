"""The near ties of a single-linkage tree, and what they add to a guide."""

from collections.abc import Callable

import numpy as np

from ..._input.types import Floats, Ints
from ..._kernels import lanes
from ..._kernels import ties as kernel
from ..._kernels.background import CHOSEN, LOG_PROBABILITY, STEP_BETA
from ..._kernels.euclidean import Geometry
from ..._linkage.schedule import Schedule

#: A tie is near if the loser is longer by less than this share, and matters if the winner has this
#: chance of being merged.
_WIDEST_GAP, _LEAST_CHANCE = 0.1, 0.02
#: With more ties than this for each point, their bends would cost more than they save.
_MOST_TIES = 40


class Ties:
    """Found from the observed distances, in the schedule's order, and their replay's record."""

    def __init__(self, schedule: Schedule, pairs: Floats, record: Floats) -> None:
        n, beta = schedule.n, record[:, STEP_BETA].copy()
        self._steps = kernel.Steps(beta, record[:, LOG_PROBABILITY] + beta * record[:, CHOSEN])
        keep = schedule.arrange(None, n - 1, 0.0)[1].keep
        cells = np.arange(len(pairs), dtype=np.int32)
        contest = cells, np.empty_like(cells), np.empty_like(cells)
        kernel.compete(pairs, keep, *contest)
        ties = np.empty((_MOST_TIES * n, 5), dtype=np.int64)
        count = kernel.select(pairs, contest, keep, self._steps, (_WIDEST_GAP, _LEAST_CHANCE), ties)
        ties = ties[: count if count <= len(ties) else 0]
        self._ties = ties[ties[:, kernel.WINNER].argsort(kind="stable")]
        edges = self._ties[:, [kernel.WINNER, kernel.LOSER]]
        starts = np.cumsum(np.arange(n, 1, -1)) - n
        rows = starts.searchsorted(edges, "right") - 1
        self._ends = schedule.order[np.stack([rows, edges - starts[rows] + rows + 1], axis=2)]
        self._lengths = pairs[edges]

    def along(
        self, geometry: Geometry, order: Ints, members: Ints, small: Ints, n_steps: int
    ) -> Callable[[Floats], Floats]:
        """Return the bends in log w from the ties that touch ``members`` but not ``small``.

        ``geometry`` has the points in this ``order``. The function takes grouped stretches.
        """
        n = len(order)
        votes, slots = np.zeros(n, dtype=np.int64), np.empty(n, dtype=np.int64)
        votes[members], votes[small], slots[order] = 1, -4, np.arange(n)
        tally = votes[self._ends.reshape(-1, 4)] @ np.ones(4, dtype=np.int64)
        taken = np.flatnonzero((tally > 0) & (self._ties[:, kernel.MET] + 1 < n_steps))
        ties, ends, lengths = self._ties[taken], slots[self._ends[taken]], self._lengths[taken]
        slopes, places = np.empty(len(ties)), lanes.allocate(4 * n)
        kernel.differentiate(ties, lengths[:, 0].copy(), self._steps, min(n_steps, n - 2), slopes)
        across = lengths**2
        for coordinate in geometry.along[0]:
            across -= (coordinate[ends[:, :, 0]] - coordinate[ends[:, :, 1]]) ** 2

        def bends(groups: Floats) -> Floats:
            out = np.empty((len(groups) // 2, lanes.WIDTH))
            kernel.bend(geometry, groups, ties, ends, across, slopes, places, out)
            return out.ravel()

        return bends
