"""What the replays of one tree share, and which shortcuts a path of a given size may take."""

import contextlib
from typing import Any

import numpy as np

from ..._input.distances import count_pairs
from ..._input.types import Floats, Ints
from ..._kernels import lane_replay, slots
from ..._kernels.background import LOG_PROBABILITY
from ..._kernels.lance_williams import MINIMAX, SINGLE
from ..._kernels.lanes import WIDTH
from ..._linkage.schedule import Observed, Schedule
from .movers import EuclideanSpace, MetricSpace
from .ties import Ties

#: Below this n, a full replay costs no more than setting up a partial one.
_SMALL = 48
#: The relative changes in temperature for which the observed totals are recorded.
_MARGIN = 0.04
#: The furthest ahead of the first temperature that a series is expanded.
_LEAD = 0.06
#: Lanes are used from this n on, where they repay their compilation, and up to this many pairs.
_FEWEST_FOR_LANES, _MOST_IN_LANES = 100, 500_000
#: From this many moving points, this many nodes cost less one by one than a group does in lanes.
_FEW_FROM, _FEW = 32, 2
#: Spans are laid out for this many times the tolerance, since only their ends come near it.
_SPAN_SLACK = 3.0
#: Single linkage's near ties are found up to this n, where a lone path just repays the search.
_MOST_FOR_TIES = 4000
LANE_BYTES = 8.0 * WIDTH * _MOST_IN_LANES


class Replays:
    """What the replays of one tree share."""

    def __init__(
        self,
        schedule: Schedule,
        space: EuclideanSpace | MetricSpace,
        temperature: Floats,
        is_pairwise: bool,
        tolerance: float,
    ) -> None:
        self.schedule, self.space, self.n, self.tolerance = schedule, space, schedule.n, tolerance
        self.observed: Observed | None = None
        #: The spans of a replay in lanes.
        self.centres = np.empty(0)
        self._ties: Ties | None = None
        #: Workspaces that no thread is using. Fresh pages would cost a small path dearly.
        self.spare_lanes: list[lane_replay.Workspace] = []
        self._allows_partial = is_pairwise and schedule.rule.has_shortcuts and self.n >= _SMALL
        is_plain = isinstance(space, EuclideanSpace) and schedule.method != MINIMAX
        self._allows_lanes = self._allows_partial and is_plain and self.n >= _FEWEST_FOR_LANES
        start, halfway = temperature[[0, self.n // 2 - 1]].tolist()
        self._lead = min(max(start / halfway - 1, -_LEAD), _LEAD) if halfway > 0 else 0.0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"spare_lanes": []}

    def arrange(self, moving: Ints | None, n_steps: int) -> tuple[Ints, slots.Plan]:
        """Return the order of the points and the plan for a replay; see `Schedule.arrange`."""
        order, plan = self.schedule.arrange(moving, n_steps, self.tolerance)
        return order, plan._replace(lead=self._lead)

    def is_partial(self, size: int) -> bool:
        """Tell whether a path that moves ``size`` points is replayed on their pairs alone."""
        return self._allows_partial and size <= self.n // 2

    def cost(self, size: int) -> int:
        """Return the number of pairs that one evaluation of such a path visits."""
        return count_pairs(self.n, size if self.is_partial(size) else self.n)

    def width(self, n_pairs: int) -> int:
        """Return the number of nodes that are replayed together, if each has this many pairs."""
        return WIDTH if self._allows_lanes and n_pairs <= _MOST_IN_LANES else 1

    def few(self, size: int) -> int:
        """Return the most nodes that cost less one by one than as a group, if ``size`` move."""
        return _FEW if size >= _FEW_FROM and self.width(self.cost(size)) > 1 else 0

    def borrow_lanes(self, n_pairs: int) -> lane_replay.Workspace:
        """Return a workspace with room for this many pairs: a spare one, if that will do."""
        with contextlib.suppress(IndexError):
            work = self.spare_lanes.pop()
            if len(work.pairs) >= n_pairs:
                return work
            del work
        return lane_replay.allocate(self.n, n_pairs)

    def uses_record(self, size: int) -> bool:
        """Tell whether such a path needs the record of the observed data."""
        return self.is_partial(size) or self.width(self.cost(size)) > 1

    def prepare(self, size: int) -> None:
        """Record each step's observed total, once, if a path of this size will need it.

        Two threads that come at the same time both do it, with the same result.
        """
        if self.observed is None and self.uses_record(size):
            pairs = self.space.distances(self.schedule.order)
            self.observed = self.schedule.observe(pairs, self.tolerance, _MARGIN)
            del pairs
        if self.centres.size == 0 and self.width(self.cost(size)) > 1:
            pairs = self.space.distances(self.schedule.order)
            coarse = self.schedule.observe(pairs, _SPAN_SLACK * self.tolerance, lead=self._lead)
            self.centres = lane_replay.spans(coarse.record)

    def observed_weight(self, n_steps: int) -> float:
        """Return log w of the first merges at the observed data, which must be on record."""
        assert self.observed is not None
        return float(self.observed.record[:n_steps, LOG_PROBABILITY].sum())

    def ties(self) -> Ties | None:
        """Return the tree's near ties, if they are of use. As with `prepare`, threads may race."""
        is_wanted = self.schedule.method == SINGLE and self.n <= _MOST_FOR_TIES
        if self._ties is None and is_wanted and self.observed is not None:
            pairs = self.space.distances(self.schedule.order)
            self._ties = Ties(self.schedule, pairs, self.observed.record)
        return self._ties
