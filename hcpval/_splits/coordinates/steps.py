"""Spread the tied values of a table over their steps, which would otherwise pass for valleys."""

from typing import NamedTuple

import numpy as np

from ..._common.types import Floats, Ints

#: A step of more than this many times the steps beside it is a gap, and is left open.
WIDE = 3.0
#: Two Gaussian groups leave a valley from about this many standard deviations apart.
APART = 4.0
#: This share of repeats makes no valley, so it is not worth a copy of the data. A million float32
#: values have about half as many.
_HARMLESS = 0.03


class Steps(NamedTuple):
    """The room that each tied value of one column has."""

    column: int
    values: Floats  # the distinct ones
    below: Floats
    above: Floats
    counts: Ints


def find_steps(points: Floats) -> list[Steps]:
    """Return the steps of each column whose values lie on a lattice.

    A column of very few values is no lattice if its step is wide beside the spread of the others.
    """
    found, widths = [], np.empty(points.shape[1])
    for j, column in enumerate(points.T):
        ranked = np.sort(column)
        widths[j] = APART * ranked.std()
        if np.mean(ranked[1:] == ranked[:-1]) > _HARMLESS and ranked[0] < ranked[-1]:
            values, counts = np.unique(ranked, return_counts=True)
            found.append(_steps(j, values, counts))
            widths[j] = max(widths[j], np.diff(values).min())
    ranked = np.sort(widths[widths > 0])
    if len(ranked) < 2:
        return found
    # The lower median of the other columns' widths is one of these two.
    low, high = ranked[(len(ranked) - 2) // 2 :][:2]
    return [
        it
        for it in found
        if not is_gap(
            np.diff(it.values).min(), len(it.values), high if widths[it.column] <= low else low
        )
    ]


def is_gap(step: float, n_values: int, width: float) -> bool:
    """Tell whether the step between some values is a gap, beside other columns of this ``width``.

    Two values say nothing of a lattice themselves. Each further one makes it likelier.
    """
    return step > (n_values - 1) ** 2 * width


def _steps(column: int, values: Floats, counts: Ints) -> Steps:
    steps = np.diff(values)
    if len(steps) > 1:
        beside = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])
        steps = np.where(steps > WIDE * beside, beside, steps)
    below, above = np.r_[steps[0], steps] / 2, np.r_[steps, steps[-1]] / 2
    return Steps(column, values, below, above, counts)


def with_narrow_majority(steps: Steps) -> Steps:
    """Give a value that most rows have less room. The values next to it reach over to meet it.

    Otherwise a rare indicator would become a full column of noise, and hide the groups in others.
    """
    below, above, top = steps.below.copy(), steps.above.copy(), int(steps.counts.argmax())
    spare = max(2 * steps.counts[top] / steps.counts.sum() - 1, 0)
    if top > 0:
        above[top - 1] += spare * below[top]
    if top + 1 < len(below):
        below[top + 1] += spare * above[top]
    below[top], above[top] = (1 - spare) * below[top], (1 - spare) * above[top]
    return steps._replace(below=below, above=above)


def spread_ties(
    points: Floats, steps: list[Steps], order: Ints, rng: np.random.Generator
) -> Floats:
    """Return a copy with each tied cell moved uniformly within its room. Rows draw in ``order``."""
    spread, shares = points.copy(), np.empty(len(points))
    for column, values, below, above, counts in steps:
        places = values.searchsorted(points[:, column])
        shares[order] = rng.random(len(points))
        moves = shares * (below + above)[places] - below[places]
        spread[:, column] += moves * (counts[places] > 1)
    return spread
