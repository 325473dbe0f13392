"""What all the paths through one tree share.

That includes a replay of the observed data. It records each step's total weight, so that a path
needs to replay only the pairs that it moves.
"""

from typing import NamedTuple

import numpy as np

from ..._common.numerics import distances
from ..._common.numerics.points import Points
from ..._common.types import Floats
from ..._kernels.linkage.robust_scale import RATE
from ..._kernels.linkage.temperature import ROBUST
from ..._kernels.replay import lane_replay
from ..._kernels.replay.background import LOG_PROBABILITY
from ..trees.drawn import DrawnTree
from ..trees.rules import Rule
from ..trees.schedule import Observed, Schedule
from .choice import LANES, Approach, choose_approaches
from .memory_need import MemoryNeed
from .spaces import Space, space_of

#: The relative changes in temperature for which the observed totals are recorded.
_MARGIN = 0.04
#: The furthest ahead of the first temperature that a series is expanded.
_LEAD = 0.06
#: Spans are laid out for this many times the tolerance, since only their ends come near it.
_SPAN_SLACK = 3.0


class TreeRecord(NamedTuple):
    """A tree, its data, and the replays of those data that shortcuts rest on. It never changes."""

    log: DrawnTree
    n: int
    rule: Rule
    space: Space
    schedule: Schedule | None  # None for a callable linkage
    tolerance: float  # the error allowed in log w
    lead: float  # the relative change in inverse temperature over the early merges
    need: MemoryNeed
    rate: float = 0.0  # the robust rule's, on the observed data
    observed: Observed | None = None  # each merge's total weight, for replays of some pairs only
    spans: Floats | None = None  # the merges that share a series, for replays in lanes

    @classmethod
    def create(
        cls,
        log: DrawnTree,
        points: Points,
        tolerance: float,
        n_paths: int = 1,
        space: Space | None = None,
    ) -> "TreeRecord":
        """Return the record without its replays.

        A question holds ``n_paths`` paths at a time. Trees of the same data may share a ``space``.
        """
        n, rule = len(points.data), log._rule()
        need = MemoryNeed.for_data(points.data.shape, log.method, log.metric, n_paths)
        need.require(n)
        space = space or space_of(points, log.metric)
        schedule = None if callable(log.method) else Schedule(log.children, log.method, rule)
        first = min(rule.n_certain, n - 2)
        start, halfway = log.temperature[[first, (first + n) // 2 - 1]].tolist()
        lead = float(np.clip(start / halfway - 1, -_LEAD, _LEAD)) if halfway > 0 else 0.0
        record = cls(log, n, rule, space, schedule, tolerance, lead, need)
        if schedule is None or rule.code != ROBUST:
            return record
        expansion = record._observe(tolerance, 0.0, 0.0, first + 1).all_pairs.expansion
        return record._replace(rate=float(expansion[0, RATE]))

    def approaches(self, size: int) -> list[Approach]:
        """Return `choose_approaches` for a path that moves ``size`` points."""
        return choose_approaches(self.n, size, self.log.method, self.log.metric, self.rule)

    def cost(self, size: int) -> int:
        """Return the number of pairs that one evaluation of such a path visits."""
        return distances.count_pairs(self.n, self.approaches(size)[0].n_moving)

    def ready_for(self, size: int) -> "TreeRecord":
        """Return the record with the replays that paths of ``size`` points or more will need."""
        approaches, observed, spans = self.approaches(size), self.observed, self.spans
        if observed is None and len(approaches) > 1:
            observed = self._observe(self.tolerance, _MARGIN, 0.0)
        if spans is None and approaches[0].kernel == LANES:
            coarse = self._observe(_SPAN_SLACK * self.tolerance, 0.0, self.lead)
            spans = lane_replay.spans(coarse.all_pairs.record, self.rule.code, self.rule.n_certain)
        return self._replace(observed=observed, spans=spans)

    def _observe(
        self, tolerance: float, margin: float, lead: float, n_steps: int | None = None
    ) -> Observed:
        assert self.schedule is not None
        pairs = self.space.distances(self.schedule.order)
        return self.schedule.observe(pairs, tolerance, margin, lead, n_steps)

    def observed_weight(self, n_steps: int) -> float:
        """Return log w of the first merges at the observed data, which must be on record."""
        assert self.observed is not None
        return float(self.observed.all_pairs.record[:n_steps, LOG_PROBABILITY].sum())
