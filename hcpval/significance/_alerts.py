"""The warnings that a finished search calls for."""

import numpy as np

from .._common.assumptions.shape import wide_sphere
from .._common.report.alerts import Alert, Kind
from .._valleys import hidden_gaps
from .._valleys.constants import WARNING_LEVEL
from .._valleys.disagreements import contradictions
from .._valleys.forks import Forks
from .._valleys.layout import Layout
from ._problem import Problem
from ._record import Record
from ._request import UNIMODAL, Request
from ._searches import CAPPED

#: With this share of the observations unassigned, the tree says little about the clusters.
_MANY_UNASSIGNED = 0.1


def result_alerts(
    found: Record,
    request: Request,
    problem: Problem,
    layout: Layout,
    forks: Forks,
) -> list[Alert]:
    """Return what may be wrong with the answer."""
    alerts = _label_alerts(found, problem, len(forks.nodes), found.n_subjects > 0)
    alerts += problem.prepared.alerts(found._unit_labels())
    splits = found._is_split()
    if found.null == "gaussian" and (splits & ~found.clear_gap).any():
        alerts += wide_sphere(problem.data)
    if CAPPED in found.ground:  # the user has asked for clusters that hold gaps
        return alerts
    if found.null != UNIMODAL:
        n, p = problem.data.shape
        is_embedded = request.dataset.rows.values.ndim == 1 and 2 * p > n
        is_split = np.isin(forks.nodes, found.row[splits] + layout.n_leaves)
        alerts += contradictions(found.null, layout, forks, is_split, is_embedded)
    kinds = {it.kind for it in alerts + problem.alerts}
    if not kinds & {Kind.FOREIGN_TREE, Kind.TIGHT_GROUPS}:  # either would explain a missed gap
        alerts += _gap_alerts(found, request, problem, layout, Kind.VALLEY_INSIDE in kinds)
    return alerts


def _gap_alerts(
    found: Record,
    request: Request,
    problem: Problem,
    layout: Layout,
    has_valley_inside: bool,
) -> list[Alert]:
    """Return an alert for a gap that the tree misses, in a cluster or across an unclear split."""
    points, min_size = problem.placed.draws[0], found._min_size
    clusters = []
    if not has_valley_inside:  # otherwise the tree has the gap, and only the null passed it over
        order = problem.placed.order
        clusters = hidden_gaps.clusters_with_gaps(points, found._unit_labels(), min_size, order)
    unclear = found.row[found._is_split() & (found.valley_pvalue > WARNING_LEVEL)].tolist()
    merges = [it for it in unclear if hidden_gaps.cuts_across_gap(points, layout, it, min_size)]
    if not (clusters or merges):
        return []
    places = hidden_gaps.name_places(clusters, merges)
    if found.n_components:
        kind, message = hidden_gaps.missed_gap(places)
    else:
        kind, message = hidden_gaps.advise_whitening(places, found.n_clusters > 1)
    if request.linkage is not None or request.groups is not None:
        message += " Leave out your own tree or labels, so that the tree can follow the gap."
    return [Alert(kind, message)]


def _label_alerts(found: Record, problem: Problem, n_forks: int, has_subjects: bool) -> list[Alert]:
    min_size, is_unassigned = found._min_size, found._unit_labels() < 0
    if problem.leaf_of_row is not None:
        is_unassigned = is_unassigned[problem.leaf_of_row >= 0]
    n, n_unassigned = len(is_unassigned), np.count_nonzero(is_unassigned)
    unit = "subjects" if has_subjects else "observations"
    untested = "Nothing was tested, so K = 1 says nothing about the data: "
    chains = "Use a linkage that chains less, such as Ward's, which is the default."
    if n < 2 * min_size:
        reason = (
            f"{n} {unit} cannot make two clusters of min_size={min_size}. Lower min_size, "
            "to 2 at the least."
        )
        return [Alert(Kind.UNTESTED, untested + reason)]
    if n_forks == 0 and found.null == UNIMODAL:
        reason = f"no merge of the tree has min_size={min_size} {unit} on both sides. {chains}"
        if found.merged_groups is not None:
            reason = f"labels must hold two groups of min_size={min_size} {unit} or more."
        return [Alert(Kind.UNTESTED, untested + reason)]
    if n_unassigned >= max(_MANY_UNASSIGNED * n, 2 * min_size):
        message = (
            f"{n_unassigned} of the {n} {unit} are unassigned, with the label -1. The "
            f"tree adds them a few at a time, which can hide clusters. {chains}"
        )
        return [Alert(Kind.UNASSIGNED, message)]
    return []
