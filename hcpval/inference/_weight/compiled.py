"""log w for the built-in linkages, by replaying all pairs or only those that move."""

import contextlib
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from ..._input.distances import count_pairs
from ..._input.types import Floats, Ints
from ..._kernels import lane_replay, replay, slots
from ..._kernels.background import LOG_PROBABILITY, NO_BACKGROUND, Background, subtract
from ..._kernels.lance_williams import MINIMAX
from ..._kernels.lanes import WIDTH
from ..._kernels.vector import sums
from ..._linkage.schedule import Observed, Schedule
from .._statistics.path import Path
from .movers import EuclideanMover, EuclideanSpace, MetricSpace, Mover

#: Below this n, a full replay costs no more than setting up a partial one.
_SMALL = 48
#: The relative changes in temperature for which the observed totals are recorded.
_MARGIN = 0.04
#: The furthest ahead of the first temperature that a series is expanded.
_LEAD = 0.06
#: Distances to hand to the kernel at once: enough to amortise the call, few enough to stay cached.
_BATCH = 64_000
#: Lanes are used from this n on, where they repay their compilation, and up to this many pairs.
_FEWEST_FOR_LANES, _MOST_IN_LANES = 100, 500_000
#: Spans are laid out for this many times the tolerance, since only their ends come near it.
_SPAN_SLACK = 3.0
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
        """Record each step's observed total, once, if a path of this size will need it."""
        if self.observed is None and self.uses_record(size):
            pairs = self.space.distances(self.schedule.order)
            self.observed = self.schedule.observe(pairs, self.tolerance, _MARGIN)
            del pairs
        if self.centres.size == 0 and self.width(self.cost(size)) > 1:
            pairs = self.space.distances(self.schedule.order)
            guide = self.schedule.observe(pairs, _SPAN_SLACK * self.tolerance, lead=self._lead)
            self.centres = lane_replay.spans(guide.record)


class _Route(NamedTuple):
    """One way to replay a path: on all pairs, or on those that move."""

    mover: Mover
    plan: slots.Plan
    background: Background
    radii: Floats
    spare: list[Any]  # scratch space that no thread is using


class CompiledWeight:
    """Replays the moving pairs where that is accurate, and all pairs where it is not.

    A value depends on its own group of ``width`` nodes alone, so threads may share the groups.
    """

    def __init__(self, replays: Replays, path: Path, n_steps: int) -> None:
        self._replays, self._path, self._n_steps = replays, path, n_steps
        self._lock = threading.Lock()
        self._full: _Route | None = None
        self._partial = None
        #: Nodes are best asked for in groups of this many, and are replayed in such groups.
        self.width = replays.width(replays.cost(len(path.members)))
        #: log w at the observed data, if the record has it.
        self.observed = None
        if replays.observed is not None and replays.uses_record(len(path.members)):
            self.observed = float(replays.observed.record[:n_steps, LOG_PROBABILITY].sum())
        if replays.observed is not None and replays.is_partial(len(path.members)):
            self._partial = self._partial_route(replays.observed)

    def _partial_route(self, observed: Observed) -> _Route:
        replays, members = self._replays, self._path.members
        order, plan = replays.arrange(members, self._n_steps)
        mover = replays.space.mover(self._path, order, len(members))
        batch = np.empty((1, count_pairs(replays.n, len(members))))
        mover.fill(np.zeros((1, 2)), batch)
        work = slots.allocate(replays.n, self._n_steps)
        square_sum = observed.square_sum - sums(batch[0])[1]
        state = replays.schedule.minimax_state(observed.radii)
        recording, everything = plan._replace(follows=True), Background(observed.record, 0.0)
        replay.run(batch, recording, everything, work, state, np.empty((1, 3)))
        background = Background(subtract(observed.record, work.record), square_sum)
        return _Route(mover, plan, background, observed.radii, [])

    def _full_route(self) -> _Route:
        with self._lock:
            if self._full is None:
                replays = self._replays
                order, plan = replays.arrange(None, self._n_steps)
                mover = replays.space.mover(self._path, order, replays.n)
                self._full = _Route(mover, plan, NO_BACKGROUND, np.empty(0), [])
            return self._full

    def _follow(self, route: _Route, stretches: Floats) -> Floats:
        """Return a row for each node: log w, its estimated error, and tau."""
        try:
            buffer, work, state = route.spare.pop()
        except IndexError:
            size = count_pairs(self._replays.n, route.plan.n_moving)
            buffer = np.empty((min(max(_BATCH // size, 1), 16), size))
            work = slots.allocate(self._replays.n, self._n_steps)
            state = self._replays.schedule.minimax_state(route.radii)
        out, run = np.empty((len(stretches), 3)), self._replays.schedule.rule.run_replay
        for start in range(0, len(stretches), len(buffer)):
            batch = buffer[: len(stretches) - start]
            undefined = route.mover.fill(stretches[start:], batch)
            run(batch, route.plan, route.background, work, state, out[start:])
            for i in undefined:
                out[start + i, :2] = -math.inf, 0.0
        route.spare.append((buffer, work, state))
        return out

    def _follow_in_lanes(self, route: _Route, mover: EuclideanMover, stretches: Floats) -> Floats:
        """Return a row for each node: log w, and its estimated error."""
        work = self._replays.borrow_lanes(count_pairs(self._replays.n, route.plan.n_moving))
        count = len(stretches)
        padded = stretches.take(np.arange(-(-count // WIDTH) * WIDTH), 0, mode="clip")
        groups = padded.reshape(-1, WIDTH, 2).transpose(0, 2, 1).reshape(-1, WIDTH).copy()
        out = np.empty_like(groups)
        centres = self._replays.centres
        lane_replay.run(mover.geometry, groups, route.plan, centres, route.background, work, out)
        self._replays.spare_lanes.append(work)
        return out.reshape(-1, 2, WIDTH).transpose(0, 2, 1).reshape(-1, 2)[:count]

    def __call__(self, stretches: Floats) -> Floats:
        route = self._partial or self._full_route()
        tolerance = self._replays.tolerance
        if self.width > 1 and isinstance(route.mover, EuclideanMover):
            out = self._follow_in_lanes(route, route.mover, stretches)
            if out[:, 1].max() <= tolerance:
                return out[:, 0]
            doubtful = ~(out[:, 1] <= tolerance)
            out[doubtful] = self._follow(route, stretches[doubtful])[:, :2]
        else:
            out = self._follow(route, stretches)
        if self._partial is not None and not out[:, 1].max() <= tolerance:
            doubtful = ~(out[:, 1] <= tolerance)
            self._partial.spare.clear()  # keeps the peak of memory down
            out[doubtful, 0] = self._follow(self._full_route(), stretches[doubtful])[:, 0]
        return out[:, 0]
