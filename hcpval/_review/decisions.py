"""Say why each merge of a tree was split or left whole, once the review has chosen the clusters."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._common.report.alerts import Alert, Kind, listing
from .._common.report.display import format_bound
from .._common.types import Ints
from .._valleys.layout import Layout
from .._valleys.tail import as_shown
from .branches import clusters_under
from .division import BELOW, GAP, HERE, Test
from .joining import CAPPED, Cluster, common_start
from .review import Review
from .verdict import EXPLAINED, VALLEY

#: The reasons at merges that are neither between two neighbours nor inside a joined cluster.
OPENED, NOT_NEIGHBOURS = "opened for a split below", "not neighbours"
SET_ASIDE, WITHIN_CAP = "small side unassigned", "within max_clusters"
#: A test is close if its p-value is within this factor of its level.
_CLOSE = 2.0
NO_TEST = Test("", divides=False)


class Decision(NamedTuple):
    """What became of one merge."""

    row: int
    is_split: bool
    reason: str  # "" for a cluster that no test divided
    is_close: bool = False
    evidence: str = ""  # in words, the test that divided its observations, unless the caller's did


def explain(
    found: Review, layout: Layout, leaf_labels: Ints, min_size: int, also: Iterable[int] = ()
) -> dict[Decision, Test]:
    """Return, from the root down, the merges between clusters, and the top fork of each.

    The rows ``also`` had small p-values, so they get a reason in any case. Each decision comes with
    the test that first divided its observations, or that left them whole.
    """
    under, n = clusters_under(layout.children, leaf_labels), layout.n_leaves
    clusters = [found.joiner.clusters[it] for it in found.numbers]
    decisions: dict[Decision, Test] = {}
    tops: list[list[int]] = [[] for _ in clusters]
    waiting = [layout.root]
    while waiting:
        node = waiting.pop()
        if len(under[node]) == 1:
            tops[min(under[node])].append(node)
        elif under[node]:
            waiting += layout.sides(node)
            left, right = (under[it] for it in layout.sides(node))
            if left and right:
                decisions.update([_between(found, node - n, left, right)])
    forks = layout.forks(min_size)
    for cluster, nodes in zip(clusters, tops, strict=True):
        if len(nodes) == 1 and (fork := layout.first_fork(nodes[0], forks)):
            decisions.update([_within(cluster, fork - n)])
    joins = [it.join for it in clusters if it.join]
    for row in set(also) - {it.row for it in decisions}:
        reason = SET_ASIDE
        if len(under[n + row]) == 1 and joins:
            reason = (clusters[min(under[n + row])].join or joins[0]).reason
        decisions[Decision(row, False, reason)] = NO_TEST
    return dict(sorted(decisions.items(), reverse=True))


def is_close(pvalue: Any, level: Any) -> Any:
    """Tell whether a p-value, or each of an array, is close to its level."""
    return (level / _CLOSE < pvalue) & (pvalue <= level * _CLOSE)


def _is_close(test: Test) -> bool:
    """A gap that only just passed would have been found by one of the other tests."""
    return test.ground not in (BELOW, GAP) and bool(is_close(test.pvalue, test.level))


def _words(test: Test) -> str:
    if test.ground in ("", BELOW):
        return ""
    shown = (test.pvalue, True) if test.is_floor else as_shown(test.pvalue)
    name = "valley" if test.ground == HERE else test.ground
    return f"{name}, p {'' if shown[1] else '= '}{format_bound(*shown)}"


def _between(
    found: Review, row: int, left: frozenset[int], right: frozenset[int]
) -> tuple[Decision, Test]:
    """The nearest two clusters on the two sides of a merge speak for it."""
    if left & right:
        return Decision(row, True, OPENED), Test(BELOW)
    pair = found.joiner.nearest_pair(*([found.numbers[k] for k in it] for it in (left, right)))
    test = (NO_TEST, *common_start(*(found.joiner.clusters[it].trail for it in pair)))[-1]
    strength, reason = found.joiner.compare(pair).verdict
    was_close = bool(0 <= strength < 1 or (_is_close(test) and strength < math.inf))
    if strength < 0:
        is_capped = any(found.joiner.clusters[it].overruled == CAPPED for it in pair)
        reason = WITHIN_CAP if is_capped else NOT_NEIGHBOURS
    evidence = "" if reason == VALLEY else _words(test)
    return Decision(row, True, reason, was_close, evidence), test


def _within(cluster: Cluster, row: int) -> tuple[Decision, Test]:
    test = (NO_TEST, *cluster.shared)[-1]
    if cluster.join is not None:
        strength, reason = cluster.join
        return Decision(row, False, reason, bool(strength > -1), _words(test)), test
    # The trail of a piece that was too small for any test ends with the one that set it apart.
    test = NO_TEST if test.divides else test
    return Decision(row, False, "", _is_close(test)), test


def explained_alerts(decisions: Iterable[Decision]) -> list[Alert]:
    """Return an alert for the clusters with two parts that only the covariates tell apart."""
    rows = [it.row for it in decisions if it.reason == EXPLAINED]
    message = (
        f"The cluster under row {listing(rows, 4)} of the tree holds two groups, but the "
        "covariates alone tell them apart, so they count as one. A covariate may act differently "
        "in each cluster, or there may be a cluster that coincides with a batch."
    )
    return [Alert(Kind.CONFOUNDED, message)] if rows else []
