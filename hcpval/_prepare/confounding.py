"""The warnings that clusters cannot be told from the effects of the covariates."""

from collections.abc import Sequence

import numpy as np

from .._common.input.covariate_columns import Factor
from .._common.report.alerts import Alert, Kind, listing
from .._common.types import Ints

#: A cluster or a batch lies wholly in another if this share of it does.
_WHOLLY = 0.95
#: A rival's groups cut across the clusters if this share of the units disagrees.
_ACROSS = 0.1


def confounding_alerts(factors: Sequence[Factor], labels: Ints) -> list[Alert]:
    """Return an alert for each covariate with a level in one cluster, or a cluster in one level."""
    alerts, is_assigned = [], labels >= 0
    for factor in factors if labels.max() > 0 else ():
        counts = np.zeros((len(factor.levels), labels.max() + 1))
        np.add.at(counts, (factor.codes[is_assigned], labels[is_assigned]), 1)
        # A level that holds nearly all the observations holds nearly all of each cluster, too.
        is_usual = counts.sum(axis=1, keepdims=True) >= _WHOLLY * counts.sum()
        in_level = (counts >= _WHOLLY * counts.sum(axis=0)) & ~is_usual
        is_usual = counts.sum(axis=0) >= _WHOLLY * counts.sum()
        in_cluster = (counts >= _WHOLLY * counts.sum(axis=1, keepdims=True)) & (counts > 0)
        in_cluster &= ~is_usual
        facts = [
            f"cluster {cluster} lies wholly in level {factor.levels[level]!r}"
            for level, cluster in np.argwhere(in_level)
        ]
        facts += [
            f"level {factor.levels[level]!r} lies wholly in cluster {cluster}"
            for level, cluster in np.argwhere(in_cluster)
        ]
        if facts:
            message = (
                f"The clusters are confounded with {factor.title}: {listing(facts, 4)} (or at "
                f"least {_WHOLLY:.0%} of it does). The data cannot tell such a cluster from an "
                "effect of the covariate. A level that holds one cluster was matched to the "
                "cluster that needs the smallest correction. Check that against what you know."
            )
            alerts.append(Alert(Kind.CONFOUNDED, message))
    return alerts


def interaction_alerts(rows: Ints) -> list[Alert]:
    """Return an alert for the merges inside clusters whose valley the covariates explain."""
    message = (
        f"A cluster holds a clear valley, at merge {listing(rows, 4)} of the tree, but the "
        "covariates alone tell its two sides apart, so it is not counted. A covariate may act "
        "differently in each cluster, or there may be a cluster that coincides with a batch."
    )
    return [Alert(Kind.CONFOUNDED, message)] if rows.size else []


def rival_alerts(rivals: Sequence[Ints], labels: Ints) -> list[Alert]:
    """Return an alert if other effects of the covariates fit as well and give other clusters."""
    for groups in rivals:
        is_known = (groups >= 0) & (labels >= 0)
        counts = np.zeros((groups.max() + 1, labels.max() + 1))
        np.add.at(counts, (groups[is_known], labels[is_known]), 1)
        if counts.max(axis=1).sum() < (1 - _ACROSS) * counts.sum():
            message = (
                "The batches can be matched to one another in another way that fits about as well "
                "and gives other clusters. That happens when batches lack some of the clusters. "
                "The match that needs the smaller correction was taken. Check the clusters "
                "against what you know, or add a batch that holds all of them."
            )
            return [Alert(Kind.CONFOUNDED, message)]
    return []
