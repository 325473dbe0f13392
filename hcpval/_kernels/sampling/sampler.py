"""Draw the merges exactly, by adaptive rejection sampling, in O(n²) for any temperature.

Live clusters are listed from oldest to youngest, and each owns its pairs with the older ones.
A cluster's pairs can then die but never change, so the total weight that it had when it was last
looked at bounds the total that it has now. A trial picks an owner in proportion to its bound,
recomputes its weights, and either takes one of its pairs or, with the probability left over,
tightens the bound and starts again. Nothing is subtracted and nothing is rebuilt. As the
temperature goes to 0 this becomes the usual lazy nearest-neighbour search.

``level`` is tau, and ``shift`` is None. Under the local rule they are its power and its shift: the
dissimilarities are then warped before they are weighed, and the temperature is constant. The robust
rule's shift, which only weights the mean, is ``Forest.robust_shift``.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..condensed import row_offsets
from ..jit import hot, inner
from ..lanes import greater
from ..linkage import minimax as minimax_rule
from ..linkage.lance_williams import update
from ..linkage.local_scale import warp
from ..linkage.minimax import Minimax
from ..linkage.temperature import (
    SHRINKAGE,
    inverse,
    live_sums,
    plain_temperature,
    robust_temperature,
)
from ..vector import clip_exponent, exp, smallest, total

# Rows of ``Forest.roster``, ``Forest.table`` and ``Forest.scratch``.
_SLOT, _NODE, _OFFSET = range(3)
_SIZE, _NEAREST, _LOG_MASS, _SEEN_AT = range(4)
_TO_A, _TO_B, _MERGED, _WEIGHTS = range(4)


class Forest(NamedTuple):
    """The sampler's state. Columns of ``roster`` and ``table`` are live clusters, oldest first."""

    distances: Floats  # (n(n-1)/2,): the pairs that leaves own; only read
    pool: Floats  # rows of length n, by slot: the pairs that merged clusters own
    free: Ints  # (n,): a stack of the offsets of unused rows of ``pool``
    roster: Ints  # (3, n): slot, SciPy's node number, offset of the owned pairs
    table: Floats  # (4, n): size; then least dissimilarity, log mass and temperature when last seen
    scratch: Floats  # (4, n)
    counts: Ints  # (4,): merges made, live leaves, height of ``free``, leaves weighed
    sums: Floats  # (4,): the two `live_sums`, and their peaks since they were exact
    robust_shift: float  # 0 under any other rule
    children: Ints  # (n - 1, 2): output
    dissimilarity: Floats  # (n - 1,): output
    temperature: Floats  # (n - 1,): output


def plant(distances: Floats, sizes: Ints, robust_shift: float, minimax: Minimax | None) -> Forest:
    """Return the sampler's initial state: n leaves, which hold ``sizes`` observations, (n,)."""
    n = len(sizes)
    leaves = np.arange(n - 1, -1, -1)  # reversed, so that a leaf owns a contiguous row
    if minimax is None:
        n_free = n // 2
        pool = np.empty(n_free * n)
    else:  # every merge frees a row of ``reach``
        n_free = 0
        pool = minimax.reach
        minimax_rule.reset(minimax, distances, n)
    table = np.ones((4, n))
    table[_SIZE] = sizes[::-1]
    return Forest(
        distances,
        pool,
        np.arange(n) * n,
        np.array([leaves, leaves, row_offsets(n)[::-1]]),
        table,
        np.empty((4, n)),
        np.array([0, n, n_free, 0]),
        np.array([0.0, 0.0, 1.0, 1.0]) if robust_shift else np.array([distances.sum(), 0.0] * 2),
        robust_shift,
        np.empty((n - 1, 2), np.int64),
        np.empty(n - 1),
        np.empty(n - 1),
    )


def n_merges(forest: Forest) -> int:
    """Return the number of merges drawn so far."""
    return int(forest.counts[0])


