"""The update rules of SciPy's seven linkages, on SciPy's scale."""

from typing import Any

from ..arrays import Floats
from ..jit import inner
from ..lanes import Lanes, greater, lesser, root

METHODS = ("single", "complete", "average", "weighted", "centroid", "median", "ward", "minimax")
SINGLE, COMPLETE, AVERAGE, WEIGHTED, CENTROID, MEDIAN, WARD, MINIMAX = range(len(METHODS))


@inner
def keeps_one(method: int) -> bool:
    """Tell whether a union's dissimilarity is always one of its two sides'."""
    return (method == SINGLE) | (method == COMPLETE)


@inner
def lost_value(method: int, to_a: Lanes, to_b: Lanes) -> Lanes:
    """Return the dissimilarity that single or complete linkage discards in a merge."""
    return greater(to_a, to_b) if method == SINGLE else lesser(to_a, to_b)


@inner
def merged_value(
    method: int, to_a: Lanes, to_b: Lanes, between: Lanes, size_a: Any, size_b: Any, size: Any
) -> Lanes:
    """Return the dissimilarity from the union of clusters a and b to another, of this ``size``.

    ``between`` is that of a and b. The rules are identities, so they hold in any order of merging.
    """
    if method == SINGLE:
        return lesser(to_a, to_b)
    if method == COMPLETE:
        return greater(to_a, to_b)
    if method == WARD:
        square = (size_a + size) * to_a * to_a + (size_b + size) * to_b * to_b
        square = (square - size * between * between) * (1.0 / (size_a + size_b + size))
        return root(greater(square, 0.0))
    if method == WEIGHTED or method == MEDIAN:  # noqa: SIM109
        size_a = size_b
    share_a, share_b = size_a / (size_a + size_b), size_b / (size_a + size_b)
    if method == AVERAGE or method == WEIGHTED:  # noqa: SIM109
        return share_a * to_a + share_b * to_b
    square = share_a * to_a * to_a + share_b * to_b * to_b - share_a * share_b * between * between
    return root(greater(square, 0.0))


@inner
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
    """Write `merged_value` for m other clusters to ``merged``. All arrays are (m,). O(m)."""
    for k in range(merged.size):
        merged[k] = merged_value(method, to_a[k], to_b[k], between, size_a, size_b, sizes[k])
