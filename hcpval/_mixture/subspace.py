"""The leading principal components in which a mixture is fitted.

With many columns, the rows that chose the components have larger scores than new rows will, and
lie closer to the subspace. `held_out` shows by cross-validation how new rows will look.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._common.numerics.components import centre, principal_axes
from .._common.numerics.rounding import extent
from .._common.types import Floats, Ints

#: There is one component for every ``_ROWS_PER_COMPONENT`` rows, up to ``_MOST_COMPONENTS``.
_ROWS_PER_COMPONENT, _MOST_COMPONENTS = 10, 20
#: A standard deviation this small, in the units of `Subspace.centred`, is rounding error.
ROUNDING = 1e-12
#: Coordinates are cut off here, so that no squared distance overflows.
_FARTHEST = 1e100
_N_FOLDS = 10


class Subspace(NamedTuple):
    """An affine subspace with q dimensions, among p columns."""

    centre: Floats  # (p,)
    scale: float  # the fitted rows lie within about this distance of the centre in every column
    axes: Floats  # (q, p): orthonormal rows

    def centred(self, rows: Floats) -> Floats:
        """Return the deviations from the centre, in units of the scale."""
        with np.errstate(over="ignore"):
            deviations: Floats = (rows - self.centre) / self.scale
        return np.clip(deviations, -_FARTHEST, _FARTHEST, out=deviations)

    def project(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return the (m, q) scores, and the (m,) squared distances from the subspace."""
        return _project(self.centred(rows), self.axes)


def count_axes(n: int) -> int:
    """Return the number of leading components that n rows can support."""
    return min(n // _ROWS_PER_COMPONENT, _MOST_COMPONENTS)


def fit_subspace(rows: Floats, fewest: int) -> Subspace:
    """Return the leading components, of which there are ``fewest`` or more if the rank allows."""
    centred, mean = centre(rows)
    scale = extent(centred) or 1.0
    centred /= scale
    wanted = max(fewest, count_axes(len(rows)))
    singular, axes = principal_axes(centred, wanted)
    rank = np.count_nonzero(singular > ROUNDING * np.sqrt(len(rows)))
    return Subspace(mean, scale, axes[: max(rank, 1)].copy())


def held_out(subspace: Subspace, rows: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """Do as `Subspace.project` for the fitted rows, as though each of them were new.

    Each of ten folds is projected on the components of the other nine. Those components are first
    rotated to match the subspace's own as closely as they can, so that all scores are comparable.
    """
    centred, axes = subspace.centred(rows), subspace.axes
    n, q = len(rows), len(axes)
    if q == rows.shape[1]:
        return _project(centred, axes)
    if rows.shape[1] > n:  # n coordinates hold the same geometry
        basis, triangle = linalg.qr(centred.T, mode="economic", check_finite=False)
        centred, axes = triangle.T, axes @ basis
    scatter, total = centred.T @ centred, centred.sum(axis=0)
    scores, residuals = np.empty((n, q)), np.empty(n)
    by_cluster = np.argsort(labels, kind="stable")  # so that every fold has its share of each
    for first in range(min(_N_FOLDS, n)):
        fold = by_cluster[first::_N_FOLDS]
        own, n_others = centred[fold], max(n - len(fold), 1)
        mean = (total - own.sum(axis=0)) / n_others
        others = scatter - own.T @ own - n_others * np.outer(mean, mean)
        fold_axes = np.linalg.eigh(others)[1][:, -q:].T  # LAPACK's subset can lose tied ones
        rotation = linalg.orthogonal_procrustes(fold_axes.T, axes.T)[0]
        fold_scores, residuals[fold] = _project(own - mean, fold_axes)
        scores[fold] = fold_scores @ rotation + axes @ mean
    return scores, residuals


def _project(centred: Floats, axes: Floats) -> tuple[Floats, Floats]:
    scores = centred @ axes.T
    if len(axes) == centred.shape[1]:
        return scores, np.zeros(len(centred))
    outside = centred - scores @ axes
    return scores, np.einsum("ij,ij->i", outside, outside)
