"""Check a covariance that the user knows, and factorise it to whiten differences in means."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import linalg

from ..._common.numerics.rounding import EPS
from ..._common.types import Floats

OR_KNOWN = ", or the known covariance: a matrix, a vector of variances, or one variance"


class KnownCovariance:
    """The checked covariance of the ``varying`` columns. ``names`` are for error messages."""

    def __init__(self, covariance: Any, varying: Any, names: Iterable[str]) -> None:
        #: Variances (1-D) or a matrix.
        self.values = _read_covariance(covariance, varying, ", ".join(map(repr, names)))
        self._root = _square_root(self.values)

    def whiten(self, gap: Floats) -> Floats:
        """Return a difference of observations in units of the noise."""
        if self._root.ndim == 1:
            return gap / self._root
        white: Floats = linalg.solve_triangular(self._root, gap, lower=True, check_finite=False)
        return white


def _read_covariance(covariance: Any, varying: Any, names: str) -> Floats:
    p = varying.size
    try:
        given = np.asarray(covariance)
    except ValueError:
        given = np.array(None)
    if given.dtype.kind not in "iuf" or np.ma.is_masked(covariance):
        raise ValueError(f"covariance={covariance!r} is not understood. Use {names}{OR_KNOWN}.")
    if given.shape not in ((), (p,), (p, p)):
        raise ValueError(
            f"covariance has shape {given.shape}, but the data have {p} columns. Pass a "
            f"({p}, {p}) matrix, {p} variances, or one variance."
        )
    if not np.isfinite(given).all():
        raise ValueError("covariance holds a NaN or an infinity. Pass finite values.")
    given = given.astype(np.float64)
    variances = given.diagonal() if given.ndim == 2 else np.broadcast_to(given, p)
    faulty = (variances < 0) | ((variances == 0) & varying)
    if faulty.any():
        column = int(faulty.argmax())
        raise ValueError(
            f"covariance gives column {column} the variance {variances[column]:g}. It must be "
            "positive definite; use covariance='auto' if the noise is unknown."
        )
    if given.ndim < 2:
        return np.array(variances[varying])
    spread = np.sqrt(variances)
    uneven = abs(given - given.T) > 1e-6 * np.outer(spread, spread)
    if uneven.any():
        row, column = np.argwhere(uneven)[0]
        raise ValueError(
            f"covariance is not symmetric at ({row}, {column}). Pass the covariance matrix "
            "itself, not a factor of it."
        )
    return np.array((0.5 * (given + given.T))[np.ix_(varying, varying)])


def _square_root(covariance: Floats) -> Floats:
    if covariance.ndim == 1:
        return np.sqrt(covariance)
    try:
        root: Floats = np.linalg.cholesky(covariance).astype(np.float64)
    except np.linalg.LinAlgError:
        root = np.zeros_like(covariance)
    if (root.diagonal() ** 2 <= 64 * EPS * covariance.diagonal()).any():
        raise ValueError(
            "covariance is singular or not positive definite. Drop collinear columns, or use "
            "covariance='auto' if the noise is unknown."
        )
    return root
