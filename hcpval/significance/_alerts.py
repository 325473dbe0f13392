"""The warnings that a finished search calls for."""

import numpy as np

from .._common.assumptions.shape import wide_sphere
from .._common.report.alerts import Alert, Kind, counted, listing
from .._review.decisions import explained_alerts
from .._review.joining import CAPPED
from .._review.rotation import NULLS
from .._valleys import constants
from .._valleys.hidden_gaps import gap_alerts
from ._findings import Findings
from ._problem import Problem
from ._record import Record
from ._request import AUTO, Request

#: With this share of the observations unassigned, the tree says little about the clusters.
_MANY_UNASSIGNED = 0.1
#: These warnings already say why a cluster holds a gap.
_EXPLAIN_A_GAP = {Kind.FOREIGN_TREE, Kind.TIGHT_GROUPS, Kind.VALLEY_INSIDE, Kind.CONFOUNDED}
_REMEDY = "Leave null out. The default follows valleys, whatever the clusters' shape."


def result_alerts(found: Record, problem: Problem, findings: Findings) -> list[Alert]:
    """Return what may be wrong with the answer."""
    request, layout, splits = problem.request, findings.layout, found._is_split()
    is_varied = bool(problem.placed.points.any())
    alerts = _label_alerts(found, request, len(findings.forks.nodes), is_varied)
    alerts += problem.prepared.alerts(findings.labels) + explained_alerts(findings.decisions)
    if found.null == "gaussian" and (splits & ~found.clear_gap).any():
        alerts += wide_sphere(problem.data)
    if CAPPED in found.ground:  # the user has asked for clusters that hold gaps
        return alerts
    if found.null in NULLS:
        n, p = problem.data.shape
        is_embedded = request.dataset.rows.values.ndim == 1 and 2 * p > n
        alerts += _contradictions(found, findings, is_embedded)
    has_followed_gaps = found.null == AUTO and request.linkage is None
    if not has_followed_gaps and not _EXPLAIN_A_GAP & {it.kind for it in alerts + problem.alerts}:
        unclear = found.row[splits & (found.valley_pvalue > constants.WARNING_LEVEL)].tolist()
        points, is_whitened = problem.placed.draws[0], found.n_components > 0
        alerts += gap_alerts(points, layout, findings.labels, unclear, found._min_size, is_whitened)
    return alerts


def _contradictions(found: Record, findings: Findings, is_embedded: bool) -> list[Alert]:
    """Return where the splits of a rotation test disagree with the valleys.

    The coordinates of distances that span every dimension, ``is_embedded``, are seldom Gaussian,
    so there one split without a valley is enough.
    """
    layout, forks, null, alerts = findings.layout, findings.forks, found.null, []
    is_split = np.isin(forks.nodes, found.row[found._is_split()] + layout.n_leaves)
    has_clear_below = forks.above(is_split & (forks.pvalue <= constants.CLEAR), layout)
    lacks_valley = forks.pvalue > (constants.CLEAR if is_embedded else constants.NO_VALLEY)
    n_without = np.count_nonzero(is_split & lacks_valley & ~has_clear_below)
    if n_without >= (1 if is_embedded else constants.MANY_WITHOUT_VALLEY):
        message = (
            f"There is no valley at {n_without} of the {counted(is_split.sum(), 'split')} under "
            f"null={null!r}, so K is probably too large: that null cuts a skewed or flat "
            "cluster into pieces. "
        )
        alerts.append(Alert(Kind.NO_VALLEY, message + _REMEDY))
    stands_out = forks.pvalue <= constants.WARNING_LEVEL * forks.share
    inside = forks.nodes[~is_split & stands_out] - layout.n_leaves
    if inside.size:
        message = (
            f"There is a clear valley inside a cluster that null={null!r} did not split, at row "
            f"{listing(inside)} of the tree, so K is probably too small. {_REMEDY}"
        )
        alerts.append(Alert(Kind.VALLEY_INSIDE, message))
    return alerts


def _label_alerts(found: Record, request: Request, n_forks: int, is_varied: bool) -> list[Alert]:
    min_size, is_unassigned = found._min_size, found._unit_labels() < 0
    if found._leaf_of_row is not None:
        is_unassigned = is_unassigned[found._leaf_of_row >= 0]
    n, n_unassigned = len(is_unassigned), np.count_nonzero(is_unassigned)
    unit = "subjects" if found.n_subjects else "observations"
    untested = "Nothing was tested, so K = 1 says nothing about the data: "
    chains = "Leave out your own tree, so that one is built that chains less."
    if request.linkage is None:
        chains = "They may be outliers or small groups. Look at them, or lower min_size."
    if n < 2 * min_size:
        reason = (
            f"{n} {unit} cannot make two clusters of min_size={min_size}. Lower min_size, "
            "to 2 at the least."
        )
        return [Alert(Kind.UNTESTED, untested + reason)]
    if n_forks == 0 and found.null not in NULLS and found.n_clusters == 1 and is_varied:
        reason = f"no merge of the tree has min_size={min_size} {unit} on both sides. {chains}"
        if found.merged_groups is not None:
            reason = f"labels must hold two groups of min_size={min_size} {unit} or more."
        return [Alert(Kind.UNTESTED, untested + reason)]
    if n_unassigned >= max(_MANY_UNASSIGNED * n, 2 * min_size):
        message = (
            f"{n_unassigned} of the {n} {unit} are unassigned, with the label -1, since "
            f"they join the tree a few at a time. That can hide clusters. {chains}"
        )
        return [Alert(Kind.UNASSIGNED, message)]
    return []
