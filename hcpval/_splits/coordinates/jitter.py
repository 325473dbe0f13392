"""Spread tied values out, since the steps of rounded data would pass for valleys."""

import numpy as np

from ..._common.types import Floats

#: A value spreads halfway to the next, but at most this many times as far as on its other side.
_LOPSIDED = 2.0
#: This share of repeats makes no valley. A million float32 values have about half as many.
_HARMLESS = 0.03


def spread_ties(points: Floats, rng: np.random.Generator) -> Floats:
    """Return the points with each tied cell moved uniformly within its column's step there.

    Equal steps are filled exactly. A real gap between two runs of steps is left open.
    """
    spread = points
    for j, column in enumerate(points.T):
        ranked = np.sort(column)
        if np.mean(ranked[1:] == ranked[:-1]) <= _HARMLESS or ranked[0] == ranked[-1]:
            continue
        values, counts = np.unique(ranked, return_counts=True)
        steps = np.diff(values) / 2
        below, above = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
        below, above = np.minimum(below, _LOPSIDED * above), np.minimum(above, _LOPSIDED * below)
        tied = np.flatnonzero(np.isin(column, values[counts > 1]))
        places = values.searchsorted(column[tied])
        spread = points.copy() if spread is points else spread
        spread[tied, j] += rng.uniform(-below[places], above[places])
    return spread
