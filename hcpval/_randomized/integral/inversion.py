"""A two-sided p-value and a confidence interval for a normal mean, from an interpolant of w.

The coordinate x is 0 at the observed value. A hypothesis is named by its distance z, the observed
value less the supposed mean. Under it, x has the density N(-z, variance(z)) · w(x).
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._kernels.quadrature.integration import NEGLIGIBLE, assess
from ..._kernels.quadrature.null_density import NORMAL, Curve
from .refinement import Integral, Weight, refine, start, with_nodes

#: An end that lies this many standard errors beyond the estimate and beyond 0 does not exist.
_UNBOUNDED = 1e6
#: The error in a log tail that will do while roughly locating the end of an interval.
_ROUGH = 0.3
#: New outermost nodes go this much further than needed, so that they are seldom needed again.
_SPARE = 1.5
_MOST_ROUNDS = 30
#: One of the first nodes lies this many standard errors from the observed value.
_NEAR = 1.0


class Inference(NamedTuple):
    """What is known of the mean. The two ends are distances, so the first is the larger."""

    log_pvalue: float
    ends: tuple[float, float]
    error: float  # the largest relative error among the three tails behind these
    n_evaluations: int


class Tails:
    """The upper tail under any hypothesis. For the lower one, `face` the other way and negate z.

    ``variance`` is even in z.
    """

    def __init__(self, weight: Weight, variance: Callable[[float], float]) -> None:
        self._weight = weight.after(lambda x: self._sign * x)
        self._variance, self._sign = variance, 1.0
        self.x, self._y = start(weight, _NEAR, lambda observed: self._domain(0.0, observed))
        self._observed = float(self._y[self.x == 0][0])

    def face(self, sign: float) -> None:
        """Take the tail of large x if ``sign`` is 1, and of small x if it is -1."""
        if sign != self._sign:
            self._sign, self.x, self._y = sign, -self.x[::-1], self._y[::-1].copy()

    def _curve(self, z: float) -> Curve:
        return Curve(NORMAL, 0.0, 1 / self._variance(z), z)

    def _domain(self, z: float, observed: float) -> tuple[float, float]:
        reach = math.sqrt(z * z + 2 * self._variance(z) * (NEGLIGIBLE - observed))
        return -z - reach, -z + reach

    def guess(self, z: float, rtol: float) -> float:
        """Return the log tail as the present nodes give it."""
        ceiling = self._weight.ceiling_over(self.x, self._y)
        return float(assess(self._curve(z), self.x, self._y, ceiling, rtol)[0])

    def settle(self, z: float, rtol: float) -> Integral:
        """Add nodes until the log tail is known to ``rtol``."""
        low, high = self._domain(z, self._observed)
        ends = [_SPARE * it for it in (low, high) if not self.x[0] <= it <= self.x[-1]]
        if ends:
            self.x, self._y = with_nodes(self.x, self._y, np.array(ends), self._weight)
        found = refine(self._curve(z), self._weight, self.x, self._y, rtol)
        self.x, self._y = found.nodes, found.log_weights
        return found

    def _cross(self, log_tail: float, z: float, bounds: tuple[float, float], rtol: float) -> float:
        """Return where, going from z, the guessed tail has this size, or else the bound met."""
        from scipy import optimize  # It is slow to import, and nothing else needs it.

        excess = cache(lambda at: self.guess(at, rtol) - log_tail)
        if abs(excess(z)) < 0.1 * rtol:
            return z
        step = math.copysign(min(abs(excess(z)), 2.0), excess(z))  # the tail falls as z grows
        while z != (beyond := min(max(z + step, bounds[0]), bounds[1])):
            if excess(beyond) * excess(z) <= 0:
                return float(optimize.brentq(excess, z, beyond, xtol=0.01 * rtol, disp=False))
            z, step = beyond, 3 * step
        return z

    def end(self, log_tail: float, bounds: tuple[float, float], rtol: float) -> tuple[float, float]:
        """Return the z within ``bounds`` whose tail has this size, and the error of that tail."""
        z, aim = min(max(2.0, bounds[0]), bounds[1]), max(_ROUGH, rtol)
        self.settle(z, aim)
        for _ in range(_MOST_ROUNDS):
            z, count = self._cross(log_tail, z, bounds, aim), len(self.x)
            found = self.settle(z, aim)
            miss = 0.0 if z in bounds else abs(found.log_pvalue - log_tail)
            if aim == rtol and (len(self.x) == count or found.error + miss <= rtol):
                break
            aim = rtol if miss < _ROUGH else aim
        return z, max(found.error, miss)


def invert(outer: Tails, inner: Tails, z_of_zero: float, alpha: float, rtol: float) -> Inference:
    """Test the hypothesis ``z_of_zero``, and find the hypotheses that ``alpha`` does not reject.

    ``outer`` gives the tail that leads away from that hypothesis, and ``inner`` the tail that
    leads towards it. They may be one object.
    """
    away, log_half = math.copysign(1.0, z_of_zero), math.log(alpha / 2)
    limit, ends, errors = _UNBOUNDED * (1 + abs(z_of_zero)), {}, []
    log_tails: list[float] = []
    for tails, sign in ((outer, away), (inner, -away)):
        tails.face(sign)
        zero, log_tail = sign * z_of_zero, 0.0
        if min(log_tails, default=0.0) > math.log(0.5):  # else this tail is the larger
            log_tail, error, *_ = tails.settle(zero, rtol)
            errors.append(error)
        log_tails.append(log_tail)
        # Each end is sought on its own side of 0, so that the interval agrees with the test.
        z, error = tails.end(
            log_half, (-limit, zero) if log_tail < log_half else (zero, limit), rtol
        )
        ends[sign] = sign * (z if abs(z) < limit else z * math.inf)
        errors.append(error)
    log_pvalue, count = (
        min(min(log_tails) + math.log(2), 0.0),
        sum(len(it.x) for it in {outer, inner}),
    )
    return Inference(log_pvalue, (max(ends.values()), min(ends.values())), max(errors), count)
