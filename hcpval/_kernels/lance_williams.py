"""The update rules of SciPy's seven linkages, on SciPy's scale."""

import numpy as np

from .._input.types import Floats
from .jit import hot

METHODS = ("single", "complete", "average", "weighted", "centroid", "median", "ward", "minimax")
SINGLE, COMPLETE, AVERAGE, WEIGHTED, CENTROID, MEDIAN, WARD, MINIMAX = range(len(METHODS))


@hot
def update(
    method: int,
    to_a: Floats,
    to_b: Floats,
    between: float,
    size_a: float,
    size_b: float,
    sizes: Floats,
    merged: Floats,
) -> None:
    """Write to ``merged`` the dissimilarities from the union of clusters a and b to m others.

    ``to_a``, ``to_b``, ``sizes`` and ``merged`` are (m,), and ``between`` is the dissimilarity
    of a and b. The rules are identities, so they hold in any order of merging. O(m).
    """
    if method in (WEIGHTED, MEDIAN):
        size_a = size_b
    share_a = size_a / (size_a + size_b)
    share_b = size_b / (size_a + size_b)
    if method == SINGLE:
        for k in range(merged.size):
            merged[k] = to_a[k] if to_a[k] < to_b[k] else to_b[k]
    elif method == COMPLETE:
        for k in range(merged.size):
            merged[k] = to_a[k] if to_a[k] > to_b[k] else to_b[k]
    elif method in (AVERAGE, WEIGHTED):
        for k in range(merged.size):
            merged[k] = share_a * to_a[k] + share_b * to_b[k]
    elif method == WARD:
        for k in range(merged.size):
            square = (
                (size_a + sizes[k]) * to_a[k] * to_a[k]
                + (size_b + sizes[k]) * to_b[k] * to_b[k]
                - sizes[k] * between * between
            ) / (size_a + size_b + sizes[k])
            merged[k] = np.sqrt(square if square > 0.0 else 0.0)
    else:
        spread = share_a * share_b * between * between
        for k in range(merged.size):
            square = share_a * to_a[k] * to_a[k] + share_b * to_b[k] * to_b[k] - spread
            merged[k] = np.sqrt(square if square > 0.0 else 0.0)
