"""Euclidean distances along a test's path, at a cost that does not depend on the dimension.

Each point is split into its coordinate along the difference of the two cluster means and its part
across that line, both taken from the mean of the two clusters together. Along a path the first
moves freely, and the second is scaled by one factor for the points of the two clusters.
"""

import math
from typing import NamedTuple

from .._typing import Floats, Ints
from .condensed import row_offset
from .jit import hot, part


class Geometry(NamedTuple):
    """The observed data of n points, in replay order."""

    across: Floats  # the first rows of a condensed matrix: squared distances across the line
    radius: Floats  # (n,): squared distance from the line
    along: Floats  # (3, n): the coordinate along it, then its between and within parts
    scaled: Floats  # (n,): 1 where the part across belongs to the within part, else 0


@hot
def fill_pairs(
    geometry: Geometry, n_moving: int, stretches: Floats, scratch: Floats, batch: Floats
) -> None:
    """Write the first ``n_moving`` rows of the distances of X + s·B + t·W for each (s, t).

    ``stretches`` is (m, 2), ``scratch`` is (3, n), and each of the m rows of ``batch`` is shaped
    like ``geometry.across``. O(m · n_moving · n).
    """
    for i in range(batch.shape[0]):
        _fill_one(geometry, n_moving, stretches[i, 0], stretches[i, 1], scratch, batch[i])


@part
def _fill_one(
    geometry: Geometry, n_moving: int, between: float, within: float, scratch: Floats, pairs: Floats
) -> None:
    n = geometry.radius.size
    along = geometry.along
    for i in range(n):
        scratch[0, i] = along[0, i] + between * along[1, i] + within * along[2, i]
        scratch[1, i] = 1.0 + within * geometry.scaled[i]
        scratch[2, i] = scratch[1, i] * geometry.radius[i]
    for row in range(n_moving):
        start = row_offset(n, row) + row + 1
        across, out = geometry.across[start:], pairs[start:]
        place, scale, radius = scratch[0, row], scratch[1, row], scratch[2, row]
        places, scales, radii = scratch[0][row + 1 :], scratch[1][row + 1 :], scratch[2][row + 1 :]
        for k in range(places.size):
            gap = place - places[k]
            square = scale * scales[k] * across[k] + (scale - scales[k]) * (radius - radii[k])
            out[k] = math.sqrt((square if square > 0.0 else 0.0) + gap * gap)


@hot
def fill_squares(columns: Floats, n_moving: int, squares: Floats) -> None:
    """Write the first ``n_moving`` rows of the squared distances of points given as (p, n)."""
    n = columns.shape[1]
    for row in range(n_moving):
        start = row_offset(n, row) + row + 1
        out = squares[start : start + n - row - 1]
        for k in range(out.size):
            out[k] = 0.0
        for feature in range(columns.shape[0]):
            own, others = columns[feature, row], columns[feature][row + 1 :]
            for k in range(out.size):
                out[k] += (own - others[k]) * (own - others[k])


@hot
def fill_squares_from_gram(
    gram: Floats, order: Ints, along: Floats, n_moving: int, squares: Floats
) -> None:
    """Do as `fill_squares` from inner products, (n, n), leaving out the coordinate ``along``."""
    n = order.size
    position = 0
    for row in range(n_moving):
        products = gram[order[row]]
        for column in range(row + 1, n):
            other, gap = order[column], along[row] - along[column]
            square = products[order[row]] + gram[other, other] - 2.0 * products[other]
            squares[position] = square - gap * gap
            position += 1
