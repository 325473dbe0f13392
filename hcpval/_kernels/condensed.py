"""Indexing of SciPy's condensed distance matrices."""

import numpy as np

from .arrays import Floats, Ints
from .jit import hot, inner, interpreted


@hot
def row_offset(n: int, row: int) -> int:
    """Return the offset at which pair (row, column), row < column, sits at offset + column."""
    return row * n - ((row * (row + 1)) >> 1) - row - 1


def row_offsets(n: int) -> Ints:
    """Return the `row_offset` of every row."""
    return np.asarray(interpreted(row_offset)(n, np.arange(n)))  # type: ignore[arg-type]


@inner
def position(n: int, i: int, j: int) -> int:
    """Return where the pair of two different points sits."""
    return row_offset(n, min(i, j)) + max(i, j)


@hot
def add_row_sums(distances: Floats, sums: Floats) -> None:
    """Add each point's distances, (n(n-1)/2,), to its entry of ``sums``, (n,). O(n²)."""
    n = sums.size
    for row in range(n - 1):
        offset = row_offset(n, row)
        values = distances[offset + row + 1 : offset + n]
        later = sums[row + 1 :]
        own = 0.0
        for i in range(values.size):
            own += values[i]
            later[i] += values[i]
        sums[row] += own


@hot
def permute(distances: Floats, order: Ints, out: Floats) -> None:
    """Write to ``out`` the condensed matrix of the points ``order``, (n,). O(n²)."""
    n = order.size
    at = 0
    for row in range(n):
        for column in range(row + 1, n):
            out[at] = distances[position(n, order[row], order[column])]
            at += 1
