"""Euclidean distances along a test's path, at a cost that does not depend on the dimension.

Each point is split into its coordinates along the path's two directions (the second may be absent)
and its part across them, all taken from the mean of the points that move. Along a path the first
change freely, and the second is scaled by one factor for the points that move.
"""

from typing import Any, NamedTuple

from ..arrays import Floats, Ints
from ..condensed import row_offset
from ..jit import hot, inner
from ..lanes import Lanes, greater, load, root, store


class Geometry(NamedTuple):
    """The observed data of n points, in replay order."""

    across: Floats  # the first rows of a condensed matrix: squared distances across the directions
    radius: Floats  # (n,): the squared length of the part across
    along: Floats  # (3, 2, n): the two coordinates, then their between and their within parts
    scaled: Floats  # (n,): 1 where the part across belongs to the within part, else 0
    is_scaled: bool  # whether it does anywhere


@inner
def place(geometry: Geometry, i: int, between: Lanes, within: Lanes) -> Any:
    """Return point i's two coordinates, and the scale and scaled radius of its part across."""
    along, scale = geometry.along, 1.0 + within * geometry.scaled[i]
    x = along[0, 0, i] + between * along[1, 0, i] + within * along[2, 0, i]
    y = along[0, 1, i] + between * along[1, 1, i] + within * along[2, 1, i]
    return x, y, scale, scale * geometry.radius[i]


@inner
def place_all(geometry: Geometry, between: Lanes, within: Lanes, places: Floats) -> None:
    """Write every point's `place`, in lanes, to four rows of ``places``."""
    for i in range(geometry.radius.size):
        found = place(geometry, i, between, within)
        for k in range(4):
            store(places, 4 * i + k, found[k])


@inner
def placed(places: Floats, i: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the `place` of point i, as `place_all` wrote it."""
    at = 4 * i
    return load(places, at), load(places, at + 1), load(places, at + 2), load(places, at + 3)


@inner
def distance(a: Any, b: Any, across: float, is_scaled: bool) -> Lanes:
    """Return the distance between two places, given its observed square across the directions."""
    dx, dy = a[0] - b[0], a[1] - b[1]
    if not is_scaled:
        return root(greater(across, 0.0) + dx * dx + dy * dy)
    square = a[2] * b[2] * across + (a[2] - b[2]) * (a[3] - b[3])
    return root(greater(square, 0.0) + dx * dx + dy * dy)


@hot
def fill_pairs(
    geometry: Geometry, n_moving: int, coefficients: Floats, scratch: Floats, batch: Floats
) -> None:
    """Write the first ``n_moving`` rows of the distances of X + s·B + t·W for each (s, t).

    ``coefficients`` is (m, 2), ``scratch`` is (4, n), and each of the m rows of ``batch`` is shaped
    like ``geometry.across``. O(m · n_moving · n).
    """
    for i in range(batch.shape[0]):
        _fill_one(geometry, n_moving, coefficients[i, 0], coefficients[i, 1], scratch, batch[i])


@inner
def _fill_one(
    geometry: Geometry, n_moving: int, between: float, within: float, scratch: Floats, pairs: Floats
) -> None:
    n = geometry.radius.size
    for i in range(n):
        scratch[0, i], scratch[1, i], scratch[2, i], scratch[3, i] = place(
            geometry, i, between, within
        )
    for row in range(n_moving):
        start = row_offset(n, row) + row + 1
        across, out = geometry.across[start:], pairs[start:]
        x, y, scale, radius = scratch[0, row], scratch[1, row], scratch[2, row], scratch[3, row]
        xs, ys = scratch[0][row + 1 :], scratch[1][row + 1 :]
        scales, radii = scratch[2][row + 1 :], scratch[3][row + 1 :]
        for k in range(xs.size):
            other = xs[k], ys[k], scales[k], radii[k]
            out[k] = distance((x, y, scale, radius), other, across[k], geometry.is_scaled)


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
    """Do as `fill_squares` from inner products, (n, n), less coordinates ``along``, (2, n)."""
    n = order.size
    position = 0
    for row in range(n_moving):
        products = gram[order[row]]
        for column in range(row + 1, n):
            other = order[column]
            dx, dy = along[0, row] - along[0, column], along[1, row] - along[1, column]
            square = products[order[row]] + gram[other, other] - 2.0 * products[other]
            squares[position] = square - dx * dx - dy * dy
            position += 1
