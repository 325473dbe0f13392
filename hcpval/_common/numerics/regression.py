"""Least squares on a design matrix whose columns may be dependent.

A design never holds its intercept. Every function here centres the columns instead.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..types import Floats, Ints
from .components import centre
from .rounding import column_sizes, rank_tolerance

#: A column depends on others if its residual after regression on them is at most this share of its
#: length. Rounding leaves far less, even in a covariate with a large offset.
_DEPENDENT = 1e-9
#: A tall design is factorised in blocks of about this many rows.
_BLOCK = 4096


class Basis(NamedTuple):
    """The span of some rows of a design, apart from the intercept. Its dimension r may be 0."""

    columns: Floats  # (N, r): independent columns of the design, as they were given
    vectors: Floats  # (N, r): orthonormal, and orthogonal to the intercept
    weights: Floats  # (d, r): the centred design times these gives the vectors

    @property
    def rank(self) -> int:
        """The dimension r."""
        return int(self.vectors.shape[1])

    def standardised(self) -> tuple[Floats, Floats]:
        """Return the vectors and the weights, scaled so that each vector has a mean square of 1."""
        scale = np.sqrt(len(self.vectors))
        return scale * self.vectors, scale * self.weights


def find_basis(design: Floats) -> Basis:
    """Return a basis for the centred columns of a design, in O(N d²)."""
    offsets = design - design[0]  # A constant column leaves exact zeros.
    varying = np.flatnonzero(offsets.any(axis=0))
    if varying.size == 0:
        return Basis(design[:, :0], design[:, :0], design.T[:, :0])
    sizes = column_sizes(offsets[:, varying])
    centred = centre(offsets[:, varying] / sizes)[0]
    lengths = np.linalg.norm(centred, axis=0)
    centred /= lengths
    vectors, triangle, pivots = linalg.qr(
        centred, mode="economic", pivoting=True, check_finite=False
    )
    rank = int((abs(triangle.diagonal()) > _DEPENDENT).sum())
    kept, weights = pivots[:rank], np.zeros((design.shape[1], rank))
    inverse = np.linalg.inv(triangle[:rank, :rank])
    weights[varying[kept]] = inverse / lengths[kept, None] / sizes[kept, None]
    return Basis(design[:, varying[kept]], vectors[:, :rank], weights)


def independent_columns(design: Floats) -> tuple[Ints, dict[int, Floats]]:
    """Return the columns that the intercept and the earlier columns do not determine.

    The second value gives, for each other column, its coefficients on the intercept and on the
    independent columns. The entries of the design must be of order 1.
    """
    n, d = design.shape
    least = _DEPENDENT * np.sqrt(np.append(n, np.einsum("ij,ij->j", design, design)))
    n_blocks, triangle = max(n // max(_BLOCK, 4 * d), 1), np.zeros((d + 1, d + 1))
    for start in range(n_blocks):
        block = np.insert(design[start::n_blocks], 0, 1.0, axis=1)
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
        if (abs(triangle.diagonal()) > least).all():  # Further rows cannot lower the rank.
            return np.arange(d), {}
    kept: list[int] = []
    vectors = np.zeros((d + 1, d + 1))
    for j, column in enumerate(triangle.T):
        earlier = vectors[: len(kept)]
        residual = column - earlier @ column @ earlier
        residual -= earlier @ residual @ earlier  # The second pass removes the first's rounding.
        if (size := np.linalg.norm(residual)) > least[j]:
            vectors[len(kept)] = residual / size
            kept.append(j)
    dependent = np.setdiff1d(np.arange(d + 1), kept)
    coefficients = np.linalg.lstsq(triangle[:, kept], triangle[:, dependent], rcond=None)[0]
    return np.array(kept[1:], dtype=np.int64) - 1, dict(
        zip((dependent - 1).tolist(), coefficients.T, strict=True)
    )


def remove_least_squares(data: Floats, design: Floats) -> Floats:
    """Return the residuals of the data on a design, with the column means put back.

    Observations that are equal in both the data and the design stay exactly equal. A feature that
    the design explains completely becomes exactly constant, so that no test takes its rounding
    errors for variation.
    """
    basis = find_basis(design)
    exponents = np.frexp(column_sizes(data))[1]
    scaled = np.ldexp(data, -exponents)  # This is exact, and keeps every sum from overflowing.
    residuals, mean = centre(scaled)
    centred = basis.columns - basis.columns.mean(axis=0)
    for _ in range(2 if centred.size else 0):  # The second pass removes the first's rounding.
        slopes = np.linalg.solve(basis.vectors.T @ centred, basis.vectors.T @ residuals)
        residuals -= np.einsum("ij,jk->ik", centred, slopes)  # BLAS rounds each row differently.
    residuals[:, np.linalg.norm(residuals, axis=0) <= rank_tolerance(len(data), 1)] = 0.0
    corrected: Floats = np.ldexp(residuals + mean, exponents)
    return corrected
