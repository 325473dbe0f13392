"""Interpolate log w between its nodes, and say how far the interpolant can be trusted.

Each interval between nodes gets its own polynomial. The stencil grows one node at a time towards
the smoother side (essentially non-oscillatory interpolation), so a kink or a cliff spoils only
the interval that holds it, and the last terms measure the polynomial's error.
"""

import math

from ..arrays import Floats
from ..jit import strict_inner

ORDER = 8
#: A kink inside an interval shows in the last term at about a tenth of the error that it causes.
_SAFETY = 12.0
_SAFETY_PREVIOUS = 4.0
#: A cliff or a kink in an interval may show only in how badly the other nodes predict its end.
_SAFETY_END = 0.25
#: Beyond this order, a stencil stops if its next term would be this many times the last ones.
_SURE_ORDER, _GROWTH = 3, 2.0
#: A kink is sought up to this order, in differences that are this many times their neighbours.
_KINK_ORDER, _KINK_CONTRAST = 4, 3.0


@strict_inner
def divided_differences(x: Floats, y: Floats, differences: Floats) -> None:
    """Write the divided differences of m nodes, (ORDER + 1, m), with inf where none exists."""
    m = x.size
    for i in range(m):
        differences[0, i] = y[i]
    for k in range(1, ORDER + 1):
        for i in range(m):
            slope = math.inf
            if i + k < m:
                slope = (differences[k - 1, i + 1] - differences[k - 1, i]) / (x[i + k] - x[i])
            differences[k, i] = slope if math.isfinite(slope) else math.inf


@strict_inner
def _kink(x: Floats, differences: Floats, i: int) -> float:
    """Return by how much the nodes on each side of interval i, if smooth, miss its other end.

    Both sides miss only if a kink lies inside. The last terms of a stencil can hide that: nodes
    gather around a kink, so each further one is much more distant, and its term is tiny.
    """
    miss, from_left, from_right = 0.0, x[i + 1] - x[i], x[i + 1] - x[i]
    for k in range(2, min(_KINK_ORDER, i, x.size - 2 - i) + 1):
        from_left *= x[i + 1] - x[i - k + 1]
        from_right *= x[i + k] - x[i]
        left = abs(differences[k, i - k + 1]) - _KINK_CONTRAST * abs(differences[k, i - k])
        right = abs(differences[k, i]) - _KINK_CONTRAST * abs(differences[k, i + 1])
        if left > 0.0 and right > 0.0:  # A difference that does not exist gives -inf or NaN.
            miss = max(miss, min(left * from_left, right * from_right))
    return miss


@strict_inner
def interpolate(x: Floats, differences: Floats, i: int, newton: Floats) -> float:
    """Write interval i's Newton nodes and coefficients to ``newton``; return the error in log w."""
    for k in range(ORDER + 1):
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
    for k in range(2, ORDER + 1):
        left = abs(differences[k, low - 1]) if low > 0 else math.inf
        right = abs(differences[k, low])
        if min(left, right) == math.inf:
            break
        # Distant nodes make any difference small, so each side is weighed by its distance.
        to_left = right == math.inf or (
            left < math.inf and left * (middle - x[low - 1]) < right * (x[low + k] - middle)
        )
        term = (left if to_left else right) * product
        if k > _SURE_ORDER and term > 1.0 + _GROWTH * max(last, previous):
            break  # the stencil has run into structure far finer than this interval
        low -= 1 if to_left else 0
        newton[0, k] = x[low] if to_left else x[low + k]
        newton[1, k] = differences[k, low]
        previous, last = last, abs(newton[1, k]) * product
        product *= abs(middle - newton[0, k])
        from_start *= abs(x[i] - newton[0, k])
        from_stop *= abs(x[i + 1] - newton[0, k])
        end_miss = abs(newton[1, k]) * max(from_start, from_stop)
    end_miss = max(end_miss, _kink(x, differences, i))
    return float(max(_SAFETY * last, _SAFETY_PREVIOUS * previous, _SAFETY_END * end_miss))


@strict_inner
def value_at(newton: Floats, x: float) -> float:
    """Return the value of the polynomial that `interpolate` wrote."""
    value = 0.0
    for k in range(ORDER, -1, -1):
        value = value * (x - newton[0, k]) + newton[1, k]
    return value
