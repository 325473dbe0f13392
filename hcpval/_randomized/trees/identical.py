"""Find the identical observations, which ``tau="robust"`` joins before it draws any merge."""

import numpy as np

from ..._common.numerics.distances import count_pairs
from ..._common.numerics.rounding import column_sizes, first_copies
from ..._common.types import Floats, Ints
from ..._kernels.condensed import row_offsets

#: Two values of a feature differ by rounding alone if they are within the first share of their own
#: size or the feature's median size, and also within the second share of its range.
_OF_SIZE, _OF_RANGE = 2.0**-46, 2.0**-30
#: This many features are looked at first. In continuous data they tell all observations apart.
_FEW = 2


def first_identical(values: Floats, n: int) -> Ints:
    """Return, for each observation, the first that equals it but for rounding.

    ``values`` are the observations, or condensed distances, in which a 0 marks an identical pair.
    """
    firsts = np.arange(n)
    if values.ndim == 1:
        for row in range(n - 1 if values.min() == 0 else 0):
            if firsts[row] == row:
                zeros = values[count_pairs(n, row) : count_pairs(n, row + 1)] == 0
                later = firsts[row + 1 :]
                later[zeros & (later > row)] = row
        return firsts
    if (_levels(values[:, :_FEW]).max(axis=0) == n - 1).any():
        return firsts
    return first_copies(_levels(values))


def _levels(values: Floats) -> Floats:
    """Number the distinct values of each feature from 0."""
    order = np.argsort(values, axis=0)
    scaled = np.ldexp(np.take_along_axis(values, order, 0), -np.frexp(column_sizes(values))[1])
    sizes = np.maximum(abs(scaled[1:]), np.sort(abs(scaled), axis=0)[len(values) // 2])
    slack = np.minimum(_OF_SIZE * sizes, _OF_RANGE * (scaled[-1] - scaled[0]))
    levels = np.zeros(values.shape)
    np.put_along_axis(levels, order[1:], np.cumsum(np.diff(scaled, axis=0) > slack, 0), axis=0)
    return levels


def join_identical(firsts: Ints) -> tuple[Ints, Ints]:
    """Return the merges of identical observations, and the node that each distinct one ends in."""
    n = len(firsts)
    is_first = firsts == np.arange(n)
    nodes, merges = np.arange(n), np.empty((n - is_first.sum(), 2), np.int64)
    for step, copy in enumerate(np.flatnonzero(~is_first).tolist()):
        merges[step] = sorted((nodes[firsts[copy]], copy))
        nodes[firsts[copy]] = n + step
    return merges, nodes[is_first]


def joins_identical(firsts: Ints, merges: Ints) -> bool:
    """Tell whether each of a tree's first merges joins identical observations."""
    groups = firsts.tolist()
    for left, right in merges.tolist():
        if groups[left] != groups[right]:
            return False
        groups.append(groups[left])
    return True


def between_distinct(pairs: Floats, firsts: Ints, is_ward: bool) -> tuple[Floats, Ints]:
    """Return the dissimilarities and the sizes of the clusters that `join_identical` leaves."""
    kept, sizes = np.unique(firsts, return_counts=True)
    n, m = len(firsts), len(kept)
    if m == n:
        return pairs, sizes
    offsets, between = row_offsets(n), np.empty(count_pairs(m, m))
    for i in range(m - 1):
        row, later = pairs[offsets[kept[i]] + kept[i + 1 :]], sizes[i + 1 :]
        factor = np.sqrt(2 * sizes[i] * later / (sizes[i] + later)) if is_ward else 1.0
        between[count_pairs(m, i) : count_pairs(m, i + 1)] = factor * row
    return between, sizes
