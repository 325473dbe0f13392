"""A test's path and its selection weight, computed from the data in mpmath."""

import contextlib
import itertools
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import linalg

from .. import _stepwise
from .._distances import canonical
from .._kernels.temperature import PERCENT_BOUNDS
from .._typing import Floats, Metric
from ..merge_log import MergeLog
from ._model import Model
from ._paths import Path, split


def _cosine(u: Any, v: Any) -> Any:
    return max(1 - u @ v / np.sqrt((u @ u) * (v @ v)), u[0] * 0)


_METRICS: dict[str, Callable[[Any, Any], Any]] = {
    "sqeuclidean": lambda u, v: (u - v) @ (u - v),
    "cityblock": lambda u, v: abs(u - v).sum(),
    "chebyshev": lambda u, v: abs(u - v).max(),
    "cosine": _cosine,
    "correlation": lambda u, v: _cosine(u - u.sum() / len(u), v - v.sum() / len(v)),
    "braycurtis": lambda u, v: abs(u - v).sum() / abs(u + v).sum(),
    "canberra": lambda u, v: sum(
        (abs(a - b) / (abs(a) + abs(b)) for a, b in zip(u, v, strict=True) if a or b), u[0] * 0
    ),
}
_METRICS |= dict.fromkeys(
    ("euclidean", "minkowski", "seuclidean", "mahalanobis"),
    lambda u, v: np.sqrt((u - v) @ (u - v)),  # the last two after whitening the data
)
PRECISE_METRICS = tuple(sorted(_METRICS))


def has_precise_form(metric: Metric) -> bool:
    """Tell whether a metric can be computed in mpmath."""
    return isinstance(metric, str) and canonical(metric) in _METRICS


class PrecisePath:
    """The log of density · w along a path, to the precision of the mpmath ``context``.

    The coordinate is that of `Density`. The decisions on rank are those made in float64.
    """

    def __init__(
        self, context: Any, log: MergeLog, data: Floats, model: Model, path: Path, n_steps: int
    ) -> None:
        self._context, self._log, self._path, self._n_steps = context, log, path, n_steps
        self._varying = model.varying
        self._data = self._exact(data)
        size, n_left = len(path.members), path.n_left
        gap, residuals = split(self._data[np.ix_(path.members, model.varying)], n_left)
        sides = self._exact(np.arange(size) < n_left) - context.mpf(n_left) / size
        self._between, self._within = np.outer(sides, gap), residuals
        if not path.density.angular:
            square = gap @ self._solve(self._exact(model.covariance), gap)
        elif path.within is None:
            square = (gap @ gap) / (residuals * residuals).sum()
        else:
            basis = _independent_columns(model, path)
            spanning = residuals[:, basis]
            direction = self._solve(spanning.T @ spanning, gap[basis])
            square = gap[basis] @ direction
            self._within = np.outer(spanning @ direction / square, gap)
        self.observed = context.sqrt(square * n_left * (size - n_left) / size)

    def _exact(self, values: Any) -> Any:
        return np.frompyfunc(lambda value: self._context.mpf(float(value)), 1, 1)(values)

    def _solve(self, matrix: Any, vector: Any) -> Any:
        if matrix.ndim == 1:
            return vector / matrix
        context, spread = self._context, np.sqrt(matrix.diagonal())
        balanced = context.matrix((matrix / np.outer(spread, spread)).tolist())
        return np.array(list(context.lu_solve(balanced, list(vector / spread)))) / spread

    def ends(self) -> tuple[Any, Any]:
        """Return the two ends of the path."""
        context = self._context
        if self._path.density.angular:
            return -context.atan(self.observed), context.acot(self.observed)
        return -self.observed, context.inf

    def log_integrand(self, x: Any) -> Any:
        """Return log(density · w), with the density relative to its value at 0."""
        context, density = self._context, self._path.density
        between, within = self._factors(x)
        log_density = density.between_power * context.log(between)
        if density.angular:
            log_density += density.within_power * context.log(within)
        else:
            log_density -= x * (self.observed + x / 2)
        try:
            return log_density + self._log_weight(self._distances(x))
        except ZeroDivisionError:  # the metric is undefined here
            return context.ninf

    def kinks(self, points: list[Any]) -> list[Any]:
        """Return where, between consecutive points, the automatic tau meets one of its bounds."""

        @cache
        def variation(x: Any) -> Any:
            pairs = self._distances(x)[np.triu_indices(len(self._data), 1)]
            return 10_000 * ((pairs @ pairs) * pairs.size / pairs.sum() ** 2 - 1)

        found = []
        for percent in PERCENT_BOUNDS if self._log.tau == "auto" else ():
            excess = partial(lambda bound, x: variation(x) - bound, percent**2)
            for bracket in itertools.pairwise(points):
                with contextlib.suppress(ZeroDivisionError):
                    if excess(bracket[0]) * excess(bracket[1]) < 0:
                        options = {"solver": "anderson", "verify": False}
                        found.append(self._context.findroot(excess, bracket, **options))
        return found

    def _factors(self, x: Any) -> tuple[Any, Any]:
        """Return the factors by which the between and within parts are multiplied."""
        if not self._path.density.angular:
            return 1 + x / self.observed, 1
        cosine, sine = self._context.cos_sin(x)
        return cosine + sine / self.observed, cosine - sine * self.observed

    def _distances(self, x: Any) -> Any:
        context, metric = self._context, str(canonical(self._log.metric))
        (between, within), data = self._factors(x), self._data.copy()
        moved = self._between * (between - 1) + self._within * (within - 1)
        data[np.ix_(self._path.members, self._varying)] += moved
        if metric in ("seuclidean", "mahalanobis"):
            data = data[:, self._varying]
            data = data - data.sum(axis=0) / len(data)
            for k in range(data.shape[1]):  # Gram-Schmidt whitens; the overall scale is immaterial
                for earlier in range(k if metric == "mahalanobis" else 0):
                    data[:, k] -= data[:, earlier] * (data[:, earlier] @ data[:, k])
                data[:, k] /= np.sqrt(data[:, k] @ data[:, k])
            data = data * context.sqrt(len(data) - 1)
        square = np.full((len(data), len(data)), context.zero, dtype=object)
        for i, j in zip(*np.triu_indices(len(data), 1), strict=True):
            square[i, j] = square[j, i] = _METRICS[metric](data[i], data[j])
        return square

    def _log_weight(self, square: Any) -> Any:
        context, log, n = self._context, self._log, len(square)
        tau = _stepwise.resolve_tau(log.tau, square[np.triu_indices(n, 1)], context.log(n))
        floor = -3 * context.dps - 20

        def log_sum_exp(exponents: Any) -> Any:
            return context.log(context.fsum(context.exp(e) for e in exponents if e > floor))

        steps = _stepwise.replay(
            square, log.method, tau, log.children[: self._n_steps], log_sum_exp
        )
        return context.fsum(step[2] for step in steps)


def _independent_columns(model: Model, path: Path) -> Any:
    """Return as many columns as Hotelling's dimension, which together span the residuals."""
    block = model.points[path.members]
    scaled = split(block, path.n_left)[1] / np.maximum(abs(block).max(axis=0), 1e-300)
    pivots = linalg.qr(scaled, mode="r", pivoting=True)[1]
    return np.sort(pivots[: round(path.density.between_power) + 1])
