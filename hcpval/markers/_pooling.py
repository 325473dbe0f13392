"""Welch's test under each draw of the labels, combined by Rubin's rules for multiple imputation."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, stdtr

from .._common.types import Floats
from ._groups import Comparisons, Moments

#: Below this, a tail comes from its series. The statistic is then above 36, so few terms suffice.
_SMALLEST_TAIL, _N_TERMS = 1e-290, 8


class Estimate(NamedTuple):
    """A difference in means for each of C comparisons and b features."""

    difference: Floats
    variance: Floats  # a sum of independent parts
    unsteadiness: Floats  # the sum of each part's square over its degrees of freedom
    spread: Floats  # the pooled standard deviation within the two groups

    def widened(self, variance: Floats, degrees: NDArray[Any] | float) -> "Estimate":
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


def welch(clusters: Moments, comparisons: Comparisons, spent: Floats, extra: Floats) -> Estimate:
    """Return Welch's estimate of each comparison, from the moments of the clusters.

    Covariates have taken (C, 2) ``spent`` degrees of freedom from the two groups, and add ``extra``
    times each group's variance to the result's.
    """
    sizes, means, squares = map(np.array, zip(*map(clusters.joined, comparisons), strict=True))
    degrees = np.maximum(sizes - 1 - spent.T[..., None], 0.5)
    variances = squares * ((1 / sizes + extra.T[..., None]) / degrees)
    return Estimate(
        difference=means[0] - means[1],
        variance=variances.sum(axis=0),
        unsteadiness=(variances**2 / degrees).sum(axis=0),
        spread=np.sqrt(squares.sum(axis=0) / degrees.sum(axis=0)),
    )


def pool(estimate: Estimate, differences: Floats) -> Estimate:
    """Return the mean of (chains, draws, C, b) differences, with their variance added.

    The draws of one chain share a mixture, so the variance between the chains is a part of its own,
    with few degrees of freedom. It also sets the Monte Carlo error of the mean.
    """
    n_chains, n_draws = differences.shape[:2]
    chains = differences.mean(axis=1)
    estimate = estimate._replace(difference=chains.mean(axis=0))
    estimate = estimate.widened(differences.var(axis=1).mean(axis=0), n_chains * (n_draws - 1))
    return estimate.widened((1 + 1 / n_chains) * chains.var(axis=0, ddof=1), n_chains - 1)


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
