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

from ..._common.types import Floats
from ..integral.densities import Density
from ..integral.refinement import Integral
from .compiled import CompiledPath
from .integrand import PrecisePath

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


def _breakpoints(
    context: Any, path: PrecisePath | CompiledPath, density: Density, rough: Integral, dps: int
) -> list[Any]:
    """Return the ends, 0, the known kinks, and the turning points that the float64 pass found.

    A larger ``dps`` only adds a panel at each end. The others, and the order in which they are
    refined, stay the same, so a larger budget continues from where a smaller one stopped.
    """
    x = rough.nodes
    heights = rough.log_weights + [density.log(node) for node in x]
    dps = max(dps, USUAL_DIGITS)
    low, high = (end * (1 - context.mpf(10) ** -(dps + 4)) for end in path.ends())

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
    context: Any,
    path: PrecisePath | CompiledPath,
    density: Density,
    rough: Integral,
    goal: Goal,
    report: Callable[[float], None],
) -> tuple[Any, float]:
    """Return the log p-value and its estimated error, which is at least ``goal.error``.

    ``rough`` is the integral in float64. ``report`` is told, after each panel, what share of
    the budget has been spent.
    """

    def log_sum(terms: list[Any]) -> Any:
        return context.log(context.fsum(context.exp(term) for term in terms))

    rules, panels = _Rules(context, path.log_integrand), []
    points = _breakpoints(context, path, density, rough, math.ceil(-math.log10(goal.error)))
    for low, high in itertools.pairwise(points):
        panels.append(rules.panel(low, high, _FIRST_ORDER))
        report(len(rules.known) / goal.budget)
    errors = _Errors(panels)
    while True:
        shares = errors.log_shares()
        error = float(np.exp(min(np.logaddexp.reduce(shares), 0.0)))
        budget = goal.budget if error <= goal.rtol else goal.limit
        if error <= goal.error or len(rules.known) > budget:
            upper = log_sum([panel.log_mass for panel in panels if panel.low >= 0])
            return upper - log_sum([panel.log_mass for panel in panels]), max(error, goal.error)
        worst = int(shares.argmax())
        errors.replace(worst, rules.refine(panels[worst]))
        report(len(rules.known) / goal.budget)


class _Errors:
    """The panels' masses and errors as floats, which are far quicker to compare.

    A float cannot hold a huge logarithm closely, so each side of 0 is kept relative to its own top.
    """

    def __init__(self, panels: list[_Panel]) -> None:
        self._panels = panels
        self._top = max(it.log_mass for it in panels)
        self._upper_top = max(it.log_mass for it in panels if it.low >= 0)
        self._lines = [self._line(it) for it in panels]

    def _line(self, panel: _Panel) -> tuple[float, float, bool]:
        is_upper = panel.low >= 0
        top = self._upper_top if is_upper else self._top
        return float(panel.log_mass - top), float(panel.log_error - top), is_upper

    def replace(self, i: int, finer: list[_Panel]) -> None:
        """Put some panels in the place of one, in the list that was given."""
        self._panels[i : i + 1] = finer
        self._lines[i : i + 1] = map(self._line, finer)

    def log_shares(self) -> Floats:
        """Return each panel's error relative to the upper tail if it lies there, else the whole."""
        log_mass, log_error, side = np.array(self._lines).T
        upper = np.logaddexp.reduce(log_mass[side > 0])
        shifted = upper + float(self._upper_top - self._top)
        whole = np.logaddexp.reduce(log_mass[side == 0], initial=shifted)
        return np.asarray(log_error - np.where(side > 0, upper, whole))
