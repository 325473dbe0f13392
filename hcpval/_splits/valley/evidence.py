"""The valley between two sets of rows, with and without their neighbours."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._common.input.rounding import extent
from ..._common.types import Floats, Mask
from ..._kernels.separation.valley import STARTS, deepest
from .scores import fit_sides
from .tail import tail_probability

#: Above this p-value, there is no valley to speak of.
NO_VALLEY = 0.25
#: With fewer rows than this on a side, even a real gap often shows none.
FEW = 20
#: Up to this p-value, a split is called clear.
CLEAR = 0.05
#: Among more scores than this, the narrowest valley grows in proportion.
_FINEST = 1000
_NONE = np.empty(0)


class Valley(NamedTuple):
    """The deepest valley between two sides, and the scores in which it was found."""

    pvalue: float = 1.0
    depth: float = 0.0  # z
    ends: tuple[float, float] = (0.0, 0.0)
    scores: Floats = _NONE  # of the two sides' rows, in the order given
    neighbours: Floats = _NONE  # the scores of the other rows that lie in line with them


class Others(NamedTuple):
    """Rows of other branches, and the p-value above which no more of them are needed."""

    rows: Floats
    enough: float


def find_valley(rows: Floats, n_left: int, others: Iterable[Others] = ()) -> Valley:
    """Test for a valley between the first ``n_left`` rows and the rest.

    Two pieces of a cloud can look apart because the rows between them went to another branch. So
    the test is made again with those of the ``others`` that lie in line, and the weaker one counts.
    They come in ever larger samples, which are read only as far as needed.
    """
    n_smaller = min(n_left, len(rows) - n_left)
    if n_smaller < 2:
        return Valley()
    centred = rows - rows[0]
    offset = centred.sum(axis=0) / len(rows)
    centred -= offset
    scale = extent(centred)
    if scale == 0:
        return Valley()
    centred /= scale
    scores, direction = fit_sides(centred, n_left)
    medians = _median(scores[:n_left]), _median(scores[n_left:])
    alone = _scan(scores, medians, n_smaller)._replace(scores=scores)
    found = alone
    for sample in others if alone.pvalue <= NO_VALLEY else ():  # they could only raise it
        outside = (sample.rows - (rows[0] + offset)) / scale
        is_member_in, is_other_in = _in_line(centred, n_left, outside)
        neighbours = (outside @ direction)[is_other_in]
        together = _scan(np.concatenate([scores[is_member_in], neighbours]), medians, n_smaller)
        weaker = together if together.pvalue > alone.pvalue else alone
        found = weaker._replace(scores=scores, neighbours=neighbours)
        if found.pvalue > sample.enough:
            break
    return found


def _median(values: Floats) -> float:
    ranked = np.sort(values)  # np.median takes five times as long on a few values
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def _scan(scores: Floats, medians: tuple[float, float], n_smaller: int) -> Valley:
    narrowest = max(1, min(len(scores) // _FINEST, n_smaller // 4))
    squared, first, last = deepest(np.sort(scores), *medians, narrowest)
    n_places = len(scores) // max(1, narrowest // STARTS)
    return Valley(tail_probability(squared, n_places), squared**0.5, (first, last))


def _in_line(centred: Floats, n_left: int, outside: Floats) -> tuple[Mask, Mask]:
    """Tell which members, and which other rows, lie in a tube round the line through the means."""
    n_right = len(centred) - n_left
    gap = centred[n_left:].sum(axis=0) * (1 / n_left + 1 / n_right)
    squared_gap = max(float(gap @ gap), 1e-300)
    members, others = (
        np.einsum("ij,ij->i", it, it) - (it @ gap) ** 2 / squared_gap for it in (centred, outside)
    )
    # A member pulls its own side's mean, and so lies nearer the line than a fresh row would.
    members[:n_left] *= (n_left + 1) / (n_left - 1)
    members[n_left:] *= (n_right + 1) / (n_right - 1)
    # It must hold half of a diffuse side too, or there would be no hill at that end.
    least = max(_median(members[:n_left]), _median(members[n_left:]))
    squared_radius = max(squared_gap / 4 + _median(members), least)
    return members <= squared_radius, others <= squared_radius
