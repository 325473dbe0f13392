"""Integrate density · w in log space from a few values of log w, and say where more are needed.

Each interval between nodes gets its own polynomial for log w. The stencil grows one node at a
time towards the smoother side (essentially non-oscillatory interpolation), so a kink or a cliff
spoils only the interval that holds it, and the last terms measure the polynomial's error. The
density is cheap, and is integrated against the polynomial by adaptive Gauss-Legendre rules.
"""

import math

import numpy as np

from .._typing import Floats
from .jit import strict
from .null_density import Density, log_density

_ORDER = 8
#: A kink inside an interval shows in the last term at about a tenth of the error that it causes.
_SAFETY = 12.0
_SAFETY_PREVIOUS = 4.0
#: A cliff that begins inside an interval shows only in how badly the other nodes predict its end.
_SAFETY_END = 0.25
#: The intervals' errors add up partly in step and partly at random, and any one may be too low.
_IN_STEP = 0.08
_AT_RANDOM = 1.4
_ALONE = 5.5

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
#: Give the two highest Legendre coefficients. The rule's relative error is about their square.
_NULL_RULES = np.ascontiguousarray(11 * np.polynomial.legendre.legvander(_POINTS, 11)[:, 10:].T)
_MAX_PANELS = 400
#: A stretch this many nats below the highest node on its side of 0 is not worth any effort.
_REMOTE = 50.0

_LOG_MASS, _CENTRE, _DOUBT = range(3)


@strict
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@strict
def _interpolate(x: Floats, differences: Floats, i: int, newton: Floats) -> float:
    """Write interval i's Newton nodes and coefficients to ``newton``; return the error in log w."""
    for k in range(_ORDER + 1):
        newton[0, k] = x[i]
        newton[1, k] = 0.0
    if not math.isfinite(differences[1, i]):  # w is 0 at an end: the edge could be anywhere
        newton[1, 0] = max(differences[0, i], differences[0, i + 1])
        return 1.0
    newton[0, 1] = x[i + 1]
    newton[1, 0], newton[1, 1] = differences[0, i], differences[1, i]
    middle = 0.5 * (x[i] + x[i + 1])
    product = (middle - x[i]) * (x[i + 1] - middle)
    last = previous = abs(differences[0, i + 1] - differences[0, i]) + 1.0
    low = i
    from_start = from_stop = x[i + 1] - x[i]
    end_miss = 0.0
    for k in range(2, _ORDER + 1):
        left = abs(differences[k, low - 1]) if low > 0 else math.inf
        right = abs(differences[k, low])
        if min(left, right) == math.inf:
            break
        # Distant nodes make any difference small, so each side is weighed by its distance.
        to_left = right == math.inf or (
            left < math.inf and left * (middle - x[low - 1]) < right * (x[low + k] - middle)
        )
        if k > 3 and (left if to_left else right) * product > 1.0 + 2.0 * max(last, previous):
            break  # the stencil has run into structure far finer than this interval
        low -= 1 if to_left else 0
        newton[0, k] = x[low] if to_left else x[low + k]
        newton[1, k] = differences[k, low]
        previous, last = last, abs(newton[1, k]) * product
        product *= abs(middle - newton[0, k])
        from_start *= abs(x[i] - newton[0, k])
        from_stop *= abs(x[i + 1] - newton[0, k])
        end_miss = abs(newton[1, k]) * max(from_start, from_stop)
    return float(max(_SAFETY * last, _SAFETY_PREVIOUS * previous, _SAFETY_END * end_miss))


@strict
def _log_integrand(density: Density, newton: Floats, x: float) -> float:
    log_weight = 0.0
    for k in range(_ORDER, -1, -1):
        log_weight = log_weight * (x - newton[0, k]) + newton[1, k]
    return min(log_weight, 0.0) + log_density(density, x)


@strict
def _integrate(
    density: Density, newton: Floats, start: float, stop: float, rtol: float, log_floor: float
) -> tuple[float, float]:
    """Return the log of the integral over one interval, and its centre of mass.

    The higher half of a panel is taken first, so the peak is found before any effort goes into
    the slopes. An error below exp(``log_floor``) is always accepted.
    """
    stack = np.empty((_MAX_PANELS + 2, 2))
    heights = np.empty(_POINTS.size)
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
        if roughness < 0.05:
            log_error = log_mass + 2.0 * math.log(roughness + 1e-300)
        else:  # unresolved: a peak between the points could be this much higher
            log_error = log_mass + 1.0 + 0.05 * (top - bottom)
        allowed = max(_log_add(log_total, log_mass) + math.log(rtol), log_floor)
        at_noise = top - bottom < 1e-14 * abs(top) or not low < middle < high
        if log_error > allowed and not at_noise and n_splits < _MAX_PANELS:
            later, sooner = (depth, depth + 1) if _POINTS[highest] > 0 else (depth + 1, depth)
            stack[later, 0], stack[later, 1] = low, middle
            stack[sooner, 0], stack[sooner, 1] = middle, high
            depth += 2
            n_splits += 1
        elif log_mass > -math.inf:
            log_total = _log_add(log_total, log_mass)
            centre += math.exp(log_mass - log_total) * (middle + half * moment / mass - centre)
    return log_total, centre


