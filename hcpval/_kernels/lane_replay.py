"""Replay known merges at ``WIDTH`` points of a Euclidean path at once, one in each SIMD lane.

The slots, the plan and the background are those of `replay`, and so is the result. A step of a
small merge handles a handful of pairs, which leaves a replay of one point mostly bookkeeping.
Here all lanes share it, and every pair is a whole cache line. The price is ``WIDTH`` times the
memory. Lanes share the decisions to sum afresh too, so a value depends on its neighbours within
the tolerance: callers must group the points in the same way every time.
"""

from typing import NamedTuple

import numpy as np

from .._input.types import Floats, Ints
from . import euclidean, lanes, series
from .condensed import row_offset
from .euclidean import Geometry
from .jit import hot, inner, part
from .lance_williams import COMPLETE, SINGLE, merged_value
from .lanes import Lanes, exceeds, greater, highest, lesser, load, prefetch, splat, store
from .replay import (
    AHEAD,
    CHOSEN,
    FURTHEST,
    LEAST_MASS,
    Background,
    Plan,
    fixed_sum,
    tau_for,
    with_background,
)
from .series import BETA, CHUNK, LENGTH, ORIGIN, PEAK, TERMS, stage
from .temperature import SHRINKAGE, inverse_temperature
from .vector import FAR, log

#: A merge asks for the pairs that it will need this many slots later.
_LOOK_AHEAD = 6


class Workspace(NamedTuple):
    """Scratch arrays for n points. Each row of the first four is one value in every lane."""

    pairs: Floats  # (moving pairs, WIDTH)
    places: Floats  # (4n, WIDTH): as `euclidean.place` gives them
    staged: Floats  # (series.N_STAGED, WIDTH): the y and the weight of values bound for the series
    series: Floats  # (series.LENGTH, WIDTH)
    offsets: Ints  # (n,): of each row of the condensed matrix
    sizes: Floats  # (n,)


def allocate(n: int, n_pairs: int) -> Workspace:
    """Return an uninitialised workspace."""
    pairs, places, staged, running = map(lanes.allocate, (n_pairs, 4 * n, series.N_STAGED, LENGTH))
    return Workspace(pairs, places, staged, running, np.empty(n, np.int64), np.empty(n))


@part
def _fill(
    geometry: Geometry, between: Lanes, within: Lanes, n_moving: int, work: Workspace
) -> tuple[Lanes, Lanes, Lanes]:
    """Start from singletons; return the distances' sum, their sum of squares, and the least."""
    n, places, pairs, across = work.sizes.size, work.places, work.pairs, geometry.across
    for i in range(n):
        work.offsets[i], work.sizes[i] = row_offset(n, i), 1.0
        place = euclidean.place(geometry, i, between, within)
        for k in range(4):
            store(places, 4 * i + k, place[k])
    plain, squares, least = splat(0.0), splat(0.0), splat(FAR)
    for row in range(n_moving):
        own, offset = _place(places, row), work.offsets[row]
        for column in range(row + 1, n):
            other, square = _place(places, column), across[np.uint64(offset + column)]
            value = euclidean.distance(own, other, square, geometry.is_scaled)
            store(pairs, offset + column, value)
            plain, squares, least = plain + value, squares + value * value, lesser(least, value)
    return plain, squares, least


@inner
def _place(places: Floats, i: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        load(places, 4 * i),
        load(places, 4 * i + 1),
        load(places, 4 * i + 2),
        load(places, 4 * i + 3),
    )


@inner
def _flush(running: Floats, staged: Floats, count: int) -> None:
    """Apply the first ``count`` staged values to the series."""
    sums = series.add_staged(series.no_values(), staged, count)
    for k in range(series.N_TERMS):
        store(running, TERMS + k, load(running, TERMS + k) + sums[k] * series.INVERSE_FACTORIALS[k])
    store(running, PEAK, greater(load(running, PEAK), load(running, TERMS)))


@inner
def _survey(work: Workspace, first: int, stop: int, end: int) -> tuple[Lanes, Lanes]:
    """Return the sum and the least of the live moving pairs."""
    plain, least, pairs = splat(0.0), splat(FAR), work.pairs
    for row in range(first, stop):
        for i in range(work.offsets[row] + row + 1, work.offsets[row] + end):
            plain, least = plain + load(pairs, i), lesser(least, load(pairs, i))
    return plain, least


@part
def _rebuild(work: Workspace, first: int, stop: int, end: int, beta: Lanes, least: Lanes) -> None:
    for k in range(LENGTH):
        store(work.series, k, splat(0.0))
    origin = series.origin_for(beta, least)
    store(work.series, BETA, beta)
    store(work.series, ORIGIN, origin)
    for row in range(first, stop):
        for start in range(work.offsets[row] + row + 1, work.offsets[row] + end, CHUNK):
            count = min(CHUNK, work.offsets[row] + end - start)
            for slot in range(count):
                stage(work.staged, slot, load(work.pairs, start + slot), beta, origin, 1.0)
            _flush(work.series, work.staged, count)


