"""Tell the values of a discrete column that make up its grid from rare ones that lie off it.

A half point, an imputed mean or a typing error would otherwise shorten the steps beside it, and the
jitter would then leave valleys there. The common values, which hold most of the cells, define the
steps. A rare value is off the grid if it lies well within one of those steps, and is significantly
rarer than the values that define that step. The commonest of the remaining values then join the
grid, and the rule is applied again, which carries it into the tails.
"""

import numpy as np

from .._common.types import Floats, Ints, Mask
from . import constants


def is_on_grid(values: Floats, counts: Ints) -> Mask:
    """Tell which of a column's sorted distinct values, with these counts, lie on its grid."""
    if _is_plain(values, counts):
        return np.ones(len(values), dtype=bool)
    is_grid = counts >= min(_least_common_count(counts), np.sort(counts)[-2])
    is_off, is_open = np.zeros(len(values), dtype=bool), ~is_grid
    while is_open.any():
        is_off[is_open] = _lie_within_steps(values, counts, is_grid, is_open)
        is_open &= ~is_off
        is_frequent = is_open & is_much_rarer(1, counts)
        if not is_frequent.any():
            break
        is_grid |= is_frequent & (counts >= _least_common_count(counts[is_open]))
        is_open &= ~is_grid
    return ~is_off


def _is_plain(values: Floats, counts: Ints) -> bool:
    """Tell quickly whether the counts have no dip and no step is short, as in most count data."""
    frequent = values[is_much_rarer(1, counts)]
    if len(frequent) < 2:
        return True
    if np.diff(values).min() <= constants.NEAR_GRID * np.diff(frequent).max():
        return False
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    return not is_much_rarer(counts, peaks).any()


def _least_common_count(counts: Ints) -> int:
    """Return the count from which a value is common. The rarer ones hold few cells in all."""
    ranked = np.sort(counts)
    totals = ranked.cumsum()
    return int(ranked[totals.searchsorted(constants.RARE_SHARE * totals[-1], "right")])


def is_much_rarer(count: Ints | int, other: Ints | int) -> Mask:
    """Tell whether one count lies below another by more than chance would explain."""
    return np.asarray(other - count > constants.RARER_BY * np.sqrt(other + count))


def nearest_values(grid: Floats, values: Floats) -> Ints:
    """Return the position in a sorted grid that is nearest to each value."""
    above = grid.searchsorted(values).clip(1, len(grid) - 1)
    return np.asarray(above - (values - grid[above - 1] <= grid[above] - values))


def _lie_within_steps(values: Floats, counts: Ints, is_grid: Mask, is_rare: Mask) -> Mask:
    """Tell which of the rare values lie off the grid that is known so far."""
    grid, rare = values[is_grid], values[is_rare]
    if len(grid) == 2 and _is_finer_scale(values, counts, grid):
        return np.zeros(len(rare), dtype=bool)
    # Each rare value has the interval of the grid that holds it, or else the outermost one.
    widths, interval = np.diff(grid), grid.searchsorted(rare).clip(1, len(grid) - 1) - 1
    padded = np.concatenate([widths[:1], widths, widths[-1:]])
    step = np.minimum(np.minimum(padded[:-2], padded[2:]), widths)[interval]
    below, above = rare - grid[interval], grid[interval + 1] - rare
    is_near = np.minimum(abs(below), abs(above)) <= constants.NEAR_GRID * step
    is_inside = (below > 0) & (above > 0) & (widths[interval] <= constants.ONE_STEP * step)
    ends = np.minimum(counts[is_grid][:-1], counts[is_grid][1:])[interval]
    return np.asarray((is_near | is_inside) & is_much_rarer(counts[is_rare], ends))


def _is_finer_scale(values: Floats, counts: Ints, ends: Floats) -> bool:
    """Tell whether two common values are the ends of a scale, as in polarised ratings.

    That is so if several repeated values lie between them, all at multiples of one step.
    """
    steps = np.diff(values[(ends[0] <= values) & (values <= ends[1]) & (counts > 1)])
    if len(steps) < 3:
        return False
    multiples = steps / steps.min()
    return bool(np.allclose(multiples, multiples.round()))
