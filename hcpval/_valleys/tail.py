"""The p-value of a valley's depth: its tail under the uniform, the flattest unimodal law."""

import math
from functools import lru_cache

import numpy as np

from .._common.types import Floats
from .tail_table import DEPTHS, TAILS

#: The least p-value in the table. Smaller ones are extrapolated, and are shown as this bound.
_REACH = TAILS[-1]

_SIZES, _DEPTHS = np.array(list(DEPTHS)), np.array(list(DEPTHS.values()))
_LOG_TAILS = np.log([1.0, *TAILS])
_LEAST_LOG = -700.0


@lru_cache(maxsize=4096)
def _quantiles(size: int) -> Floats:
    return np.array([0, *(np.interp(math.log(size), np.log(_SIZES), it) for it in _DEPTHS.T)])


def tail_probability(depth: float, size: int) -> float:
    """Return the chance that ``size`` uniform scores have a valley with a z² of ``depth``."""
    if depth <= 0:
        return 1.0
    quantiles = _quantiles(min(size, int(_SIZES[-1])))
    log_tail = float(np.interp(depth, quantiles, _LOG_TAILS))
    if depth > quantiles[-1]:
        # The tail is exponential. With many scores its slope nears the 1/2 of one χ² statistic.
        slope = (_LOG_TAILS[-2] - _LOG_TAILS[-1]) / (quantiles[-1] - quantiles[-2])
        log_tail -= slope * (depth - quantiles[-1])
    tail = math.exp(max(log_tail, _LEAST_LOG))
    if size > _SIZES[-1] and tail < 1:  # as many times more places for a valley
        return -math.expm1(size / int(_SIZES[-1]) * math.log1p(-tail))
    return tail


def as_shown(pvalue: float) -> tuple[float, bool]:
    """Return a p-value, or the table's reach if it lies beyond; and whether it is that bound."""
    return (_REACH, True) if pvalue < _REACH else (pvalue, False)
