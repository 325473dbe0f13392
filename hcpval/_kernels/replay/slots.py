"""The layout in which known merges are replayed, and one merge within it.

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

from typing import NamedTuple

import numpy as np

from .. import lanes
from ..arrays import Floats, Ints
from ..condensed import row_offsets
from ..jit import inner
from ..lanes import WIDTH, load, prefetch, splat, store
from ..linkage import minimax as minimax_rule
from ..linkage import robust_scale
from ..linkage.lance_williams import keeps_one, lost_value, merged_value
from ..linkage.minimax import Minimax
from . import series
from .background import N_POWERS, RECORD_WIDTH

#: A merge is made for this many slots at a time, so that its values stay in the first cache.
PIECE = 128
#: Every entry of a column is a cache miss, so it is asked for this many slots ahead.
_LOOK_AHEAD = 24


class Plan(NamedTuple):
    """What stays the same from one replay to the next."""

    n_moving: int
    method: int
    tau: float  # or ``AUTO`` or ``ROBUST``; for `local_replay`, the steepness
    keep: Ints  # (steps,): the slot that takes each union; the window's first or last falls empty
    tolerance: float  # the relative error allowed in each step's total weight
    margin: float  # the relative change in temperature for which each recorded series must hold
    lead: float = 0.0  # the relative change in inverse temperature expected over the early steps
    follows: bool = False  # whether only to record, in the very series that the background has
    n_certain: int = 0  # the first merges, which join identical observations and are not drawn
    rate: float = 0.0  # a guess at the robust rule's rate


class Workspace(NamedTuple):
    """Scratch arrays for n points, and the record that a replay writes."""

    slots: Ints  # (n,): 0 to n - 1
    offsets: Ints  # (n,): of each row of the condensed matrix
    sizes: Floats  # (n + WIDTH,)
    floors: Floats  # (n,): a lower bound on each row's live values
    spare: Floats  # (3n + WIDTH,): scratch
    changes: Floats  # (3 · PIECE + WIDTH,): the values that a piece of a merge removes and adds
    staged: Floats  # (series.N_STAGED, WIDTH): scratch
    series: Floats  # (series.LENGTH,)
    sums: Floats  # (N_POWERS,): the running sums from which the temperature follows
    powers: Floats  # (3, n + 3 · PIECE): scratch
    expansion: Floats  # (2, robust_scale.LENGTH)
    late: Floats  # (LATE + 1, pairs of LATE) to keep the last steps' pairs, and else no rows
    record: Floats  # (steps, RECORD_WIDTH)


def allocate(n: int) -> Workspace:
    """Return a workspace, whose record can hold all n - 1 merges."""
    return Workspace(
        np.arange(n),
        row_offsets(n),
        np.ones(n + WIDTH),
        np.empty(n),
        np.zeros(3 * n + WIDTH),
        np.zeros(3 * PIECE + WIDTH),
        lanes.allocate(series.N_STAGED),
        np.empty(series.LENGTH),
        np.zeros(N_POWERS),
        np.empty((3, n + 3 * PIECE)),
        np.zeros((2, robust_scale.LENGTH)),
        np.empty((0, 0)),
        np.zeros((n - 1, RECORD_WIDTH)),
    )


@inner
def live(offsets: Ints, row: int, end: int) -> slice:
    """Return where a row's live pairs lie, if the window ends at ``end``."""
    return slice(offsets[row] + row + 1, offsets[row] + end)


@inner
def reset(pairs: Floats, plan: Plan, work: Workspace, minimax: Minimax | None) -> None:
    """Start from singletons."""
    n = work.slots.size
    for slot in range(n):
        work.sizes[slot] = 1.0
    if minimax is not None:
        minimax_rule.reset(minimax, pairs, plan.n_moving)


@inner
def _read(
    pairs: Floats, work: Workspace, slot: int, start: int, stop: int, high: int, at: int
) -> None:
    """Copy a slot's pairs with the slots of a piece to ``work.changes``, from ``at`` on."""
    offsets, changes, last = work.offsets, work.changes, min(slot, high) - 1
    for k in range(start, min(stop, slot)):
        prefetch(pairs, offsets[np.uint64(min(k + _LOOK_AHEAD, last))] + slot)
        changes[np.uint64(at + k - start)] = pairs[np.uint64(offsets[np.uint64(k)] + slot)]
    row, k = offsets[np.uint64(slot)], max(start, slot + 1)
    while k + WIDTH <= stop:
        prefetch(pairs, row + k + PIECE)
        store(changes, at + k - start, load(pairs, row + k))
        k += WIDTH
    for rest in range(k, stop):
        changes[np.uint64(at + rest - start)] = pairs[np.uint64(row + rest)]


@inner
def _write(pairs: Floats, work: Workspace, slot: int, start: int, stop: int, at: int) -> None:
    """Write back what `_read` copies, and update the lower bounds of the other rows."""
    offsets, changes, floors = work.offsets, work.changes, work.floors
    for k in range(start, min(stop, slot)):
        value = changes[np.uint64(at + k - start)]
        pairs[np.uint64(offsets[np.uint64(k)] + slot)] = value
        floors[np.uint64(k)] = min(floors[np.uint64(k)], value)
    row, k = offsets[np.uint64(slot)], max(start, slot + 1)
    while k + WIDTH <= stop:
        store(pairs, row + k, load(changes, at + k - start))
        k += WIDTH
    for rest in range(k, stop):
        pairs[np.uint64(row + rest)] = changes[np.uint64(at + rest - start)]


@inner
def merge(
    pairs: Floats,
    plan: Plan,
    work: Workspace,
    minimax: Minimax | None,
    sides: tuple[int, int],
    others: tuple[int, int],
    start: int,
    between: float,
) -> tuple[int, int]:
    """Merge one slot into another, for the piece of the range ``others`` that begins at ``start``.

    Pieces must come in order. Returns how many values this one changes, and how many of those it
    removes. They are left in ``work.changes``, the removed ones first.
    """
    (a, b), (low, high), changes, sizes = sides, others, work.changes, work.sizes
    stop = min(start + PIECE, high)
    count, method = stop - start, plan.method
    _read(pairs, work, a, start, stop, high, count - count)
    _read(pairs, work, b, start, stop, high, count)
    # Slot b stays in the list with the chosen value throughout, which removes that pair once.
    if start <= b < stop:
        changes[count + b - start] = between
    if minimax is not None:
        if start == low:
            minimax_rule.merge(minimax, a, b, plan.n_moving, work.slots[low:high], work.spare)
        for k in range(count):
            changes[2 * count + k] = work.spare[start - low + k]
    else:
        for k in range(0, count, WIDTH):
            to_a, to_b, size = load(changes, k), load(changes, count + k), load(sizes, start + k)
            merged = merged_value(method, to_a, to_b, splat(between), sizes[a], sizes[b], size)
            store(changes, 2 * count + k, merged)
    if start <= b < stop:
        changes[2 * count + b - start] = between
    _write(pairs, work, b, start, stop, 2 * count)
    if stop == high:
        sizes[b] += sizes[a]
        work.floors[b] = 0.0
    if not keeps_one(method):
        return 3 * count, 2 * count
    for k in range(0, count, WIDTH):  # one value of each two lives on, so one change will do
        store(changes, k, lost_value(method, load(changes, k), load(changes, count + k)))
    return count, count
