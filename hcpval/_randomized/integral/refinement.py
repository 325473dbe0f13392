"""Evaluate log w in rounds, until the p-value is known to the tolerance.

Each round integrates the density against an interpolant of log w, and adds nodes where that
interpolant makes the p-value least certain. A last round probes for peaks that no node has seen.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common.types import Floats
from ..._kernels.quadrature.integration import NEGLIGIBLE, assess
from ..._kernels.quadrature.nodes import PAIR, place, probe
from ..._kernels.quadrature.null_density import Curve
from .densities import Density

_FIRST_INTERVALS = 12
_MAX_NODES = 3000
#: Beyond this many nodes, log w is taken to be jagged.
_USUAL_NODES = 80
#: From this many times the goal, one more round is likely to be the last.
_NEARLY = 10.0
#: The relative error of a log p-value as a float.
_ROUNDING = 4e-15
#: A p-value this many errors from its level is decided, and may have this many times the tolerance.
_CLEAR, _SLACK = 10.0, 10.0


class Integral(NamedTuple):
    """A log p-value, its estimated absolute error, and the values of log w behind it."""

    log_pvalue: float
    error: float
    nodes: Floats
    log_weights: Floats


def is_decided(log_pvalue: float, error: float, log_level: float | None) -> bool:
    """Tell whether only a verdict is wanted, and it is clear on which side of its level p lies.

    An infinite error, or one that is NaN, decides nothing.
    """
    return log_level is not None and abs(log_pvalue - log_level) > _CLEAR * error


class Weight(NamedTuple):
    """log w, as the integral sees it."""

    at: Callable[[Floats], Floats]  # gives log w at some nodes
    noise: float = 0.0  # its error
    width: int = 1  # nodes that cost no more together than alone
    observed: float | None = None  # its value at 0, if that is known
    few: int = 0  # up to this many nodes cost less than a group of ``width``
    ceiling: Callable[[Floats], Floats] | None = None  # a smoother upper bound, at past nodes

    def after(self, function: Callable[[Floats], Floats]) -> "Weight":
        """Return the weight at ``function(nodes)``."""
        at, ceiling = self.at, self.ceiling
        return self._replace(
            at=lambda nodes: at(function(nodes)),
            ceiling=ceiling and (lambda nodes: ceiling(function(nodes))),
        )

    def ceiling_over(self, x: Floats, y: Floats) -> Floats:
        """Return the ceiling at nodes whose log w is ``y``, or nothing while the nodes are few.

        In one dimension, clusters pass through each other along the path. Whenever two coincide,
        the robust temperature collapses, and log w has a spike that is thousands of nats deep. The
        search for hidden peaks would resolve each of those, though none of them holds any mass.
        """
        if self.ceiling is None or len(x) <= _USUAL_NODES:
            return np.empty(0)
        return np.maximum(y, self.ceiling(x))


def integrate(
    density: Density, weight: Weight, rtol: float, log_level: float | None = None
) -> Integral:
    """Return the mass of density · w above 0, as a share of the whole.

    Refinement ends sooner for a p-value that `is_decided`.
    """
    # This node lies on the scale of the density, and gives a second thread work.
    near = 0.25 * density.domain(-16.0)[1]
    # Since w <= 1, the density alone bounds the integrand.
    x, y = start(weight, near, lambda observed: density.domain(observed - NEGLIGIBLE))
    return refine(density.curve, weight, x, y, rtol, log_level)


def start(
    weight: Weight, near: float, domain: Callable[[float], tuple[float, float]]
) -> tuple[Floats, Floats]:
    """Return the first nodes, 0 and ``near`` among them, and their log w.

    ``domain`` gives the range that matters, from log w at 0.
    """
    x: Floats = np.array([0.0, near])
    y = weight.at(x) if weight.observed is None else np.array([weight.observed])
    count = _FIRST_INTERVALS if weight.width == 1 else 2 * weight.width - 1
    low, high = domain(y[0])
    n_below = min(max(round(count * low / (low - high)), 3), count - 3)
    sides = (low, n_below), (high, count - n_below)
    wanted = [end * (k / share) ** 1.5 for end, share in sides for k in range(1, share + 1)]
    wanted = [*x[len(y) :], *(it for it in wanted if abs(it - near) > 0.2 * near)]
    if len(wanted) % PAIR and weight.observed is not None and weight.width == 1:
        del wanted[0]  # it would keep one of two threads waiting
    return with_nodes(x[: len(y)], y, np.array(wanted), weight)


def with_nodes(x: Floats, y: Floats, wanted: Floats, weight: Weight) -> tuple[Floats, Floats]:
    """Return the nodes and their log w in order, with the ``wanted`` ones among them."""
    x, y = np.concatenate([x, wanted]), np.concatenate([y, weight.at(wanted)])
    order = x.argsort()
    return x[order], y[order]


def refine(
    curve: Curve,
    weight: Weight,
    x: Floats,
    y: Floats,
    rtol: float,
    log_level: float | None = None,
) -> Integral:
    """Do as `integrate`, from nodes ``x`` that span the domain and their log weights ``y``."""
    goal = max(rtol - weight.noise, 20 * weight.noise)  # for the quadrature alone
    while True:
        log_pvalue, error, table = assess(curve, x, y, weight.ceiling_over(x, y), goal)
        rounding = _ROUNDING * abs(log_pvalue)
        allowed = goal * (_SLACK if is_decided(log_pvalue, error, log_level) else 1)
        if error + rounding <= allowed or error < rounding:
            wanted = probe(x, table, allowed)
        else:
            wanted = _next_nodes(x, table, error, allowed, weight)
        if len(wanted) == 0 or len(x) > _MAX_NODES:
            return Integral(log_pvalue, error + weight.noise + rounding, x, y)
        x, y = with_nodes(x, y, wanted, weight)


def _next_nodes(x: Floats, table: Floats, error: float, goal: float, weight: Weight) -> Floats:
    """Return the next round's nodes: a few if those should do, and else whole groups."""
    if weight.few and error < _NEARLY * goal:
        wanted = place(x, table, goal, 1)
        if len(wanted) <= weight.few:
            return wanted
    return place(x, table, goal, max(weight.width, PAIR))


def naive_log_pvalue(density: Density) -> float:
    """Return the log of the classical p-value, which takes w to be constant."""
    tail = density.tail()
    return (
        math.log(tail)
        if tail > 1e-290
        else integrate(density, Weight(np.zeros_like), 1e-9).log_pvalue
    )
