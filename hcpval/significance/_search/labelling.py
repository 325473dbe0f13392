"""The last step of the search: the clusters, given the forks that are split.

Ward's tree joins a small far group to the nearest piece of a large cluster, long before it has put
that cluster together. Separating the group splits every merge above it, and with them the large
cluster. So pieces that face each other across a split with no valley between them are joined again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._common.numerics.nearest import nearest
from ..._common.runtime.monitor import Monitor
from ..._common.tree import renumber
from ..._common.types import Floats, Ints
from ..._review.division import BELOW, HERE
from ..._valleys import constants, limits
from ..._valleys.forks import Forks, Pair, screened_valley
from ..._valleys.layout import Layout, count_rows, union


class _Piece(NamedTuple):
    """The rows of one cluster so far."""

    spans: Ints
    centre: Floats


def _piece(points: Floats, layout: Layout, spans: Ints) -> _Piece:
    rows = layout.rows(spans, limits.MOST_READ / count_rows(spans))
    return _Piece(spans, points[rows].mean(axis=0))


def find_labels(
    draws: Sequence[Floats],
    layout: Layout,
    forks: Forks,
    reason: NDArray[np.str_],
    monitor: Monitor,
) -> Ints:
    """Return each row's cluster, or -1 for one that is in none."""
    places = {node: i for i, node in enumerate(forks.nodes.tolist())}
    pieces: dict[int, list[_Piece]] = {}

    def pieces_under(node: int) -> list[_Piece]:
        # Small sides above a fork that is split are left unassigned.
        fork = layout.first_fork(node, places)
        if fork in pieces:
            return pieces.pop(fork)
        return [_piece(draws[0], layout, layout.spans(node))]

    for i in np.flatnonzero(reason != "")[::-1].tolist():
        monitor.tick()
        node = forks.nodes[i]
        left, right = map(pieces_under, layout.sides(node))
        if len(left) == len(right) == 1 and reason[i] != BELOW:  # the fork's test was of these two
            pieces[node] = left + right
        else:
            pieces[node] = _rejoin(draws, layout, forks.pools[i], (left, right), reason[i])
    groups = np.full(len(layout.order), -1)
    for number, piece in enumerate(pieces_under(layout.root)):
        groups[layout.rows(piece.spans)] = number
    return renumber(groups.tolist())


def _rejoin(
    draws: Sequence[Floats],
    layout: Layout,
    pool: int,
    sides: tuple[list[_Piece], list[_Piece]],
    reason: str,
) -> list[_Piece]:
    """Join each two pieces that are each other's nearest across a fork, and have no valley."""
    # A fork that has no evidence of its own keeps pieces apart only at a clear valley.
    level = constants.CLEAR if reason == BELOW else constants.NO_VALLEY
    left, right = sides
    ours, theirs = (np.array([piece.centre for piece in side]) for side in sides)
    across, back = nearest(ours, theirs)[0], nearest(theirs, ours)[0]
    pieces, joined = list(left), set()
    for i in np.flatnonzero(back[across] == np.arange(len(left))).tolist():
        first, second = sorted((left[i].spans, right[across[i]].spans), key=np.min)
        if reason == HERE and min(count_rows(first), count_rows(second)) < constants.FEW:
            continue  # too small for the lack of a valley between these to overturn the fork's
        if screened_valley(draws, Pair(layout, first, second, pool), level).pvalue > level:
            pieces[i] = _piece(draws[0], layout, union(first, second))
            joined.add(across[i])
    return pieces + [piece for j, piece in enumerate(right) if j not in joined]