@strict
def _survey(density: Density, x: Floats, log_weight: Floats, rtol: float) -> Floats:
    """Return each interval's log mass, its centre of mass and the doubt in its log w."""
    m = x.size
    differences = np.empty((_ORDER + 1, m))
    highest = highest_above = -math.inf
    for i in range(m):
        differences[0, i] = log_weight[i]
        height = log_weight[i] + log_density(density, x[i])
        highest = max(highest, height)
        highest_above = max(highest_above, height) if x[i] >= 0.0 else highest_above
    log_tolerance = math.log(rtol * (x[m - 1] - x[0])) - _REMOTE
    for k in range(1, _ORDER + 1):
        for i in range(m):
            slope = math.inf
            if i + k < m:
                slope = (differences[k - 1, i + 1] - differences[k - 1, i]) / (x[i + k] - x[i])
            differences[k, i] = slope if math.isfinite(slope) else math.inf
    out, newton = np.empty((3, m - 1)), np.empty((2, _ORDER + 1))
    for i in range(m - 1):
        out[_DOUBT, i] = _interpolate(x, differences, i, newton)
        out[_LOG_MASS, i], out[_CENTRE, i] = -math.inf, 0.5 * (x[i] + x[i + 1])
        if newton[1, 0] > -math.inf:
            log_floor = (highest_above if x[i] >= 0.0 else highest) + log_tolerance - out[_DOUBT, i]
            found = _integrate(density, newton, x[i], x[i + 1], rtol, log_floor)
            out[_LOG_MASS, i], out[_CENTRE, i] = found
    return out


@strict
def _combine(total: float, squares: float, largest: float) -> float:
    """Return the error of the whole, from the sum, sum of squares and maximum of its parts'."""
    return _IN_STEP * total + _AT_RANDOM * math.sqrt(max(squares, 0.0)) + _ALONE * largest


@strict
def assess(
    density: Density, x: Floats, log_weight: Floats, rtol: float, wanted: Floats
) -> tuple[float, float, int]:
    """Return the log p-value, its error, and the number of new nodes written to ``wanted``.

    ``x`` holds m sorted nodes, one of which is 0. ``log_weight``, (m,), is -inf where w is 0, and
    ``wanted`` is (m,). The doubt in an interval is charged to all of its mass, even next to a
    node, since the mass may lie on a scale far finer than the nodes have seen. O(m).
    """
    table = _survey(density, x, log_weight, 1e-3 * rtol)
    n_intervals = x.size - 1
    upper = everything = -math.inf
    for i in range(n_intervals):
        everything = _log_add(everything, table[_LOG_MASS, i])
        if x[i] >= 0.0:
            upper = _log_add(upper, table[_LOG_MASS, i])
    shares = np.empty(n_intervals)
    total = squares = largest = 0.0
    unresolved = False
    for i in range(n_intervals):
        doubt = table[_DOUBT, i]
        log_share = table[_LOG_MASS, i] - (upper if x[i] >= 0.0 else everything)
        shares[i] = math.exp(min(log_share + doubt, 0.0)) * -math.expm1(-doubt)
        total, squares = total + shares[i], squares + shares[i] ** 2
        largest = max(largest, shares[i])
        if not x[i] < x[i] + 0.1 * (x[i + 1] - x[i]) < x[i] + 0.9 * (x[i + 1] - x[i]) < x[i + 1]:
            shares[i] = 0.0  # no room for another float
        unresolved |= log_share > -5.0 and shares[i] > 0.01
    if unresolved:  # doubts far from the mass may well vanish once the mass itself is found
        for i in range(n_intervals):
            shares[i] *= table[_LOG_MASS, i] - (upper if x[i] >= 0.0 else everything) > -_REMOTE
    n_wanted, error = 0, _combine(total, squares, largest)
    first = 0.0
    while n_wanted < n_intervals:
        worst = 0
        for i in range(n_intervals):
            worst = i if shares[i] > shares[worst] else worst
        first = max(first, shares[worst])
        enough = (
            _combine(total, squares, shares[worst]) < 0.7 * rtol or shares[worst] < 0.02 * first
        )
        if shares[worst] == 0.0 or (enough and n_wanted % 2 == 0):  # pairs keep two cores busy
            break
        width = x[worst + 1] - x[worst]
        lean = (table[_CENTRE, worst] - x[worst]) / width
        if table[_DOUBT, worst] > 1.0:  # too unsure to say where the mass is
            lean = 0.5
        cut = min(max(4.0 * min(lean, 1.0 - lean), 0.125), 0.5)
        wanted[n_wanted] = x[worst] + width * (cut if lean < 0.5 else 1.0 - cut)
        n_wanted += 1
        total, squares = total - shares[worst], squares - shares[worst] ** 2
        shares[worst] = 0.0
    return upper - everything, -math.log1p(-error) if error < 1.0 else math.inf, n_wanted
