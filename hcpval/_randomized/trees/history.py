"""Replay a given tree, to find each merge's dissimilarity, temperature and probability.

The probabilities also show whether the tree can have been drawn with the stated settings.
"""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..._common.numerics.distances import ScaledMetric
from ..._common.report.alerts import Kind, warn
from ..._common.runtime import memory
from ..._common.types import Floats, Ints, Method, Tau
from ..._kernels.condensed import permute
from ..._kernels.replay.background import CHOSEN, LOG_PROBABILITY, STEP_BETA
from . import stepwise
from .identical import joins_identical
from .rules import Rule, rule_for
from .schedule import Schedule, replay_matrices

#: A tree that was really drawn as stated gets a warning with at most this log probability.
_LOG_FALSE_ALARM = -25.0
#: The two defaults that `tau` has had are easily confused. A tree favours the wrong one by these
#: log odds with a probability of at most exp(-12), by Markov's inequality.
_OTHER_DEFAULT: dict[Tau, Tau] = {"auto": "robust", "robust": "auto"}
_LOG_ODDS = 12.0


def require_memory(n: int, method: Method) -> None:
    """Refuse at once if the distances and their `trace` cannot fit."""
    matrices = 1 + replay_matrices(method)
    memory.require(f"Replaying a tree on {n:,} observations", matrices * memory.condensed(n))


def trace(
    pairs: Floats, scaled: ScaledMetric, children: Ints, method: Method, rule: Rule
) -> tuple[Floats, Floats, Floats]:
    """Return each merge's dissimilarity, temperature and log probability."""
    n = len(children) + 1
    if callable(method):
        given = np.ldexp(pairs, scaled.unit_exponent)
        steps = stepwise.replay(squareform(given), method, rule, children)
        dissimilarity, temperature, log_probability = np.array(list(steps)).T.copy()
    else:
        schedule = Schedule(children, method, rule if rule.is_random else rule_for(1.0, method))
        arranged = np.empty_like(pairs)
        permute(pairs, schedule.order, arranged)
        record = schedule.observe(arranged, 0.0).all_pairs.record
        beta = record[:, STEP_BETA]
        dissimilarity = np.ldexp(record[:, CHOSEN], scaled.unit_exponent)
        temperature = np.ldexp(1 / np.where(beta > 0, beta, np.inf), scaled.unit_exponent)
        log_probability = record[:, LOG_PROBABILITY].copy()
    if not rule.is_random:
        return dissimilarity, np.zeros(n - 1), np.zeros(n - 1)
    if rule.firsts is not None and not joins_identical(rule.firsts, children[: rule.n_certain]):
        log_probability[0] = -np.inf
    return dissimilarity, temperature, log_probability


def question_origin(
    values: Floats,
    pairs: Floats,
    scaled: ScaledMetric,
    children: Ints,
    method: Method,
    rule: Rule,
    log_probability: float,
) -> None:
    """Warn about a tree that the stated procedure would practically never draw."""
    if log_probability > _LOG_FALSE_ALARM:
        return
    tau = rule.tau
    n_live = np.arange(2, len(children) + 2)
    log_n_trees = np.log(0.5 * n_live * (n_live - 1)).sum()
    if log_probability + log_n_trees < _LOG_FALSE_ALARM:
        warn(
            Kind.IMPROBABLE_TREE,
            f"Z is far too improbable to have been drawn from X with this method, metric and "
            f"tau={tau!r}, so its p-values would be invalid. Check those settings, any covariates, "
            "and the order of the rows of X.",
        )
        return
    if isinstance(method, str) and method != "minimax":
        greedy = hierarchy.linkage(pairs, method)[:, :2]
        if np.array_equal(np.sort(greedy), np.sort(children)):
            warn(
                Kind.IMPROBABLE_TREE,
                f"Z is SciPy's ordinary tree, not one drawn with tau={tau!r}, so its p-values "
                "would be invalid. Test it with hcpval.significant_clusters(X, Z), or cluster "
                "again with hcpval.randomized_linkage.",
            )
            return
    if other := _OTHER_DEFAULT.get(tau):
        rival = rule_for(other, method).for_data(values, len(children) + 1)
        if trace(pairs, scaled, children, method, rival)[2].sum() - log_probability > _LOG_ODDS:
            warn(
                Kind.IMPROBABLE_TREE,
                f"Z is far more probable under tau={other!r} than under tau={tau!r}, and its "
                "p-values are valid only with the tau that drew it. Pass the tau of the tree's "
                "log. The default is 'robust' from version 0.4.0 on, and was 'auto' before.",
            )
