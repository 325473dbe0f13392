"""The update rule of minimax linkage: the least radius of a union about one of its points."""

from typing import NamedTuple

import numpy as np

from .. import lanes
from ..arrays import Floats, Ints
from ..condensed import row_offset
from ..jit import hot, inner
from ..lanes import greater, lesser, prefetch
from ..vector import FAR, get, put

#: Each reach of a member is a cache miss, so it is asked for about this many reads ahead.
_LOOK_AHEAD = 12


class Minimax(NamedTuple):
    """Working state for n points. A cluster lives in the slot of one of its points.

    Only pairs with a side among the first ``n_moving`` points are tracked. Each entry of the first
    three arrays is one value, or a row of lanes.
    """

    reach: Floats  # the distance from a point to the farthest of a cluster, in rows by cluster
    radius: Floats  # (n,): a point's reach within its own cluster
    best: Floats  # (n,): scratch, by slot
    slot: Ints  # (n,): the cluster of each point
    following: Ints  # (n,): the next point of the same cluster, or -1
    members: Ints  # (n,): scratch
    history: Floats  # the radii after each merge, member by member, on the observed data
    cursor: Ints  # (1,): the position in ``history``
    records: bool  # whether to write ``history``


def allocate(n: int, n_radii: int = 0) -> Minimax:
    """Return an uninitialised state, which records its history if ``n_radii`` is positive."""
    return _state(np.empty(n * n), np.empty(n), np.empty(n), n_radii)


def allocate_lanes(n: int) -> Minimax:
    """Return a state in lanes, whose ``reach`` the caller must replace by `reach_size` rows."""
    return _state(lanes.allocate(0), lanes.allocate(n), lanes.allocate(n), 0)


def _state(reach: Floats, radius: Floats, best: Floats, n_radii: int) -> Minimax:
    slot, following, members = np.empty((3, len(radius)), np.int64)
    history, cursor = np.empty(n_radii), np.zeros(1, np.int64)
    return Minimax(reach, radius, best, slot, following, members, history, cursor, n_radii > 0)


def reach_size(n: int, n_moving: int) -> int:
    """Return the number of entries of ``reach`` that are used."""
    return n_moving * (2 * n - n_moving)


@inner
def _start(n: int, n_moving: int, slot: int) -> int:
    """Return where a row of ``reach`` begins. A fixed cluster has the moving points only."""
    return slot * n if slot < n_moving else n_moving * (n + slot - n_moving)


@hot
def reset(state: Minimax, distances: Floats, n_moving: int) -> None:
    """Start from singletons, given the first ``n_moving`` rows of a condensed matrix."""
    n, reach = state.slot.size, state.reach
    state.cursor[0] = 0
    for point in range(n):
        put(state.radius, point, 0.0)
        state.slot[point] = point
        state.following[point] = -1
    for tile in range(0, n, 32):  # the transposed half is written in tiles that fit the cache
        for row in range(min(n_moving, tile + 32)):
            offset = row_offset(n, row)
            put(reach, row * n + row, 0.0)
            for column in range(max(tile, row + 1), min(n, tile + 32)):
                distance = get(distances, offset + column)
                put(reach, row * n + column, distance)
                put(reach, _start(n, n_moving, column) + row, distance)


@inner
def _join(state: Minimax, a: int, b: int, reach: Floats, moving: bool) -> int:
    """Append a's points to b's, list them in ``members``, set their radii and count them."""
    count = 0
    point = b
    while point >= 0:
        if state.following[point] < 0 and state.slot[point] == b:
            state.following[point] = a
        state.slot[point] = b
        state.members[count] = point
        position = state.cursor[0] + count
        if moving:
            put(state.radius, point, get(reach, point))
        else:
            put(state.radius, point, state.history[position])
        if reach.ndim == 1 and state.records:
            state.history[position] = state.radius[point]
        count += 1
        point = state.following[point]
    state.cursor[0] += count
    return count


@inner
def merge(state: Minimax, a: int, b: int, n_moving: int, others: Ints, merged: Floats) -> None:
    """Merge slot a into slot b, and write the union's dissimilarities to the slots ``others``.

    ``others`` and ``merged`` have m entries. Costs O(n + m · size of the union).
    """
    n, radius, moving = state.slot.size, state.radius, b < n_moving
    width = n if moving else n_moving
    from_a, from_b = state.reach[_start(n, n_moving, a) :], state.reach[_start(n, n_moving, b) :]
    for point in range(width):
        put(from_b, point, greater(get(from_a, point), get(from_b, point)))
        put(state.best, point, FAR)
    count = _join(state, a, b, from_b, moving)
    for point in range(width):  # centres in the other cluster
        slot, centred = state.slot[point], greater(get(radius, point), get(from_b, point))
        put(state.best, slot, lesser(get(state.best, slot), centred))
    for k in range(others.size):  # centres in the union
        best, row = get(state.best, others[k]), _start(n, n_moving, others[k])
        ahead = _start(n, n_moving, others[min(k + 1 + _LOOK_AHEAD // count, others.size - 1)])
        if others[k] != b:
            for i in range(count):
                point = state.members[i]
                prefetch(state.reach, ahead + point)
                best = lesser(best, greater(get(radius, point), get(state.reach, row + point)))
        put(merged, k, best)
