"""What all paths through one tree share, and the choice of a route to log w."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import squareform

from ..._input import distances, metrics
from ..._input.points import Points
from ..._input.types import Floats, Ints
from ..._linkage import stepwise
from ..._linkage.rules import rule_for
from ..._linkage.schedule import Schedule
from ...merge_log import MergeLog
from .._integral.refinement import Weight
from .._statistics.path import Path
from .compiled import CompiledWeight
from .footprint import Footprint
from .guide import guide_for
from .movers import EuclideanSpace, MetricSpace
from .replays import Replays


class Selection:
    """The selection event of one tree.

    ``tolerance`` is the error allowed in log w, and a question holds ``n_paths`` paths at a time.
    """

    def __init__(self, log: MergeLog, points: Points, tolerance: float, n_paths: int = 1) -> None:
        self._log, self._rule, self.n = log, rule_for(log.tau, log.method), len(points.data)
        self._tolerance = tolerance
        self.footprint = Footprint.of(points.data.shape, log.method, log.metric, n_paths)
        self.footprint.require(self.n)
        self.space: EuclideanSpace | MetricSpace
        if metrics.canonical(log.metric) == "euclidean":
            self.space, self._unit_exponent = EuclideanSpace(points), points.exponent
        else:
            ruler = distances.measure(points.data, self.n, log.metric)[1]
            self.space, self._unit_exponent = MetricSpace(points, ruler), ruler.unit_exponent
        self._replays = None
        if isinstance(log.method, str):
            schedule = Schedule(log.children, log.method, self._rule)
            pairwise = metrics.is_pairwise(log.metric)
            self._replays = Replays(schedule, self.space, log.temperature, pairwise, tolerance)
        #: Whether each evaluation calls the user's own Python code.
        self.is_interpreted = callable(log.method) or not metrics.name_of(log.metric)

    def cost(self, size: int) -> int:
        """Return the number of pairs that one evaluation visits, if ``size`` points move."""
        return self._replays.cost(size) if self._replays else distances.count_pairs(self.n, self.n)

    def prepare(self, size: int) -> None:
        """Do, once, the work that all paths of ``size`` points or more share."""
        if self._replays is not None:
            self._replays.prepare(size)

    def weight(self, path: Path, n_steps: int) -> Weight:
        """Return log w of the first ``n_steps`` merges, at X + s·B + t·W for each row (s, t)."""
        if n_steps == 0:
            return Weight(lambda stretches: np.zeros(len(stretches)), self._tolerance)
        if self._replays is None:
            return Weight(self._stepwise_weight(path, n_steps), self._tolerance)
        compiled = CompiledWeight(self._replays, path, n_steps)
        return Weight(
            compiled,
            self._tolerance,
            compiled.width,
            compiled.observed,
            self._replays.few(len(path.members)),
        )

    def guide(self, path: Path, side: Ints, n_steps: int) -> Weight | None:
        """Return a cheap likeness of `weight`, given the smaller side, if one would save time."""
        return guide_for(self._replays, path, side, n_steps) if self._replays else None

    def _stepwise_weight(self, path: Path, n_steps: int) -> Callable[[Floats], Floats]:
        log, n = self._log, self.n
        mover = self.space.mover(path, np.arange(n), n)

        def at(stretch: Floats) -> float:
            batch = np.empty((1, distances.count_pairs(n, n)))
            if mover.fill(stretch[None], batch):
                return -math.inf
            pairs = np.ldexp(batch[0], self._unit_exponent)
            law = self._rule.law(pairs, math.log(n))
            steps = stepwise.replay(squareform(pairs), log.method, law, log.children[:n_steps])
            return float(sum(step[2] for step in steps))

        return lambda stretches: np.array([at(stretch) for stretch in stretches])
