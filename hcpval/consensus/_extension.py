"""Extend the clusters and the tree of a reference set to all the observations.

The other observations are labelled by the rule that `predict` uses. In the tree, each joins
the nearest reference observation of its own cluster at height 0. One that fits no cluster joins
above the root, so that a cut at the usual height leaves it on its own.
"""

import numpy as np

from .._clusters.assignment import Assigner
from .._common import tree
from .._common.numerics.nearest import nearest
from .._common.numerics.rounding import extent, safe_exponent
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from ._averaging import induced_tree
from ._forest import Forest
from ._rare_groups import find_rare_groups, row_blocks
from ._summary import Average, Summary, nearest_leaves

#: A rare group gets up to this many observations in the reference set.
_EXAMPLES = 40


def add_rare_groups(forest: Forest, average: Average) -> Average:
    """Propose each far group that the samples missed, and put some of it into the reference set."""
    rows, settings, reference = forest.given.values, forest.settings, average.reference
    if reference is None:
        return average
    assigner = _fit(forest, reference, average.labels)
    groups = find_rare_groups(assigner.embed(rows), assigner.classifier, *assigner.assess(rows))
    groups = [it for it in groups if len(it) >= settings.min_size]
    if not groups:
        return average
    enlarged = np.union1d(
        reference, np.concatenate([it[:: -(-len(it) // _EXAMPLES)] for it in groups])
    )
    hosts = nearest_leaves(rows[enlarged], rows[reference], settings.metric)
    labels = average.labels[hosts]
    for members in groups:
        labels[np.isin(enlarged, members)] = labels.max() + 1
    linkage, places = induced_tree(average.linkage, hosts), [it[hosts] for it in average.places]
    return Average(linkage, tree.renumber(labels.tolist()), places, enlarged)


def extend(forest: Forest, summary: Summary, reference: Ints | None) -> Summary:
    """Return the summary of all the observations, given that of the ``reference`` ones."""
    if reference is None:
        return summary
    rows, assigner = forest.given.values, _fit(forest, reference, summary.labels)
    labels = assigner.classify(rows)
    labels[reference] = summary.labels
    hosts = _hosts(assigner.embed(rows), labels, reference, forest.monitor)
    confidence = np.where(hosts < 0, 0.0, summary.confidence[hosts])
    linkage = graft(summary.linkage, reference, hosts, summary.cut_height)
    labels, order = tree.by_first_appearance(labels)
    support, n_attached = summary.support[order], int(np.count_nonzero(hosts >= 0)) - len(reference)
    return Summary(linkage, labels, summary.cut_height, support, confidence, n_attached)


def _fit(forest: Forest, reference: Ints, labels: Ints) -> Assigner:
    rule = forest.settings.rule._replace(n_components=0)  # The rows are whitened already.
    return Assigner(forest.given.values[reference], labels, rule)


def _hosts(points: Floats, labels: Ints, reference: Ints, monitor: Monitor) -> Ints:
    """Return the position in ``reference`` of each row's nearest in its own cluster, or -1."""
    hosts, exponent = np.full(len(points), -1), safe_exponent(extent(points))
    monitor.begin(len(points), "row", "Labelling")
    for k in range(labels.max() + 1):
        own, members = np.flatnonzero(labels[reference] == k), np.flatnonzero(labels == k)
        targets = np.ldexp(points[reference[own]], -exponent)
        for rows in row_blocks(members, points.shape[1]):
            hosts[rows] = own[nearest(np.ldexp(points[rows], -exponent), targets)[0]]
            monitor.tick(len(rows), "row")
    hosts[reference] = np.arange(len(reference))
    return hosts


def graft(linkage: Floats, reference: Ints, hosts: Ints, cut_height: float) -> Floats:
    """Return the tree of all n observations, given the leaf of ``linkage`` that hosts each.

    Its merges are first those of the hosted observations, then the old ones, and last those of the
    observations whose host is -1. The cost is that of one sort.
    """
    n, m, is_other = len(hosts), len(reference), np.ones(len(hosts), dtype=bool)
    is_other[reference] = False
    guests, far = np.flatnonzero(is_other & (hosts >= 0)), np.flatnonzero(hosts < 0)
    guests = guests[np.argsort(hosts[guests], kind="stable")]
    counts = np.bincount(hosts[guests], minlength=m)
    stops, steps = np.cumsum(counts), np.arange(len(guests))
    # The guests of one host join it one after another.
    n_earlier = steps - (stops - counts)[hosts[guests]]
    partners = np.where(n_earlier == 0, reference[hosts[guests]], n + steps - 1)
    below = np.column_stack([partners, guests, np.zeros(len(guests)), n_earlier + 2])

    nodes = np.r_[
        np.where(counts > 0, n + stops - 1, reference), n + len(guests) + np.arange(m - 1)
    ]
    children = linkage[:, :2].astype(np.int64)
    sizes = tree.node_sizes(children, counts + 1)[m:]
    middle = np.column_stack([nodes[children], linkage[:, 2], sizes])

    # The far observations join one another, and the last merge joins them to the old root.
    chain = np.r_[far[:1], nodes[-1] + 1 + np.arange(len(far) - 1)][: len(far)]
    heights = max(linkage[-1, 2], cut_height) * np.linspace(1.05, 1.1, len(far))
    joining, sizes = np.r_[far[1:], nodes[-1]], np.r_[2 : len(far) + 1, n]
    above = np.column_stack([chain, joining[: len(far)], heights, sizes[: len(far)]])

    whole = np.vstack([below, middle, above])
    whole[:, :2].sort(axis=1)
    return whole
