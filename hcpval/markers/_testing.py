"""Test the features in every comparison, block by block, under labels that are drawn once."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln, stdtrit

from .._common.types import Floats, Ints
from .._mixture.imputation import draw_labels
from ._attenuation import Attenuation
from ._covariates import Covariates
from ._groups import Comparisons, Draws, Moments, cluster_moments
from ._pooling import Estimate, log_two_sided, pool, welch
from ._units import Units

#: A difference or a standard deviation this small, in units of a feature's range, is zero.
_ROUNDING = 1e-13
#: A skewness is clear at this many of its standard errors, if it is at least ``_LEAST_SKEWNESS``.
_CLEAR_SKEWNESS, _LEAST_SKEWNESS = 5, 0.3
#: With less agreement than this, the chains have left the found clusters, and may still be moving.
#: The drift to come counts as an error, and from the second figure on it is half the drift so far.
LEAST_AGREEMENT, _HALF_DRIFTED = 0.85, 0.7

OK, CONSTANT, CONSTANT_WITHIN = "ok", "constant feature", "constant within groups"
CONFOUNDED, TOO_FEW = "confounded", "too few observations"


class Tests(NamedTuple):
    """The tests of p features. Each array has shape (C, p), and becomes one of `Markers`."""

    difference: Floats
    naive_difference: Floats
    ci_low: Floats
    ci_high: Floats
    effect_size: Floats
    log_pvalue: Floats
    log_naive_pvalue: Floats
    status: NDArray[Any]
    lead: Floats  # the least t statistic against any one other cluster, or NaN if there is only one


class Tester:
    """All that the tests of different features share.

    Attributes
    ----------
    agreement : the mean share of the units whose drawn label is their found one.
    overlap : (K,) the Jaccard index of each found cluster with its draws.
    sizes : (C, 2) the numbers of units in the two groups of each comparison, as they were found.
    obstacles : (C,) the status that keeps each comparison from being made, or else `OK`.
    """

    def __init__(self, units: Units, comparisons: Comparisons, rng: np.random.Generator) -> None:
        labels, design = units.labels, units.gather(units.row_design)
        chains = draw_labels(units.scores, labels, design, rng)
        draws, self._n_chains = chains.reshape(-1, len(labels)), len(chains)
        self._draws, self._comparisons = Draws(labels, draws), comparisons
        self._contrasts = np.array([comparisons.weights(it) * it for it in self._draws.sizes])
        probabilities = self._draws.probabilities.toarray().T

        counts = np.bincount(labels)
        kept = np.bincount(labels, probabilities[np.arange(len(labels)), labels])
        self.agreement = float(kept.sum() / len(labels))
        self.overlap: Floats = kept / (counts + probabilities.sum(axis=0) - kept)
        self.sizes = np.column_stack([side @ counts for side in comparisons])

        self.covariates = Covariates(design, labels, draws, comparisons)
        regressors = np.hstack([units.scores, self.covariates.design])
        self._attenuation = Attenuation(regressors, probabilities, chains, comparisons)
        is_small = (self.sizes - 1 - self.covariates.spent).min(axis=1) < 0.5
        self.obstacles = np.select(
            [self.covariates.is_confounded, is_small], [CONFOUNDED, TOO_FEW], OK
        )

    def test(self, blocks: Iterable[Any], confidence_level: float) -> Tests:
        """Return the tests of the units' values, which come as (m, b) blocks of columns."""
        *parts, skewness, lead, scale = np.concatenate(list(map(self._measure, blocks)), axis=2)
        naive, estimate = Estimate(*parts[:4]), self._allow_for_skew(Estimate(*parts[4:]), skewness)
        drift = np.interp(self.agreement, (_HALF_DRIFTED, LEAST_AGREEMENT), (0.5, 0))
        estimate = estimate.widened((drift * (estimate.difference - naive.difference)) ** 2, np.inf)
        is_fixed = estimate.spread <= _ROUNDING
        is_constant = is_fixed & (abs(estimate.difference) <= _ROUNDING)
        status = np.full(is_fixed.shape, OK, dtype=object)
        status[is_fixed], status[is_constant] = CONSTANT_WITHIN, CONSTANT
        difference = np.where(is_constant, 0.0, estimate.difference)
        quantiles = stdtrit(estimate.degrees, (1 + confidence_level) / 2)
        half_width = np.where(is_fixed, 0.0, quantiles * np.sqrt(estimate.variance)) * scale
        with np.errstate(divide="ignore", invalid="ignore"):
            effect_size = difference / np.where(is_fixed, 0.0, estimate.spread)
        tests = Tests(
            difference=difference * scale,
            naive_difference=np.where(is_constant, 0.0, naive.difference) * scale,
            ci_low=difference * scale - half_width,
            ci_high=difference * scale + half_width,
            effect_size=effect_size,
            log_pvalue=_log_pvalues(estimate, self.sizes),
            log_naive_pvalue=_log_pvalues(naive, self.sizes),
            status=status,
            lead=lead.copy(),
        )
        for c in np.flatnonzero(self.obstacles != OK):
            for field in tests:
                field[c] = np.nan
            status[c] = str(self.obstacles[c])
        return tests

    def _measure(self, values: Any) -> Floats:
        """Return a block's two estimates, skewness, lead and scale, as a stack of (C, b) arrays."""
        values, scale = _rescale(values)
        values = self.covariates.remove(values)
        costs = self.covariates.spent, self.covariates.extra
        found, cubes = cluster_moments(values, self._draws.found)
        naive = estimate = welch(found, self._comparisons, *costs)
        drawn, means = found, found.means[None]
        if self.agreement < 1:
            drawn = cluster_moments(values, self._draws.probabilities)[0]
            means = self._draws.means(values, found)
            differences = (self._contrasts @ means).reshape(self._n_chains, -1, *naive.spread.shape)
            estimate = pool(welch(drawn, self._comparisons, *costs), differences)
            estimate = self._attenuation.correct(estimate, values, drawn)
        shares = (found.squares > found.sizes * _ROUNDING**2) * found.sizes
        skewness = (
            shares * cubes * found.sizes**0.5 / np.maximum(found.squares, _ROUNDING**2) ** 1.5
        )
        is_compared = self._comparisons.inside | self._comparisons.outside
        skewness = is_compared @ skewness / np.maximum(is_compared @ shares, 1)
        lead = _lead(drawn, means.var(axis=0)) if len(skewness) > 2 else np.nan
        return np.array(np.broadcast_arrays(*naive, *estimate, skewness, lead, scale))

    def _allow_for_skew(self, estimate: Estimate, skewness: Floats) -> Estimate:
        """Return the estimate with at least the pooled variance, where Welch's would be too small.

        A small group may lack the long tail of a skewed feature, or a rare count, by chance. Its
        mean and its variance are then both too small. A feature whose own skewness is not clear
        takes the mean skewness of all features, if that is.
        """
        limit = _CLEAR_SKEWNESS * np.sqrt(6 / self.sizes.sum(axis=1, keepdims=True))
        typical = skewness.mean(axis=1, keepdims=True)
        typical *= abs(typical) > np.maximum(limit / np.sqrt(skewness.shape[1]), _LEAST_SKEWNESS)
        skewness = np.where(abs(skewness) > np.maximum(limit, _LEAST_SKEWNESS), skewness, typical)
        lacks_tail = skewness * estimate.difference * (self.sizes[:, :1] - self.sizes[:, 1:]) > 0
        factors = (1 / self.sizes + self.covariates.extra).sum(axis=1, keepdims=True)
        added = lacks_tail * np.maximum(factors * estimate.spread**2 - estimate.variance, 0)
        return estimate.widened(added, self.sizes.max(axis=1, keepdims=True))


