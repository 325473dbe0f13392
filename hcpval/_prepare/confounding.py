"""The warnings that clusters cannot be told from the effects of the covariates.

A batch that holds one group looks exactly like a batch of another group with another effect. That
matters only if the correction closed a gap: batches that overlapped as they were given would have
been one cluster under either reading. So a level that holds one cluster is reported only if its
effect sets it apart from the other levels.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from .._common.input.covariate_columns import Factor
from .._common.numerics.kmeans import group_centres, within_groups
from .._common.numerics.rounding import column_sizes
from .._common.report.alerts import Alert, Kind, listing
from .._common.types import Floats, Ints
from .covariates import Correction

#: A cluster or a batch lies wholly in another if this share of it does.
_WHOLLY = 0.95
#: A rival's groups cut across the clusters if this share of the units disagrees.
_ACROSS = 0.1
#: Levels could have been a cluster if they lie this many standard deviations from all the others,
#: and hold this many units.
_APART, _FEWEST = 3.0, 5
#: Small levels lie in one cluster by chance. They count if that is less likely than this.
_CHANCE = 0.05
#: A continuous covariate acts as two levels if those explain this share of its variance.
_TWO_LEVELS = 0.9
#: The noise is measured on about this many units, and whitened if each feature has this many.
_SAMPLE, _ROWS_PER_FEATURE = 2000, 4
#: A direction with less than this share of the largest singular value is rounding error.
_NEGLIGIBLE = 1e-7


def confounding_alerts(
    factors: Sequence[Factor],
    correction: Correction,
    units: Floats,
    labels: Ints,
    unit_of_row: Ints,
) -> list[Alert]:
    """Return an alert for each covariate that cannot be told from the clusters of the units."""
    alerts, is_assigned = [], labels >= 0
    if not is_assigned.any():
        return []
    some = np.flatnonzero(is_assigned)[:: 1 + len(units) // _SAMPLE]
    own = np.unique(labels[some], return_inverse=True)[1]
    noise = within_groups(units[some] - units[some[0]], own)
    row_of_unit = np.unique(unit_of_row, return_index=True)[1]
    for factor, columns in _terms(factors, correction.design, labels.max() == 0):
        codes = factor.codes[row_of_unit]
        # A subject lies in one cluster, so what varies within subjects is not confounded.
        if (codes[unit_of_row] != factor.codes).any():
            continue
        means = group_centres(correction.design[:, columns], factor.codes)[0]
        degrees = len(noise) * (1 - correction.unit_design.shape[1] / len(units)) - own.max() - 1
        effects = (means - means[0]) @ correction.slopes[columns]
        separations = _separations(effects, np.bincount(codes), noise, max(degrees, 1.0))
        counts = np.zeros((len(factor.levels), labels.max() + 1))
        np.add.at(counts, (codes[is_assigned], labels[is_assigned]), 1)
        describe = _describe_clusters if labels.max() > 0 else _describe_one_cluster
        if message := describe(factor, counts, hierarchy.linkage(separations, "single")):
            alerts.append(Alert(Kind.CONFOUNDED, message))
    return alerts


def _terms(
    factors: Sequence[Factor], design: Floats, is_one_cluster: bool
) -> Iterator[tuple[Factor, Ints]]:
    """Yield each covariate that has levels, with the columns of the design that it determines.

    A continuous covariate with two ranges counts only beside one cluster. If clusters remain, its
    slope within them has told them from its effect.
    """
    is_left = np.full(design.shape[1], is_one_cluster)
    for factor in factors:
        firsts = np.unique(factor.codes, return_index=True)[1]
        is_own = (design == design[firsts][factor.codes]).all(axis=0)
        is_left &= ~is_own
        yield factor, np.flatnonzero(is_own)
    for column in np.flatnonzero(is_left):
        values = design[:, column]
        is_high = values > (values.min() + values.max()) / 2
        if np.corrcoef(values, is_high)[0, 1] ** 2 >= _TWO_LEVELS:
            codes = is_high.astype(np.int64)
            yield Factor("a continuous covariate", ("low", "high"), codes), np.array([column])


def _separations(effects: Floats, sizes: Ints, noise: Floats, degrees: float) -> Floats:
    """Return the condensed distances among the levels' effects, in standard deviations.

    Each distance is rid of the sampling error of the two means, which grows with the number of
    features, and is divided by the standard deviation of the noise along its own direction.
    """
    varies = noise.any(axis=0)
    if not varies.any():
        return np.where(pdist(effects, "chebyshev") > 0, 1 / _NEGLIGIBLE, 0.0)
    unit = column_sizes(noise[:, varies])
    noise, effects = noise[:, varies] / unit, effects[:, varies] / unit
    spreads = np.linalg.norm(noise, axis=0)
    noise, effects = noise / spreads, effects * (degrees**0.5 / spreads)
    n_estimated = 1
    if degrees >= _ROWS_PER_FEATURE * len(spreads):
        noise, singular, axes = np.linalg.svd(noise, full_matrices=False)
        is_real = singular > _NEGLIGIBLE * singular[0]
        noise, effects = noise[:, is_real], effects @ axes[is_real].T / singular[is_real]
        n_estimated = noise.shape[1]
    # Dividing by estimated variances inflates a square, by the mean of an inverse Wishart matrix.
    error = noise.shape[1] * degrees / max(degrees - n_estimated - 1, 0.5)
    first, second = np.triu_indices(len(sizes), 1)
    excess = pdist(effects, "sqeuclidean") - error * (1 / sizes[first] + 1 / sizes[second])
    return np.asarray(np.maximum(excess, 0) / np.maximum(pdist(effects @ noise.T), _NEGLIGIBLE))


def _blocks(counts: Floats, tree: Floats) -> Floats:
    """Return the counts of each level's block, which holds the levels that are not apart."""
    blocks = hierarchy.fcluster(tree, _APART, "distance")
    return np.asarray((blocks[:, None] == blocks) @ counts)


