"""Each row's nearest among some points, by inner products, in blocks."""

from collections.abc import Callable

import numpy as np

from ..types import Floats, Ints

#: Distances in one block: few enough to stay in the cache.
_BLOCK = 250_000


def nearest(
    rows: Floats, targets: Floats, tick: Callable[[int], None] = lambda count: None
) -> tuple[Ints, Floats]:
    """Return each row's nearest target and its squared distance. ``tick`` is told of rows done."""
    some = np.sort(targets[:: 1 + len(targets) // 100], axis=0)
    origin = some[len(some) // 2]  # inner products keep their digits near it
    centred = targets - origin
    # With a 1 appended to each row, one product gives the squared distances less the row's own.
    weights = np.vstack([-2 * centred.T, np.einsum("ij,ij->i", centred, centred)])
    step = min(max(_BLOCK // max(weights.shape), 64), len(rows))
    block, products = np.ones((step, len(weights))), np.empty((step, len(targets)))
    found, squares = np.empty(len(rows), np.int64), np.empty(len(rows))
    for start in range(0, len(rows), step):
        count = min(step, len(rows) - start)
        part = np.subtract(rows[start : start + count], origin, out=block[:count, :-1])
        np.matmul(block[:count], weights, out=products[:count])
        best = found[start : start + count] = products[:count].argmin(axis=1)
        part -= centred[best]
        squares[start : start + count] = np.einsum("ij,ij->i", part, part)
        tick(count)
    return found, squares
