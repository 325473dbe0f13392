"""Replay known merges on new distances, in the layout of `slots`, and find how probable each is."""

import math

from ..arrays import Floats
from ..jit import hot, inner, part
from ..lanes import WIDTH, splat, summed
from ..linkage.minimax import Minimax
from ..linkage.temperature import SHRINKAGE, inverse_temperature
from ..vector import FAR, copy, smallest, sums, total
from . import series
from .background import (
    CHOSEN,
    LEAST_MASS,
    LIVE_SUM,
    LOG_PROBABILITY,
    STEP_BETA,
    Background,
    fixed_sum,
    tau_for,
    with_background,
)
from .slots import PIECE, Plan, Workspace, live, merge, reset

#: Pairs this many temperatures above the nearest have no weight that float64 can show.
_HORIZON = 70.0
#: A new series is expanded ahead of the temperature: by this share of the last one's drift, and by
#: this relative change at most.
_AHEAD, _FURTHEST = 0.7, 0.1


@inner
def _rebuild(
    pairs: Floats, work: Workspace, window: tuple[int, int, int], beta: float, origin: float
) -> None:
    """Sum the series afresh, passing over weightless rows. A negative origin leaves it free.

    ``window`` is the first live row, the first that does not move, and the first dead column.
    """
    (first, stop, end), least = window, FAR
    for row in range(first, stop):
        if work.floors[row] < least:
            work.floors[row] = smallest(pairs[live(work.offsets, row, end)])
            least = min(least, work.floors[row])
    series.restart(work.series, beta, series.origin_for(beta, least) if origin < 0.0 else origin)
    series.clear(work.staged, series.SUMS)
    for row in range(first, stop):
        if beta * (work.floors[row] - least) < _HORIZON:
            values, count = pairs[work.offsets[row] + row + 1 :], end - row - 1
            if values.size < count + WIDTH:  # too near the end to read whole vectors
                copy(values[:count], work.spare)
                values = work.spare
            series.take(work.series, values, count, count - count, work.staged)
    series.commit(work.series, work.staged)


@inner
def _is_accurate(running: Floats, beta: float, plan: Plan) -> bool:
    return bool(series.error(running, beta, plan.margin) <= plan.tolerance * running[series.TERMS])


@part
def _renew(
    pairs: Floats,
    plan: Plan,
    background: Background,
    work: Workspace,
    window: tuple[int, int, int],
    step: int,
    beta: float,
) -> None:
    """Sum the series afresh if it will not do for this step."""
    running = work.series
    for attempt in range(2):
        centre, origin = beta, -1.0
        if plan.follows:
            centre = background.record[step, series.BETA]
            origin = background.record[step, series.ORIGIN]
            will_do = centre == running[series.BETA] and origin == running[series.ORIGIN]
        else:
            will_do = _is_accurate(running, beta, plan)
        if will_do and step + attempt > 0:
            break
        if attempt == 0 and not plan.follows:
            # Expand ahead of a drifting temperature, so that the series serves on both sides.
            lead = plan.lead
            if step > 0 and running[series.BETA] > 0.0:
                lead = _AHEAD * (beta / running[series.BETA] - 1.0)
            centre *= 1.0 + min(max(lead, -_FURTHEST), _FURTHEST)
        _rebuild(pairs, work, window, centre, origin)


@part
def _replay(
    pairs: Floats, plan: Plan, background: Background, work: Workspace, minimax: Minimax | None
) -> None:
    """Replay the merges on ``pairs``, which is overwritten, and fill the record.

    After each merge the series holds exactly the live moving pairs. It is summed afresh whenever
    its error would pass the tolerance, a few times in all. Costs O(n_moving · n).
    """
    n, n_moving = work.slots.size, plan.n_moving
    reset(pairs, plan, work, minimax)
    live_sum = square_sum = 0.0
    for row in range(n_moving):
        values = pairs[live(work.offsets, row, n)]
        (plain, squares), work.floors[row] = sums(values), smallest(values)
        live_sum, square_sum = live_sum + plain, square_sum + squares
    peak_sum = live_sum
    tau = tau_for(plan.tau, background, n, live_sum, square_sum)
    first, end = n - n, n  # a literal 0 would have each callee compiled twice
    for step in range(plan.keep.size):
        if live_sum * SHRINKAGE < peak_sum:
            live_sum = peak_sum = 0.0
            for row in range(first, n_moving):
                live_sum += total(pairs[live(work.offsets, row, end)])
        peak_sum = max(peak_sum, live_sum)
        beta = inverse_temperature(tau, live_sum + fixed_sum(background, step), n - step)
        _renew(pairs, plan, background, work, (first, n_moving, end), step, beta)
        b, entry = plan.keep[step], work.record[step]
        chosen = pairs[work.offsets[first] + b] if b < n_moving else background.record[step, CHOSEN]
        copy(work.series, entry)
        entry[CHOSEN], entry[LIVE_SUM], entry[STEP_BETA] = chosen, live_sum, beta
        if b < n_moving:
            sides, others, first = (first, b), (first + 1, end), first + 1
        else:
            sides, others, end = (end - 1, b), (first, n_moving), end - 1
        series.clear(work.staged, series.SUMS)
        change = splat(0.0)
        for start in range(others[0], others[1], PIECE):
            count, n_removed = merge(pairs, plan, work, minimax, sides, others, start, chosen)
            change = change + series.take(work.series, work.changes, count, n_removed, work.staged)
        series.commit(work.series, work.staged)
        live_sum += summed(change)


@part
def _log_weight(record: Floats, background: Background, n: int) -> tuple[float, float]:
    """Fill in each merge's log probability; return their sum and an estimate of its error."""
    result = uncertainty = 0.0
    for step in range(record.shape[0]):
        now = record[step]
        beta, origin = now[STEP_BETA], now[series.ORIGIN]
        mass, error = series.value(now, beta), series.error(now, beta, 0.0)
        mass, error, origin = with_background(mass, error, origin, beta, background, step)
        mass = max(mass, LEAST_MASS)
        log_probability = min(beta * (origin - now[CHOSEN]) - math.log(mass), 0.0)
        now[LOG_PROBABILITY] = log_probability if step < n - 2 else 0.0
        result += now[LOG_PROBABILITY]
        uncertainty += error / mass
    return result, uncertainty


@hot
def run(
    batch: Floats,
    plan: Plan,
    background: Background,
    work: Workspace,
    minimax: Minimax | None,
    out: Floats,
) -> None:
    """Replay the merges on each row of ``batch``, (m, pairs), which is overwritten.

    Writes each one's log w and the error of that to ``out``, (m, 2). The workspace is left
    with the last one's record. Costs O(m · n_moving · n).
    """
    for i in range(batch.shape[0]):
        _replay(batch[i], plan, background, work, minimax)
        if not plan.follows:
            out[i, 0], out[i, 1] = _log_weight(work.record, background, work.slots.size)
