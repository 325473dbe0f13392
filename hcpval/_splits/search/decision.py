"""The second step of the search: which forks to split, given the valley at each.

Half of alpha goes to valleys anywhere in the tree. The other half is spent from the root down, on
each fork's valley together with the rotation test, which can see groups too small for a valley.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, chdtri

from ..._common.types import Floats, Ints, Mask
from .. import constants
from ..coordinates.placement import Placement
from ..trees.layout import Layout, count_rows
from ..valley.evidence import line_through
from ..valley.forks import Forks, Pair
from .rotation import NOT_RUN, Outcome, SampledTest

#: Why a fork was split.
HERE, BELOW, ROTATION = "valley here", "valley below", "rotation test"


class Decision(NamedTuple):
    """What decided each fork. The arrays are aligned with those of `Forks`."""

    reason: NDArray[np.str_]  # why it was split, or ""
    level: Floats  # what its valley's p-value must reach, to split it unaided
    is_reached: Mask  # whether the way down from the root came to it
    rotations: list[Outcome]


def combined(valley_pvalue: Floats, rotation_pvalue: Floats) -> Floats:
    """Return Fisher's combination of the two p-values."""
    return np.asarray(chdtrc(4, -2 * np.log(valley_pvalue * rotation_pvalue)))


def first_fork(layout: Layout, node: int, places: dict[int, int]) -> int | None:
    """Return the fork that decides about a node: the first down its larger side."""
    while node not in places and node >= layout.n_leaves:
        node = max(layout.sides(node), key=layout.size)
    return node if node in places else None


def decide(
    placed: Placement, layout: Layout, forks: Forks, alpha: float, sampled: SampledTest
) -> Decision:
    """Go down from the root, and stop at each fork that there is no reason to split."""
    places = {node: i for i, node in enumerate(forks.nodes.tolist())}
    level = alpha / 2 * forks.share
    has_valley_below = forks.above(forks.pvalue <= level, layout)
    reason, rotations = [""] * len(level), [NOT_RUN] * len(level)
    is_reached, waiting = np.zeros(len(level), dtype=bool), [layout.root]
    while waiting:
        sampled.monitor.tick()
        node = first_fork(layout, waiting.pop(), places)
        if node is None:
            continue
        i, share = places[node], layout.size(node) / layout.size(layout.root)
        pair, pvalue = Pair.at(layout, node, forks.pools[i]), forks.pvalue[i]
        # By Fisher's rule, two p-values are significant together if their product is below this.
        bound = math.exp(-chdtri(4, alpha / 2 * share) / 2)
        level[i], is_reached[i] = max(level[i], bound), True
        if pvalue <= level[i]:
            reason[i] = HERE
        elif has_valley_below[i]:
            reason[i] = BELOW
        elif _may_be_groups(pair, pvalue, placed):
            rows = _rows_in_line(placed.draws[0], pair)
            # The few rows that share a rare indicator are a clump, whatever the fork's sides are.
            rotations[i] = sampled.run(placed.without_rare or placed.draws, rows, "uniform")
            reason[i] = ROTATION if pvalue * rotations[i].pvalue <= bound else ""
        if reason[i]:
            waiting += layout.sides(node)
    return Decision(np.array(reason, dtype=str), level, is_reached, rotations)


def _may_be_groups(pair: Pair, valley_pvalue: float, placed: Placement) -> bool:
    """Tell whether to ask the rotation test, which takes any bend or clump for a gap."""
    if placed.negative_share > constants.BENT or placed.has_lattice:
        return valley_pvalue <= constants.CLEAR
    n_smaller, n_larger = sorted(map(count_rows, (pair.left, pair.right)))
    is_too_small_to_show = constants.SLIVER * (n_smaller + n_larger) <= n_smaller < constants.FEW
    return valley_pvalue <= constants.NO_VALLEY or is_too_small_to_show


def _rows_in_line(points: Floats, pair: Pair) -> Ints:
    """Return a pair's rows, and the rows in no group that lie in line: they may fill its gap."""
    layout, (members, n_left) = pair.layout, pair.members()
    loose = layout.rows(layout.ungrouped(), pair.rate)
    line = line_through(points[members], n_left) if loose.size else None
    return members if line is None else np.r_[members, loose[line.in_line(points[loose])[1]]]
