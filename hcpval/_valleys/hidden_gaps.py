"""Warnings of a gap that the tree misses, because stronger continuous variation hides it.

Such a gap either lies inside a final cluster, or runs across a merge that was split in some other
direction. Both are looked for in the whitened principal components of the observations concerned.
"""

import numpy as np

from .._common.numerics.whitening import FAINT_SHARE
from .._common.report.alerts import Alert, Kind, counted, listing
from .._common.types import Floats, Ints
from . import constants, limits
from .evidence import find_valley
from .gaps import find_gap
from .layout import Layout, cluster_rows


def gap_alerts(
    points: Floats,
    layout: Layout,
    labels: Ints,
    unclear_rows: list[int],
    min_size: int,
    is_whitened: bool = False,
) -> list[Alert]:
    """Return an alert for a gap inside a cluster, or across a split that has no clear valley.

    ``points`` should have their ties jittered, as the draws of a `Placement` do.
    """
    places = []
    if clusters := clusters_with_gaps(points, labels, min_size, layout.order):
        places.append(f"{'clusters' if len(clusters) > 1 else 'cluster'} {listing(clusters, 4)}")
    if merges := [it for it in unclear_rows if cuts_across_gap(points, layout, it, min_size)]:
        noun = "the merges at rows" if len(merges) > 1 else "the merge at row"
        places.append(f"{noun} {listing(merges, 4)}")
    message = (
        f"The observations of {' and of '.join(places)} have a clear gap that the tree misses, so "
        "the clusters may be too few, or may cut across the real ones. That is typical of groups "
        "that are hidden by a stronger continuous factor, or by a column in other units. "
        "significant_clusters follows such a gap if it is given no tree, labels, metric or null."
    )
    kind = Kind.MISSED_GAP if is_whitened else Kind.HIDDEN_GAP
    return [Alert(kind, message)] if places else []


def faint_components(n_faint: int) -> Alert | None:
    """Return the alert for components that whitening left out although they may hold a gap."""
    if not n_faint:
        return None
    return Alert(
        Kind.FAINT_COMPONENT,
        f"Whitening left out {counted(n_faint, 'principal component')} with under "
        f"{FAINT_SHARE:.0%} of the spread of the data. Such a component often holds only rounding, "
        "which would look like clusters once it was scaled up. If your values are precise enough "
        "for it to be real, pass their principal components as X, and all will be whitened.",
    )


def clusters_with_gaps(points: Floats, labels: Ints, min_size: int, order: Ints) -> list[int]:
    """Return the clusters that hold a gap. They share the level in proportion to their sizes."""
    unassigned = order[labels[order] < 0]
    level = constants.WARNING_LEVEL / max(len(labels) - len(unassigned), 1)
    return [
        label
        for label, rows in enumerate(cluster_rows(order, labels))
        if find_gap(points, rows, unassigned, min_size, level * len(rows))
    ]


def cuts_across_gap(points: Floats, layout: Layout, row: int, min_size: int) -> bool:
    """Tell whether a merge's observations hold a deep gap, and its own split runs across it.

    Among many real clusters, two good splits may cross as well. So the merge's split must also show
    no clear valley on either side of the gap.
    """
    node = row + layout.n_leaves
    rate = limits.MOST_READ / layout.size(node)
    left, right = (layout.under(it, rate) for it in layout.sides(node))
    ungrouped = layout.rows(layout.ungrouped(), rate)
    gap = find_gap(points, np.r_[left, right], ungrouped, min_size, constants.DEEP)
    if gap is None:
        return False
    pvalues = []
    for side in (False, True):
        first, second = (it[gap.is_beyond(points[it]) == side] for it in (left, right))
        if min(len(first), len(second)) >= min_size:
            pvalues.append(find_valley(points[np.r_[first, second]], len(first)).pvalue)
    return bool(pvalues) and min(pvalues) > constants.WARNING_LEVEL
