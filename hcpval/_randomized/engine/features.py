"""Compute the p-value and the confidence interval of one feature between two clusters.

The selection weight is interpolated along the feature's path. That one interpolant gives the tail
probabilities under every hypothesised difference, and so both the test and its inversion.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats
from ..integral.inversion import Tails, invert
from ..statistics.base import IMPRECISE, OK
from ..statistics.feature import FeatureContrast, FeatureTest
from ..trees.drawn import DrawnTree
from ..weight.path_weight import PathWeight
from ..weight.tree_record import TreeRecord
from .scheduling import Solver
from .solving import Accuracy


class FeatureQuestion(NamedTuple):
    """By how much do two clusters, of ``size`` rows together, differ in one column?"""

    column: int
    size: int


class FeatureAnswer(NamedTuple):
    """The result for one feature."""

    difference: float
    status: str
    log_pvalue: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    error: float = math.nan
    log_naive_pvalue: float = math.nan
    naive_ci_low: float = math.nan
    naive_ci_high: float = math.nan
    n_evaluations: int = 0


class FeatureSolver(Solver[FeatureAnswer]):
    """Tests features between two clusters, given the tree's first ``n_steps`` merges."""

    def __init__(
        self, log: DrawnTree, test: FeatureTest, n_steps: int, alpha: float, rtol: float
    ) -> None:
        self._test, self._n_steps, self._alpha, self._rtol = test, n_steps, alpha, rtol
        self._accuracy = Accuracy.divide(rtol, len(log.sizes) + 1)
        super().__init__(TreeRecord.create(log, test.points, self._accuracy.noise, test.n_paths))

    def prepare(self, question: FeatureQuestion) -> FeatureContrast:
        """Compute the difference and its path."""
        return self._test.contrast(question.column)

    def solve(
        self, problem: FeatureContrast, monitor: Monitor, threads: Callable[..., Any] = map
    ) -> FeatureAnswer:
        """Test a difference of 0, and invert the test."""
        difference, unit, test = problem.difference, problem.standard_error, self._test
        if not problem.paths:
            return FeatureAnswer(difference, problem.status)
        z = problem.z
        tails: list[Tails] = []
        for path in problem.paths:
            weight = PathWeight(self.tree, self.pool, path, self._n_steps, monitor.tick, threads)
            spread = test.spread if tails else test.outer_spread(weight, z)
            tails.append(Tails(weight.for_integral(_shifts), spread.variance))
        found = invert(tails[0], tails[-1], z, self._alpha, self._accuracy.aim)
        naive_reach = test.naive_reach(self._alpha) * unit
        return FeatureAnswer(
            difference=difference,
            status=OK if found.error <= self._rtol else IMPRECISE,
            log_pvalue=found.log_pvalue,
            ci_low=difference - found.ends[0] * unit,
            ci_high=difference - found.ends[1] * unit,
            error=found.error,
            log_naive_pvalue=test.naive_log_pvalue(z),
            naive_ci_low=difference - naive_reach,
            naive_ci_high=difference + naive_reach,
            n_evaluations=found.n_evaluations,
        )


def _shifts(x: Floats) -> Floats:
    return np.outer(x, (1.0, 0.0))
