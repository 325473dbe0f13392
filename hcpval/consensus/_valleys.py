"""Check a consensus against the valleys, or dips in density, among the reference observations."""

from typing import NamedTuple

import numpy as np

from .._common.numerics.regression import find_basis, remove_least_squares
from .._common.report.alerts import Alert
from .._common.runtime.monitor import Monitor
from .._common.tree import leaf_ranges
from .._common.types import Floats, Ints
from .._coordinates.placement import Placement
from .._valleys.disagreements import stand_out
from .._valleys.forks import scan_forks
from .._valleys.hidden_gaps import hidden_gap
from .._valleys.layout import lay_out
from .._valleys.scene import Stored, store_scene
from ._summary import Summary

#: The covariates tell two sides apart if they explain this share of the variance of the side.
_EXPLAINED = 0.8


class Valleys(NamedTuple):
    """The valleys of a tree on m observations."""

    pvalues: Floats  # (m - 1,): for each merge, or NaN if it has a small side
    rows_inside: Ints  # the merges below the cut whose valley is clear
    rows_confounded: Ints  # other such merges, whose sides the covariates tell apart
    scene: Stored


def find_valleys(
    placed: Placement,
    summary: Summary,
    design: Floats | None,
    min_size: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Valleys:
    """Measure the valley at every merge of the summary's tree that joins two large clusters."""
    m, children = len(summary.labels), summary.linkage[:, :2].astype(np.int64)
    layout = lay_out(children, None, rng.permutation(placed.order))
    forks = scan_forks(placed.draws, layout, min_size, monitor)
    pvalues = np.full(m - 1, np.nan)
    pvalues[forks.nodes - m] = forks.pvalue
    is_inside = stand_out(forks) & (forks.nodes < layout.root + 1 - summary.n_undone)
    scene = store_scene(placed.draws[0], layout, forks)
    rows = forks.nodes[is_inside] - m
    is_confounded = np.zeros(len(rows), dtype=bool)
    if design is not None:
        is_confounded[:] = [_explains(design, children, row) for row in rows]
    return Valleys(pvalues, rows[~is_confounded], rows[is_confounded], scene)


def _explains(design: Floats, children: Ints, row: int) -> bool:
    """Tell whether the covariates say on which side of a merge each of its observations lies."""
    leaves, starts, stops = leaf_ranges(children)
    left, right = (leaves[starts[it] : stops[it]] for it in children[row])
    side, own = np.r_[np.zeros(len(left)), np.ones(len(right))], design[np.r_[left, right]]
    n_free = len(side) - 1 - find_basis(own).rank
    unexplained = remove_least_squares(side[:, None], own).var() * (len(side) - 1)
    return bool(unexplained < (1 - _EXPLAINED) * side.var() * n_free)


def find_hidden_gap(
    placed: Placement, labels: Ints, design: Floats | None, min_size: int
) -> Alert | None:
    """Return the warning for a gap that whitening would reveal inside a cluster.

    If a ``design`` is given, it is first regressed out of each cluster separately.
    """
    points = placed.draws[0]
    if design is not None:
        points = points.copy()
        for rows in (labels == k for k in range(labels.max() + 1)):
            points[rows] = remove_least_squares(points[rows], design[rows])
    return hidden_gap(points, labels, min_size, placed.order)
