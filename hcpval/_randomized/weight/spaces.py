"""The distances of the data sets along a path, in the order that a replay wants them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._common.numerics.distances import count_pairs, measure
from ..._common.numerics.metrics import name_of
from ..._common.numerics.points import Points
from ..._common.types import Floats, Ints, Metric
from ..._kernels.replay import euclidean
from ..statistics.path import Path, project

#: Inner products lose about as many digits as a squared length is smaller than the largest.
_GRAM_FLOOR = 1e-5
#: Up to this many features, distances are computed from the coordinates.
FEW_FEATURES = 48


class PathDistances(NamedTuple):
    """The first rows of the condensed distances of X + s·B + t·W."""

    #: Writes a row of its second argument for each row (s, t) of its first. Returns the rows at
    #: which the metric is undefined; those are filled with ones.
    fill: Callable[[Floats, Floats], list[int]]
    geometry: euclidean.Geometry | None = None  # under the Euclidean metric


class EuclideanSpace:
    """Observations under the Euclidean metric."""

    def __init__(self, points: Points) -> None:
        #: Distances times this power of two are in the data's units.
        self.unit_exponent, self._gram = points.exponent, None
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

    def along(self, path: Path, order: Ints, n_rows: int) -> PathDistances:
        """Precompute the geometry of a path."""
        n, members, k = len(order), path.members, len(path.directions)
        slots = np.empty(n, dtype=np.int64)
        slots[order] = np.arange(n)
        moving = slots[members]
        across, along = np.empty(count_pairs(n, n_rows)), np.zeros((3, 2, n))
        radius, scaled = np.zeros((2, n))  # they matter only if the path scales the part across
        if self._gram is None:
            columns = self._columns.take(order, axis=1)
            columns -= columns[:, moving[:1]]  # taken off alone, so that an offset costs no digits
            columns -= columns[:, moving].sum(axis=1, keepdims=True) / len(moving)
            along[0, :k] = np.einsum("kj,ji->ki", path.directions, columns)
            columns -= np.einsum("kj,ki->ji", path.directions, along[0, :k])
            if path.scales_across:
                radius = np.einsum("ji,ji->i", columns, columns)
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
        return PathDistances(partial(_fill_euclidean, geometry, n_rows), geometry)


def _keeps_digits(gram: Floats) -> bool:
    """Tell whether every squared distance can be had accurately from inner products."""
    norms = gram.diagonal()
    floor = _GRAM_FLOOR * norms.max()
    return all((norms[i] + norms[:i] - 2 * gram[i, :i]).min() > floor for i in range(1, len(norms)))


def _fill_euclidean(
    geometry: euclidean.Geometry, n_rows: int, nodes: Floats, batch: Floats
) -> list[int]:
    euclidean.fill_pairs(geometry, n_rows, nodes, np.empty((4, geometry.radius.size)), batch)
    return []


class MetricSpace:
    """Observations under any metric, whose distances SciPy recomputes at each point of a path."""

    def __init__(self, points: Points, metric: Metric) -> None:
        self._data, self._points = points.data, points
        self._metric = measure(points.data, len(points.data), metric)[1]
        self.unit_exponent = self._metric.unit_exponent

    def distances(self, order: Ints) -> Floats:
        """Return the observed distances of the points in the given order."""
        return self._metric.measure(self._data[order])

    def along(self, path: Path, order: Ints, n_rows: int) -> PathDistances:
        """Precompute the between and within parts of a path."""
        parts = np.zeros((2, len(path.members), self._data.shape[1]))
        parts[:, :, self._points.varying] = path.parts(self._points.values)
        rows = np.argsort(order)[path.members]
        parts = np.ldexp(parts, self._points.exponent)
        return PathDistances(partial(self._fill, self._data[order], rows, parts, n_rows))

    def _fill(
        self, data: Floats, rows: Ints, parts: Floats, n_rows: int, nodes: Floats, batch: Floats
    ) -> list[int]:
        undefined = []
        for i, pairs in enumerate(batch):
            moved = data.copy()
            with np.errstate(over="ignore", invalid="ignore"):
                moved[rows] += nodes[i, 0] * parts[0] + nodes[i, 1] * parts[1]
            try:
                pairs[:] = self._metric.measure_finely(moved, n_rows)
            except np.linalg.LinAlgError:  # Mahalanobis, where the path flattens the data
                pairs[:] = np.nan
            if not (pairs.min() >= 0 and pairs.max() < 1e80):
                pairs[:] = 1.0
                undefined.append(i)
        return undefined


Space: TypeAlias = EuclideanSpace | MetricSpace


def space_of(points: Points, metric: Metric) -> Space:
    """Return the space in which paths through these points are measured."""
    return EuclideanSpace(points) if name_of(metric) == "euclidean" else MetricSpace(points, metric)
