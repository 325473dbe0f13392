"""Replace a tree that has too many leaves to draw by a few hundred of its merges.

In the order of the leaves, each merge lies in one gap between two neighbouring leaves. The order
is divided into equal windows, and the highest merge of each window is kept. So are the merges
that bear a label, and those between two clusters. The runs of leaves between the kept gaps become
the leaves of a small tree, in which each cluster has a width in proportion to its size.
"""

import copy

import numpy as np

from .._common.tree import leaf_ranges, linkage_matrix
from .._common.types import Ints
from ._content import Content

#: A tree with more leaves than this is summarised, in this many windows.
MOST_LEAVES, _N_WINDOWS = 10_000, 250


def summarise(content: Content) -> tuple[Content, list[Ints]]:
    """Return the content of the small tree, and the leaves that each of its own stands for."""
    view, cut, Z = content.view, content.cut, content.view.linkage
    n, children = len(Z) + 1, Z[:, :2].astype(np.int64)
    leaves, starts, _ = leaf_ranges(children)
    gap_of_row = starts[children[:, 1]]  # gap g lies just before the leaf at position g
    row_of_gap = np.full(n, -1)
    row_of_gap[gap_of_row] = np.arange(n - 1)
    kept = np.maximum.reduceat(row_of_gap, np.arange(_N_WINDOWS) * n // _N_WINDOWS).tolist()
    verdicts = copy.copy(content.verdicts)
    kept += verdicts.choose(verdicts.findings)[0] if content.rows is None else content.rows
    if cut.labels is not None:
        kept += row_of_gap[np.flatnonzero(np.diff(cut.labels[leaves])) + 1].tolist()
    rows = np.unique(kept)
    gaps = np.sort(gap_of_row[rows])
    small = linkage_matrix(_join_runs(gaps.searchsorted(gap_of_row[rows])), Z[rows, 2], "raw")
    run_of_leaf = gaps.searchsorted(starts[:n], "right")
    if view.leaf_of_row is not None:
        run_of_leaf = np.r_[run_of_leaf, -1][view.leaf_of_row]
    if cut.labels is not None:
        cut = cut._replace(labels=cut.labels[leaves[np.r_[0, gaps]]])
    view = view._replace(linkage=small, leaf_of_row=run_of_leaf, group_names=None)
    verdicts.findings = dict(enumerate(map(verdicts.at, rows.tolist())))
    asked = None if content.rows is None else rows.searchsorted(content.rows).tolist()
    summary = content._replace(view=view, verdicts=verdicts, cut=cut, rows=asked)
    return summary, np.split(leaves, gaps)


def _join_runs(gaps: Ints) -> Ints:
    """Return the children of the merges that close these gaps in turn. Gap g follows run g."""
    n_runs, children = len(gaps) + 1, []
    # Only the two outermost runs of each group that has been joined are kept up to date.
    node, other_end = list(range(n_runs)), list(range(n_runs))
    for row, gap in enumerate(gaps.tolist()):
        children.append((node[gap], node[gap + 1]))
        first, last = other_end[gap], other_end[gap + 1]
        node[first] = node[last] = n_runs + row
        other_end[first], other_end[last] = last, first
    return np.array(children, dtype=np.int64)
