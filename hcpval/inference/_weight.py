"""The selection weight w: the probability of the observed merges at a point of a path."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import squareform

from .. import _distances, _stepwise
from .._kernels import replay
from .._kernels.null_density import all_stretches
from .._kernels.vector import sum_of_squares
from .._replay import NO_BACKGROUND, Observed, Schedule
from .._typing import Floats, Ints
from ..merge_log import MergeLog
from ._model import Model
from ._movers import EuclideanSpace, MetricSpace, Mover
from ._paths import Path

LogWeight = Callable[[Floats], Floats]

#: Below this n, a full replay costs no more than setting up a partial one.
_SMALL = 48
#: The relative changes in temperature for which the observed totals are recorded.
_MARGIN = 0.04
#: The furthest ahead of the first temperature that a series is expanded.
_LEAD = 0.06
#: Distances to hand to the kernel at once: enough to amortise the call, few enough to stay cached.
_BATCH = 64_000


class Selection:
    """What all paths through one tree share. ``tolerance`` is the error allowed in log w."""

    def __init__(self, log: MergeLog, data: Floats, model: Model, tolerance: float) -> None:
        self.log, self.tolerance, self.n = log, tolerance, len(data)
        self.observed: Observed | None = None
        self.space: EuclideanSpace | MetricSpace
        self._unit_exponent = model.exponent
        if _distances.canonical(log.metric) == "euclidean":
            self.space = EuclideanSpace(model)
        else:
            ruler = _distances.measure(data, self.n, log.metric)[1]
            self.space, self._unit_exponent = MetricSpace(data, model, ruler), ruler.unit_exponent
        if isinstance(log.method, str):
            self.schedule = Schedule(log.children, log.method, log.tau)
        start, halfway = log.temperature[[0, self.n // 2 - 1]].tolist()
        self._lead = min(max(start / halfway - 1, -_LEAD), _LEAD) if halfway > 0 else 0.0

    def arrange(self, moving: Ints | None, n_steps: int) -> tuple[Ints, replay.Plan]:
        """Return the order of the points and the plan for a replay; see `Schedule.arrange`."""
        order, plan = self.schedule.arrange(moving, n_steps, self.tolerance)
        return order, plan._replace(lead=self._lead)

    def is_partial(self, size: int) -> bool:
        """Tell whether a path that moves ``size`` points is replayed on their pairs alone."""
        compiled = isinstance(self.log.method, str) and _distances.is_pairwise(self.log.metric)
        return compiled and self.n >= _SMALL and size <= self.n // 2

    def cost(self, size: int) -> int:
        """Return the number of pairs that one evaluation visits."""
        return _distances.count_pairs(self.n, size if self.is_partial(size) else self.n)

    def prepare(self, size: int) -> None:
        """Record each step's observed total, once, if a path of this size will need it."""
        if self.observed is None and self.is_partial(size):
            pairs = self.space.distances(self.schedule.order)
            self.observed = self.schedule.observe(pairs, self.tolerance, _MARGIN)

    def weight(self, path: Path, n_steps: int) -> LogWeight:
        """Return log w of the first ``n_steps`` merges, as a function of points on the path."""
        if n_steps == 0:
            return np.zeros_like
        if callable(self.log.method):
            return self._stepwise_weight(path, n_steps)
        return _CompiledWeight(self, path, n_steps)

    def _stepwise_weight(self, path: Path, n_steps: int) -> LogWeight:
        log, n = self.log, self.n
        mover = self.space.mover(path, np.arange(n), n)

        def at(x: float) -> float:
            batch = np.empty((1, _distances.count_pairs(n, n)))
            pairs = batch[0]
            if mover.fill(all_stretches(path.density, np.array([x])), batch):
                return -math.inf
            tau = _stepwise.resolve_tau(log.tau, pairs, math.log(n))
            square = squareform(np.ldexp(pairs, self._unit_exponent))
            steps = _stepwise.replay(square, log.method, tau, log.children[:n_steps])
            return float(sum(step[2] for step in steps))

        return lambda nodes: np.array([at(x) for x in nodes])


class _Route(NamedTuple):
    """One way to replay a path: on all pairs, or on those that move."""

    mover: Mover
    plan: replay.Plan
    background: replay.Background
    radii: Floats
    spare: list[tuple[Floats, replay.Workspace, Any]]  # scratch space that no thread is using


class _CompiledWeight:
    """Replays the moving pairs where that is accurate, and all pairs where it is not.

    The value at a node depends on that node alone, so threads may share the nodes in any way.
    """

    def __init__(self, selection: Selection, path: Path, n_steps: int) -> None:
        self._selection, self._path, self._n_steps = selection, path, n_steps
        self._lock = threading.Lock()
        self._full: _Route | None = None
        self._partial = None
        if selection.observed is not None and selection.is_partial(len(path.members)):
            self._partial = self._partial_route(selection.observed)

    def _partial_route(self, observed: Observed) -> _Route:
        selection, members = self._selection, self._path.members
        order, plan = selection.arrange(members, self._n_steps)
        mover = selection.space.mover(self._path, order, len(members))
        batch = np.empty((1, _distances.count_pairs(selection.n, len(members))))
        mover.fill(np.zeros((1, 2)), batch)
        work = replay.allocate(selection.n, self._n_steps)
        square_sum = observed.square_sum - sum_of_squares(batch[0])
        background = replay.Background(observed.record, work.record, square_sum)
        state = selection.schedule.minimax_state(observed.radii)
        recording = plan._replace(tau=observed.tau, margin=_MARGIN, lead=0.0)
        replay.run(batch, recording, background, work, state, np.empty((1, 3)))
        return _Route(mover, plan, background, observed.radii, [])

    def _full_route(self) -> _Route:
        with self._lock:
            if self._full is None:
                selection = self._selection
                order, plan = selection.arrange(None, self._n_steps)
                mover = selection.space.mover(self._path, order, selection.n)
                self._full = _Route(mover, plan, NO_BACKGROUND, np.empty(0), [])
            return self._full

    def _follow(self, route: _Route, nodes: Floats) -> Floats:
        """Return a row for each node: log w, its estimated error, and tau."""
        try:
            buffer, work, state = route.spare.pop()
        except IndexError:
            size = _distances.count_pairs(self._selection.n, route.plan.n_moving)
            buffer = np.empty((min(max(_BATCH // size, 1), 16), size))
            work = replay.allocate(self._selection.n, self._n_steps)
            state = self._selection.schedule.minimax_state(route.radii)
        stretches, out = all_stretches(self._path.density, nodes), np.empty((len(nodes), 3))
        for start in range(0, len(nodes), len(buffer)):
            batch = buffer[: len(nodes) - start]
            undefined = route.mover.fill(stretches[start:], batch)
            replay.run(batch, route.plan, route.background, work, state, out[start:])
            for i in undefined:
                out[start + i, :2] = -math.inf, 0.0
        route.spare.append((buffer, work, state))
        return out

    def __call__(self, nodes: Floats) -> Floats:
        out = self._follow(self._partial or self._full_route(), nodes)
        if self._partial is not None and not out[:, 1].max() <= self._selection.tolerance:
            doubtful = ~(out[:, 1] <= self._selection.tolerance)
            self._partial.spare.clear()  # keeps the peak of memory down
            out[doubtful] = self._follow(self._full_route(), nodes[doubtful])
        return out[:, 0]
