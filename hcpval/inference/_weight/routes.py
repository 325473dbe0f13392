"""One way to replay a path: on all pairs, or on those of some points."""

import contextlib
import math

import numpy as np

from ..._input.distances import count_pairs
from ..._input.types import Floats, Ints
from ..._kernels import lane_replay, replay, slots
from ..._kernels.background import NO_BACKGROUND, Background, subtract
from ..._kernels.euclidean import Geometry
from ..._kernels.lanes import WIDTH
from ..._kernels.minimax import Minimax
from ..._kernels.vector import sums
from ..._linkage.schedule import Observed
from .._statistics.path import Path
from .movers import EuclideanMover
from .replays import Replays

#: Distances to hand to the kernel at once: enough to amortise the call, few enough to stay cached.
_BATCH = 64_000


class Route:
    """Replays the pairs with a side among ``points``, and takes the rest from the record.

    With ``points=None`` it replays all pairs, and needs no record.
    """

    def __init__(self, replays: Replays, path: Path, points: Ints | None, n_steps: int) -> None:
        self._replays, self._n_steps = replays, n_steps
        self.order, self._plan = replays.arrange(points, n_steps)
        self._n_pairs = count_pairs(replays.n, self._plan.n_moving)
        self._mover = replays.space.mover(path, self.order, self._plan.n_moving)
        self._background, self._radii = NO_BACKGROUND, np.empty(0)
        #: Scratch space that no thread is using.
        self.spare: list[tuple[Floats, slots.Workspace, Minimax | None]] = []
        if points is not None:
            assert replays.observed is not None
            self._radii = replays.observed.radii
            self._background = self._record(replays.observed)

    @property
    def geometry(self) -> Geometry:
        """That of a Euclidean path."""
        assert isinstance(self._mover, EuclideanMover)
        return self._mover.geometry

    def _borrow(self) -> tuple[Floats, slots.Workspace, Minimax | None]:
        """Return room for a batch of nodes, and the replay's working state."""
        with contextlib.suppress(IndexError):
            return self.spare.pop()
        buffer = np.empty((min(max(_BATCH // self._n_pairs, 1), 16), self._n_pairs))
        work = slots.allocate(self._replays.n, self._n_steps)
        return buffer, work, self._replays.schedule.minimax_state(self._radii)

    def _record(self, observed: Observed) -> Background:
        """Return the observed record, less the pairs of this route."""
        buffer, work, state = self._borrow()
        self._mover.fill(np.zeros((1, 2)), buffer[:1])
        square_sum = observed.square_sum - sums(buffer[0])[1]
        plan, everything = self._plan._replace(follows=True), Background(observed.record, 0.0)
        replay.run(buffer[:1], plan, everything, work, state, np.empty((1, 3)))
        self.spare.append((buffer, work, state))
        return Background(subtract(observed.record, work.record), square_sum)

    def follow(self, stretches: Floats) -> Floats:
        """Return a row for each node: log w, and its estimated error.

        Lanes are used where they save time, and a node that they leave in doubt is done again.
        """
        replays, count = self._replays, len(stretches)
        if count % WIDTH <= replays.few(self._plan.n_moving):
            count -= count % WIDTH
        if count == 0 or replays.width(self._n_pairs) == 1:
            return self.one_by_one(stretches)
        out = np.full((len(stretches), 2), np.inf)
        out[:count] = self.in_lanes(stretches[:count])
        if not out[:, 1].max() <= replays.tolerance:
            doubtful = ~(out[:, 1] <= replays.tolerance)
            out[doubtful] = self.one_by_one(stretches[doubtful])
        return out

    def one_by_one(self, stretches: Floats) -> Floats:
        """Do as `follow`, without lanes."""
        buffer, work, state = self._borrow()
        out, run = np.empty((len(stretches), 3)), self._replays.schedule.rule.run_replay
        for start in range(0, len(stretches), len(buffer)):
            batch = buffer[: len(stretches) - start]
            undefined = self._mover.fill(stretches[start:], batch)
            run(batch, self._plan, self._background, work, state, out[start:])
            for i in undefined:
                out[start + i, :2] = -math.inf, 0.0
        self.spare.append((buffer, work, state))
        return out[:, :2]

    def in_lanes(self, stretches: Floats) -> Floats:
        """Do so for a Euclidean path, ``WIDTH`` nodes at a time, however great the error."""
        work, groups = self._replays.borrow_lanes(self._n_pairs), grouped(stretches)
        out, centres = np.empty_like(groups), self._replays.centres
        lane_replay.run(self.geometry, groups, self._plan, centres, self._background, work, out)
        self._replays.spare_lanes.append(work)
        return out.reshape(-1, 2, WIDTH).transpose(0, 2, 1).reshape(-1, 2)[: len(stretches)]


def grouped(stretches: Floats) -> Floats:
    """Return m nodes' (s, t) as a row of s and a row of t for each group; the last node pads."""
    padded = stretches.take(np.arange(-(-len(stretches) // WIDTH) * WIDTH), 0, mode="clip")
    return padded.reshape(-1, WIDTH, 2).transpose(0, 2, 1).reshape(-1, WIDTH).copy()
