"""Warnings for an answer that the valleys in the data contradict."""

import numpy as np

from ..._common.input.assumptions import sample_of
from ..._common.input.components import count_components, principal_axes
from ..._common.input.rounding import near_one
from ..._common.report.alerts import Caution, counted, listing
from ..._common.types import Floats, Ints, Mask
from ..valley.branches import Branches
from ..valley.evidence import CLEAR, NO_VALLEY, Others, find_valley
from .rotation import SampledTest
from .valleys import Forks

#: So many splits with no valley are more than the chance splits of Gaussian clusters.
_MANY = 3
#: The level, over all forks together, at which a valley inside a cluster is warned of.
_INSIDE = 0.01
#: The level for a gap along a direction that was searched for, and the fewest rows to search.
_MISSED, _FEWEST_TO_SEARCH = 1e-4, 20
#: Two splits are much the same if one's sides differ by this in their share of the other's.
_AGREEMENT = 0.7
_ROUNDS = 4
_REMEDY = (
    'Pass null="unimodal", which splits where there is a valley, whatever the clusters\' shape.'
)


def of_null(
    null: str, branches: Branches, forks: Forks, is_split: Mask, is_embedded: bool
) -> list[Caution]:
    """Return where a rotation test's splits, a mask of the forks, disagree with the valleys.

    The coordinates of distances that span every dimension, ``is_embedded``, are seldom Gaussian,
    so there one split without a valley is enough.
    """
    found = []
    has_clear_below = forks.with_ancestors(is_split & (forks.pvalue <= CLEAR), branches)
    is_bare = forks.pvalue > (CLEAR if is_embedded else NO_VALLEY)
    n_bare = np.count_nonzero(is_split & is_bare & ~has_clear_below[forks.nodes])
    if n_bare >= (1 if is_embedded else _MANY):
        message = (
            f"There is no valley at {n_bare} of the {counted(is_split.sum(), 'split')} under "
            f"null={null!r}, so K is probably too large: a cloud that is skewed or flat is cut "
            "into pieces. "
        )
        remedy = 'For distances, pass metric="precomputed", which implies null="unimodal".'
        found.append(Caution("no valley", message + (remedy if is_embedded else _REMEDY)))
    inside = forks.nodes[~is_split & (forks.pvalue <= _INSIDE * forks.share)] - branches.n_leaves
    if inside.size:
        message = (
            f"There is a clear valley inside a cluster that null={null!r} left whole, at row "
            f"{listing(inside)} of the tree, so K is probably too small. {_REMEDY}"
        )
        found.append(Caution("valley inside", message))
    return found


def of_tree(
    branches: Branches, unclear: Ints, clusters: list[Ints], pairs: Ints, sampled: SampledTest
) -> list[Caution]:
    """Return a caution if the rows hold a gap that the tree's own splits miss.

    It is looked for in each of the ``clusters``, and at those of the ``unclear`` splits that part
    one of the ``pairs`` of clusters that touch.
    """
    loose = branches.ungrouped()
    places = [f"cluster {k}" for k, rows in enumerate(clusters) if _has_gap(rows, loose, sampled)]
    firsts = np.array([rows[0] for rows in clusters])
    parting = {branches.common_ancestor(*pair) for pair in firsts[pairs].tolist()}
    for node in sorted(parting.intersection(unclear.tolist()), reverse=True):
        sides = [branches.rows(branches.spans(it)) for it in branches.sides(node)]
        if _has_gap(np.concatenate(sides), loose, sampled, sides[0]):
            places.append(f"the merge at row {node - branches.n_leaves}")
    message = (
        f"The rows of {listing(places, 4)} have a clear gap that the tree's split misses, so these "
        "clusters may cut across the real ones. That happens with long clouds side by side. Look "
        "at plot_split, and try standardised columns, another linkage, or labels= from a mixture "
        "or a graph method."
    )
    return [Caution("missed gap", message)] if places else []


def _has_gap(rows: Ints, loose: Ints, sampled: SampledTest, tree_side: Ints | None = None) -> bool:
    """Tell whether the rows' own best split has a valley, and is not the one given by the tree.

    The ``loose`` rows, which are in no group, may fill it.
    """
    if len(rows) < _FEWEST_TO_SEARCH:
        return False
    sampled.monitor.tick()
    n_rows, rows = len(rows), sampled.sample(rows)
    others = Others(
        sampled.points[loose[sample_of(len(loose), len(loose) * len(rows) // n_rows)]], 1.0
    )
    order, cut = _best_split(sampled.points[rows])
    rows = rows[order]
    if tree_side is not None:
        on_side = np.isin(rows, tree_side)
        if abs(on_side[:cut].mean() - on_side[cut:].mean()) > _AGREEMENT:
            return False
    return find_valley(sampled.points[rows], cut, [others] * (len(loose) > 0)).pvalue <= _MISSED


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
        for _ in range(_ROUNDS):
            order = np.argsort(line)
            between = np.cumsum(line[order])[:-1] ** 2 / (counts * counts[::-1] * (line @ line))
            cut = int(between.argmax()) + 1
            if between.max() > most:
                most, best = between.max(), (order, cut)
            line = frame @ frame[order[cut:]].sum(axis=0)
    return best
