"""The distances of the data sets along a path, in the order that a replay wants them."""

from typing import Protocol

import numpy as np

from ..._input.distances import Ruler, count_pairs
from ..._input.points import Points
from ..._input.types import Floats, Ints
from ..._kernels import euclidean
from .._statistics.path import Path, project

#: Inner products lose about as many digits as a squared length is smaller than the largest.
_GRAM_FLOOR = 1e-5
#: Up to this many features, distances are computed from the coordinates.
FEW_FEATURES = 48


class Mover(Protocol):
    """Gives the first rows of the condensed distances of X + between · B + within · W."""

    def fill(self, stretches: Floats, batch: Floats) -> list[int]:
        """Write a row of ``batch`` for each row of ``stretches``, which is (between, within).

        Returns the rows at which the metric is undefined; those are filled with ones.
        """


class EuclideanSpace:
    """Observations under the Euclidean metric."""

    def __init__(self, points: Points) -> None:
        self._gram = None
        if points.values.shape[1] > FEW_FEATURES and _keeps_digits(points.gram):
            self._gram, self._centred = points.gram, points.centred
        else:
            self._columns = np.array(points.values.T, order="C")

    def distances(self, order: Ints) -> Floats:
        """Return the observed distances of the points in the given order."""
        n = len(order)
        squares = np.empty(count_pairs(n, n))
        if self._gram is None:
            euclidean.fill_squares(self._columns.take(order, axis=1), n, squares)
        else:
            euclidean.fill_squares_from_gram(self._gram, order, np.zeros((2, n)), n, squares)
        return np.sqrt(squares, out=squares)

    def mover(self, path: Path, order: Ints, n_rows: int) -> Mover:
        """Precompute the geometry of a path."""
        n, members, k = len(order), path.members, len(path.directions)
        slots = np.empty(n, dtype=np.int64)
        slots[order] = np.arange(n)
        moving = slots[members]
        across, along = np.empty(count_pairs(n, n_rows)), np.zeros((3, 2, n))
        radius, scaled = np.zeros((2, n))  # they matter only if the path scales the part across
        if self._gram is None:
            columns = self._columns.take(order, axis=1)
            euclidean.split_off(columns, moving, path.directions, along[0], radius)
            euclidean.fill_squares(columns, n_rows, across)
        else:
            along[0, :k] = project(self._centred, path.directions).take(order, axis=1)
            along[0] -= along[0][:, moving].mean(axis=1, keepdims=True)
            if path.scales_across:
                centre = self._gram[members].mean(axis=0)
                radius = (self._gram.diagonal() - 2 * centre + centre[members].mean())[order]
                radius -= (along[0] ** 2).sum(axis=0)
            euclidean.fill_squares_from_gram(self._gram, order, along[0], n_rows, across)
        along[1][:k, moving], along[2][:k, moving] = path.between, path.within
        scaled[moving] = path.scales_across
        geometry = euclidean.Geometry(across, radius, along, scaled, path.scales_across)
        return EuclideanMover(geometry, n_rows)


def _keeps_digits(gram: Floats) -> bool:
    """Tell whether every squared distance can be had accurately from inner products."""
    norms = gram.diagonal()
    floor = _GRAM_FLOOR * norms.max()
    return all((norms[i] + norms[:i] - 2 * gram[i, :i]).min() > floor for i in range(1, len(norms)))


class EuclideanMover:
    """The `Mover` of a `EuclideanSpace`."""

    def __init__(self, geometry: euclidean.Geometry, n_rows: int) -> None:
        self.geometry, self._n_rows = geometry, n_rows

    def fill(self, stretches: Floats, batch: Floats) -> list[int]:
        scratch = np.empty((4, self.geometry.radius.size))
        euclidean.fill_pairs(self.geometry, self._n_rows, stretches, scratch, batch)
        return []


class MetricSpace:
    """Observations under any metric, whose distances SciPy recomputes at each point of a path."""

    def __init__(self, points: Points, ruler: Ruler) -> None:
        self._data, self._points, self._ruler = points.data, points, ruler

    def distances(self, order: Ints) -> Floats:
        """Return the observed distances of the points in the given order."""
        return self._ruler.measure(self._data[order])

    def mover(self, path: Path, order: Ints, n_rows: int) -> Mover:
        """Precompute the between and within parts of a path."""
        parts = np.zeros((2, len(path.members), self._data.shape[1]))
        parts[:, :, self._points.varying] = path.parts(self._points.values)
        rows = np.argsort(order)[path.members]
        parts = np.ldexp(parts, self._points.exponent)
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
