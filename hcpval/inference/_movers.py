"""The distances of the data sets along a path, in the order that a replay wants them."""

from typing import Protocol

import numpy as np

from .._distances import Ruler, count_pairs
from .._kernels import euclidean
from .._typing import Floats, Ints
from ._model import Model
from ._paths import Path, length, split

#: Inner products lose about as many digits as a squared length is smaller than the largest.
_GRAM_FLOOR = 1e-5


class Mover(Protocol):
    """Gives the first rows of the condensed distances of X + between · B + within · W."""

    def fill(self, stretches: Floats, batch: Floats) -> list[int]:
        """Write a row of ``batch`` for each row of ``stretches``, which is (between, within).

        Returns the rows at which the metric is undefined; those are filled with ones.
        """


class EuclideanSpace:
    """Observations under the Euclidean metric."""

    def __init__(self, model: Model) -> None:
        self._points = model.points
        self._gram = None
        if model.points.shape[1] > 48 and _keeps_digits(model.gram):
            self._gram = model.gram

    def distances(self, order: Ints) -> Floats:
        """Return the observed distances of the points in the given order."""
        n = len(order)
        squares = np.empty(count_pairs(n, n))
        if self._gram is None:
            euclidean.fill_squares(np.ascontiguousarray(self._points[order].T), n, squares)
        else:
            euclidean.fill_squares_from_gram(self._gram, order, np.zeros(n), n, squares)
        return np.sqrt(squares, out=squares)

    def mover(self, path: Path, order: Ints, n_rows: int) -> Mover:
        """Precompute the geometry of a path."""
        n, members = len(order), path.members
        across, gap = np.empty(count_pairs(n, n_rows)), length(path.gap)
        along = np.zeros((3, n))
        # `einsum` stands in for BLAS, whose rounding depends on its number of threads.
        if self._gram is not None and gap * gap > _GRAM_FLOOR * self._gram.diagonal().max():
            left, right = (
                self._gram[side].mean(axis=0) for side in np.split(members, [path.n_left])
            )
            centre = right + (left - right) * (path.n_left / len(members))
            along[0] = (left - right) / gap
            along[0] -= along[0, members].mean()
            radius = self._gram.diagonal() - 2 * centre + centre[members].mean() - along[0] ** 2
            euclidean.fill_squares_from_gram(self._gram, order, along[0, order], n_rows, across)
        else:
            offsets = self._points - self._points[members[0]]
            offsets -= offsets[members].mean(axis=0)
            along[0] = np.einsum("ij,j->i", offsets, path.gap / gap)
            offsets -= along[0][:, None] * (path.gap / gap)
            radius = np.einsum("ij,ij->i", offsets, offsets)
            euclidean.fill_squares(np.ascontiguousarray(offsets[order].T), n_rows, across)
        along[1, members] = path.between * gap
        scaled = np.zeros(n)
        if path.within is None:
            along[2, members] = along[0, members] - along[1, members]
            scaled[members] = 1.0
        else:
            along[2, members] = path.within * gap
        geometry = euclidean.Geometry(across, radius[order], along.take(order, 1), scaled[order])
        return _EuclideanMover(geometry, n_rows)


def _keeps_digits(gram: Floats) -> bool:
    """Tell whether every squared distance can be had accurately from inner products."""
    norms = gram.diagonal()
    floor = _GRAM_FLOOR * norms.max()
    return all((norms[i] + norms[:i] - 2 * gram[i, :i]).min() > floor for i in range(1, len(norms)))


class _EuclideanMover:
    def __init__(self, geometry: euclidean.Geometry, n_rows: int) -> None:
        self._geometry, self._n_rows = geometry, n_rows

    def fill(self, stretches: Floats, batch: Floats) -> list[int]:
        scratch = np.empty_like(self._geometry.along)
        euclidean.fill_pairs(self._geometry, self._n_rows, stretches, scratch, batch)
        return []


class MetricSpace:
    """Observations under any metric, whose distances SciPy recomputes at each point of a path."""

    def __init__(self, data: Floats, model: Model, ruler: Ruler) -> None:
        self._data, self._model, self._ruler = data, model, ruler

    def distances(self, order: Ints) -> Floats:
        """Return the observed distances of the points in the given order."""
        return self._ruler.measure(self._data[order])

    def mover(self, path: Path, order: Ints, n_rows: int) -> Mover:
        """Precompute the between and within parts of a path."""
        parts = np.zeros((2, len(path.members), self._data.shape[1]))
        varying = self._model.varying
        parts[0][:, varying] = np.outer(path.between, path.gap)
        if path.within is None:
            parts[1][:, varying] = split(self._model.points[path.members], path.n_left)[1]
        else:
            parts[1][:, varying] = np.outer(path.within, path.gap)
        rows = np.argsort(order)[path.members]
        parts = np.ldexp(parts, self._model.exponent)
        return _MetricMover(self._data[order], rows, parts, self._ruler, n_rows)


class _MetricMover:
    def __init__(self, data: Floats, rows: Ints, parts: Floats, ruler: Ruler, n_rows: int) -> None:
        self._data, self._rows, self._parts = data, rows, parts
        self._ruler, self._n_rows = ruler, n_rows

    def fill(self, stretches: Floats, batch: Floats) -> list[int]:
        undefined = [i for i in range(len(batch)) if not self._fill_one(stretches[i], batch[i])]
        batch[undefined] = 1.0
        return undefined

    def _fill_one(self, stretch: Floats, pairs: Floats) -> bool:
        between, within = stretch
        data = self._data.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            data[self._rows] += between * self._parts[0] + within * self._parts[1]
        try:
            pairs[:] = self._ruler.measure(data, self._n_rows)
        except np.linalg.LinAlgError:  # Mahalanobis, where the path flattens the data
            return False
        return bool(pairs.min() >= 0 and pairs.max() < 1e80)
