"""Evaluate log w in rounds, until the p-value is known to the tolerance."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._input.types import Floats
from ..._kernels.nodes import place
from ..._kernels.quadrature import assess
from .._statistics.densities import Density

_FIRST_INTERVALS = 12
MAX_NODES = 3000
#: Since w <= 1, nothing is lost where the density alone is this many nats below the observed point.
NEGLIGIBLE = 80.0
#: Nodes come in pairs, which keep two cores busy.
PAIRS = 2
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
    low, high = density.domain(y[0] - NEGLIGIBLE)
    n_below = min(max(round(_FIRST_INTERVALS * low / (low - high)), 3), _FIRST_INTERVALS - 3)
    n_above = _FIRST_INTERVALS - n_below
    wanted = np.concatenate(
        [
            end * (np.arange(1, count + 1) / count) ** 1.5
            for end, count in ((low, n_below), (high, n_above))
        ]
    )
    goal = max(rtol - noise, 20 * noise)
    wanted = wanted[abs(wanted - x[1]) > 0.2 * x[1]]
    while True:
        x, y = np.concatenate([x, wanted]), np.concatenate([y, weight(wanted)])
        order = x.argsort()
        x, y, wanted = x[order], y[order], np.empty(len(x))
        log_pvalue, error, survey = assess(density.curve, x, y, goal)
        rounding = 4e-15 * abs(log_pvalue)
        allowed = goal * (_SLACK if is_decided(log_pvalue, error, log_level) else 1)
        done = error + rounding <= allowed or error < rounding or len(x) > MAX_NODES
        wanted = wanted[: 0 if done else place(x, survey, goal, PAIRS, wanted)]
        if len(wanted) == 0:
            return Integral(log_pvalue, error + noise + rounding, x, y)


def naive_log_pvalue(density: Density) -> float:
    """Return the log of the classical p-value, which takes w to be constant."""
    tail = density.tail()
    return (
        math.log(tail) if tail > 1e-290 else integrate(density, np.zeros_like, 1e-9, 0).log_pvalue
    )
