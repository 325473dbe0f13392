"""Principal coordinates: points whose Euclidean distances come nearest to the given ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .._common.assumptions.sampling import sample_of
from .._common.numerics.rounding import distance_slack, near_one
from .._common.runtime import memory
from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints
from .dissimilarities import Dissimilarities, in_blocks

#: A negative variance beyond this share of the first is more than the rounding of float32.
_NOT_EUCLIDEAN = 1e-6
#: Past ``_MOST_EXACT`` rows, only some *landmarks* are placed by an eigendecomposition, and the
#: other rows by their distances to those (de Silva and Tenenbaum's landmark scaling).
_MOST_EXACT, _LANDMARKS = 2000, 1000
#: Then at least this many axes are kept, and more while all the coordinates number under this.
_FEWEST_AXES, _MOST_NUMBERS = 100, 2_000_000
#: A group of ``_FEWEST_FAR`` rows or more is far if its gap to the nearest other row is ``_FAR``
#: times its own height in the average linkage.
_FEWEST_FAR, _FAR = 6, 3.0


class Coordinates(NamedTuple):
    """Points for some distances."""

    values: Floats  # (n, r)
    negative_share: float  # of the eigenvalues' total size


def _axes(squares: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and vectors of the inner products that squared distances imply."""
    gram = -0.5 * squares
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    variances, vectors = np.linalg.eigh(gram)
    return variances, vectors


def euclidean_coordinates(pairs: Floats) -> Floats | None:
    """Return points with exactly these condensed distances, or None if there are none. O(n³)."""
    memory.require("Finding coordinates", 10.0 * pairs.nbytes, "Pass the observations themselves.")
    exponent = math.frexp(pairs.max())[1]
    variances, vectors = _axes(squareform(np.ldexp(pairs, -exponent)) ** 2)
    if pairs.min() < 0 or variances[0] < -_NOT_EUCLIDEAN * variances[-1]:
        return None
    real = variances > max(-10 * variances[0], 1e-12 * variances[-1])
    return np.asarray(np.ldexp(vectors[:, real] * np.sqrt(variances[real]), exponent))


def principal_coordinates(
    distances: Dissimilarities, rows: Ints, tick: Callable[[int], None]
) -> Coordinates:
    """Return the coordinates of some rows, in their order. ``tick`` is told of rows placed.

    Distortion adds positive eigenvalues as well as negative ones. Their axes turn a flat
    cluster into a curved one, which shows valleys. So none is kept that is smaller than the largest
    negative one. That would also flatten a small group far from the rest, so each such group is
    placed again by itself.
    """
    is_exact = len(rows) <= _MOST_EXACT
    marks = rows if is_exact else rows[sample_of(len(rows), _LANDMARKS)]

    def to_marks(some: Ints, is_placed: bool) -> Floats:
        block = distances.between(some, marks)
        tick(len(some) * is_placed)
        return block

    square = np.vstack([to_marks(it, is_exact) for it in in_blocks(marks)])
    _check_symmetric(square, marks)
    exponent = math.frexp(square.max())[1]
    square = np.ldexp(square, -exponent)
    variances, vectors = _axes(square**2)
    negative = abs(variances[variances < -1e-9 * variances[-1]].sum())
    floor = max(1e-12 * variances[-1], min(-variances[0], 0.5 * variances[-1]))
    kept = np.flatnonzero(variances > floor)[::-1]
    if kept.size == 0:
        return Coordinates(np.zeros((len(rows), 1)), 0.0)
    values, nearest_mark = vectors[:, kept] * np.sqrt(variances[kept]), np.arange(len(rows))
    if not is_exact:
        kept = kept[: max(_FEWEST_AXES, _MOST_NUMBERS // len(rows))]
        weights, usual = -0.5 * vectors[:, kept] / np.sqrt(variances[kept]), (square**2).mean(0)
        values = np.empty((len(rows), len(kept)))
        for places in in_blocks(np.arange(len(rows))):
            block = np.ldexp(to_marks(rows[places], True), -exponent)
            values[places] = (block**2 - usual) @ weights
            nearest_mark[places] = block.argmin(axis=1)
    values = np.ldexp(values, exponent, out=values)
    for group in _far_groups(square) if negative else []:
        places = np.flatnonzero(np.isin(nearest_mark, group))
        own = principal_coordinates(distances, rows[places], lambda _: tick(0)).values
        values = _with_group(values, places, own)
    return Coordinates(values, float(negative / abs(variances).sum()))


def _far_groups(square: Floats) -> list[Ints]:
    """Return the largest sets of rows that lie far from all the others, for their own width."""
    Z = hierarchy.linkage(squareform(square, checks=False), "average")
    n, children = len(square), Z[:, :2].astype(np.int64)
    leaves, starts, stops = leaf_ranges(children)
    groups, waiting = [], [n - 2]
    while waiting:
        row = waiting.pop()
        for node in children[row].tolist():
            if stops[node] - starts[node] < _FEWEST_FAR:
                continue
            group, least_gap = leaves[starts[node] : stops[node]], _FAR * Z[node - n, 2]
            # The gap is never more than the height at which the group joins, which is at hand.
            if 0 < least_gap < Z[row, 2] and least_gap < np.delete(square[group], group, 1).min():
                groups.append(group)
            else:
                waiting.append(node - n)
    return groups


def _with_group(values: Floats, places: Ints, own: Floats) -> Floats:
    """Put a group's ``own`` coordinates about its centre, turned to match those that it had."""
    if own.shape[1] > values.shape[1]:
        values = np.pad(values, ((0, 0), (0, own.shape[1] - values.shape[1])))
    centre = values[places].mean(axis=0)
    overlap = near_one(own).T @ near_one(values[places] - centre)
    left, _, right = np.linalg.svd(overlap, full_matrices=False)
    values[places] = centre + (own - own.mean(axis=0)) @ left @ right
    return values


def _check_symmetric(square: Floats, rows: Ints) -> None:
    misfits = abs(square - square.T)
    if misfits.max() > 10 * distance_slack(square.max()):
        i, j = divmod(int(misfits.argmax()), len(square))
        raise ValueError(
            f"metric is not symmetric: it gives {square[i, j]:g} from row {rows[i]} to row "
            f"{rows[j]}, and {square[j, i]:g} back. Return the mean of the two."
        )