@inner
def _weigh(
    table: Floats, owner: int, owned: Floats, beta: float, shift: float | None, weights: Floats
) -> None:
    """Write the weights of an owner's pairs, relative to its nearest, and renew its bound."""
    nearest = smallest(owned)
    if shift is not None:
        nearest = warp(nearest, shift) if owned.size else nearest
    mass = 0.0
    for k in range(owned.size):
        value = owned[k] if shift is None else warp(owned[k], shift)
        weights[k] = exp(clip_exponent(beta * (nearest - value)))
        mass += weights[k]
    table[_NEAREST, owner] = nearest
    table[_LOG_MASS, owner] = math.log(max(mass, 1.0))
    table[_SEEN_AT, owner] = 1.0 / beta if beta > 0.0 else 0.0


@inner
def _gather(forest: Forest, owner: int, stop: int, out: Floats) -> None:
    """Write the dissimilarities from one live cluster to the first ``stop`` >= ``owner``."""
    slots, offsets = forest.roster[_SLOT], forest.roster[_OFFSET]
    n_leaves = forest.counts[1]
    source = forest.distances if owner < n_leaves else forest.pool
    for k in range(owner):
        out[k] = source[np.uint64(offsets[owner] + slots[k])]
    out[owner] = 0.0
    for k in range(owner + 1, min(n_leaves, stop)):
        out[k] = forest.distances[np.uint64(offsets[k] + slots[owner])]
    for k in range(max(owner + 1, n_leaves), stop):
        out[k] = forest.pool[np.uint64(offsets[k] + slots[owner])]


@inner
def _locate(weights: Floats, target: float) -> int:
    """Return the first index at which the running sum passes ``target``, or the size."""
    start = 0
    while start + 128 < weights.size:
        block = total(weights[start : start + 128])
        if block > target:
            break
        target -= block
        start += 128
    for k in range(start, weights.size):
        target -= weights[k]
        if target < 0.0:
            return k
    return weights.size


@inner
def _trial(
    forest: Forest, n_live: int, beta: float, shift: float | None, u: float, v: float
) -> tuple[int, int]:
    """Return positions (owner, partner); partner == owner is a rejection."""
    nearest, log_mass = forest.table[_NEAREST], forest.table[_LOG_MASS]
    seen_at, weights = forest.table[_SEEN_AT], forest.scratch[_WEIGHTS]
    floor = smallest(nearest[:n_live])
    log_count = math.log(n_live)
    for k in range(n_live):
        # If it has grown hotter since, Hölder's inequality still bounds the mass.
        cooling = beta * seen_at[k]
        cooling = cooling if cooling < 1.0 else 1.0
        log_bound = cooling * log_mass[k] + (1.0 - cooling) * log_count
        weights[k] = exp(clip_exponent(log_bound + beta * (floor - nearest[k])))
    owner = min(_locate(weights[:n_live], u * total(weights[:n_live])), n_live - 1)
    bound = weights[owner]
    owned = forest.scratch[_TO_A]
    _gather(forest, owner, owner, owned)
    _weigh(forest.table, owner, owned[:owner], beta, shift, weights)
    target = v * bound * exp(clip_exponent(beta * (nearest[owner] - floor)))
    return owner, _locate(weights[:owner], target)


@inner
def _remove_two(row: Floats | Ints, older: int, younger: int, n_live: int) -> None:
    """Remove two positions from a row, keeping the order of the rest."""
    for k in range(np.uint64(older), np.uint64(younger - 1)):
        row[k] = row[k + np.uint64(1)]
    for k in range(np.uint64(younger - 1), np.uint64(n_live - 2)):
        row[k] = row[k + np.uint64(2)]


