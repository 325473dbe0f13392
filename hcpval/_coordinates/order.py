"""An order of the rows and columns that follows from their values alone.

The jitter, the samples and the breaking of ties all follow it. So the order in which the user
happens to give the rows and columns changes nothing.
"""

import numpy as np

from .._common.numerics.rounding import column_sizes
from .._common.types import Floats, Ints
from .dissimilarities import Dissimilarities, in_blocks

#: Each round tells rows apart by the columns' keys, and then columns by the rows' keys.
_ROUNDS = 3


def order_table(values: Floats) -> tuple[Ints, Ints]:
    """Return the order of a table's rows, and of its columns.

    The keys are smooth in the values, so rounding in how they were computed does not alter it.
    """
    scaled = values / column_sizes(values)
    scaled -= scaled.min(axis=0)
    scaled /= column_sizes(scaled)
    column_keys = np.ones(values.shape[1])
    for _ in range(_ROUNDS):
        row_keys = np.einsum("ij,ij,j->i", scaled, scaled, 2 + np.sin(column_keys))
        column_keys = np.einsum("ij,i->j", scaled, np.sin(7 * row_keys))
    return np.argsort(row_keys, kind="stable"), np.argsort(column_keys, kind="stable")


def order_distances(distances: Dissimilarities) -> Ints:
    """Return the order of the rows of a matrix of distances, in O(n²)."""
    everyone = np.arange(distances.n)
    keys = [np.sqrt(distances.between(it, everyone)).sum(axis=1) for it in in_blocks(everyone)]
    return np.argsort(np.concatenate(keys), kind="stable")
