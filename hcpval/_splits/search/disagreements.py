"""Warnings for an answer that the valleys in the data contradict."""

import numpy as np

from ..._common.assumptions.shape import sample_of
from ..._common.numerics.components import count_components, principal_axes
from ..._common.numerics.rounding import near_one
from ..._common.report.alerts import Alert, Kind, counted, listing
from ..._common.types import Floats, Ints, Mask
from .. import constants
from ..trees.layout import Layout
from ..trees.layout import cluster_rows as cluster_rows
from ..valley.evidence import find_valley
from ..valley.forks import Forks
from .rotation import SampledTest

_REMEDY = (
    'Pass null="unimodal", which splits where there is a valley, whatever the clusters\' shape.'
)


def of_null(
    null: str, layout: Layout, forks: Forks, is_split: Mask, is_embedded: bool
) -> list[Alert]:
    """Return where a rotation test's splits, a mask of the forks, disagree with the valleys.

    The coordinates of distances that span every dimension, ``is_embedded``, are seldom Gaussian,
    so there one split without a valley is enough.
    """
    found = []
    has_clear_below = forks.above(is_split & (forks.pvalue <= constants.CLEAR), layout)
    is_bare = forks.pvalue > (constants.CLEAR if is_embedded else constants.NO_VALLEY)
    n_bare = np.count_nonzero(is_split & is_bare & ~has_clear_below)
    if n_bare >= (1 if is_embedded else constants.MANY_BARE):
        message = (
            f"There is no valley at {n_bare} of the {counted(is_split.sum(), 'split')} under "
            f"null={null!r}, so K is probably too large: a cloud that is skewed or flat is cut "
            "into pieces. "
        )
        remedy = 'For distances, pass metric="precomputed", which implies null="unimodal".'
        found.append(Alert(Kind.NO_VALLEY, message + (remedy if is_embedded else _REMEDY)))
    inside = forks.nodes[~is_split & stand_out(forks)] - layout.n_leaves
    if inside.size:
        message = (
            f"There is a clear valley inside a cluster that null={null!r} left whole, at row "
            f"{listing(inside)} of the tree, so K is probably too small. {_REMEDY}"
        )
        found.append(Alert(Kind.VALLEY_INSIDE, message))
    return found


def stand_out(forks: Forks) -> Mask:
    """Tell which forks have a valley that is clear even among all the forks of the tree."""
    return forks.pvalue <= constants.WARNING_LEVEL * forks.share


def of_tree(
    points: Floats, layout: Layout, labels: Ints, unclear: list[int], sampled: SampledTest
) -> list[Alert]:
    """Return an alert if the rows hold a gap that the tree's own splits miss.

    It is looked for in each cluster, and at the merges, ``unclear``, that part clusters which touch
    and have no clear valley between their sides.
    """
    clusters = enumerate(cluster_rows(layout.order, labels))
    suspects = {f"cluster {label}": rows for label, rows in clusters}
    for row in unclear:
        suspects[f"the merge at row {row}"] = layout.rows(layout.spans(row + layout.n_leaves))
    loose = layout.rows(layout.ungrouped())
    places = [place for place, rows in suspects.items() if _has_gap(points, rows, loose, sampled)]
    message = (
        f"The rows of {listing(places, 4)} have a clear gap that the tree's split misses, so these "
        "clusters may cut across the real ones. That happens with long clouds side by side. Look "
        "at plot_split, and try standardised columns, another linkage, or labels= from a mixture "
        "or a graph method."
    )
    return [Alert(Kind.MISSED_GAP, message)] if places else []


def _has_gap(points: Floats, rows: Ints, loose: Ints, sampled: SampledTest) -> bool:
    """Tell whether the rows' own best split has a deep valley, which ``loose`` rows may fill."""
    if len(rows) < constants.FEW:
        return False
    sampled.monitor.tick()
    sample = sampled.sample(rows)
    order, cut = _best_split(points[sample])
    others = points[loose[sample_of(len(loose), len(loose) * len(sample) // len(rows))]]
    return find_valley(points[sample[order]], cut, others).pvalue <= constants.DEEP


def _best_split(points: Floats) -> tuple[Ints, int]:
    """Return an order of the points, and how many of them make one side of their best split.

    It is sought in the leading components at equal variance, so that a long cloud draws no cut.
    """
    centred = near_one(points - points.mean(axis=0))
    singular, axes = principal_axes(centred, count_components(len(points)))
    real = singular > 1e-9 * singular[0]
    frame = centred @ axes[real].T / singular[real]
    counts = np.arange(1, len(points))
    most, best = 0.0, (np.arange(len(points)), 1)
    for line in frame.T:
        reached = 0.0
        while True:  # cut the line, and turn it to join the two sides' means, while that gains
            order = np.argsort(line)
            between = np.cumsum(line[order])[:-1] ** 2 / (counts * counts[::-1] * (line @ line))
            cut = int(between.argmax()) + 1
            if not between.max() > reached:
                break
            reached = between.max()
            if reached > most:
                most, best = reached, (order, cut)
            line = frame @ frame[order[cut:]].sum(axis=0)
    return best
