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


def hidden_gap(
    points: Floats, labels: Ints, min_size: int, order: Ints | None = None
) -> Alert | None:
    """Return an alert that names ``whiten`` if some cluster holds a hidden gap.

    ``points`` should have their ties jittered, as the draws of a `Placement` do. Given that
    placement's ``order``, the answer does not depend on the order of the rows.
    """
    clusters = clusters_with_gaps(points, labels, min_size, order)
    return advise_whitening(name_places(clusters, []), labels.max() > 0) if clusters else None


def name_places(clusters: list[int], merges: list[int]) -> str:
    """Return the words for some clusters and some rows of the tree."""
    places = []
    if clusters:
        places.append(f"{'clusters' if len(clusters) > 1 else 'cluster'} {listing(clusters, 4)}")
    if merges:
        noun = "the merges at rows" if len(merges) > 1 else "the merge at row"
        places.append(f"{noun} {listing(merges, 4)}")
    return " and of ".join(places)


def advise_whitening(places: str, has_several: bool) -> Alert:
    """Return the alert for a gap in data that were not whitened."""
    remedy = "Pass whiten=True"
    if has_several:
        remedy += ", for all the observations or for only those that hold the gap"
    return Alert(
        Kind.HIDDEN_GAP,
        f"The observations of {places} have a clear gap that the tree misses, so the clusters that "
        "were found may be too few, or may cut across the real ones. The gap shows once the "
        "leading principal components are scaled to equal variance, which is typical of groups "
        f"that are hidden by a stronger continuous factor, such as size. {remedy}.",
    )


def missed_gap(places: str) -> Alert:
    """Return the alert for a gap that the tree misses although the data were whitened."""
    return Alert(
        Kind.MISSED_GAP,
        f"The observations of {places} have a clear gap that the tree misses, so the clusters that "
        "were found may be too few, or may cut across the real ones. Look at plot_split, and try "
        "another value of whiten, or labels= from a mixture model or a graph method.",
    )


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


def clusters_with_gaps(
    points: Floats, labels: Ints, min_size: int, order: Ints | None = None
) -> list[int]:
    """Return the clusters that hold a gap. They share the level in proportion to their sizes."""
    order = np.arange(len(labels)) if order is None else order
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
    left, right = (layout.rows(layout.spans(it), rate) for it in layout.sides(node))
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
