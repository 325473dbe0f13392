"""Choose where log w is evaluated next, from the survey that `quadrature.assess` returns."""

from .._input.types import Floats
from .jit import strict
from .quadrature import CENTRE, DOUBT, ERROR, LOG_MASS, REMOTE, combine

#: An interval is cut only if floats remain between its ends and this share of the way in.
_ROOM = 0.1
#: The mass is not yet found while an interval with this log share of it has this much error.
_HEAVY, _UNRESOLVED = -5.0, 0.01
#: A round ends once the intervals left would meet this share of the tolerance, or have this share
#: of the worst one's error.
_AIM, _MINOR = 0.7, 0.02
#: With more doubt than this in log w, the centre of mass is not known, and the cut is halfway.
_LOST = 1.0
#: Otherwise the cut is this many times as far from the nearer end as the centre of mass, but no
#: nearer than this share of the width.
_BEYOND_CENTRE, _NEAREST = 4.0, 0.125


@strict
def _cut(x: Floats, survey: Floats, i: int) -> float:
    """Return the new node for interval i."""
    width = x[i + 1] - x[i]
    lean = 0.5 if survey[DOUBT, i] > _LOST else (survey[CENTRE, i] - x[i]) / width
    cut = min(max(_BEYOND_CENTRE * min(lean, 1.0 - lean), _NEAREST), 0.5)
    return float(x[i] + width * (cut if lean < 0.5 else 1.0 - cut))


@strict
def place(x: Floats, survey: Floats, rtol: float, multiple: int, wanted: Floats) -> int:
    """Write new nodes for the worst intervals to ``wanted``, (m,), and return their number.

    ``x`` holds the m nodes so far. The number is a multiple of ``multiple`` if enough intervals
    have any error. The survey's errors are used up. O(m) for each new node.
    """
    n_intervals, errors = x.size - 1, survey[ERROR]
    total = squares = 0.0
    unresolved = False
    for i in range(n_intervals):
        total, squares = total + errors[i], squares + errors[i] ** 2
        width = x[i + 1] - x[i]
        if not x[i] < x[i] + _ROOM * width < x[i] + (1.0 - _ROOM) * width < x[i + 1]:
            errors[i] = 0.0
        unresolved |= survey[LOG_MASS, i] > _HEAVY and errors[i] > _UNRESOLVED
    if unresolved:  # doubts far from the mass may well vanish once the mass itself is found
        for i in range(n_intervals):
            errors[i] *= survey[LOG_MASS, i] > -REMOTE
    n_wanted, first = 0, 0.0
    while n_wanted < n_intervals:
        worst = 0
        for i in range(n_intervals):
            worst = i if errors[i] > errors[worst] else worst
        error = errors[worst]
        first = max(first, error)
        enough = combine(total, squares, error) < _AIM * rtol or error < _MINOR * first
        if error == 0.0 or (enough and n_wanted % multiple == 0):
            break
        wanted[n_wanted] = _cut(x, survey, worst)
        n_wanted += 1
        total, squares = total - error, squares - error**2
        errors[worst] = 0.0
    return n_wanted
