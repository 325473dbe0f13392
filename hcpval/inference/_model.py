"""The noise model: which test applies to a pair of clusters, and in how many dimensions."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from .._arguments import check_choice, unwrap
from .._distances import safe_exponent, varying_columns
from .._typing import Floats

EPS = float(np.finfo(np.float64).eps)
_TINY = float(np.finfo(np.float64).tiny)

_KNOWN = ", or the known covariance: a matrix, a vector of variances, or one variance"


class Model:
    """The columns of the data that vary, and what the user says of their covariance."""

    def __init__(self, data: Floats, covariance: Any) -> None:
        self.varying = varying_columns(data)
        points = data if self.varying.all() else data[:, self.varying]
        #: ``points`` are the data divided by this power of two.
        self.exponent = safe_exponent(max(points.max(initial=0), -points.min(initial=0)))
        self.points: Floats = np.ldexp(points, -self.exponent) if self.exponent else points
        self.kind = "known"
        if isinstance(unwrap(covariance), str):
            kinds = ("auto", "spherical", "full")
            self.kind = check_choice("covariance", covariance, kinds, _KNOWN)
        else:
            #: Variances (1-D) or a matrix, for the varying columns.
            self.covariance = _read_covariance(covariance, self.varying)
            self._root = _square_root(self.covariance)

    @cached_property
    def gram(self) -> Floats:
        """The inner products of the centred points."""
        centred = self.points - self.points.mean(axis=0)
        gram: Floats = centred @ centred.T
        return gram

    @cached_property
    def dimension(self) -> int:
        """The p of the F test: the dimension that the points span.

        Points that span as much as their number allows say nothing about collinear columns, and
        then every column counts.
        """
        n, p = self.points.shape
        if p <= 1 or (p >= n - 1 and self._is_saturated()):
            return max(p, 1)
        scaled = (self.points - self.points[0]) / np.maximum(abs(self.points).max(axis=0), _TINY)
        singular = np.linalg.svd(scaled - scaled.mean(axis=0), compute_uv=False)
        rank = max(int((singular > rank_tolerance(n, p)).sum()), 1)
        n_distinct = len(np.unique(self.points, axis=0)) if rank < p else n
        return p if rank >= n_distinct - 1 else rank

    def _is_saturated(self) -> bool:
        """Tell cheaply if the points surely span n - 1 dimensions."""
        try:
            pivots = np.linalg.cholesky(self.gram[1:, 1:]).diagonal()
        except np.linalg.LinAlgError:
            return False
        return bool(pivots.min() > 1e-5 * pivots.max())

    def test_for(self, size: int) -> str:
        """Name the test for two clusters with ``size`` observations between them."""
        if self.kind == "known":
            return "chi"
        if self.kind == "full" or (self.kind == "auto" and size >= self.dimension + 2):
            return "hotelling"
        return "F"

    def can_test(self, size: int) -> bool:
        """Tell whether ``size`` observations are enough for their test."""
        test = self.test_for(size)
        return test == "chi" or size >= (3 if test == "F" else self.dimension + 2)

    def whiten(self, gap: Floats) -> Floats:
        """Return a difference of ``points`` in units of the known noise."""
        gap = np.ldexp(gap, self.exponent)
        if self._root.ndim == 1:
            return gap / self._root
        white: Floats = linalg.solve_triangular(self._root, gap, lower=True, check_finite=False)
        return white


def rank_tolerance(n: int, p: int) -> float:
    """Return the largest singular value that rounding can give an n by p matrix of size 1."""
    return float(16 * EPS * np.sqrt(n * p))


def _read_covariance(covariance: Any, varying: Any) -> Floats:
    p = varying.size
    try:
        given = np.asarray(covariance)
    except ValueError:
        given = np.array(None)
    if given.dtype.kind not in "iuf" or np.ma.is_masked(covariance):
        raise ValueError(
            f"covariance={covariance!r} is not understood. Use 'auto', 'spherical', 'full'{_KNOWN}."
        )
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
