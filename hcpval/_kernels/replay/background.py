"""The record of a replay, and what a partial replay takes from it: the pairs that stay put."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..jit import inner
from ..lanes import Lanes, exceeds, greater, highest, lesser, splat
from ..linkage import robust_scale
from ..linkage.temperature import AUTO, automatic_tau, percent_spread, robust_temperature
from ..vector import EXPONENT_LIMIT, FAR, clip_exponent, exp, smallest
from . import series

# A record has one row per merge: a series, and then these columns.
CHOSEN, STEP_BETA, LOG_PROBABILITY, SUM_ERROR, LIVE_SUM = range(series.LENGTH, series.LENGTH + 5)
#: Under the robust rule, the columns from ``LIVE_SUM`` on are the sums of this many powers of the
#: closeness. They are the terms of a series in the shift.
N_POWERS = 14
RECORD_WIDTH = LIVE_SUM + N_POWERS
#: The rounding error of a running sum of squared closeness, relative to its value.
_ROUNDING = 2e-14

#: No step has more entropy than the logarithm of the number of pairs of 50,000 observations.
_MOST_ENTROPY = 21.0
#: Under the robust rule, the pairs of up to this many clusters are kept. Among so few, two that the
#: path brings together change the temperature by far more than a series can follow.
LATE = 24
#: An error in a series that is not worth summing those pairs for.
_GOOD_ENOUGH = 1e-9
#: A step's total weight is taken to be at least this, even where a subtraction has gone wrong.
LEAST_MASS = 1e-80
#: The *ceiling* is log w with no merge's log probability below this, which is far below the usual.
LEAST_STEP = -20.0


class Background(NamedTuple):
    """The pairs that do not move."""

    record: Floats  # (steps, RECORD_WIDTH), or no rows in a full replay
    square_sum: float  # of their initial distances
    expansion: Floats  # their weights in `robust_scale`; no rows in a full replay
    late: Floats  # the pairs themselves at the last steps, as `note_late` writes them; or no rows


NO_BACKGROUND = Background(
    np.empty((0, RECORD_WIDTH)), 0.0, np.empty((0, robust_scale.LENGTH)), np.empty((0, 0))
)


def subtract(whole: Background, part: Background, moves: NDArray[np.bool_]) -> Background:
    """Return the record of all pairs minus that of the moving pairs.

    Both must have been recorded with series about the same temperatures and origins. ``moves``,
    (n,), marks the slots of the full replay that move.
    """
    moving, expansion = part.record, whole.expansion.copy()
    record = whole.record[: len(moving)].copy()
    record[:, series.TERMS : series.LENGTH] -= moving[:, series.TERMS : series.LENGTH]
    record[:, SUM_ERROR] = _ROUNDING * record[:, LIVE_SUM + 1]
    record[:, LIVE_SUM:] -= moving[:, LIVE_SUM:]
    terms = expansion[:, : robust_scale.N_TERMS]
    expansion[:, robust_scale.PEAK] = terms[:, 0]
    terms[:] = (terms - part.expansion[:, : robust_scale.N_TERMS]) * robust_scale.SCALES
    # The two replays round the same distances differently, which can change a weight this much.
    exponent = 0.5 * moving[:, series.BETA] * moving[:, series.ORIGIN]
    record[:, series.PEAK] += moving[:, series.PEAK] + exponent * abs(moving[:, series.TERMS])
    late = whole.late
    if len(moves) - len(record) < len(late) - 1:
        last = moves[::-1][: len(late) - 1]
        late = np.where((last[:, None] | last)[np.tri(len(last), k=-1, dtype=bool)], FAR, late)
    return Background(record, whole.square_sum - part.square_sum, expansion, late)


@inner
def note_late(pairs: Floats, offsets: Ints, n_live: int, late: Floats) -> None:
    """Copy the live pairs of a full replay to row ``n_live``, by slot from the last one back."""
    at, last = 0, offsets.size - 1
    for row in range(last, last - n_live, -1):
        for column in range(last, row, -1):
            late[n_live, at] = pairs[offsets[row] + column]
            at += 1


@inner
def fixed_sum(background: Background, step: int) -> float:
    """Return the sum of the dissimilarities of the fixed pairs that are live at a step."""
    return float(background.record[step, LIVE_SUM]) if background.record.shape[0] else 0.0


@inner
def weighted_temperature(
    tau: Lanes, shift: Lanes, first: Lanes, second: Lanes, background: Background, step: int
) -> tuple[Lanes, Lanes]:
    """Return the robust rule's temperature and its relative error, given the moving pairs' sums."""
    error = 0.0 * shift
    if background.record.shape[0]:
        fixed, ratio = background.record[step], shift / background.expansion[0, robust_scale.SHIFT]
        x, value, slope = greater(1.0 - ratio, -1.0), error, error
        for k in range(RECORD_WIDTH - 1, LIVE_SUM - 1, -1):
            value, slope = value * x + fixed[k], slope * x + value
        first, second = first + ratio * value, second + ratio * ratio * slope
        x4 = (x * x) * (x * x)
        error = N_POWERS * abs(fixed[RECORD_WIDTH - 1]) * x4 * x4 * x4 + fixed[SUM_ERROR]
        error = error * first / greater((first - second) * second, 1e-290) + exceeds(abs(x), 0.5)
    return robust_temperature(tau, shift, first, second), lesser(error, 1.0)


@inner
def sensitivity(log_probability: Lanes) -> Lanes:
    """Bound the change in a step's log probability, for each relative change in temperature.

    The derivative is the step's entropy plus its log probability.
    """
    return _MOST_ENTROPY - log_probability


@inner
def with_background(
    mass: Lanes, error: Lanes, origin: Lanes, beta: Lanes, background: Background, step: int, n: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Add the fixed pairs to a step's weight, and return the total, its error and its origin.

    The error is large if the temperature has left the reach of the recorded series, or if the
    subtraction that gave it has lost digits. The ``late`` pairs are then summed themselves.
    """
    if background.record.shape[0] == 0:
        return mass, error, origin
    fixed = background.record[step]
    other_mass, other_error = series.value(fixed, beta), series.error(fixed, beta, 0.0)
    other_origin, n_live = fixed[series.ORIGIN], n - step
    if n_live < background.late.shape[0] and highest(splat(0.0) + other_error) > _GOOD_ENOUGH:
        values = background.late[n_live][: n_live * (n_live - 1) // 2]
        other_origin, other_mass, other_error = smallest(values), 0.0 * beta, 0.0 * beta
        for i in range(values.size):
            if values[i] < FAR:
                other_mass = other_mass + exp(clip_exponent(beta * (other_origin - values[i])))
    gap = beta * (origin - other_origin)
    factor, is_higher = exp(-lesser(abs(gap), EXPONENT_LIMIT)), exceeds(gap, 0.0)
    own, other = is_higher * factor + (1.0 - is_higher), is_higher + (1.0 - is_higher) * factor
    mass, error = own * mass + other * other_mass, own * error + other * other_error
    return mass, error, lesser(origin, other_origin)


@inner
def tau_for(tau: float, background: Background, n: int, plain: Lanes, squares: Lanes) -> Lanes:
    """Resolve ``AUTO``, from the sums of the moving pairs' initial distances and their squares."""
    if tau != AUTO:
        return tau + 0.0 * plain
    n_pairs = 0.5 * n * (n - 1)
    moments = (
        (plain + fixed_sum(background, 0)) / n_pairs,
        (squares + background.square_sum) / n_pairs,
    )
    return automatic_tau(percent_spread(*moments), math.log(n))
