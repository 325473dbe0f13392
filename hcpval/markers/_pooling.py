"""Welch's test under each draw of the labels, combined by Rubin's rules for multiple imputation."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, stdtr

from .._common.types import Floats
from .._mixture.imputation import N_CHAINS
from ._groups import Moments

#: Below this, a tail comes from its series. The statistic is then above 36, so few terms suffice.
_SMALLEST_TAIL, _N_TERMS = 1e-290, 8


class Estimate(NamedTuple):
    """A difference in means for each of b features."""

    difference: Floats
    variance: Floats  # a sum of independent parts
    unsteadiness: Floats  # the sum of each part's square over its degrees of freedom
    spread: Floats  # the pooled standard deviation within the two groups

    def widened(self, variance: Floats, degrees: float) -> "Estimate":
        """Return the estimate with one more part in its variance."""
        return self._replace(
            variance=self.variance + variance,
            unsteadiness=self.unsteadiness + variance**2 / degrees,
        )

    @property
    def degrees(self) -> Floats:
        """Satterthwaite's degrees of freedom for the variance, or NaN where that is zero."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.variance**2 / self.unsteadiness


def pool(groups: tuple[Moments, Moments], spent: Floats, extra: Floats) -> Estimate:
    """Return the first group's mean minus the second's, from their moments under D draws.

    If all draws are alike, this is Welch's estimate. Covariates have taken ``spent`` degrees of
    freedom from the two groups, and add ``extra`` times each group's variance to the result's.
    """
    differences = groups[0].means - groups[1].means
    zero = np.zeros(differences.shape[1])
    degrees = [np.maximum(it.sizes - 1 - lost, 0.5) for it, lost in zip(groups, spent, strict=True)]
    pooled = (groups[0].squares + groups[1].squares).mean(axis=0) / np.mean(degrees[0] + degrees[1])
    estimate = Estimate(differences.mean(axis=0), zero, zero, np.sqrt(pooled))
    for group, own_degrees, factor in zip(groups, degrees, extra, strict=True):
        variances = group.squares * ((1 / group.sizes + factor) / own_degrees)
        estimate = estimate.widened(variances.mean(axis=0), float(own_degrees.mean()))
    if len(differences) == 1:
        return estimate
    # The draws of one chain resemble each other, so the variance between chains is a part of its
    # own, with few degrees of freedom. It also sets the Monte Carlo error of the mean.
    chains = differences.reshape(N_CHAINS, -1, differences.shape[1])
    within, between = chains.var(axis=1).mean(axis=0), chains.mean(axis=1).var(axis=0, ddof=1)
    estimate = estimate.widened(within, len(differences) - N_CHAINS)
    return estimate.widened((1 + 1 / N_CHAINS) * between, N_CHAINS - 1)


def log_two_sided(statistic: Floats, degrees: Floats) -> Floats:
    """Return the log of the two-sided p-value of Student's t, which does not underflow."""
    tails = 2 * stdtr(degrees, -abs(statistic))
    is_deep = tails < _SMALLEST_TAIL
    logs: Floats = np.log(np.where(is_deep, 1.0, tails))
    # The tail is an incomplete beta function. By Pfaff's transformation, that is an elementary
    # factor times the hypergeometric series of (1/2, 1; half + 1; -1 / ratio).
    half, ratio = degrees[is_deep] / 2, statistic[is_deep] ** 2 / degrees[is_deep]
    term, series = np.ones_like(half), np.ones_like(half)
    for k in range(_N_TERMS):
        term *= -(k + 0.5) / ((half + 1 + k) * ratio)
        series += term
    factor = np.log1p(1 / ratio) / 2 - half * np.log1p(ratio) - np.log(half) - betaln(half, 0.5)
    logs[is_deep] = factor + np.log(series)
    return logs
