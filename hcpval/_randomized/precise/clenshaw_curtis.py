"""Integrate along a path in mpmath, by adaptive Clenshaw-Curtis rules in log space.

The path is cut into panels at the turning points of the integrand. The panel with the largest error
then has its order doubled if it is smooth, and is bisected if it is not, until the goal is met or
the budget of evaluations is spent.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..integral.refinement import Integral
from .integrand import CompiledPath, PrecisePath

_FIRST_ORDER, _LAST_ORDER = 8, 256
#: The first panels are laid out for this many digits, even if fewer are wanted.
USUAL_DIGITS = 16


class Goal(NamedTuple):
    """When to stop refining."""

    error: float  # the relative error to aim at
    budget: int  # the evaluations to spend on that, once ``rtol`` is met
    rtol: float
    limit: int  # the evaluations to spend on ``rtol``


class _Panel(NamedTuple):
    low: Any
    high: Any
    order: int
    log_mass: Any
    log_error: Any
    smooth: bool  # whether a higher order will do more than a bisection


class _Rules:
    """Nested rules over one integrand, which is never evaluated twice at a point."""

    def __init__(self, context: Any, log_integrand: Callable[[list[Any]], list[Any]]) -> None:
        self._context = context
        self._log_integrand = log_integrand
        #: The log integrand at each point so far.
        self.known: dict[Any, Any] = {}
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
        new = [x for x in (high, *inner, low) if x not in self.known]
        self.known.update(zip(new, self._log_integrand(new) if new else [], strict=True))
        heights = [self.known[x] for x in (high, *inner, low)]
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


def _depth(dps: int) -> float:
    """Return how far below its peak, in nats, the integrand cannot affect this many digits."""
    return 2.31 * dps + 50


def _breakpoints(path: PrecisePath | CompiledPath, rough: Integral, dps: int) -> list[Any]:
    """Return the ends, 0, the known kinks, and the turning points that the float64 pass found.

    A larger ``dps`` only adds a panel at each end. The others, and the order in which they are
    refined, stay the same, so a larger budget continues from where a smaller one stopped.
    """
    context, density, x = path.context, path.density, rough.nodes
    heights = rough.log_weights + [density.log(node) for node in x]
    dps = max(dps, USUAL_DIGITS)
    inset = 1 - context.mpf(10) ** -(dps + 4)
    low, high = (end * inset for end in density.precise_ends(context, path.observed))

    def ends_for(digits: int) -> list[Any]:
        bounds = density.domain(heights[x == 0][0] - _depth(digits))
        pairs = zip(bounds, (low, high), strict=True)
        return [context.mpf(bound) if abs(bound) < 0.9 * abs(end) else end for bound, end in pairs]

    ends = ends_for(dps)
    with np.errstate(invalid="ignore"):
        rises = np.diff(heights) > 0
    peaks = np.where(x < 0, heights.max(), heights[x >= 0].max())
    relevant = heights > peaks - _depth(USUAL_DIGITS)
    turns = x[1:-1][(rises[:-1] != rises[1:]) & (relevant[1:-1] | rises[:-1])]
    points = [context.mpf(node) for node in x.tolist() if ends[0] < node < ends[1]]
    breaks = [*map(context.mpf, turns.tolist()), *path.kinks(points), *ends_for(USUAL_DIGITS)]
    return sorted({*ends, context.zero, *(it for it in breaks if ends[0] < it < ends[1])})


def integrate_precisely(
    path: PrecisePath | CompiledPath, rough: Integral, goal: Goal, report: Callable[[float], None]
) -> tuple[Any, float]:
    """Return the log p-value and its estimated error, which is at least ``goal.error``.

    ``rough`` is the integral in float64. ``report`` is told, after each panel, what share of
    the budget has been spent.
    """
    context, panels = path.context, []
    rules = _Rules(context, path.log_integrand)
    points = _breakpoints(path, rough, math.ceil(-math.log10(goal.error)))
    for low, high in itertools.pairwise(points):
        panels.append(rules.panel(low, high, _FIRST_ORDER))
        report(len(rules.known) / goal.budget)
    # The panels are compared as floats, which is far quicker. A float cannot hold a huge logarithm
    # closely, so each side of 0 is kept relative to its own top.
    top = max(it.log_mass for it in panels)
    upper_top = max(it.log_mass for it in panels if it.low >= 0)

    def as_floats(panel: _Panel) -> tuple[float, float, bool]:
        own_top = upper_top if panel.low >= 0 else top
        return float(panel.log_mass - own_top), float(panel.log_error - own_top), panel.low >= 0

    def log_sum(parts: list[_Panel]) -> Any:
        return context.log(context.fsum(context.exp(it.log_mass) for it in parts))

    floats = list(map(as_floats, panels))
    while True:
        shares = _log_shares(floats, float(upper_top - top))
        error = float(np.exp(min(np.logaddexp.reduce(shares), 0.0)))
        budget = goal.budget if error <= goal.rtol else goal.limit
        if error <= goal.error or len(rules.known) > budget:
            upper = log_sum([panel for panel in panels if panel.low >= 0])
            return upper - log_sum(panels), max(error, goal.error)
        worst = int(shares.argmax())
        finer = rules.refine(panels[worst])
        panels[worst : worst + 1], floats[worst : worst + 1] = finer, map(as_floats, finer)
        report(len(rules.known) / goal.budget)


def _log_shares(panels: list[tuple[float, float, bool]], upper_offset: float) -> Any:
    """Return each panel's error relative to the upper tail if it lies there, else the whole."""
    log_mass, log_error, side = np.array(panels).T
    upper = np.logaddexp.reduce(log_mass[side > 0])
    whole = np.logaddexp.reduce(log_mass[side == 0], initial=upper + upper_offset)
    return log_error - np.where(side > 0, upper, whole)
