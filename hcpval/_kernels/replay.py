"""Replay known merges on new distances, and find how probable each one is.

Points are ordered so that the live clusters are always a contiguous window of slots. The
``n_moving`` points whose distances have changed come first, in the order in which their slots
fall empty; the others follow, in the reverse of that order. The pairs with a moving side are then
the first ``n_moving`` rows of a condensed matrix, and only they are replayed. With
``n_moving = n`` this is the full replay.

Say that A, B and C move, D, E and F do not, and the merges are D+E, A+B, DE+F, AB+C. Each merge
empties the window's first slot if it joins moving clusters, and its last slot if it does not:

    slot        0    1    2  |  3    4    5      keep   the pairs that are replayed
    at first  [ B    C    A  |  D    F    E ]           rows 0, 1 and 2
    D+E       [ B    C    A  |  DE   F ]          3     column 5 dies, column 3 is rewritten
    A+B            [ C    AB |  DE   F ]          2     row 0 dies, row and column 2 are rewritten
    DE+F           [ C    AB |  DEF ]             3     column 4 dies, column 3 is rewritten
    AB+C                [ ABC|  DEF ]             2     row 1 dies, row 2 is rewritten
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._input.types import Floats, Ints
from . import lanes, series
from . import minimax as minimax_rule
from .condensed import row_offset
from .jit import hot, inner, part
from .lance_williams import COMPLETE, SINGLE, update
from .lanes import Lanes, lesser, prefetch
from .minimax import Minimax
from .temperature import AUTO, SHRINKAGE, automatic_tau, inverse_temperature, percent_spread
from .vector import FAR, clip_exponent, copy, exp, smallest, sums, total

# A record has one row per merge: a series, and then these columns.
CHOSEN, LIVE_SUM, STEP_BETA, LOG_PROBABILITY = range(series.LENGTH, series.LENGTH + 4)
RECORD_WIDTH = series.LENGTH + 4

#: Pairs this many temperatures above the nearest have no weight that float64 can show.
_HORIZON = 70.0
#: The entries of a column that are handled at a time.
_STRETCH = 64
#: A step's total weight is taken to be at least this, even where a subtraction has gone wrong.
LEAST_MASS = 1e-80
#: A new series is expanded ahead of the temperature: by this share of the last one's drift, and by
#: this relative change at most.
_AHEAD, _FURTHEST = 0.7, 0.1


class Plan(NamedTuple):
    """What stays the same from one replay to the next."""

    n_moving: int
    method: int
    tau: float  # or ``AUTO``; for `local_replay`, the steepness
    keep: Ints  # (steps,): the slot that takes each union; the window's first or last falls empty
    tolerance: float  # the relative error allowed in each step's total weight
    margin: float  # the relative change in temperature for which each recorded series must hold
    lead: float = 0.0  # the relative change in inverse temperature expected over the early steps


class Background(NamedTuple):
    """The pairs that do not move: records of the observed data, with no rows in a full replay."""

    everything: Floats  # (steps, RECORD_WIDTH): all pairs
    moving: Floats  # (steps, RECORD_WIDTH): the pairs that move, where they were observed
    square_sum: float  # of the initial distances that do not move


class Workspace(NamedTuple):
    """Scratch arrays for n points, and the record that a replay writes."""

    slots: Ints  # (n,): 0 to n - 1
    offsets: Ints  # (n,): of each row of the condensed matrix
    sizes: Floats  # (n,)
    floors: Floats  # (n,): a lower bound on each row's live values
    changes: Floats  # (3n + lanes.WIDTH,): the values that one merge removes and adds
    staged: Floats  # (series.N_STAGED, lanes.WIDTH): scratch
    series: Floats  # (series.LENGTH,)
    record: Floats  # (steps, RECORD_WIDTH)


def allocate(n: int, n_steps: int) -> Workspace:
    """Return a workspace."""
    return Workspace(
        np.arange(n),
        np.empty(n, np.int64),
        np.empty(n),
        np.empty(n),
        np.zeros(3 * n + lanes.WIDTH),
        lanes.allocate(series.N_STAGED),
        np.empty(series.LENGTH),
        np.empty((n_steps, RECORD_WIDTH)),
    )


@inner
def live(offsets: Ints, row: int, end: int) -> slice:
    return slice(offsets[row] + row + 1, offsets[row] + end)


@inner
def _rebuild(pairs: Floats, work: Workspace, first: int, stop: int, end: int, beta: float) -> None:
    """Sum the series afresh over rows ``first`` to ``stop``, passing over weightless rows."""
    least = FAR
    for row in range(first, stop):
        if work.floors[row] < least:
            work.floors[row] = smallest(pairs[live(work.offsets, row, end)])
            least = min(least, work.floors[row])
    series.restart(work.series, beta, least)
    for row in range(first, stop):
        if beta * (work.floors[row] - least) < _HORIZON:
            values, count = pairs[work.offsets[row] + row + 1 :], end - row - 1
            if values.size < count + lanes.WIDTH:  # too near the end to read whole vectors
                copy(values[:count], work.changes)
                values = work.changes
            series.include(work.series, values, count, 0, work.staged)


@inner
def merge(
    pairs: Floats,
    plan: Plan,
    work: Workspace,
    minimax: Minimax | None,
    a: int,
    b: int,
    first: int,
    end: int,
    between: float,
) -> tuple[int, int]:
    """Merge slot a into slot b within the window.

    Returns how many values that changes, and how many of those it removes. They are left in
    ``work.changes``, the removed ones first.
    """
    offsets, changes = work.offsets, work.changes
    moving = b < plan.n_moving
    low, high = (first + 1, end) if moving else (first, plan.n_moving)
    count = high - low
    to_a, to_b, merged = changes[:count], changes[count : 2 * count], changes[2 * count : 3 * count]
    n_above, sizes, floors = min(b, high) - low, work.sizes, work.floors[low:]
    if moving:
        # Slot b stays in the list with the chosen value throughout, which removes that pair once.
        copy(pairs[live(work.offsets, a, end)], to_a)
        to_b[b - low] = between
        copy(pairs[live(work.offsets, b, end)], to_b[b - low + 1 :])
    if minimax is not None:
        minimax_rule.merge(minimax, a, b, plan.n_moving, work.slots[low:high], merged)
    # Every entry of a column lies on a page of its own. It is read and written in short stretches,
    # so that each page is looked up once, and the next stretch is on its way meanwhile.
    for start in range(0, count, _STRETCH):
        stop = min(start + _STRETCH, count)
        rows = range(np.uint64(min(start, n_above)), np.uint64(min(stop, n_above)))
        above = offsets[low:]
        for k in rows:
            to_b[k] = pairs[np.uint64(above[k] + b)]
            ahead: Any = np.int64(k) + _STRETCH
            prefetch(pairs, above[min(ahead, n_above - 1)] + b)
            if not moving:
                to_a[k] = pairs[np.uint64(above[k] + a)]
        if minimax is None:
            piece, others = merged[start:stop], sizes[low + start :]
            update(
                plan.method, to_a[start:], to_b[start:], between, sizes[a], sizes[b], others, piece
            )
        for k in rows:
            pairs[np.uint64(above[k] + b)] = merged[k]
            floors[k] = min(floors[k], merged[k])
    sizes[b] += sizes[a]
    if moving:
        merged[b - low] = between
        copy(merged[b - low + 1 :], pairs[live(work.offsets, b, end)])
        work.floors[b] = 0.0
    if plan.method in (SINGLE, COMPLETE):  # one value of each two lives on, so one change will do
        for k in range(count):
            to_a[k] = to_b[k] if merged[k] == to_a[k] else to_a[k]
        return count, count
    return 3 * count, 2 * count


@inner
def reset(pairs: Floats, plan: Plan, work: Workspace, minimax: Minimax | None) -> None:
    """Start from singletons."""
    n = work.sizes.size
    for slot in range(n):
        work.offsets[slot] = row_offset(n, slot)
        work.sizes[slot] = 1.0
        work.floors[slot] = 0.0
    if minimax is not None:
        minimax_rule.reset(minimax, pairs, plan.n_moving)


@inner
def fixed_sum(background: Background, step: int) -> float:
    if background.everything.shape[0] == 0:
        return 0.0
    return float(background.everything[step, LIVE_SUM] - background.moving[step, LIVE_SUM])


@inner
def _is_accurate(running: Floats, beta: float, plan: Plan) -> bool:
    return bool(series.error(running, beta, plan.margin) <= plan.tolerance * running[series.TERMS])


@part
def _replay(
    pairs: Floats, plan: Plan, background: Background, work: Workspace, minimax: Minimax | None
) -> float:
    """Replay the merges on ``pairs``, which is overwritten; fill the record and return tau.

    After each merge the series holds exactly the live moving pairs. It is summed afresh whenever
    its error would pass the tolerance, a few times in all. Costs O(n_moving · n).
    """
    n, n_moving = work.sizes.size, plan.n_moving
    reset(pairs, plan, work, minimax)
    live_sum, square_sum = sums(pairs)
    peak_sum = live_sum
    tau = tau_for(plan, background, n, live_sum, square_sum)
    running = work.series
    first, end = n - n, n  # a literal 0 would have each callee compiled twice
    for step in range(plan.keep.size):
        if live_sum * SHRINKAGE < peak_sum:
            live_sum = peak_sum = 0.0
            for row in range(first, n_moving):
                live_sum += total(pairs[live(work.offsets, row, end)])
        peak_sum = max(peak_sum, live_sum)
        entry = work.record[step]
        entry[LIVE_SUM] = live_sum  # first, since the background may be this very record
        beta = inverse_temperature(tau, live_sum + fixed_sum(background, step), n - step)
        if step == 0 or not _is_accurate(running, beta, plan):
            # Expand ahead of a drifting temperature, so that the series serves on both sides.
            lead = plan.lead
            if step > 0 and running[series.BETA] > 0.0:
                lead = _AHEAD * (beta / running[series.BETA] - 1.0)
            _rebuild(
                pairs,
                work,
                first,
                n_moving,
                end,
                beta * (1.0 + min(max(lead, -_FURTHEST), _FURTHEST)),
            )
            if not _is_accurate(running, beta, plan):
                _rebuild(pairs, work, first, n_moving, end, beta)
        b = plan.keep[step]
        a = first if b < n_moving else end - 1
        chosen = pairs[work.offsets[a] + b] if b < n_moving else background.everything[step, CHOSEN]
        copy(running, entry)
        entry[CHOSEN], entry[STEP_BETA] = chosen, beta
        count, n_removed = merge(pairs, plan, work, minimax, a, b, first, end, chosen)
        live_sum += total(work.changes[n_removed:count]) - total(work.changes[:n_removed])
        series.include(running, work.changes, count, n_removed, work.staged)
        if b < n_moving:
            first += 1
        else:
            end -= 1
    return float(tau)


@inner
def with_background(
    mass: Lanes, doubt: Lanes, origin: Lanes, beta: Lanes, background: Background, step: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Add the pairs that do not move to a step's weight; return it, its error and its origin.

    They are the observed total, less the moving pairs as observed. The error is large if the
    temperature has left the reach of the observed series, or if that subtraction has lost digits.
    """
    if background.everything.shape[0] == 0:
        return mass, doubt, origin
    everything, moving = background.everything[step], background.moving[step]
    lowest = lesser(origin, min(everything[series.ORIGIN], moving[series.ORIGIN]))
    scale = exp(clip_exponent(beta * (lowest - origin)))
    plus = exp(clip_exponent(beta * (lowest - everything[series.ORIGIN])))
    minus = exp(clip_exponent(beta * (lowest - moving[series.ORIGIN])))
    removed = minus * series.value(moving, beta)
    mass = scale * mass + plus * series.value(everything, beta) - removed
    # The two observed records round the same distances differently.
    doubt = scale * doubt + 1e-15 * beta * lowest * abs(removed)
    doubt = doubt + plus * series.error(everything, beta, 0.0)
    return mass, doubt + minus * series.error(moving, beta, 0.0), lowest


