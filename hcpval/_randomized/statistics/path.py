"""A path of data sets through the observed one.

A test conditions on everything but one number, which leaves a curve of data sets. Only the rows of
the two clusters move along it, in at most two directions, which is what makes a replay cheap.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._common.numerics.rounding import length
from ..._common.types import Floats, Ints
from .sides import Sides


class Path(NamedTuple):
    """The data sets X + s·B + t·W, in which only the rows ``members`` move.

    They move along one or two directions: B is ``between.T @ directions``, and W is
    ``within.T @ directions``. If the path ``scales_across``, W also holds all that lies across
    those directions, measured from the members' mean. The arrays may hold mpmath numbers.
    """

    members: Ints  # (N,)
    directions: Floats  # (1 or 2, p), orthonormal
    between: Floats  # (1 or 2, N)
    within: Floats  # (1 or 2, N)
    scales_across: bool = False

    def parts(self, points: Any) -> tuple[Floats, Floats]:
        """Return the members' rows of B and W, each (N, p), for a path through ``points``."""
        between, within = (_combine(it, self.directions) for it in (self.between, self.within))
        if self.scales_across:
            offsets = points[self.members] - points[self.members[0]]
            offsets -= offsets.sum(axis=0) / len(offsets)
            within += offsets - _combine(project(offsets, self.directions), self.directions)
        return between, within


def project(rows: Any, directions: Any) -> Floats:
    """Return the coordinates of n rows along k directions, as (k, n).

    `einsum` stands in for BLAS, whose rounding depends on its threads and on a row's position.
    """
    return np.array([np.einsum("ij,j->i", rows, direction) for direction in directions])


def _combine(coordinates: Any, directions: Any) -> Floats:
    rows: Floats = np.einsum("ki,kj->ij", coordinates, directions)
    return rows


def along(members: Ints, vectors: list[Any], between: list[Any], within: list[Any]) -> Path:
    """Return the path whose B and W are these multiples, row by row, of one or two vectors."""
    size = length(vectors[0])
    directions, scale = [vectors[0] / size], [[size]]
    if len(vectors) == 2:
        overlap = vectors[1] @ directions[0]
        rest = vectors[1] - directions[0] * overlap
        scale = [[size, overlap]]
        if rest.any():
            directions.append(rest / length(rest))
            scale.append([0 * size, length(rest)])
    factors = np.array(scale).T
    moves = _combine(factors, np.array(between)), _combine(factors, np.array(within))
    return Path(members, np.array(directions), *moves)


def along_gap(sides: Sides, within: Any) -> Path:
    """Return the path on which B is the between part, and W is ``within`` times the gap."""
    return along(sides.members, [sides.gap], [sides.shares], [within])
