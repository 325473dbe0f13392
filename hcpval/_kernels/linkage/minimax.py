"""The update rule of minimax linkage: the least radius of a union about one of its points."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..condensed import row_offset
from ..jit import hot, inner
from ..vector import FAR


class Minimax(NamedTuple):
    """Working state for n points. A cluster lives in the slot of one of its points.

    Only pairs with a side among the first ``n_moving`` points are tracked.
    """

    reach: Floats  # (n, n): the distance from a point (column) to the farthest of a cluster (row)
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
    radius, best = np.empty((2, n))
    slot, following, members = np.empty((3, n), np.int64)
    cursor = np.zeros(1, np.int64)
    return Minimax(
        np.empty((n, n)),
        radius,
        best,
        slot,
        following,
        members,
        np.empty(n_radii),
        cursor,
        n_radii > 0,
    )


@hot
def reset(state: Minimax, distances: Floats, n_moving: int) -> None:
    """Start from singletons, given the first ``n_moving`` rows of a condensed matrix."""
    n = state.slot.size
    state.cursor[0] = 0
    for point in range(n):
        state.radius[point] = 0.0
        state.slot[point] = point
        state.following[point] = -1
    for tile in range(0, n, 32):  # the transposed half is written in tiles that fit the cache
        for row in range(min(n_moving, tile + 32)):
            offset = row_offset(n, row)
            state.reach[row, row] = 0.0
            for column in range(max(tile, row + 1), min(n, tile + 32)):
                state.reach[row, column] = distances[offset + column]
                state.reach[column, row] = distances[offset + column]


@inner
def _join(state: Minimax, a: int, b: int, moving: bool) -> int:
    """Append a's points to b's, list them in ``members``, set their radii and count them."""
    count = 0
    point = b
    while point >= 0:
        if state.following[point] < 0 and state.slot[point] == b:
            state.following[point] = a
        state.slot[point] = b
        state.members[count] = point
        position = state.cursor[0] + count
        state.radius[point] = state.reach[b, point] if moving else state.history[position]
        if state.records:
            state.history[position] = state.radius[point]
        count += 1
        point = state.following[point]
    state.cursor[0] += count
    return count


@inner
def merge(state: Minimax, a: int, b: int, n_moving: int, others: Ints, merged: Floats) -> None:
    """Merge slot a into slot b, and write the union's dissimilarities to the slots ``others``.

    ``others`` and ``merged`` are (m,). Costs O(n + m · size of the union).
    """
    moving = b < n_moving
    width = state.slot.size if moving else n_moving
    from_a, from_b = state.reach[a], state.reach[b]
    for point in range(width):
        from_b[point] = max(from_a[point], from_b[point])
        state.best[point] = FAR
    count = _join(state, a, b, moving)
    for point in range(width):  # centres in the other cluster
        slot = state.slot[point]
        state.best[slot] = min(state.best[slot], max(state.radius[point], from_b[point]))
    for k in range(others.size):  # centres in the union
        best = state.best[others[k]]
        reach = state.reach[others[k]]
        for i in range(count):
            point = state.members[i]
            best = min(best, max(state.radius[point], reach[point]))
        merged[k] = best