@inner
def _merge(
    forest: Forest,
    method: int,
    minimax: Minimax | None,
    a: int,
    b: int,
    beta: float,
    shift: float | None,
) -> None:
    """Record the merge of positions a < b, and list their union as the youngest cluster."""
    roster, table, counts = forest.roster, forest.table, forest.counts
    n, step = forest.free.size, counts[0]
    n_live = n - step
    rest = n_live - 2
    to_a, to_b = forest.scratch[_TO_A], forest.scratch[_TO_B]
    merged = forest.scratch[_MERGED][:rest]
    _gather(forest, a, n_live, to_a)
    _gather(forest, b, n_live, to_b)
    between, size_a, size_b = to_a[b], table[_SIZE, a], table[_SIZE, b]
    slot_a, slot_b = roster[_SLOT, a], roster[_SLOT, b]
    forest.children[step, 0] = min(roster[_NODE, a], roster[_NODE, b])
    forest.children[step, 1] = max(roster[_NODE, a], roster[_NODE, b])
    forest.dissimilarity[step] = between
    for position in (b, a):
        if roster[_NODE, position] < n:
            counts[1] -= 1
        else:
            forest.free[counts[2]] = roster[_OFFSET, position]
            counts[2] += 1
    for row in range(3):
        _remove_two(roster[row], a, b, n_live)
    for row in range(4):
        _remove_two(table[row], a, b, n_live)
    _remove_two(to_a, a, b, n_live)
    _remove_two(to_b, a, b, n_live)
    slots = roster[_SLOT][:rest]
    if minimax is None:
        update(method, to_a, to_b, between, size_a, size_b, table[_SIZE], merged)
    else:
        minimax_rule.merge(minimax, slot_a, slot_b, n, slots, merged)
        forest.free[counts[2]] = slot_a * n
        counts[2] += 1
    counts[2] -= 1
    offset = forest.free[counts[2]]
    for k in range(rest):
        forest.pool[np.uint64(offset + slots[k])] = merged[k]
    roster[_SLOT, rest] = slot_b
    roster[_NODE, rest] = n + step
    roster[_OFFSET, rest] = offset
    table[_SIZE, rest] = size_a + size_b
    _weigh(table, rest, merged, beta, shift, forest.scratch[_WEIGHTS])
    to_b[rest] = between
    for row in range(_TO_A, _MERGED + 1):
        first, second = live_sums(forest.scratch[row][: rest + (row == _TO_B)], forest.robust_shift)
        sign = 1.0 if row == _MERGED else -1.0
        forest.sums[0] += sign * first
        forest.sums[1] += sign * second
    counts[0] += 1


@hot
def advance(
    forest: Forest,
    method: int,
    minimax: Minimax | None,
    level: float,
    shift: float | None,
    uniforms: Floats,
) -> None:
    """Run one trial for each row of ``uniforms``, (trials, 2), or until the tree is whole.

    A trial and a merge each cost O(n), and a merge takes two or three trials.
    """
    n, sums = forest.free.size, forest.sums
    for trial in range(uniforms.shape[0]):
        step = forest.counts[0]
        n_live = n - step
        if n_live == 1:
            return
        if sums[0] * SHRINKAGE < sums[2] or sums[1] * SHRINKAGE < sums[3]:
            sums[0] = sums[1] = sums[2] = sums[3] = 0.0
            for owner in range(n_live):
                _gather(forest, owner, owner, forest.scratch[_TO_A])
                first, second = live_sums(forest.scratch[_TO_A][:owner], forest.robust_shift)
                sums[0], sums[1] = sums[0] + first, sums[1] + second
        sums[2], sums[3] = greater(sums[0], sums[2]), greater(sums[1], sums[3])
        temperature = plain_temperature(level, sums[0], n_live)
        if forest.robust_shift > 0.0:
            temperature = robust_temperature(level, forest.robust_shift, sums[0], sums[1])
        beta = inverse(temperature, sums[0]) if shift is None else level
        for owner in range(forest.counts[3], n):
            end = forest.roster[_OFFSET, owner] + n
            owned = forest.distances[end - owner : end]
            _weigh(forest.table, owner, owned, beta, shift, forest.scratch[_WEIGHTS])
        forest.counts[3] = n
        u, v = uniforms[trial, 0], uniforms[trial, 1]
        owner, partner = _trial(forest, n_live, beta, shift, u, v)
        if partner < owner:
            forest.temperature[step] = temperature
            _merge(forest, method, minimax, partner, owner, beta, shift)
            if shift is not None and level > 0.0:
                forest.temperature[step] = (forest.dissimilarity[step] + shift) / level
