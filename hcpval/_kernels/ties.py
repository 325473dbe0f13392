"""Near ties in single linkage, and the kinks that they put into log w.

A merge keeps the shorter of two edges to each other cluster. Where a path makes the loser the
shorter, log w bends by the difference, times its derivative in the winner's length. That is taken
at the observed data, and for each winner on its own, so the bends make no more than a guide.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._input.types import Floats, Ints
from . import euclidean
from .condensed import position, row_offset
from .euclidean import Geometry
from .jit import hot, inner
from .lanes import Lanes, lesser, load, splat, store
from .vector import clip_exponent, exp

Edges = NDArray[np.int32]
#: The columns of a tie: its two edges, the step at which they meet, the last step at which the
#: winner is live, and whether it is then the one to be merged.
WINNER, LOSER, MET, LAST, IS_CHOSEN = range(5)


class Steps(NamedTuple):
    """The observed merges. A live value v is chosen with probability exp(level - beta · v)."""

    beta: Floats
    level: Floats


@hot
def compete(pairs: Floats, keep: Ints, cells: Edges, winners: Edges, last: Edges) -> None:
    """Replay all merges in the layout of `slots`, on edges: positions in ``pairs``. O(n²).

    ``cells`` must hold each position. Row s of it is left with the losers of step s, and that of
    ``winners`` with their winners; the merged edge wins against itself. ``last`` gets the last
    step of each edge.
    """
    n = keep.size + 1
    for step in range(n - 1):
        for other in range(step + 1, n):
            here = there = row_offset(n, step) + other
            if other != keep[step]:
                there = position(n, keep[step], other)
            a, b = cells[here], cells[there]
            winner, loser = (a, b) if pairs[a] < pairs[b] else (b, a)
            cells[there], cells[here], winners[here], last[loser] = winner, loser, winner, step


@hot
def select(
    pairs: Floats,
    contest: tuple[Edges, Edges, Edges],
    keep: Ints,
    steps: Steps,
    limits: tuple[float, float],
    ties: Ints,
) -> int:
    """Write the ties that matter, from what `compete` leaves, while there is room; count them.

    ``limits`` are the widest relative gap, and the least chance that the winner is ever merged.
    """
    (losers, winners, last), n, count = contest, keep.size + 1, 0
    for step in range(n - 1):
        for here in range(row_offset(n, step) + step + 1, row_offset(n, step) + n):
            winner, loser = winners[here], losers[here]
            value, end = pairs[winner], last[winner]
            if winner == loser or pairs[loser] - value >= limits[0] * value:
                continue
            is_chosen = winners[row_offset(n, end) + keep[end]] == winner
            if is_chosen or (end - step) * _chance(steps, end, value) > limits[1]:
                if count < ties.shape[0]:
                    tie = ties[count]
                    tie[WINNER], tie[LOSER], tie[MET] = winner, loser, step
                    tie[LAST], tie[IS_CHOSEN] = end, is_chosen
                count += 1
    return count


@inner
def _chance(steps: Steps, step: int, value: float) -> float:
    at = np.uint64(step)
    return float(exp(clip_exponent(steps.level[at] - steps.beta[at] * value)))


@hot
def differentiate(ties: Ints, values: Floats, steps: Steps, n_steps: int, out: Floats) -> None:
    """Write the derivative of log w of ``n_steps`` merges in each winner's value, after its tie."""
    for i in range(ties.shape[0]):
        last, slope = ties[i, LAST], 0.0
        for step in range(ties[i, MET] + 1, min(last + 1, n_steps)):
            slope += steps.beta[np.uint64(step)] * _chance(steps, step, values[i])
        out[i] = slope - steps.beta[last] * (ties[i, IS_CHOSEN] and last < n_steps)


@hot
def bend(
    geometry: Geometry,
    stretches: Floats,
    ties: Ints,
    ends: Ints,
    across: Floats,
    slopes: Floats,
    places: Floats,
    out: Floats,
) -> None:
    """Write the sum of m ties' bends, for each group of ``stretches`` as `lane_replay` takes them.

    The ties of one winner must come together, in order of time. ``ends``, (m, 2, 2), holds the
    points of each winner and loser, and ``across``, (m, 2), their observed squares across the path.
    ``places`` is scratch. O(n + m) for each group.
    """
    for group in range(out.shape[0]):
        between, within = load(stretches, 2 * group), load(stretches, 2 * group + 1)
        euclidean.place_all(geometry, between, within, places)
        total = shortest = splat(0.0)
        for i in range(slopes.size):
            if i == 0 or ties[i, WINNER] != ties[i - 1, WINNER]:
                shortest = _length(geometry, places, ends[i, 0], across[i, 0])
            rival = lesser(shortest, _length(geometry, places, ends[i, 1], across[i, 1]))
            total, shortest = total + slopes[i] * (rival - shortest), rival
        store(out, group, total)


@inner
def _length(geometry: Geometry, places: Floats, ends: Ints, across: float) -> Lanes:
    a, b = euclidean.placed(places, ends[0]), euclidean.placed(places, ends[1])
    return euclidean.distance(a, b, across, geometry.is_scaled)
