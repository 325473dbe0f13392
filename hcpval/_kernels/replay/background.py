"""The record of a replay, and what a partial replay takes from it: the pairs that stay put."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import inner
from ..lanes import Lanes, exceeds, lesser
from ..linkage.temperature import AUTO, automatic_tau, percent_spread
from ..vector import EXPONENT_LIMIT, exp
from . import series

# A record has one row per merge: a series, and then these columns.
CHOSEN, LIVE_SUM, STEP_BETA, LOG_PROBABILITY = range(series.LENGTH, series.LENGTH + 4)
RECORD_WIDTH = series.LENGTH + 4

#: A step's total weight is taken to be at least this, even where a subtraction has gone wrong.
LEAST_MASS = 1e-80


class Background(NamedTuple):
    """The pairs that do not move."""

    record: Floats  # (steps, RECORD_WIDTH), or no rows in a full replay
    square_sum: float  # of their initial distances


NO_BACKGROUND = Background(np.empty((0, RECORD_WIDTH)), 0.0)


def subtract(everything: Floats, moving: Floats) -> Floats:
    """Return the record of all pairs minus that of the moving pairs.

    Both must have been recorded with series about the same temperatures and origins.
    """
    record = everything[: len(moving)].copy()
    record[:, series.TERMS : series.LENGTH] -= moving[:, series.TERMS : series.LENGTH]
    record[:, LIVE_SUM] -= moving[:, LIVE_SUM]
    # The two replays round the same distances differently, which can change a weight this much.
    exponent = 0.5 * moving[:, series.BETA] * moving[:, series.ORIGIN]
    record[:, series.PEAK] += moving[:, series.PEAK] + exponent * abs(moving[:, series.TERMS])
    return record


@inner
def fixed_sum(background: Background, step: int) -> float:
    """Return the sum of the dissimilarities of the fixed pairs that are live at a step."""
    return float(background.record[step, LIVE_SUM]) if background.record.shape[0] else 0.0


@inner
def with_background(
    mass: Lanes, error: Lanes, origin: Lanes, beta: Lanes, background: Background, step: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Add the fixed pairs to a step's weight, and return the total, its error and its origin.

    The error is large if the temperature has left the reach of the recorded series, or if the
    subtraction that gave it has lost digits.
    """
    if background.record.shape[0] == 0:
        return mass, error, origin
    fixed = background.record[step]
    gap = beta * (origin - fixed[series.ORIGIN])
    factor, is_higher = exp(-lesser(abs(gap), EXPONENT_LIMIT)), exceeds(gap, 0.0)
    own, other = is_higher * factor + (1.0 - is_higher), is_higher + (1.0 - is_higher) * factor
    mass = own * mass + other * series.value(fixed, beta)
    error = own * error + other * series.error(fixed, beta, 0.0)
    return mass, error, lesser(origin, fixed[series.ORIGIN])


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
