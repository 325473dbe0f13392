"""Replay known merges at ``WIDTH`` points of a Euclidean path at once, one in each SIMD lane.

The layout is that of `slots`, and the result is that of `node_replay`. A step of a small merge
handles a handful of pairs, which leaves a replay of one point mostly bookkeeping. Here all lanes
share it, and every pair is a whole cache line. The price is ``WIDTH`` times the memory.

The steps are cut into spans beforehand, with one series for each. The merges of a span are made
first, and each notes what it changes. The pairs left at its end are then weighed, and the changes
undone one by one, which gives every step's total. Going forwards would mean weighing all the pairs
at the start as well. Nothing here adapts: where a series does not serve, the error says so.
"""

from typing import NamedTuple

import numpy as np

from .. import lanes
from ..arrays import Floats, Ints
from ..condensed import row_offsets
from ..jit import hot, inner
from ..lanes import Lanes, greater, highest, lesser, load, prefetch, splat, store
from ..linkage import minimax as minimax_rule
from ..linkage.lance_williams import keeps_one, lost_value, merged_value
from ..linkage.minimax import Minimax
from ..linkage.robust_scale import calibrate
from ..linkage.temperature import ROBUST, SHRINKAGE, inverse, plain_temperature
from ..vector import FAR, LOG_2, log
from . import euclidean, series
from .background import (
    CHOSEN,
    LATE,
    LEAST_MASS,
    LEAST_STEP,
    STEP_BETA,
    Background,
    fixed_sum,
    sensitivity,
    tau_for,
    weighted_temperature,
    with_background,
)
from .euclidean import Geometry
from .series import CHUNK, N_TERMS, SCALES, stage
from .slots import Plan

#: A merge asks for the pairs that it will need this many slots later.
_LOOK_AHEAD = 6
#: A step's notes are the sums that undo it, and then these.
_BETA, _CHOSEN, _BETA_ERROR, _N_NOTES = range(N_TERMS, N_TERMS + 4)
#: In this last share of the steps, a span also ends each time that this many times fewer are left.
_LATE, _NEXT_LATE = 0.1, 1.5
#: A total this small may be made of weights that were clipped.
_CLIPPED = 1e-70


class Workspace(NamedTuple):
    """Scratch arrays for n points. Each row of the first four is one value in every lane."""

    pairs: Floats  # (moving pairs, WIDTH)
    places: Floats  # (4n, WIDTH): as `euclidean.place` gives them, and then scratch
    staged: Floats  # (series.N_STAGED, WIDTH): values bound for the series
    notes: Floats  # (n · _N_NOTES, WIDTH): on each step of the current span
    slots: Ints  # (n,): 0 to n - 1
    offsets: Ints  # (n,): of each row of the condensed matrix
    sizes: Floats  # (n,)


def allocate(n: int) -> Workspace:
    """Return an uninitialised workspace, whose ``pairs`` the caller must replace."""
    pairs, places, staged, notes = map(lanes.allocate, (0, 4 * n, series.N_STAGED, n * _N_NOTES))
    return Workspace(pairs, places, staged, notes, np.arange(n), row_offsets(n), np.empty(n))


def spans(record: Floats, tau: float, n_certain: int) -> Floats:
    """Return the spans over which a replay of the observed data kept each of its series.

    The result is 0 at a step within a span. At its first step it is the beta to expand about, as a
    multiple of that step's.
    """
    beta, (own, origin) = record[:, STEP_BETA], record[:, [series.BETA, series.ORIGIN]].T
    is_start = np.append(True, (own[1:] != own[:-1]) | (origin[1:] != origin[:-1]))
    if tau == ROBUST:
        is_start[n_certain : n_certain + 1] = is_start[-LATE:] = True
    # Among few clusters, one that moves shifts the temperature, and a new series costs little.
    n_left = 2.0
    while n_left < _LATE * len(record):
        is_start[-int(n_left)] = True
        n_left *= _NEXT_LATE
    starts = np.flatnonzero(is_start)
    middle = 0.5 * (np.minimum.reduceat(beta, starts) + np.maximum.reduceat(beta, starts))
    centres = np.zeros(len(record))
    centres[starts] = np.divide(
        middle, beta[starts], out=np.ones(len(starts)), where=beta[starts] > 0
    )
    return centres


@inner
def _fill(
    geometry: Geometry, between: Lanes, within: Lanes, n_moving: int, work: Workspace
) -> tuple[Lanes, Lanes, Lanes]:
    """Start from singletons; return the distances' sum, their sum of squares, and the least."""
    n, places, pairs, across = work.sizes.size, work.places, work.pairs, geometry.across
    for i in range(n):
        work.sizes[i] = 1.0
    euclidean.place_all(geometry, between, within, places)
    plain, squares, least = splat(0.0), splat(0.0), splat(FAR)
    for row in range(n_moving):
        own, offset = euclidean.placed(places, row), work.offsets[row]
        for column in range(row + 1, n):
            other, square = euclidean.placed(places, column), across[np.uint64(offset + column)]
            value = euclidean.distance(own, other, square, geometry.is_scaled)
            store(pairs, offset + column, value)
            plain, squares, least = plain + value, squares + value * value, lesser(least, value)
    return plain, squares, least


