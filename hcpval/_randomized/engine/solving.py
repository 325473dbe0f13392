"""Compute the p-value of one pair of clusters.

The model gives a statistic, a path and a density. The product of that density and the selection
weight is integrated along the path in float64. It is integrated again in mpmath if more digits were
asked for, or if float64 missed the tolerance.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..._common.input.arguments import check_fraction, check_integer
from ..._common.runtime.monitor import Monitor
from ..integral.refinement import integrate, is_decided, naive_log_pvalue
from ..precise.metrics import PRECISE_METRICS, has_precise_form
from ..statistics.base import FEWER_DIGITS, IMPRECISE, OK, Contrast
from ..statistics.model import Model
from ..statistics.sides import effective_size, merge_basis
from ..trees.drawn import DrawnTree
from ..trees.schedule import TIGHTEST
from ..weight.path_weight import PathWeight
from ..weight.spaces import Space
from ..weight.tree_record import TreeRecord
from . import digits
from .questions import Answer, Question, check_testable, merge_question
from .scheduling import Solver, answer_all

#: Below this, a float cannot hold the log p-value to 1e-6, however it is computed.
_HOPELESS = -1e10
#: Up to this n, nodes are cheap and one kink can dominate, so the quadrature aims below ``rtol``.
_CHEAP_LIMIT, _CHEAP_MARGIN = 100, 3.0
_USUAL_RTOL = 1e-4
#: The share of the tolerance that is left for the error in log w.
_NOISE_SHARE = 0.01
#: Even when only its verdict matters, a p-value must have this relative accuracy. Below
#: exp(``_LOG_TINY``), that is asked of its logarithm instead.
_VERDICT_RTOL, _LOG_TINY = 0.01, math.log(1e-10)


class Accuracy(NamedTuple):
    """How a relative tolerance is divided."""

    aim: float  # the error allowed in the quadrature
    noise: float  # the error allowed in log w

    @classmethod
    def divide(cls, rtol: float, n: int) -> "Accuracy":
        """Divide ``rtol`` for a tree on n observations."""
        noise = max(_NOISE_SHARE * min(rtol, _USUAL_RTOL), 3 * TIGHTEST * n)
        return cls(rtol / (_CHEAP_MARGIN if n <= _CHEAP_LIMIT else 1.0), noise)


class Problem(NamedTuple):
    """A question, with its linear algebra done."""

    contrast: Contrast
    n_steps: int
    log_level: float | None


def _is_settled(log_pvalue: float, error: float, log_level: float | None) -> bool:
    """Tell whether a p-value that misses ``rtol`` is still good enough to compare with a level."""
    allowed = _VERDICT_RTOL * (-log_pvalue if log_pvalue < _LOG_TINY else 1.0)
    return error <= allowed and is_decided(log_pvalue, error, log_level)


class MeanSolver(Solver[Answer]):
    """Tests pairs of clusters of one tree for a difference in mean, to one accuracy."""

    def __init__(
        self,
        log: DrawnTree,
        model: Model,
        rtol: float = _USUAL_RTOL,
        dps: int | None = None,
        space: Space | None = None,
    ) -> None:
        self.log, self.model = log, model
        self.rtol = check_fraction("rtol", rtol, _USUAL_RTOL)
        self.dps = None if dps is None else check_integer("dps", dps, 1, 300)
        if dps is not None and not has_precise_form(log.metric):
            raise ValueError(
                f"dps is not available for metric={log.metric!r}, which has no mpmath form. "
                f"Leave dps=None, or use one of {', '.join(PRECISE_METRICS)}."
            )
        # With dps, the integral in float64 only shows mpmath where the integrand's mass lies.
        n = len(log.sizes) + 1
        self._accuracy = Accuracy.divide(self.rtol if dps is None else _USUAL_RTOL, n)
        noise = self._accuracy.noise if self.dps is None else digits.weight_error(n, self.dps)
        super().__init__(TreeRecord.create(log, model.points, noise, space=space))

    @classmethod
    def for_log(
        cls, log: Any, covariance: Any, rtol: float = _USUAL_RTOL, dps: int | None = None
    ) -> "MeanSolver":
        """Check a public function's arguments, and return their solver."""
        data = check_testable(log)
        model = Model(data, covariance, log.metric, design=log.design, names=log.feature_names)
        return cls(log, model, rtol, dps)

    def can_test(self, row: int) -> bool:
        """Tell whether a merge has enough observations for its test, given its covariates."""
        if self.model.design is None:
            return self.model.can_test(int(self.log.sizes[row]))
        left, right = self.log.members(row)
        basis = merge_basis(self.model.design, left, right)
        return self.model.can_test(effective_size(left, right, basis))

    def answer_rows(
        self, rows: list[int], n_workers: int, progress: bool | None
    ) -> tuple[Answer, ...]:
        """Test some merges of the tree."""
        return answer_all(self, [merge_question(self.log, it) for it in rows], n_workers, progress)

    def prepare(self, question: Question) -> Problem:
        """Compute the statistic, the path and the density."""
        return Problem(self.model.contrast(*question.sides()), question.n_steps, question.log_level)

    def solve(
        self, problem: Problem, monitor: Monitor, threads: Callable[..., Any] = map
    ) -> Answer:
        """Integrate in float64, and again in mpmath if that is asked for or needed."""
        (contrast, n_steps, log_level), motion = problem, problem.contrast.motion
        name, statistic = contrast.test.name, contrast.statistic
        if motion is None:
            exact = 0.0 if contrast.status == OK else math.nan
            return Answer(name, statistic, contrast.status, exact, exact, exact)
        weight = PathWeight(self.tree, self.pool, motion.path, n_steps, monitor.tick, threads)
        density, aim = motion.density, self._accuracy.aim
        integral = integrate(density, weight.for_integral(density.coefficients), aim, log_level)
        log_pvalue, error, precise = integral.log_pvalue, integral.error + motion.rounding, None
        decided = _is_settled(log_pvalue, error, log_level)
        job = digits.Job(self.log, self.model, contrast, motion, n_steps, integral, monitor)
        if self.dps is not None:
            precise, log_pvalue, error = digits.find(job, weight, self.dps, self.rtol)
        elif error > self.rtol and not decided and log_pvalue > _HOPELESS:
            redone = digits.rescue(job, self.rtol)
            if redone and redone.error < error:
                precise, log_pvalue, error = redone
        status = OK if error <= self.rtol or decided else IMPRECISE
        if status == OK and self.dps is not None and error > 10.0**-self.dps:
            status = FEWER_DIGITS
        return Answer(
            test=name,
            statistic=statistic,
            status=status,
            log_pvalue=log_pvalue,
            error=error,
            log_naive_pvalue=naive_log_pvalue(motion.density),
            precise_pvalue=precise,
            n_evaluations=len(integral.nodes),
            misfit=contrast.misfit,
        )
