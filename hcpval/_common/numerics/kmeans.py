"""The starting centres of k-means++."""

from collections.abc import Iterator

import numpy as np

from ..types import Floats
from .nearest import nearest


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
