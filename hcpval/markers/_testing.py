"""Test a block of features in every comparison, under labels that are drawn once for all blocks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, stdtrit

from .._common.types import Floats, Mask
from .._mixture.imputation import draw_labels
from ._attenuation import Attenuation
from ._covariates import Covariates
from ._groups import Comparisons, Group, cluster_moments
from ._pooling import Estimate, log_two_sided, pool
from ._units import Units

#: A difference or a standard deviation this small, in units of a feature's range, is zero.
_ROUNDING = 1e-13

OK, CONSTANT, CONSTANT_WITHIN = "ok", "constant feature", "constant within groups"
CONFOUNDED, TOO_FEW, RARE_COUNT = "confounded", "too few observations", "rare count"


class Tests(NamedTuple):
    """The tests of b features. Each array has shape (C, b)."""

    difference: Floats
    half_width: Floats  # of the confidence interval
    effect_size: Floats
    log_pvalue: Floats
    log_naive_pvalue: Floats
    status: NDArray[Any]
    is_mostly_zero: Mask  # whether at least half of the units have the feature's least value


class Tester:
    """All that the tests of different features share.

    Attributes
    ----------
    agreement : the mean share of the units whose drawn label is their found one.
    overlap : (K,) the Jaccard index of each found cluster with its draws.
    sizes : (C, 2) the numbers of units in the two groups of each comparison, as they were found.
    obstacles : for each comparison, the status that keeps it from being made, or None.
    """

    def __init__(self, units: Units, comparisons: Comparisons, rng: np.random.Generator) -> None:
        self._labels = labels = units.labels
        self._n_clusters = comparisons.inside.shape[1]
        design = units.gather(units.row_design)
        draws = draw_labels(units.scores, labels, design, rng)
        probabilities = np.column_stack([(draws == k).mean(0) for k in range(self._n_clusters)])

        counts = np.bincount(labels)
        kept = np.bincount(labels, probabilities[np.arange(len(labels)), labels])
        self.agreement = float(kept.sum() / len(labels))
        self.overlap: Floats = kept / (counts + probabilities.sum(axis=0) - kept)
        self.sizes = np.column_stack([side @ counts for side in comparisons])

        self.covariates = Covariates(design, labels, draws, comparisons)
        regressors = np.hstack([units.scores, self.covariates.design])
        self._attenuation = Attenuation(regressors, probabilities, comparisons)
        self._groups = [
            (Group(inside, labels, draws), Group(outside, labels, draws))
            for inside, outside in zip(*comparisons, strict=True)
        ]
        self.obstacles = [self._obstacle(c) for c in range(len(self._groups))]

    def _obstacle(self, c: int) -> str | None:
        if self.covariates.is_confounded[c]:
            return CONFOUNDED
        return TOO_FEW if (self.sizes[c] - 1 - self.covariates.spent[c]).min() < 0.5 else None

    def test(self, values: Floats, confidence_level: float) -> Tests:
        """Return the tests of the units' (m, b) values."""
        values = values - values[0]  # which makes a constant feature exactly zero
        least = values.min(axis=0)
        n_least, scale = (values == least).sum(axis=0), np.maximum(values.max(axis=0), -least)
        scale[scale == 0] = 1
        values /= scale
        values = self.covariates.remove(values)
        moments = cluster_moments(values, self._labels, self._n_clusters)
        naive, pooled = [], []
        for c, groups in enumerate(self._groups):
            found, drawn = zip(*(it.moments(values, moments) for it in groups), strict=True)
            naive.append(pool(found, self.covariates.spent[c], self.covariates.extra[c]))
            pooled.append(pool(drawn, self.covariates.spent[c], self.covariates.extra[c]))
        pooled = self._attenuation.correct(pooled, values)
        lines = [
            self._conclude(c, estimate, naive[c], confidence_level)
            for c, estimate in enumerate(pooled)
        ]
        difference, half_width, effect, log_p, log_naive, status = map(
            np.array, zip(*lines, strict=True)
        )
        is_mostly_zero = np.tile(2 * n_least >= len(values), (len(lines), 1))
        return Tests(
            difference * scale, half_width * scale, effect, log_p, log_naive, status, is_mostly_zero
        )

    def _conclude(
        self, c: int, estimate: Estimate, naive: Estimate, level: float
    ) -> tuple[NDArray[Any], ...]:
        """Return the first six fields of `Tests` for one comparison."""
        status = np.full(len(estimate.difference), self.obstacles[c] or OK, dtype=object)
        if self.obstacles[c] is not None:
            missing = np.full(len(status), np.nan)
            return missing, missing, missing, missing, missing, status
        is_fixed = estimate.spread <= _ROUNDING
        is_constant = is_fixed & (abs(estimate.difference) <= _ROUNDING)
        status[is_fixed], status[is_constant] = CONSTANT_WITHIN, CONSTANT
        difference = np.where(is_constant, 0.0, estimate.difference)
        half_width = stdtrit(estimate.degrees, (1 + level) / 2) * np.sqrt(estimate.variance)
        with np.errstate(divide="ignore", invalid="ignore"):
            effect_size = difference / np.where(is_fixed, 0.0, estimate.spread)
        log_pvalue, log_naive = (_log_pvalues(it, *self.sizes[c]) for it in (estimate, naive))
        half_width[is_fixed] = 0
        return difference, half_width, effect_size, log_pvalue, log_naive, status


def _log_pvalues(estimate: Estimate, n_inside: int, n_outside: int) -> Floats:
    """Return the log p-values of the t-test, and of a permutation test where t is infinite."""
    varies = estimate.spread > _ROUNDING
    log_splits = gammaln(n_inside + n_outside + 1) - gammaln(n_inside + 1) - gammaln(n_outside + 1)
    log_extremes = np.log(2) if n_inside == n_outside else 0.0
    logs = np.where(abs(estimate.difference) > _ROUNDING, log_extremes - log_splits, np.nan)
    statistic = estimate.difference[varies] / np.sqrt(estimate.variance[varies])
    logs[varies] = log_two_sided(statistic, estimate.degrees[varies])
    return logs
