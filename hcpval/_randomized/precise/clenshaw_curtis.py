"""Integrate along a path in mpmath, by adaptive Clenshaw-Curtis rules in log space."""

import itertools
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..integral.densities import Density
from ..integral.refinement import Integral
from .integrand import PrecisePath

_FIRST_ORDER, _LAST_ORDER = 8, 256
#: Evaluations to spend on reaching all the digits, once ``rtol`` is met.
_BUDGET_PER_DIGIT = 80


class _Panel(NamedTuple):
    low: Any
    high: Any
    order: int
    log_mass: Any
    log_error: Any
    smooth: bool  # whether a higher order will do more than a bisection


class _Rules:
    """Nested rules over one integrand, which is never evaluated twice at a point."""

    def __init__(self, context: Any, log_integrand: Callable[[Any], Any]) -> None:
        self._context = context
        self.log_integrand = cache(log_integrand)
        self._cosines = cache(self._make_cosines)
        self._weights = cache(self._make_weights)

    def _make_cosines(self, order: int) -> list[Any]:
        return [self._context.cospi(self._context.mpf(k) / order) for k in range(2 * order)]

    def _transform(self, values: list[Any], degree: int) -> Any:
        """Return one term of the type I discrete cosine transform, scaled by 2 / order."""
        order = len(values) - 1
        cosines = self._cosines(order)
        inner = self._context.fdot(
            (values[k], cosines[k * degree % (2 * order)]) for k in range(1, order)
        )
        return (2 * inner + values[0] + (-1) ** degree * values[-1]) / order

    def _make_weights(self, order: int) -> list[Any]:
        mpf = self._context.mpf
        moments = [mpf(0) if k % 2 else mpf(2) / (1 - k * k) for k in range(order + 1)]
        ends = (0, order)
        return [self._transform(moments, k) / (1 + (k in ends)) for k in range(order + 1)]

    def panel(self, low: Any, high: Any, order: int) -> _Panel:
        """Integrate over one panel, and judge the error by the top Chebyshev coefficients."""
        context, half = self._context, (high - low) / 2
        inner = [low + half * (1 + cosine) for cosine in self._cosines(order)[1:order]]
        heights = [self.log_integrand(x) for x in (high, *inner, low)]
        top = max(heights)
        if top == context.ninf:
            return _Panel(low, high, order, top, top, False)
        values = [context.exp(height - top) for height in heights]
        middle, tail = (
            max(abs(self._transform(values, degree - back)) for back in range(3))
            for degree in (order // 2, order)
        )
        log_scale = top + context.log(half)
        log_mass = log_scale + context.log(context.fdot(self._weights(order), values))
        log_error = log_scale + context.log(4 * tail + context.eps)
        smooth = tail < middle / (8 if order == _FIRST_ORDER else 30) and order < _LAST_ORDER
        return _Panel(low, high, order, log_mass, log_error, smooth)

    def refine(self, panel: _Panel) -> list[_Panel]:
        """Return a panel at twice the order, or its two halves."""
        if panel.smooth:
            return [self.panel(panel.low, panel.high, 2 * panel.order)]
        middle = (panel.low + panel.high) / 2
        halves = (panel.low, middle), (middle, panel.high)
        return [self.panel(low, high, _FIRST_ORDER) for low, high in halves]


def _breakpoints(
    context: Any, path: PrecisePath, density: Density, sketch: Integral, dps: int
) -> list[Any]:
    """Return the ends, 0, the known kinks, and the turning points that the float64 pass found."""
    x = sketch.nodes
    heights = sketch.log_weights + [density.log(node) for node in x]
    depth = 2.31 * dps + 50
    ends = [end * (1 - context.mpf(10) ** -(dps + 4)) for end in path.ends()]
    for side, bound in enumerate(density.domain(heights[x == 0][0] - depth)):
        if abs(bound) < 0.9 * abs(ends[side]):
            ends[side] = context.mpf(bound)
    with np.errstate(invalid="ignore"):
        rises = np.diff(heights) > 0
    relevant = heights > np.where(x < 0, heights.max(), heights[x >= 0].max()) - depth
    turns = x[1:-1][(rises[:-1] != rises[1:]) & (relevant[1:-1] | rises[:-1])]
    points = [context.mpf(node) for node in x.tolist() if ends[0] < node < ends[1]]
    breaks = [*map(context.mpf, turns.tolist()), *path.kinks(points)]
    return sorted({*ends, context.zero, *(it for it in breaks if ends[0] < it < ends[1])})


def integrate_precisely(
    context: Any,
    path: PrecisePath,
    density: Density,
    sketch: Integral,
    dps: int,
    rtol: float,
    max_evaluations: int,
) -> tuple[Any, float]:
    """Return the log p-value, aiming at ``dps`` digits, and the error that is left."""

    def log_sum(terms: list[Any]) -> Any:
        return context.log(context.fsum(context.exp(term) for term in terms))

    rules = _Rules(context, path.log_integrand)
    points = _breakpoints(context, path, density, sketch, dps)
    panels = [rules.panel(low, high, _FIRST_ORDER) for low, high in itertools.pairwise(points)]
    goal = context.mpf(10) ** -dps
    while True:
        upper = log_sum([panel.log_mass for panel in panels if panel.low >= 0])
        whole = log_sum([panel.log_mass for panel in panels])
        shares = [panel.log_error - (upper if panel.low >= 0 else whole) for panel in panels]
        error = context.exp(log_sum(shares))
        budget = _BUDGET_PER_DIGIT * dps if error <= rtol else max_evaluations
        if error <= goal or rules.log_integrand.cache_info().currsize > budget:
            return upper - whole, float(max(error, goal))
        panels += rules.refine(panels.pop(shares.index(max(shares))))
