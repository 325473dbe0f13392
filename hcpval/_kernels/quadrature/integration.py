"""Integrate density · w in log space from a few values of log w, and estimate the error.

log w is interpolated. The density is cheap, and is integrated against that interpolant by
adaptive Gauss-Legendre rules. The uncertainty in the interpolant is then what limits the p-value.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import strict, strict_inner
from .interpolant import ORDER, divided_differences, interpolate, value_at
from .null_density import Curve, log_density

#: The intervals' errors are partly correlated and partly independent, and any one may be too low.
_IN_STEP = 0.08
_AT_RANDOM = 1.4
_ALONE = 5.5

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
#: These give the two highest Legendre coefficients, whose square is about the relative error.
_NULL_RULES = np.ascontiguousarray(11 * np.polynomial.legendre.legvander(_POINTS, 11)[:, 10:].T)
_MAX_PANELS = 400
#: A range this many nats below the highest node on its side of 0 is not worth any effort.
REMOTE = 50.0
#: Nothing is lost where the integrand, or an upper bound on it, is this many nats lower.
NEGLIGIBLE = 80.0

#: A panel whose null rules give more than this share of its mass is not resolved. A peak between
#: its points could then be higher by one nat, and by this share of the range of its heights.
_ROUGH, _HIDDEN_PEAK = 0.05, 0.05
#: Heights that differ by less than this share of themselves differ by rounding.
_FLAT = 1e-14
#: The share of the tolerance that the Gauss-Legendre rules may use up.
_RULE_SHARE = 1e-3

#: The rows of a table, which has a column for each interval: its log mass, which `assess` turns
#: into a share of its integral; its centre of mass; the uncertainty in its log w; how far log w
#: would rise in it if a valley at one of its ends were as steep on this side as on the other; and
#: its error.
LOG_MASS, CENTRE, UNCERTAINTY, REBOUND, ERROR, N_ROWS = range(6)


class Work(NamedTuple):
    """Scratch arrays for m nodes. Kernels that allocate nothing compile much faster."""

    differences: Floats  # (2, ORDER + 1, m): those of log w and of its ceiling
    newton: Floats  # (2, ORDER + 1): one interval's polynomial
    stack: Floats  # (_MAX_PANELS + 2, 2): the ends of the panels that wait
    heights: Floats  # the log integrand at the points of one panel


@strict_inner
def log_add(a: float, b: float) -> float:
    """Return log(exp(a) + exp(b))."""
    high, low = max(a, b), min(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@strict_inner
def _log_integrand(density: Curve, newton: Floats, x: float) -> float:
    return min(value_at(newton, x), 0.0) + log_density(density, x)


@strict_inner
def _integrate(
    density: Curve, work: Work, start: float, stop: float, rtol: float, log_floor: float
) -> tuple[float, float]:
    """Return the log of the integral over one interval, and its centre of mass.

    The higher half of a panel is taken first, so the peak is found before any effort goes into
    the slopes. An error below exp(``log_floor``) is always accepted.
    """
    newton, stack, heights = work.newton, work.stack, work.heights
    stack[0, 0], stack[0, 1] = start, stop
    depth, n_splits = 1, 0
    log_total, centre = -math.inf, 0.5 * (start + stop)
    while depth > 0:
        depth -= 1
        low, high = stack[depth, 0], stack[depth, 1]
        middle, half = 0.5 * (low + high), 0.5 * (high - low)
        top, bottom, highest = -math.inf, math.inf, 0
        for k in range(_POINTS.size):
            heights[k] = _log_integrand(density, newton, middle + half * _POINTS[k])
            if heights[k] > top:
                top, highest = heights[k], k
            bottom = min(bottom, heights[k])
        mass = moment = null_a = null_b = 0.0
        for k in range(_POINTS.size):
            term = _WEIGHTS[k] * math.exp(heights[k] - top)
            mass += term
            moment += term * _POINTS[k]
            null_a += term * _NULL_RULES[0, k]
            null_b += term * _NULL_RULES[1, k]
        log_mass = top + math.log(mass * half)
        roughness = (abs(null_a) + abs(null_b)) / mass
        if roughness < _ROUGH:
            log_error = log_mass + 2.0 * math.log(roughness + 1e-300)
        else:  # unresolved: a peak between the points could be this much higher
            log_error = log_mass + 1.0 + _HIDDEN_PEAK * (top - bottom)
        allowed = max(log_add(log_total, log_mass) + math.log(rtol), log_floor)
        at_noise = top - bottom < _FLAT * abs(top) or not low < middle < high
        if log_error > allowed and not at_noise and n_splits < _MAX_PANELS:
            later, sooner = (depth, depth + 1) if _POINTS[highest] > 0 else (depth + 1, depth)
            stack[later, 0], stack[later, 1] = low, middle
            stack[sooner, 0], stack[sooner, 1] = middle, high
            depth += 2
            n_splits += 1
        elif log_mass > -math.inf:
            log_total = log_add(log_total, log_mass)
            centre += math.exp(log_mass - log_total) * (middle + half * moment / mass - centre)
    return log_total, centre


@strict_inner
def _rebound(x: Floats, slopes: Floats, i: int) -> float:
    """Return the ``REBOUND`` at the middle of interval i. A slope that does not exist is inf."""
    other = -slopes[max(i - 1, 0)] if slopes[i] > 0.0 else slopes[i + 1]
    return float(0.5 * (x[i + 1] - x[i]) * other) if 0.0 < other < math.inf else 0.0


@strict_inner
def _tabulate(
    density: Curve,
    x: Floats,
    log_weight: Floats,
    ceiling: Floats,
    rtol: float,
    work: Work,
    out: Floats,
) -> None:
    """Write all of the table but the errors."""
    m, newton = x.size, work.newton
    divided_differences(x, log_weight, work.differences[0])
    if ceiling.size:
        divided_differences(x, ceiling, work.differences[1])
    highest = highest_above = -math.inf
    for i in range(m):
        height = log_weight[i] + log_density(density, x[i])
        highest = max(highest, height)
        highest_above = max(highest_above, height) if x[i] >= 0.0 else highest_above
    log_tolerance = math.log(rtol * (x[m - 1] - x[0])) - REMOTE
    for i in range(m - 1):
        peak, bound = highest_above if x[i] >= 0.0 else highest, -math.inf
        for end in range(i, min(i + 2, ceiling.size)):
            bound = max(bound, ceiling[end] + log_density(density, x[end]))
        # The ceiling is tried first if its ends are negligible, and stands if its mass is too.
        for k in range(1 if -math.inf < bound < peak - NEGLIGIBLE else 0, -1, -1):
            out[UNCERTAINTY, i] = interpolate(x, work.differences[k], i, newton)
            out[REBOUND, i] = _rebound(x, work.differences[k][1], i)
            out[LOG_MASS, i], out[CENTRE, i] = -math.inf, 0.5 * (x[i] + x[i + 1])
            if newton[1, 0] > -math.inf:
                log_floor = peak + log_tolerance - out[UNCERTAINTY, i]
                found = _integrate(density, work, x[i], x[i + 1], rtol, log_floor)
                out[LOG_MASS, i], out[CENTRE, i] = found
            if out[LOG_MASS, i] < peak + log_tolerance:
                break


@strict_inner
def combine(total: float, squares: float, largest: float) -> float:
    """Return the total error, from the sum, sum of squares and maximum of the intervals' errors."""
    return _IN_STEP * total + _AT_RANDOM * math.sqrt(max(squares, 0.0)) + _ALONE * largest


