"""The warnings that a finished search calls for."""

import numpy as np

from .._common.assumptions.shape import wide_sphere
from .._common.report.alerts import Alert, Kind
from .._splits.constants import CLEAR
from .._splits.search import disagreements
from .._splits.search.contacts import part_any
from .._splits.search.rotation import SampledTest
from .._splits.trees.layout import Layout
from .._splits.valley.forks import Forks
from ._problem import Problem
from ._request import UNIMODAL, Request
from ._result import SignificantClusters
from ._searches import CAPPED

#: With this share of the rows set aside, the tree says little about the clusters.
_MANY_STRAGGLERS = 0.1


def result_alerts(
    found: SignificantClusters,
    request: Request,
    problem: Problem,
    layout: Layout,
    forks: Forks,
    sampled: SampledTest,
) -> list[Alert]:
    """Return what may be wrong with the answer."""
    alerts, splits = _of_labels(found, problem, len(forks.nodes)), found._is_split()
    if found.null == "gaussian" and (splits & ~found.clear_gap).any():
        alerts += wide_sphere(problem.data)
    if CAPPED in found.ground:  # the user has asked for clusters that hold gaps
        return alerts
    if found.null != UNIMODAL:
        n, p = problem.data.shape
        is_embedded = request.given.values.ndim == 1 and 2 * p > n
        is_split = np.isin(forks.nodes, found.row[splits] + layout.n_leaves)
        alerts += disagreements.of_null(found.null, layout, forks, is_split, is_embedded)
    if all(
        it.kind not in (Kind.VALLEY_INSIDE, Kind.FOREIGN_TREE) for it in alerts + problem.alerts
    ):
        rows = found.row[splits & (found.valley_pvalue > CLEAR)]
        unclear = rows[part_any(layout, rows, found.labels, found.gradient_pairs)].tolist()
        points = problem.placed.draws[0]
        alerts += disagreements.of_tree(points, layout, found.labels, unclear, sampled)
    return alerts


def _of_labels(found: SignificantClusters, problem: Problem, n_forks: int) -> list[Alert]:
    min_size, is_straggler = found._min_size, found.labels < 0
    if problem.leaf_of_row is not None:
        is_straggler = is_straggler[problem.leaf_of_row >= 0]
    n, n_stragglers = len(is_straggler), np.count_nonzero(is_straggler)
    untested = "Nothing was tested, so K = 1 says nothing about the data: "
    chains = "Use a linkage that chains less, such as Ward's, which is the default."
    if n < 2 * min_size:
        reason = (
            f"{n} observations cannot make two clusters of min_size={min_size}. Lower min_size, "
            "to 2 at the least."
        )
        return [Alert(Kind.UNTESTED, untested + reason)]
    if n_forks == 0 and found.null == UNIMODAL:
        reason = f"no merge of the tree has min_size={min_size} rows on both sides. {chains}"
        if found.merged_groups is not None:
            reason = f"labels must hold two groups of min_size={min_size} rows or more."
        return [Alert(Kind.UNTESTED, untested + reason)]
    if n_stragglers >= max(_MANY_STRAGGLERS * n, 2 * min_size):
        message = (
            f"{n_stragglers} of the {n} rows were set aside as stragglers, with the label -1. The "
            f"tree adds rows a few at a time, which can hide clusters. {chains}"
        )
        return [Alert(Kind.UNASSIGNED, message)]
    return []
