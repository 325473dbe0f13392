"""Replay known merges under ``tau="local"``, with the layout of `slots` and all pairs moving.

A pair's weight is the same at every step, so one running sum holds them all. It is summed afresh
once it has shrunk so far that the rounding of what has left it would show.
"""

import math

from ..arrays import Floats
from ..jit import hot, inner
from ..linkage.local_scale import calibrate, warp
from ..linkage.minimax import Minimax
from ..vector import FAR, clip_exponent, exp, smallest
from .background import CHOSEN, LOG_PROBABILITY, STEP_BETA, Background
from .slots import PIECE, Plan, Workspace, live, merge, reset

#: The rounding error of the sum, relative to the largest value that it has had.
_ROUNDING = 1e-14
#: A sum this large holds a weight that may have been clipped.
_OVERFLOW = 1e40


@inner
def _mass(values: Floats, n_removed: int, shift: float, power: float, origin: float) -> float:
    """Return the weight of the values after the first ``n_removed``, less the weight of those."""
    result = 0.0
    for i in range(values.size):
        weight = exp(clip_exponent(power * (origin - warp(values[i], shift))))
        result += -weight if i < n_removed else weight
    return result


@hot
def run(
    batch: Floats,
    plan: Plan,
    background: Background,
    work: Workspace,
    minimax: Minimax | None,
    out: Floats,
) -> None:
    """Do as `node_replay.run`. There is no background, and no ceiling. O(m · n²)."""
    n = work.slots.size
    for i in range(batch.shape[0]):
        pairs = batch[i]
        shift, power = calibrate(pairs, n, plan.tau, work.spare)
        reset(pairs, plan, work, minimax)
        mass = peak = origin = log_weight = 0.0
        for step in range(plan.keep.size):
            if not _ROUNDING * peak < plan.tolerance * mass < plan.tolerance * _OVERFLOW:
                least = FAR
                for row in range(step, n - 1):
                    least = min(least, smallest(pairs[live(work.offsets, row, n)]))
                mass, peak, origin = 0.0, 0.0, warp(least, shift)
                for row in range(step, n - 1):
                    mass += _mass(pairs[live(work.offsets, row, n)], 0, shift, power, origin)
            peak, b, entry = max(peak, mass), plan.keep[step], work.record[step]
            chosen = pairs[work.offsets[step] + b]
            log_probability = min(power * (origin - warp(chosen, shift)) - math.log(mass), 0.0)
            entry[CHOSEN], entry[STEP_BETA] = chosen, power / (chosen + shift)
            entry[LOG_PROBABILITY] = log_probability if step < n - 2 else 0.0
            log_weight += entry[LOG_PROBABILITY]
            sides, others = (step, b), (step + 1, n)
            for start in range(step + 1, n, PIECE):
                count, n_removed = merge(pairs, plan, work, minimax, sides, others, start, chosen)
                mass += _mass(work.changes[:count], n_removed, shift, power, origin)
        out[i, 0], out[i, 1] = log_weight, 0.0
