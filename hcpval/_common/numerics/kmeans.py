"""The centres of groups, and the starting centres of k-means++."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..types import Floats, Ints
from .nearest import nearest


def group_centres(points: Floats, groups: Ints) -> tuple[Floats, Ints]:
    """Return the mean and the size of each group that has any rows. The group -1 is none."""
    rows = np.flatnonzero(groups >= 0)
    sizes = np.bincount(groups[rows])
    members = sparse.csc_array(
        (np.ones(len(rows)), (groups[rows], rows)), (len(sizes), len(points))
    )
    return (members @ points)[sizes > 0] / sizes[sizes > 0, None], sizes[sizes > 0]


def within_groups(points: Floats, groups: Ints) -> Floats:
    """Return each row less the mean of its group. The groups take every value from 0 to K - 1."""
    return np.asarray(points - group_centres(points, groups)[0][groups])


def draw_centres(rows: Floats, per_round: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield the first row, and then rounds of up to ``per_round`` rows, until none is left.

    A row's chance of being drawn follows its squared distance from the earlier rounds' centres.
    """
    centres, squares = rows[:1], np.full(len(rows), np.inf)
    while True:
        yield centres
        squares = np.minimum(squares, nearest(rows, centres)[1])
        if not squares.any():
            return
        centres = rows[np.unique(rng.choice(len(rows), per_round, p=squares / squares.sum()))]