def assess(
    density: Curve, x: Floats, log_weight: Floats, ceiling: Floats, rtol: float
) -> tuple[float, float, Floats]:
    """Return the log p-value, its error, and the table of the intervals.

    ``x`` holds m sorted nodes, one of which is 0. ``log_weight``, (m,), is -inf where w is 0.
    The uncertainty in an interval is charged to all of its mass, even next to a node, since the
    mass may lie on a scale far finer than the nodes have seen. O(m).

    ``ceiling`` is empty, or else an upper bound on log w at each node. It takes the place of log w
    in the intervals where even it is negligible.
    """
    shapes = (2, ORDER + 1, x.size), (2, ORDER + 1), (_MAX_PANELS + 2, 2), _POINTS.shape
    work, table = Work(*map(np.empty, shapes)), np.empty((N_ROWS, x.size - 1))
    return *write_table(density, x, log_weight, ceiling, rtol, work, table), table


@strict
def write_table(
    density: Curve,
    x: Floats,
    log_weight: Floats,
    ceiling: Floats,
    rtol: float,
    work: Work,
    table: Floats,
) -> tuple[float, float]:
    """Do as `assess`, in arrays that the caller has allocated."""
    _tabulate(density, x, log_weight, ceiling, _RULE_SHARE * rtol, work, table)
    upper = everything = -math.inf
    for i in range(x.size - 1):
        everything = log_add(everything, table[LOG_MASS, i])
        if x[i] >= 0.0:
            upper = log_add(upper, table[LOG_MASS, i])
    for i in range(x.size - 1):
        table[LOG_MASS, i] -= upper if x[i] >= 0.0 else everything
    return upper - everything, charge(table)


@strict
def charge(table: Floats) -> float:
    """Fill in each interval's error from its share and uncertainty, and return the total error."""
    total = squares = largest = 0.0
    for i in range(table.shape[1]):
        uncertainty = table[UNCERTAINTY, i]
        share = math.exp(min(table[LOG_MASS, i] + uncertainty, 0.0)) * -math.expm1(-uncertainty)
        table[ERROR, i] = share
        total, squares, largest = total + share, squares + share * share, max(largest, share)
    error = combine(total, squares, largest)
    return -math.log1p(-error) if error < 1.0 else math.inf
