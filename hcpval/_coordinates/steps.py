"""Jitter the tied values of a table, since the steps between them would pass for valleys.

Each value of a discrete column is spread uniformly over half a step to either side. The steps are
those between the values of the column's grid, so a rare value off that grid does not shorten them.
"""

from typing import NamedTuple

import numpy as np

from .._common.types import Floats, Ints
from . import constants
from .grid import is_on_grid, nearest_values


class Steps(NamedTuple):
    """The width of the jitter for each value of one discrete column."""

    column: int
    values: Floats  # the distinct ones that lie on the grid
    below: Floats  # how far the jitter of each value reaches downwards
    above: Floats
    counts: Ints  # of the cells that have each value, or that lie off the grid and nearest to it
    has_off_grid: bool = False


def find_steps(points: Floats) -> list[Steps]:
    """Return the steps of each discrete column.

    A column of very few values is left as it is if its step is wide beside the other columns.
    Standardising stretches the step of a rare value without limit. So a step counts for at most two
    standard deviations of its column, which is its length between two equally common values.
    """
    found, spreads, widths = [], np.empty(points.shape[1]), np.empty(points.shape[1])
    for j, column in enumerate(points.T):
        ranked = np.sort(column)
        spreads[j] = ranked.std()
        widths[j] = constants.BIMODAL_DISTANCE * spreads[j]
        is_tie = ranked[1:] == ranked[:-1]
        if is_tie.sum() / len(is_tie) > constants.HARMLESS_TIES and ranked[0] < ranked[-1]:
            edges = np.flatnonzero(np.concatenate([[True], ~is_tie, [True]]))
            found.append(_column_steps(j, ranked[edges[:-1]], edges[1:] - edges[:-1]))
            widths[j] = max(widths[j], np.diff(found[-1].values).min())
    ranked = np.sort(widths[widths > 0])
    if len(ranked) < 2:
        return found
    # The lower median of the other columns' widths is one of these two.
    low, high = ranked[(len(ranked) - 2) // 2 :][:2]
    beside = [high if it <= low else low for it in widths]
    lengths = [min(np.diff(it.values).min(), 2 * spreads[it.column]) for it in found]
    return [
        it
        for it, length in zip(found, lengths, strict=True)
        if not is_gap(length, len(it.values), beside[it.column])
    ]


def is_gap(step: float, n_values: int, width: float) -> bool:
    """Tell whether the step between some values is a gap, beside other columns of this ``width``.

    Two values alone are no evidence of a discrete scale. Each further value makes one likelier.
    """
    return step > (n_values - 1) ** 2 * width


def _column_steps(column: int, values: Floats, counts: Ints) -> Steps:
    is_kept = is_on_grid(values, counts)
    has_off_grid = not is_kept.all()
    if has_off_grid:
        counts = np.bincount(nearest_values(values[is_kept], values), counts).astype(np.int64)
        values = values[is_kept]
    steps = np.diff(values)
    if len(steps) > 1:
        beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
        steps = np.where(steps > constants.WIDE_STEP * beside, beside, steps)
    below, above = np.append(steps[0], steps) / 2, np.append(steps, steps[-1]) / 2
    return Steps(column, values, below, above, counts, has_off_grid)


def with_narrow_majority(steps: Steps) -> Steps:
    """Narrow the jitter of a value that most rows have, and widen its neighbours' to meet it.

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


def snap_to_grid(points: Floats, steps: list[Steps]) -> Floats:
    """Return the points with each value that is off its grid moved to the nearest one on it."""
    affected = [it for it in steps if it.has_off_grid]
    snapped = points.copy() if affected else points
    for column, values, *_ in affected:
        snapped[:, column] = values[nearest_values(values, points[:, column])]
    return snapped


def jitter_ties(
    snapped: Floats, steps: list[Steps], order: Ints, rng: np.random.Generator
) -> Floats:
    """Return a copy with uniform jitter added to each tied cell. The rows draw in ``order``."""
    jittered, shares = snapped.copy(), np.empty(len(snapped))
    for column, values, below, above, counts, _ in steps:
        places = values.searchsorted(snapped[:, column])
        shares[order] = rng.random(len(snapped))
        moves = shares * (below + above)[places] - below[places]
        jittered[:, column] += moves * (counts[places] > 1)
    return jittered