@inner
def _live_sums(
    work: Workspace, first: int, stop: int, end: int, is_robust: bool, shift: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the two sums of `temperature.live_sums` over the live moving pairs."""
    plain, squares = splat(0.0), splat(0.0)
    for row in range(first, stop):
        for i in range(work.offsets[row] + row + 1, work.offsets[row] + end):
            value = load(work.pairs, i)
            if is_robust:
                value = shift / (value + shift)
                squares = squares + value * value
            plain = plain + value
    return plain, squares


@inner
def _weigh(
    work: Workspace, at: int, first: int, stop: int, end: int, rate: Lanes, origin: Lanes
) -> Lanes:
    """Note the series' sums over the live moving pairs at ``at``; return the least of those."""
    least = splat(FAR)
    series.clear(work.notes, at)
    for row in range(first, stop):
        for start in range(work.offsets[row] + row + 1, work.offsets[row] + end, CHUNK):
            count = min(CHUNK, work.offsets[row] + end - start)
            for slot in range(count):
                least = lesser(least, load(work.pairs, start + slot))
                stage(work.staged, slot, load(work.pairs, start + slot), rate, origin)
            series.weigh(work.staged, count - count, count, 1.0)
            series.add_weighed(work.notes, at, work.staged, count)
    return least


@inner
def _look_back(
    work: Workspace, steps: tuple[int, int], centre: Lanes, origin: Lanes, background: Background
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the log probability of a span's merges, its error and its ceiling.

    The notes after its last step's must hold the sums at its end.
    """
    notes, n = work.notes, work.sizes.size
    log_weight = uncertainty = ceiling = splat(0.0)
    peak = load(notes, (steps[1] - steps[0]) * _N_NOTES)
    for step in range(steps[1] - 1, steps[0] - 1, -1):
        at, after = (step - steps[0]) * _N_NOTES, (steps[1] - steps[0]) * _N_NOTES
        beta, own = load(notes, at + _BETA), splat(0.0)
        x = -series.cooling(centre, beta)
        for k in range(N_TERMS - 1, -1, -1):
            store(notes, after + k, load(notes, after + k) + load(notes, at + k))
            own = own * x + SCALES[k] * load(notes, after + k)
        peak = greater(peak, load(notes, after))
        last = SCALES[N_TERMS - 1] * load(notes, after + N_TERMS - 1)
        error = series.estimate_error(last, peak, abs(x)) + _CLIPPED
        mass, error, lowest = with_background(own, error, origin, beta, background, step, n)
        mass, chosen = greater(mass, LEAST_MASS), load(notes, at + _CHOSEN)
        log_probability = lesser(beta * (lowest - chosen) - log(mass), 0.0)
        error = error / mass + load(notes, at + _BETA_ERROR) * sensitivity(log_probability)
        log_weight, uncertainty = log_weight + log_probability, uncertainty + error
        ceiling = ceiling + greater(log_probability, LEAST_STEP)
    return log_weight, uncertainty, ceiling


@inner
def _merge(
    plan: Plan,
    work: Workspace,
    minimax: Minimax | None,
    at: int,
    a: int,
    b: int,
    window: tuple[int, int],
    between: Lanes,
    rate: Lanes,
    origin: Lanes,
    shift: Lanes,
) -> tuple[Lanes, Lanes]:
    """Merge slot a into slot b; note the sums that undo it, and return the live sums' changes."""
    pairs, offsets, sizes, staged = work.pairs, work.offsets, work.sizes, work.staged
    method, size_a, size_b, moving = plan.method, sizes[a], sizes[b], b < plan.n_moving
    low, high = (window[0] + 1, window[1] - 1) if moving else (window[0], plan.n_moving)
    stride, change = CHUNK if keeps_one(method) else CHUNK // 3, splat(0.0)
    is_robust, square_change = plan.tau == ROBUST, splat(0.0)
    if minimax is not None:
        others = work.slots[low : high + moving]
        minimax_rule.merge(minimax, a, b, plan.n_moving, others, work.places)
    series.clear(work.notes, at)
    for start in range(low, max(high, low + 1), stride):
        count = min(stride, high - start)
        for i in range(count):
            k, ahead = start + i, min(start + i + _LOOK_AHEAD, high)
            k += k >= b
            prefetch(pairs, _position(offsets, ahead, a))
            prefetch(pairs, _position(offsets, ahead, b))
            to_a = load(pairs, _position(offsets, k, a))
            to_b = load(pairs, _position(offsets, k, b))
            if minimax is None:
                size = sizes[np.uint64(k)]
                merged = merged_value(method, to_a, to_b, between, size_a, size_b, size)
            else:
                merged = load(work.places, k - low)
            store(pairs, _position(offsets, k, b), merged)
            if keeps_one(method):  # one value of the two lives on, so one change will do
                lost = lost_value(method, to_a, to_b)
                stage(staged, i, lost, rate, origin)
                if is_robust:
                    lost = shift / (lost + shift)
                    change, square_change = change - lost, square_change - lost * lost
            else:
                stage(staged, i, merged, rate, origin)
                stage(staged, count + i, to_a, rate, origin)
                stage(staged, 2 * count + i, to_b, rate, origin)
                if is_robust:  # one division serves all three
                    new, old, other = merged + shift, to_a + shift, to_b + shift
                    common = shift / (new * old * other)
                    new, old, other = common * old * other, common * new * other, common * new * old
                    change = change + (new - old - other)
                    square_change = square_change + (new * new - old * old - other * other)
            if not is_robust:
                change = change + (merged - to_a - to_b)
        n_added, n_slots = (0, count) if keeps_one(method) else (count, 3 * count)
        if moving and start == low:
            stage(staged, n_slots, between, rate, origin)
            lost = shift / (between + shift) if is_robust else between
            n_slots, change = n_slots + 1, change - lost
            square_change = square_change - lost * lost if is_robust else square_change
        series.weigh(staged, count - count, n_added, -1.0)
        series.weigh(staged, n_added, n_slots, 1.0)
        series.add_weighed(work.notes, at, staged, n_slots)
    sizes[b] += size_a
    return change, square_change


@inner
def _position(offsets: Ints, i: int, j: int) -> int:
    position: int = offsets[np.uint64(min(i, j))] + max(i, j)
    return position


@hot
def run(
    geometry: Geometry,
    coefficients: Floats,
    plan: Plan,
    centres: Floats,
    background: Background,
    work: Workspace,
    minimax: Minimax | None,
    out: Floats,
) -> None:
    """Replay the merges on X + s·B + t·W, for m groups of points. O(m · n_moving · n).

    ``coefficients``, (2m, WIDTH), holds each group's s and then its t. Its log w, the error of
    that and its ceiling are added to three rows of ``out``. ``centres`` is as `spans` gives it.
    """
    n, n_moving, notes = work.sizes.size, plan.n_moving, work.notes
    n_steps = min(plan.keep.size, n - 2)  # the last merge of all is certain
    for group in range(coefficients.shape[0] // 2):
        between, within = load(coefficients, 2 * group), load(coefficients, 2 * group + 1)
        live_sum, squares, least = _fill(geometry, between, within, n_moving, work)
        if minimax is not None:
            minimax_rule.reset(minimax, work.pairs, n_moving)
        tau, peak_sum = tau_for(plan.tau, background, n, live_sum, squares), live_sum
        squares = peak_squares = scale_error = splat(0.0)
        shift, is_robust = splat(1.0), plan.tau == ROBUST
        centre, rate, origin = splat(0.0), splat(0.0), splat(0.0)
        start = first = n - n  # a literal 0 would have each callee compiled twice
        end = n
        for step in range(n_steps):
            shrinkage = greater(peak_sum - SHRINKAGE * live_sum, peak_squares - SHRINKAGE * squares)
            is_stale = step >= plan.n_certain and highest(shrinkage) > 0.0
            if is_robust and step == plan.n_certain:
                window, others, is_stale = (first, n_moving, end), background.expansion, True
                guess, m = splat(plan.rate), n - step
                tau, shift, _, scale_error = calibrate(
                    work.pairs, work.offsets, window, m, least, guess, others, plan.tolerance
                )
            if is_stale:
                live_sum, squares = _live_sums(work, first, n_moving, end, is_robust, shift)
                peak_sum, peak_squares = live_sum, squares
            peak_sum, peak_squares = greater(peak_sum, live_sum), greater(peak_squares, squares)
            beta = error = splat(0.0)
            if not is_robust:
                whole_sum = live_sum + fixed_sum(background, step)
                beta = inverse(plain_temperature(tau, whole_sum, n - step), whole_sum)
            elif step >= plan.n_certain:
                found, error = weighted_temperature(tau, shift, live_sum, squares, background, step)
                beta = inverse(found, shift)
            if centres[step] > 0.0:
                start, centre = step, beta * centres[step]
                rate, origin = centre / LOG_2, series.origin_for(centre, least)
            b, at = plan.keep[step], (step - start) * _N_NOTES
            a = first if b < n_moving else end - 1
            if b < n_moving:
                chosen = load(work.pairs, work.offsets[first] + b)
            else:
                chosen = splat(background.record[step, CHOSEN])
            store(notes, at + _BETA, beta)
            store(notes, at + _CHOSEN, chosen)
            store(notes, at + _BETA_ERROR, error + scale_error)
            changes = _merge(
                plan, work, minimax, at, a, b, (first, end), chosen, rate, origin, shift
            )
            live_sum, squares = live_sum + changes[0], squares + changes[1]
            first, end = first + (b < n_moving), end - (b >= n_moving)
            if step + 1 == n_steps or centres[step + 1] > 0.0:
                least = _weigh(work, at + _N_NOTES, first, n_moving, end, rate, origin)
                if step >= plan.n_certain:
                    totals = _look_back(work, (start, step + 1), centre, origin, background)
                    for k in range(3):
                        store(out, 3 * group + k, load(out, 3 * group + k) + totals[k])