@part
def _read(running: Floats, beta: Lanes) -> tuple[Lanes, Lanes]:
    """Return the series' value and its error."""
    x, mass = -series.cooling(load(running, BETA), beta), splat(0.0)
    for k in range(LENGTH - 1, TERMS - 1, -1):
        mass = mass * x + load(running, k)
    return mass, series.error_of(load(running, LENGTH - 1), load(running, PEAK), abs(x))


@part
def _merge(
    plan: Plan, work: Workspace, a: int, b: int, first: int, end: int, between: Lanes
) -> Lanes:
    """Merge slot a into slot b within the window; return the change in the sum of live values."""
    pairs, offsets, sizes, staged = work.pairs, work.offsets, work.sizes, work.staged
    method, size_a, size_b, moving = plan.method, sizes[a], sizes[b], b < plan.n_moving
    beta, origin = load(work.series, BETA), load(work.series, ORIGIN)
    k, stop, count, change = first + moving, end if moving else plan.n_moving, 0, splat(0.0)
    if moving:
        stage(staged, 0, between, beta, origin, -1.0)
        count, change = 1, -between
    while count or k < stop:
        while count < CHUNK and k < stop:
            if k != b:
                ahead = min(k + _LOOK_AHEAD, stop - 1)
                prefetch(pairs, _position(offsets, ahead, a))
                prefetch(pairs, _position(offsets, ahead, b))
                to_a, to_b = (
                    load(pairs, _position(offsets, k, a)),
                    load(pairs, _position(offsets, k, b)),
                )
                merged = merged_value(
                    method, to_a, to_b, between, size_a, size_b, sizes[np.uint64(k)]
                )
                store(pairs, _position(offsets, k, b), merged)
                change = change + (merged - to_a - to_b)
                if method == SINGLE or method == COMPLETE:  # noqa: SIM109
                    # One value of the two lives on, so one change will do.
                    to_a = greater(to_a, to_b) if method == SINGLE else lesser(to_a, to_b)
                else:
                    stage(staged, count, to_b, beta, origin, -1.0)
                    stage(staged, count + 1, merged, beta, origin, 1.0)
                    count += 2
                stage(staged, count, to_a, beta, origin, -1.0)
                count += 1
            k += 1
        _flush(work.series, staged, count)
        count = 0
    sizes[b] += size_a
    return change


@inner
def _position(offsets: Ints, i: int, j: int) -> int:
    position: int = offsets[np.uint64(min(i, j))] + max(i, j)
    return position


@hot
def run(
    geometry: Geometry,
    stretches: Floats,
    plan: Plan,
    background: Background,
    work: Workspace,
    out: Floats,
) -> None:
    """Replay the merges on X + s·B + t·W, for m groups of points. O(m · n_moving · n).

    ``stretches``, (2m, WIDTH), holds each group's s and then its t. Its log w and the error of
    that are written to the same two rows of ``out``.
    """
    n, n_moving, running = work.sizes.size, plan.n_moving, work.series
    for group in range(0, stretches.shape[0], 2):
        between, within = load(stretches, group), load(stretches, group + 1)
        live_sum, squares, least = _fill(geometry, between, within, n_moving, work)
        tau, peak_sum = tau_for(plan, background, n, live_sum, squares), live_sum
        log_weight, uncertainty = splat(0.0), splat(0.0)
        first, end = n - n, n  # a literal 0 would have each callee compiled twice
        for step in range(min(plan.keep.size, n - 2)):  # the last merge of all is certain
            if highest(peak_sum - SHRINKAGE * live_sum) > 0.0:
                live_sum = peak_sum = _survey(work, first, n_moving, end)[0]
            peak_sum = greater(peak_sum, live_sum)
            beta = inverse_temperature(tau, live_sum + fixed_sum(background, step), n - step)
            # Try the series as it is, then expanded ahead of the temperature, then at it.
            for attempt in range(step == 0, 3):
                if attempt:
                    lead = splat(plan.lead)
                    if step:
                        lead = AHEAD * series.cooling(load(running, BETA), beta)
                        least = _survey(work, first, n_moving, end)[1]
                    lead = lesser(greater(lead, -FURTHEST), FURTHEST) * (2 - attempt)
                    _rebuild(work, first, n_moving, end, beta * (1.0 + lead), least)
                own, own_doubt = _read(running, beta)
                origin = load(running, ORIGIN)
                mass, doubt, lowest = with_background(
                    own, own_doubt, origin, beta, background, step
                )
                is_off = exceeds(own_doubt, plan.tolerance * load(running, TERMS))
                if highest(is_off * exceeds(doubt, plan.tolerance * mass)) == 0.0:
                    break
            b = plan.keep[step]
            a = first if b < n_moving else end - 1
            if b < n_moving:
                chosen = load(work.pairs, work.offsets[a] + b)
            else:
                chosen = splat(background.everything[step, CHOSEN])
            mass = greater(mass, LEAST_MASS)
            log_weight = log_weight + lesser(beta * (lowest - chosen) - log(mass), 0.0)
            uncertainty = uncertainty + doubt / mass
            live_sum = live_sum + _merge(plan, work, a, b, first, end, chosen)
            first, end = first + (b < n_moving), end - (b >= n_moving)
        store(out, group, log_weight)
        store(out, group + 1, uncertainty)
