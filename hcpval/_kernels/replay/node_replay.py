"""Replay known merges on new distances, in the layout of `slots`, and find how probable each is."""

import math

from ..arrays import Floats
from ..jit import hot, inner
from ..lanes import WIDTH, greater, lesser, splat, summed
from ..linkage import robust_scale
from ..linkage.minimax import Minimax
from ..linkage.robust_scale import ORIGIN, RATE, SHIFT
from ..linkage.temperature import ROBUST, SHRINKAGE, inverse, live_sums, plain_temperature
from ..vector import FAR, add_powers, copy, smallest, sums
from . import series
from .background import (
    CHOSEN,
    LEAST_MASS,
    LEAST_STEP,
    LIVE_SUM,
    LOG_PROBABILITY,
    N_POWERS,
    STEP_BETA,
    SUM_ERROR,
    Background,
    fixed_sum,
    note_late,
    sensitivity,
    tau_for,
    weighted_temperature,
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


@inner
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


@inner
def _tally(values: Floats, sign: float, shift: float, plan: Plan, work: Workspace) -> None:
    """Add values to the running sums, or remove them. A replay for the record sums all powers."""
    if shift > 0.0 and (plan.follows or plan.margin > 0.0):
        terms, closeness = work.powers[0][: values.size], work.powers[1]
        for i in range(values.size):
            closeness[i] = shift / (values[i] + shift)
            terms[i] = sign * closeness[i]
        add_powers(terms, closeness, work.sums)
    else:
        first, second = live_sums(values, shift)
        work.sums[0] += sign * first
        work.sums[1] += sign * second


@inner
def _calibrate(
    pairs: Floats, plan: Plan, background: Background, work: Workspace, window: tuple[int, int, int]
) -> tuple[float, float, float]:
    """Return the robust rule's tau, its shift and their relative error, and note the rate."""
    (first, stop, end), others, own = window, background.expansion, work.expansion
    least, tau, error = FAR, 1.0, 0.0
    for row in range(first, stop):
        if plan.n_certain:  # the merges have left only a bound
            work.floors[row] = smallest(pairs[live(work.offsets, row, end)])
        least = lesser(least, work.floors[row])
    if plan.follows:
        rate, least, shift = others[0, RATE], others[0, ORIGIN], others[0, SHIFT]
    else:
        tau, shift, rate, error = robust_scale.calibrate(
            pairs, work.offsets, window, end - first, least, plan.rate, others, plan.tolerance
        )
    for k in range(robust_scale.N_TERMS):
        own[0, k] = own[1, k] = 0.0
    own[0, RATE], own[0, ORIGIN], own[0, SHIFT] = rate, least, shift
    if plan.follows or plan.margin > 0.0:
        for row in range(first, stop):
            robust_scale.expand(pairs[live(work.offsets, row, end)], own, work.powers)
    return tau, shift, error


@inner
def _replay(
    pairs: Floats, plan: Plan, background: Background, work: Workspace, minimax: Minimax | None
) -> None:
    """Replay the merges on ``pairs``, which is overwritten, and fill the record.

    After each merge the series holds exactly the live moving pairs. It is summed afresh whenever
    its error would pass the tolerance, a few times in all. Costs O(n_moving · n).
    """
    n, n_moving, running = work.slots.size, plan.n_moving, work.sums
    reset(pairs, plan, work, minimax)
    live_sum = square_sum = 0.0
    for row in range(n_moving):
        values = pairs[live(work.offsets, row, n)]
        (plain, squares), work.floors[row] = sums(values), smallest(values)
        live_sum, square_sum = live_sum + plain, square_sum + squares
    tau = tau_for(plan.tau, background, n, live_sum, square_sum)
    running[0], running[1] = live_sum, 0.0
    shift = scale_error = peak = second_peak = 0.0
    first, end = n - n, n  # a literal 0 would have each callee compiled twice
    for step in range(plan.keep.size):
        is_stale = running[0] * SHRINKAGE < peak or running[1] * SHRINKAGE < second_peak
        if plan.tau == ROBUST and step == plan.n_certain:
            window, is_stale = (first, n_moving, end), True
            tau, shift, scale_error = _calibrate(pairs, plan, background, work, window)
        if is_stale:
            for k in range(N_POWERS):
                running[k] = peak = second_peak = 0.0
            for row in range(first, n_moving):
                _tally(pairs[live(work.offsets, row, end)], 1.0, shift, plan, work)
        peak, second_peak = greater(peak, running[0]), greater(second_peak, running[1])
        if shift > 0.0:
            temperature, error = weighted_temperature(
                tau, shift, running[0], running[1], background, step
            )
            beta, error = inverse(temperature, shift), error + scale_error
        else:
            live_sum, error = running[0] + fixed_sum(background, step), 0.0
            temperature = plain_temperature(tau, live_sum, n - step)
            beta = inverse(temperature, live_sum) if step >= plan.n_certain else 0.0
        _renew(pairs, plan, background, work, (first, n_moving, end), step, beta)
        if n - step < work.late.shape[0]:
            note_late(pairs, work.offsets, n - step, work.late)
        b, entry = plan.keep[step], work.record[step]
        chosen = pairs[work.offsets[first] + b] if b < n_moving else background.record[step, CHOSEN]
        copy(work.series, entry)
        copy(running, entry[LIVE_SUM:])
        entry[CHOSEN], entry[STEP_BETA], entry[SUM_ERROR] = chosen, beta, error
        if b < n_moving:
            sides, others, first = (first, b), (first + 1, end), first + 1
        else:
            sides, others, end = (end - 1, b), (first, n_moving), end - 1
        series.clear(work.staged, series.SUMS)
        change = splat(0.0)
        for start in range(others[0], others[1], PIECE):
            count, n_removed = merge(pairs, plan, work, minimax, sides, others, start, chosen)
            change = change + series.take(work.series, work.changes, count, n_removed, work.staged)
            for side in range(2 if shift > 0.0 else 0):
                values = work.changes[n_removed:count] if side else work.changes[:n_removed]
                _tally(values, 2.0 * side - 1.0, shift, plan, work)
        series.commit(work.series, work.staged)
        running[0] += 0.0 if shift > 0.0 else summed(change)


@inner
def _log_weight(record: Floats, plan: Plan, background: Background, n: int, out: Floats) -> None:
    """Fill in each merge's log probability; write their sum, its error and its ceiling."""
    result = uncertainty = ceiling = 0.0
    for step in range(record.shape[0]):
        now = record[step]
        beta, origin = now[STEP_BETA], now[series.ORIGIN]
        mass, error = series.value(now, beta), series.error(now, beta, 0.0)
        mass, error, origin = with_background(mass, error, origin, beta, background, step, n)
        mass = max(mass, LEAST_MASS)
        log_probability = min(beta * (origin - now[CHOSEN]) - math.log(mass), 0.0)
        now[LOG_PROBABILITY] = log_probability if plan.n_certain <= step < n - 2 else 0.0
        result += now[LOG_PROBABILITY]
        ceiling += greater(now[LOG_PROBABILITY], LEAST_STEP)
        if step >= plan.n_certain:
            uncertainty += error / mass + now[SUM_ERROR] * sensitivity(log_probability)
    out[0], out[1], out[2] = result, uncertainty, ceiling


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

    Writes each one's log w, the error of that and its ceiling to ``out``, (m, 3). The workspace is
    left with the last one's record. Costs O(m · n_moving · n).
    """
    for i in range(batch.shape[0]):
        _replay(batch[i], plan, background, work, minimax)
        if not plan.follows:
            _log_weight(work.record, plan, background, work.slots.size, out[i])