@inner
def tau_for(plan: Plan, background: Background, n: int, plain: Lanes, squares: Lanes) -> Lanes:
    """Return tau, given the sum of the moving pairs' initial distances and of their squares."""
    if plan.tau != AUTO:
        return plan.tau + 0.0 * plain
    n_pairs = 0.5 * n * (n - 1)
    moments = (
        (plain + fixed_sum(background, 0)) / n_pairs,
        (squares + background.square_sum) / n_pairs,
    )
    return automatic_tau(percent_spread(*moments), math.log(n))


@part
def _log_weight(record: Floats, background: Background, n: int) -> tuple[float, float]:
    """Fill in each merge's log probability; return their sum and an estimate of its error."""
    result = uncertainty = 0.0
    for step in range(record.shape[0]):
        now = record[step]
        beta, origin = now[STEP_BETA], now[series.ORIGIN]
        mass, doubt = series.value(now, beta), series.error(now, beta, 0.0)
        mass, doubt, origin = with_background(mass, doubt, origin, beta, background, step)
        mass = max(mass, LEAST_MASS)
        log_probability = min(beta * (origin - now[CHOSEN]) - math.log(mass), 0.0)
        now[LOG_PROBABILITY] = log_probability if step < n - 2 else 0.0
        result += now[LOG_PROBABILITY]
        uncertainty += doubt / mass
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

    Writes each one's log w, the error of that, and tau to ``out``, (m, 3). The workspace is left
    with the last one's record. Costs O(m · n_moving · n).
    """
    for i in range(batch.shape[0]):
        out[i, 2] = _replay(batch[i], plan, background, work, minimax)
        out[i, 0], out[i, 1] = _log_weight(work.record, background, work.sizes.size)