def _describe_one_cluster(factor: Factor, counts: Floats, tree: Floats) -> str:
    sizes = _blocks(counts, tree)[:, 0]
    if counts[sizes >= _FEWEST].sum() <= sizes.max():  # Fewer than two blocks are large.
        return ""
    return (
        f"The data cannot tell whether there is one cluster, or whether each level of "
        f"{factor.title} holds a group of its own. The levels lay up to {tree[-1, 2]:.3g} standard "
        "deviations apart, and all of that was removed as the covariate's effect. If the levels "
        "may differ in what you study, report this beside the result without that covariate."
    )


def _describe_clusters(factor: Factor, counts: Floats, tree: Floats) -> str:
    # A level that holds nearly all the units holds nearly all of each cluster, too.
    is_usual = counts.sum(axis=1, keepdims=True) >= _WHOLLY * counts.sum()
    in_level = (counts >= _WHOLLY * counts.sum(axis=0)) & ~is_usual
    blocks, shares = _blocks(counts, tree), counts.sum(axis=0) / counts.sum()
    in_cluster = (blocks >= _WHOLLY * blocks.sum(axis=1, keepdims=True)) & (blocks >= _FEWEST)
    in_cluster &= (len(counts) * shares**blocks < _CHANCE) & (shares < _WHOLLY)
    facts = [
        f"cluster {cluster} lies wholly in level {factor.levels[level]!r}"
        for level, cluster in np.argwhere(in_level)
    ]
    facts += [
        f"level {factor.levels[level]!r} lies wholly in cluster {cluster}"
        for level, cluster in np.argwhere(in_cluster)
    ]
    if not facts:
        return ""
    return (
        f"The clusters are confounded with {factor.title}: {listing(facts, 4)} (or at least "
        f"{_WHOLLY:.0%} of it does). The data cannot tell such a cluster from an effect of the "
        "covariate. A level that holds one cluster was matched to the cluster that needs the "
        "smallest correction. Check that against what you know."
    )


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
