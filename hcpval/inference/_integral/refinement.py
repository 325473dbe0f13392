"""Evaluate log w in rounds, until the p-value is known to the tolerance."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._input.types import Floats
from ..._kernels.nodes import place
from ..._kernels.null_density import Curve
from ..._kernels.quadrature import assess
from .._statistics.densities import Density

_FIRST_INTERVALS = 12
_MAX_NODES = 3000
#: Since w <= 1, nothing is lost where the density alone is this many nats below the observed point.
NEGLIGIBLE = 80.0
#: Nodes come in pairs, which keep two cores busy.
_PAIRS = 2
#: A p-value this many errors from its level is decided, and may have this many times the tolerance.
_CLEAR, _SLACK = 10.0, 10.0


class Integral(NamedTuple):
    """A log p-value, its estimated absolute error, and the values of log w behind it."""

    log_pvalue: float
    error: float
    nodes: Floats
    log_weights: Floats


def is_decided(log_pvalue: float, error: float, log_level: float | None) -> bool:
    """Tell whether only a verdict is wanted, and it is clear on which side of its level p lies."""
    return log_level is not None and abs(log_pvalue - log_level) > _CLEAR * error


def integrate(
    density: Density,
    weight: Callable[[Floats], Floats],
    rtol: float,
    noise: float,
    log_level: float | None = None,
) -> Integral:
    """Return the mass of density · w above 0, as a share of the whole.

    ``weight`` gives log w at nodes, with the error ``noise``. Refinement ends sooner for a
    p-value that `is_decided`.
    """
    # The second node lies on the scale of the density, and gives a second thread work.
    x: Floats = np.array([0.0, 0.25 * density.domain(-16.0)[1]])
    y = weight(x)
    wanted = first_nodes(*density.domain(y[0] - NEGLIGIBLE))
    wanted = wanted[abs(wanted - x[1]) > 0.2 * x[1]]
    return refine(density.curve, weight, *with_nodes(x, y, wanted, weight), rtol, noise, log_level)


def first_nodes(low: float, high: float) -> Floats:
    """Return nodes other than 0 from ``low`` < 0 to ``high`` > 0, the closest together near 0."""
    n_below = min(max(round(_FIRST_INTERVALS * low / (low - high)), 3), _FIRST_INTERVALS - 3)
    sides = (low, n_below), (high, _FIRST_INTERVALS - n_below)
    return np.array([end * (k / count) ** 1.5 for end, count in sides for k in range(1, count + 1)])


def with_nodes(
    x: Floats, y: Floats, wanted: Floats, weight: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """Return the nodes and their log w in order, with the ``wanted`` ones among them."""
    x, y = np.concatenate([x, wanted]), np.concatenate([y, weight(wanted)])
    order = x.argsort()
    return x[order], y[order]


def refine(
    curve: Curve,
    weight: Callable[[Floats], Floats],
    x: Floats,
    y: Floats,
    rtol: float,
    noise: float,
    log_level: float | None = None,
) -> Integral:
    """Do as `integrate`, from nodes ``x`` that span the domain and their log weights ``y``."""
    goal = max(rtol - noise, 20 * noise)
    while True:
        log_pvalue, error, survey = assess(curve, x, y, goal)
        rounding = 4e-15 * abs(log_pvalue)
        allowed = goal * (_SLACK if is_decided(log_pvalue, error, log_level) else 1)
        done = error + rounding <= allowed or error < rounding or len(x) > _MAX_NODES
        wanted = np.empty(len(x))
        wanted = wanted[: 0 if done else place(x, survey, goal, _PAIRS, wanted)]
        if len(wanted) == 0:
            return Integral(log_pvalue, error + noise + rounding, x, y)
        x, y = with_nodes(x, y, wanted, weight)


def naive_log_pvalue(density: Density) -> float:
    """Return the log of the classical p-value, which takes w to be constant."""
    tail = density.tail()
    return (
        math.log(tail) if tail > 1e-290 else integrate(density, np.zeros_like, 1e-9, 0).log_pvalue
    )
