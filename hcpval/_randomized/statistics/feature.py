"""The test of one feature between two clusters: its path, and the variance of its difference.

The path changes the feature's difference in means, and moves the other features by their regression
on it. With a known covariance the test is exact. An estimated one makes it approximate.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._common.numerics.components import principal_axes
from ..._common.numerics.points import Points
from ..._common.numerics.rounding import extent, length
from ..._common.report.alerts import Alert, Kind
from ..._common.types import Floats, Ints, Metric
from ..integral.densities import AngleDensity
from ..integral.refinement import naive_log_pvalue
from ..trees.drawn import DrawnTree
from .base import CONFOUNDED, NO_VARIANCE, OK, TOO_SMALL
from .covariance import KnownCovariance, read_covariance
from .path import Path, along
from .sides import Sides, merge_basis

CONSTANT = "constant feature"

#: Cutting one Gaussian in two leaves a between sum of squares of 2 / (π - 2) times the within one.
#: In N rows it can be 1 + _CHANCE_EXCESS / √N times as much.
_BEST_CUT, _CHANCE_EXCESS = 2 / (math.pi - 2), 3.0
#: With fewer degrees of freedom than this, remote hypotheses really are hard to reject, and an
#: interval may have no end.
_FEWEST_DEGREES = 6
#: Fewer rows than this can fall into any pattern.
_FEWEST_FOR_LIMIT = 20
#: The change of scale over which the slope of log w is measured, and the least share of its
#: variance that a pair of clusters is taken to have kept.
_NUDGE, _LEAST = 0.1, 0.1
#: From this K on, the estimate fails if one axis holds this share of the data's variance.
_MANY_SLICES, _ONE_AXIS = 4, 0.9
#: In the units of `Points`, the other columns' slopes on a smaller spread than this could overflow.
_VANISHING = 1e-280


class Spread(NamedTuple):
    """The variance of the difference under each hypothesis, in squared standard errors."""

    degrees: float  # of the within sum of squares; infinite for a known variance
    most: float = math.inf  # the largest ratio of between to within that one cluster can show
    factor: float = 1.0

    def variance(self, z: float) -> float:
        """Return the variance if the true difference lies z standard errors from the observed.

        Taken about the hypothesis, the total sum of squares is 1 + ratio times the within one.
        Beyond a ratio of 1 that would make a remoter hypothesis harder to reject, so it gives way
        to the fastest growth that does not, and stops where one cluster is no explanation.
        """
        ratio = min(z * z / self.degrees, self.most)
        return self.factor * (
            1 + ratio if ratio < 1 or self.degrees < _FEWEST_DEGREES else 2 * math.sqrt(ratio)
        )


class FeatureContrast(NamedTuple):
    """One feature's difference. Along a path, s adds standard errors to it and t scales residuals.

    The first path is for the tail that leads away from 0, and the last for the other.
    """

    difference: float
    status: str = OK
    standard_error: float = math.nan
    z: float = math.nan  # their ratio, taken in units in which neither underflows
    paths: tuple[Path, ...] = ()


class FeatureTest(ABC):
    """Sets up the test of each feature between two clusters."""

    spread: Spread
    is_exact: bool
    n_paths: int

    def __init__(self, given: Points, points: Points, sides: Sides) -> None:
        #: The data in the coordinates in which paths move them.
        self.points = points
        self._given, self._sides = given, sides
        self._columns = np.cumsum(given.varying) - 1

    def contrast(self, feature: int) -> FeatureContrast:
        """Set up the test of one column of the data."""
        if not self._given.varying[feature]:
            return FeatureContrast(0.0, CONSTANT)
        if self._sides.is_confounded:
            return FeatureContrast(math.nan, CONFOUNDED)
        column = int(self._columns[feature])
        difference = math.ldexp(self._sides.gap[column], self._given.exponent)
        if (status := self._status(column)) != OK:
            return FeatureContrast(difference, status)
        deviation, directions = self._noise(column)
        sides, error = self._sides, deviation / float(self._sides.root_weight)
        moves = [sides.shares * error], [sides.residuals[:, column]]
        paths = tuple(along(sides.members, [direction], *moves) for direction in directions)
        z = float(sides.gap[column]) / error
        return FeatureContrast(difference, OK, math.ldexp(error, self._given.exponent), z, paths)

    def alerts(self) -> list[Alert]:
        """Return the reasons to distrust this test on these data."""
        return []

    def outer_spread(self, weight: Callable[[Floats], Floats], z: float) -> Spread:
        """Return `spread` for the outer tail, given log w along its path and the observed z."""
        return self.spread

    @abstractmethod
    def naive_log_pvalue(self, z: float) -> float:
        """Return the classical two-sided log p-value of a difference of z standard errors."""

    @abstractmethod
    def naive_reach(self, alpha: float) -> float:
        """Return half the width of the classical interval, in standard errors."""

    def _status(self, column: int) -> str:
        return OK

    @abstractmethod
    def _noise(self, column: int) -> tuple[float, list[Floats]]:
        """Return the column's standard deviation, and for each path a row's move per unit of it."""


class KnownFeatureTest(FeatureTest):
    """The exact test, for a known covariance."""

    spread, is_exact, n_paths = Spread(math.inf), True, 1

    def __init__(self, given: Points, sides: Sides, covariance: KnownCovariance) -> None:
        super().__init__(given, given, sides)
        self._covariance = covariance.values

    def naive_log_pvalue(self, z: float) -> float:
        return math.log(2) + float(special.log_ndtr(-abs(z)))

    def naive_reach(self, alpha: float) -> float:
        return -float(special.ndtri(alpha / 2))

    def _noise(self, column: int) -> tuple[float, list[Floats]]:
        if self._covariance.ndim == 2:
            covariances = self._covariance[column]
        else:
            covariances = self._covariance * (np.arange(len(self._covariance)) == column)
        deviation = math.ldexp(math.sqrt(covariances[column]), -self._given.exponent)
        return deviation, [covariances / covariances[column]]


class EstimatedFeatureTest(FeatureTest):
    """The approximate test. Clustering deflates the within covariance, so it uses the total."""

    is_exact, n_paths = False, 2

    def __init__(self, given: Points, sides: Sides, metric: Metric, n_clusters: int) -> None:
        super().__init__(given, given.narrowed(metric), sides)
        size = self._sides.effective_size
        # The two outermost of K slices lie about K - 1 times as far apart, for their width.
        most = _BEST_CUT * (1 + _CHANCE_EXCESS / math.sqrt(size)) * (n_clusters - 1) ** 2
        self.spread = Spread(size - 1, most if size >= _FEWEST_FOR_LIMIT else math.inf)
        moved = Sides(self.points.values, sides.left, sides.right, sides.basis)
        self._centred = moved.residuals + np.outer(moved.shares, moved.gap)
        self._n_clusters = n_clusters

    def alerts(self) -> list[Alert]:
        if self._n_clusters < _MANY_SLICES or not self._given.varying.any():
            return []
        centred = self.points.centred / extent(self.points.centred)
        if principal_axes(centred, 1)[0][0] ** 2 < _ONE_AXIS * (centred * centred).sum():
            return []
        message = (
            f"The data lie nearly on one line, and each of the K = {self._n_clusters} clusters "
            "covers too little of it to show the variance along it. The p-values may therefore be "
            "too small. Give a known covariance, compare fewer clusters, or standardise any column "
            "that dominates the rest."
        )
        return [Alert(Kind.FEW_SLICES, message)]

    def naive_log_pvalue(self, z: float) -> float:
        size = self._sides.effective_size
        return naive_log_pvalue(AngleDensity(1, size - 2, abs(z) / math.sqrt(size - 1)))

    def naive_reach(self, alpha: float) -> float:
        size = self._sides.effective_size
        return -float(special.stdtrit(size - 2, alpha / 2)) * math.sqrt((size - 1) / (size - 2))

    def _status(self, column: int) -> str:
        sides = self._sides
        if sides.effective_size < 3:
            return TOO_SMALL
        rounding = max(sides.rounding[column], _VANISHING)
        if abs(sides.residuals[:, column]).max() > rounding:
            return OK
        return NO_VARIANCE if abs(sides.gap[column]) > rounding else CONSTANT

    def _noise(self, column: int) -> tuple[float, list[Floats]]:
        sides = self._sides
        within = sides.residuals[:, column]
        total = within + sides.shares * sides.gap[column]
        # The slopes on the total are right if the difference is 0, and those on the residuals if
        # it is as observed. Each errs on the safe side for the tail that it serves.
        slopes = [(it / length(it)) @ self._centred / length(it) for it in (total, within)]
        return length(within) / math.sqrt(sides.effective_size - 1), slopes

    def outer_spread(self, weight: Callable[[Floats], Floats], z: float) -> Spread:
        """Allow for other clusters having taken the pair's outlying rows, and so its variance.

        By Stein's identity the total sum of squares over the variance is, on average, its degrees
        of freedom plus the slope of log w in the log of the column's scale.
        """
        if self._sides.size == len(self._given.values):
            return self.spread
        wider, narrower = weight(np.outer([_NUDGE, -_NUDGE], [z, 1.0])).tolist()
        share = 1 + (wider - narrower) / (2 * _NUDGE * self.spread.degrees)
        return self.spread._replace(factor=1 / min(share, 1.0) if share > _LEAST else 1 / _LEAST)


def feature_test(
    log: DrawnTree, covariance: Any, left: Ints, right: Ints, n_clusters: int
) -> FeatureTest:
    """Return the test that ``covariance`` stands for, allowing for the covariates of the tree."""
    given = Points(log._values)
    sides = Sides(given.values, left, right, merge_basis(log.design, left, right))
    noise = read_covariance(covariance, ["auto"], given.varying, log.feature_names)
    if isinstance(noise, KnownCovariance):
        return KnownFeatureTest(given, sides, noise)
    return EstimatedFeatureTest(given, sides, log.metric, n_clusters)
