"""A cheap likeness of log w, for a merge of a small cluster with a large one.

The small side travels far along the path, and makes the cliffs and most of the kinks. The large
side only swells or shrinks a little, but has nearly all the pairs. So a guide moves the pairs of
the small side alone. It need not be accurate, so it never falls back on all pairs.
"""

from ..._input.distances import count_pairs
from ..._input.types import Floats, Ints
from ..._kernels.lanes import WIDTH
from .._integral.refinement import Weight
from .._statistics.path import Path
from .replays import Replays
from .routes import Route, grouped

#: A guide pays if log w visits this many times more pairs than it does, and than there are steps.
_FEWER_PAIRS, _FEWER_STEPS = 12, 80


def guide_for(replays: Replays, path: Path, side: Ints, n_steps: int) -> Weight | None:
    """Return the guide for a path whose smaller side is ``side``, if it would save time."""
    n_pairs = count_pairs(replays.n, len(side))
    overhead = _FEWER_PAIRS * n_pairs + _FEWER_STEPS * n_steps
    if replays.width(n_pairs) == 1 or replays.cost(len(path.members)) < overhead:
        return None
    replays.prepare(len(side))
    route, ties = Route(replays, path, side, n_steps), replays.ties()
    bends = ties and ties.along(route.geometry, route.order, path.members, side, n_steps)

    def at(stretches: Floats) -> Floats:
        values = route.follow(stretches)[:, 0]
        return values + bends(grouped(stretches))[: len(values)] if bends else values

    return Weight(at, width=WIDTH, observed=replays.observed_weight(n_steps))