def _rescale(values: Any) -> tuple[Any, Floats]:
    """Return a block with values of at most 1 in size, and the factors that restore its units.

    A sparse block comes in CSC format, and is overwritten.
    """
    if sparse.issparse(values):
        counts, scale = np.diff(values.indptr), np.zeros(values.shape[1])
        scale[counts > 0] = np.maximum.reduceat(abs(values.data), values.indptr[:-1][counts > 0])
    else:
        values = values - values[0]  # which makes a constant feature exactly zero
        scale = abs(values).max(axis=0)
    scale[scale == 0] = 1
    if not sparse.issparse(values):
        return values / scale, scale
    values.data /= np.repeat(scale, counts)
    return values.tocsr(), scale


def _lead(clusters: Moments, between_draws: Floats) -> Floats:
    """Return the (K, b) least t statistics of each cluster against one of the others."""
    variances = clusters.squares / np.maximum(clusters.sizes - 1, 1) / clusters.sizes
    variances += between_draws + _ROUNDING**2
    lead = np.full(variances.shape, np.inf)
    for k, (mean, variance) in enumerate(zip(clusters.means, variances, strict=True)):
        statistics = (clusters.means - mean) / np.sqrt(variances + variance)
        statistics[k] = np.inf
        np.minimum(lead, statistics, out=lead)
    return lead


def _log_pvalues(estimate: Estimate, sizes: Ints) -> Floats:
    """Return the log p-values of the t-test, and of a permutation test where t is infinite."""
    varies, (inside, outside) = estimate.spread > _ROUNDING, sizes.T[..., None]
    log_splits = gammaln(inside + outside + 1) - gammaln(inside + 1) - gammaln(outside + 1)
    log_extremes = np.log(2) * (inside == outside)
    logs = np.where(abs(estimate.difference) > _ROUNDING, log_extremes - log_splits, np.nan)
    statistic = estimate.difference[varies] / np.sqrt(estimate.variance[varies])
    logs[varies] = log_two_sided(statistic, estimate.degrees[varies])
    return logs
