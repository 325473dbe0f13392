"""Choose where log w is evaluated next, from the table that `integration.assess` returns."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..jit import strict, strict_inner
from .integration import CENTRE, ERROR, LOG_MASS, REBOUND, REMOTE, UNCERTAINTY, combine

#: An interval is cut only if floats remain between its ends and this share of the way in.
_MARGIN = 0.1
#: The mass is not yet found while an interval with this log share of it has this much error.
_HEAVY, _UNRESOLVED = -5.0, 0.01
#: A round ends once the intervals left would meet this share of the tolerance, or have this share
#: of the worst one's error.
_AIM, _MINOR = 0.7, 0.02
#: If log w is more uncertain than this, the centre of mass is unknown, and the cut is halfway.
_LOST = 1.0
#: Otherwise the cut is this many times as far from the nearer end as the centre of mass, but no
#: nearer than this share of the width.
_BEYOND_CENTRE, _NEAREST = 4.0, 0.125
#: Nodes come in pairs at least, which keep two cores busy. In larger groups an interval may get
#: several, and its error is taken to fall as this power of the number of its pieces.
PAIR, _GAIN = 2, 3.0
#: Where the nodes have not resolved log w, a peak may rise by this many times its uncertainty.
_UNSEEN_PEAK = 10.0


@strict_inner
def _cut(x: Floats, table: Floats, i: int, fraction: float) -> float:
    """Return the new node for interval i that would lie at this fraction, were the nodes even."""
    width = x[i + 1] - x[i]
    lean = 0.5 if table[UNCERTAINTY, i] > _LOST else (table[CENTRE, i] - x[i]) / width
    middle = min(max(_BEYOND_CENTRE * min(lean, 1.0 - lean), _NEAREST), 0.5)
    cut = middle if fraction == 0.5 else fraction ** -math.log2(middle)
    return float(x[i] + width * (cut if lean < 0.5 else 1.0 - cut))


def place(x: Floats, table: Floats, rtol: float, multiple: int) -> Floats:
    """Return new nodes for the worst intervals among the m nodes ``x``. O(m) for each.

    Their number is a multiple of ``multiple`` if the intervals have any error left. Each interval
    that needs a node gets one. Any more go to those that `probe` would ask for later, and then
    where they should gain the most.
    """
    errors, gains = np.empty((2, x.size - 1))
    counts, wanted = np.empty(x.size - 1, np.int64), np.empty(x.size + multiple)
    return wanted[: write_nodes(x, table, rtol, multiple, errors, gains, counts, wanted)]


@strict
def write_nodes(
    x: Floats,
    table: Floats,
    rtol: float,
    multiple: int,
    errors: Floats,
    gains: Floats,
    counts: Ints,
    wanted: Floats,
) -> int:
    """Write the nodes to ``wanted``, and return their number. The other arrays are scratch."""
    n_intervals = x.size - 1
    total = squares = 0.0
    unresolved = False
    for i in range(n_intervals):
        errors[i] = table[ERROR, i]
        total, squares = total + errors[i], squares + errors[i] * errors[i]
        width = x[i + 1] - x[i]
        if not x[i] < x[i] + _MARGIN * width < x[i] + (1.0 - _MARGIN) * width < x[i + 1]:
            errors[i] = 0.0
        unresolved |= table[LOG_MASS, i] > _HEAVY and errors[i] > _UNRESOLVED
    if unresolved:  # uncertainties far from the mass may well vanish once the mass itself is found
        for i in range(n_intervals):
            if not table[LOG_MASS, i] > -REMOTE:
                errors[i] = 0.0
    for i in range(n_intervals):
        counts[i], gains[i] = 0, errors[i]
    n_wanted = suspect = x.size - x.size  # a literal 0 would have each callee compiled twice
    first, is_enough = 0.0, False
    while True:
        worst = _largest(errors)
        error = errors[worst]
        first = max(first, error)
        is_enough |= combine(total, squares, error) < _AIM * rtol or error <= _MINOR * first
        while (
            is_enough
            and suspect < n_intervals
            and (counts[suspect] or not _may_hide(x, table, suspect, rtol))
        ):
            suspect += 1
        if is_enough and suspect < n_intervals and n_wanted % multiple:
            counts[suspect], gains[suspect], errors[suspect] = 1, 0.0, 0.0
            n_wanted += 1
            continue
        if is_enough and multiple > PAIR:
            worst = _largest(gains)
            error = gains[worst]
        if error == 0.0 or (is_enough and n_wanted % multiple == 0):
            break
        counts[worst] += 1
        n_wanted += 1
        total, squares, errors[worst] = total - error, squares - error * error, 0.0
        gains[worst] = table[ERROR, worst] / (counts[worst] + 1.0) ** _GAIN
    n_wanted = 0
    for i in range(n_intervals):
        for k in range(counts[i]):
            node = _cut(x, table, i, (k + 1.0) / (counts[i] + 1.0))
            if x[i] < node < x[i + 1] and (k == 0 or n_wanted == 0 or node != wanted[n_wanted - 1]):
                wanted[n_wanted] = node
                n_wanted += 1
    return n_wanted


def probe(x: Floats, table: Floats, rtol: float) -> Floats:
    """Return the middle of each interval in which a peak that matters could lie unseen. O(m)."""
    wanted = np.empty(x.size - 1)
    return wanted[: write_probes(x, table, rtol, wanted)]


@strict
def write_probes(x: Floats, table: Floats, rtol: float, wanted: Floats) -> int:
    """Write the nodes of `probe` to ``wanted``, and return their number."""
    n_wanted = 0
    for i in range(x.size - 1):
        if _may_hide(x, table, i, rtol):
            wanted[n_wanted] = 0.5 * (x[i] + x[i + 1])
            n_wanted += 1
    return n_wanted


@strict_inner
def _may_hide(x: Floats, table: Floats, i: int, rtol: float) -> bool:
    rise = max(_UNSEEN_PEAK * table[UNCERTAINTY, i], table[REBOUND, i])
    is_suspect = rise > _UNSEEN_PEAK * _LOST and table[LOG_MASS, i] + rise > math.log(rtol)
    return bool(is_suspect and x[i] < 0.5 * (x[i] + x[i + 1]) < x[i + 1])


@strict_inner
def _largest(values: Floats) -> int:
    best = 0
    for i in range(values.size):
        best = i if values[i] > values[best] else best
    return best
