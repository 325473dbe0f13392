"""The second step of the search: which forks to split, given the valley at each.

Half of alpha goes to valleys anywhere in the tree. The other half is spent from the root down, on
each fork's valley together with the rotation test. That test can see groups that are too small
for a valley, or so many that they fill each other's. But it also takes a curve for a gap.
"""

import math

import numpy as np
from scipy.special import chdtrc, chdtri

from ..._common.types import Floats, Ints, Mask
from ..._coordinates.constants import BENT
from ..._coordinates.placement import Placement
from ..._review.division import BELOW, HERE
from ..._review.rotation import NOT_RUN, ROTATION, SampledTest
from ..._valleys import constants
from ..._valleys.evidence import line_through
from ..._valleys.forks import Forks, Pair
from ..._valleys.layout import Layout
from .._findings import Tested


def combined(valley_pvalue: Floats, rotation_pvalue: Floats) -> Floats:
    """Return Fisher's combination of the two p-values."""
    return np.asarray(chdtrc(4, -2 * np.log(valley_pvalue * rotation_pvalue)))


def decide(
    placed: Placement, layout: Layout, forks: Forks, alpha: float, sampled: SampledTest
) -> list[Tested]:
    """Go down from the root, and stop at each fork that there is no reason to split."""
    places = {node: i for i, node in enumerate(forks.nodes.tolist())}
    level = alpha / 2 * forks.share
    has_valley_below = forks.above(forks.pvalue <= level, layout)
    sizes = layout.side_sizes()[forks.nodes - layout.n_leaves]
    may_rotate = _may_rotate(placed, forks.pvalue, sizes)
    reason, rotations = np.full(len(level), "", dtype=object), [NOT_RUN] * len(level)
    parents, waiting = {}, [(layout.root, -1)]
    while waiting:
        sampled.monitor.tick()
        start, parent = waiting.pop()
        node = layout.first_fork(start, places)
        if node is None:
            continue
        i, share = places[node], layout.size(node) / layout.size(layout.root)
        pvalue, parents[i] = forks.pvalue[i], parent
        # By Fisher's rule, two p-values are significant together if their product is below this.
        bound = math.exp(-chdtri(4, alpha / 2 * share) / 2)
        level[i] = max(level[i], bound)
        if pvalue <= level[i]:
            reason[i] = HERE
        elif has_valley_below[i]:
            reason[i] = BELOW
        elif may_rotate[i]:
            rows = _rows_in_line(placed.draws[0], Pair.at(layout, node, forks.pools[i]))
            rotations[i] = sampled.run(placed.even_draws, rows, "uniform")[1]
            reason[i] = ROTATION if pvalue * rotations[i].pvalue <= bound else ""
        if reason[i]:
            waiting += [(side, i) for side in layout.sides(node)]
    # The pieces of a curve show no valleys, so a split with no sign of one needs a split below it.
    lacks_valley = (forks.pvalue > constants.NO_VALLEY) & (sizes.min(axis=1) >= constants.FEW)
    stands = (reason != "") & ~(lacks_valley & (reason == ROTATION))
    stands |= forks.above(stands, layout)
    reached = {i for i, parent in parents.items() if parent < 0 or stands[parent]}
    rows, grounds = (forks.nodes - layout.n_leaves).tolist(), np.where(stands, reason, "")
    return [
        Tested(row, "valley", z, p, level[i], grounds[i], False, rotations[i], i in reached)
        for i, (row, z, p) in enumerate(zip(rows, forks.depth, forks.pvalue, strict=True))
    ]


def _may_rotate(placed: Placement, valley_pvalue: Floats, sizes: Ints) -> Mask:
    """Tell at which forks, with sides of these sizes, the rotation test may be asked."""
    if placed.negative_share > BENT or placed.has_grid:
        return valley_pvalue <= constants.CLEAR
    is_sliver = sizes.min(axis=1) < constants.SLIVER * sizes.sum(axis=1)
    return np.asarray((valley_pvalue <= constants.NO_VALLEY) | ~is_sliver)


def _rows_in_line(points: Floats, pair: Pair) -> Ints:
    """Return a pair's rows, and the rows in no group that lie in line: they may fill its gap."""
    layout, (members, n_left) = pair.layout, pair.members()
    loose = layout.rows(layout.ungrouped(), pair.rate)
    line = line_through(points[members], n_left) if loose.size else None
    return members if line is None else np.r_[members, loose[line.in_line(points[loose])[1]]]
