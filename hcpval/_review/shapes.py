"""Fit two groups, one skewed group and one flat group to some scores, by maximum likelihood."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from .._common.types import Floats

#: In the variance of either Gaussian, the pooled variance counts as this many observations.
_PRIOR_ROWS = 5
#: Scores are rounded to this share of the pieces' standard deviation, which bounds a fit's cost.
_BIN = 0.02
#: EM stops after this many rounds, or when the log likelihood gains less than this in one.
_MOST_ROUNDS, _SETTLED = 100, 0.005
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


class Sample(NamedTuple):
    """Distinct scores, in units of the spread within two pieces, and how often each occurs."""

    values: Floats
    counts: Floats


class TwoGroups(NamedTuple):
    """A fitted mixture of two Gaussians."""

    log_likelihood: float
    dip: float  # its lowest density between the peaks over that of the lower peak; 1 if unimodal
    smaller_size: float


def bin_scores(scores: Floats, weight: float) -> Sample:
    """Return the sample of some scores, each of which stands for ``weight`` observations."""
    values, counts = np.unique(np.round(scores / _BIN), return_counts=True)
    return Sample(values * _BIN, counts * np.float64(weight))


def fit_two_groups(sample: Sample, means: Floats, shares: Floats) -> TwoGroups:
    """Fit the mixture by EM, from two Gaussians of variance 1 with these means and shares."""
    (values, counts), total = sample, sample.counts.sum()
    means, shares, variances = means[:, None], shares[:, None], np.ones((2, 1))

    def log_densities(at: Floats) -> Floats:
        return np.asarray(np.log(shares / np.sqrt(variances)) - (at - means) ** 2 / (2 * variances))

    reached = -math.inf
    for _ in range(_MOST_ROUNDS):
        logs = log_densities(values)
        either = np.logaddexp(*logs)
        previous, reached = reached, float(counts @ either)
        if abs(reached - previous) < _SETTLED:
            break
        weights = counts * np.exp(logs - either)
        sizes = np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
        means, shares = weights @ values[:, None] / sizes, sizes / total
        scatters = (weights * (values - means) ** 2).sum(axis=1, keepdims=True)
        pooled = max(scatters.sum() / total, _BIN**2)
        variances = (scatters + _PRIOR_ROWS * pooled) / (sizes + _PRIOR_ROWS)
    heights = np.logaddexp(*log_densities(np.linspace(means[0, 0], means[1, 0], 101)))
    peaks = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    dip = math.exp((heights - peaks).min())
    return TwoGroups(reached - total * _LOG_ROOT_2PI, dip, float(shares.min() * total))


def fit_skewed(sample: Sample) -> float:
    """Return the log likelihood of the best sinh-arcsinh normal distribution.

    That family (Jones and Pewsey, 2009) has any skewness and weight of tails, and is unimodal.
    """
    values, counts, log_spread = _standardise(sample)

    def evaluate(parameters: Floats) -> tuple[Floats, Sequence[Floats]]:
        centre, log_scale, skew, log_power = parameters
        scale, power = math.exp(log_scale + log_power), math.exp(log_power)
        z = (values - centre) / scale
        stretched, squares = power * np.arcsinh(z), 1 + z * z
        angle = np.clip(stretched - skew, -30, 30)
        sinh, cosh = np.sinh(angle), np.cosh(angle)
        logs = np.log(cosh / np.sqrt(squares)) - sinh * sinh / 2 - log_scale - _LOG_ROOT_2PI
        by_angle = sinh / cosh - sinh * cosh
        by_z = by_angle * power / np.sqrt(squares) - z / squares
        return logs, (-by_z / scale, -by_z * z - 1, -by_angle, by_angle * stretched - by_z * z)

    bounds = [(-10, 10), (-7, 4), (-4, 4), (-1.5, 2)]
    return _maximise(evaluate, counts, [0.0] * 4, bounds) - log_spread


def fit_flat(sample: Sample) -> float:
    """Return the log likelihood of the best uniform distribution with added Gaussian noise.

    The noise is at least the mean spacing of a uniform sample. Sharper edges would be fitted to the
    two outermost scores, and would let this model beat two small groups that lie well apart.
    """
    values, counts, log_spread = _standardise(sample)

    def evaluate(parameters: Floats) -> tuple[Floats, Sequence[Floats]]:
        centre, half, noise = parameters[0], *np.exp(parameters[1:])
        distances = abs(values - centre)
        near, far = (half - distances) / noise, (-half - distances) / noise
        log_near = log_ndtr(near)
        log_mass = log_near + np.log(-np.expm1(log_ndtr(far) - log_near))
        at_near, at_far = (np.exp(-it * it / 2 - _LOG_ROOT_2PI - log_mass) for it in (near, far))
        return log_mass - math.log(2 * half), (
            np.sign(values - centre) * (at_near - at_far) / noise,
            half * (at_near + at_far) / noise - 1,
            at_far * far - at_near * near,
        )

    least = min(math.log(math.sqrt(12) / counts.sum()), -1.0)
    bounds = [(-10, 10), (-3, 4), (least, 2)]
    return _maximise(evaluate, counts, [0.0, 0.4, -1.0], bounds) - log_spread


def _standardise(sample: Sample) -> tuple[Floats, Floats, float]:
    """Return the values at variance 1, their counts, and what that adds to a log likelihood."""
    (values, counts), total = sample, sample.counts.sum()
    centred = values - counts @ values / total
    spread = math.sqrt(counts @ centred**2 / total)
    return centred / spread, counts, total * math.log(spread)


def _maximise(
    evaluate: Callable[[Floats], tuple[Floats, Sequence[Floats]]],
    counts: Floats,
    start: list[float],
    bounds: Sequence[tuple[float, float]],
) -> float:
    """Return the greatest log likelihood. ``evaluate`` gives log densities and their gradients."""
    weights = -counts / counts.sum()

    def loss(parameters: Floats) -> tuple[float, Floats]:
        logs, gradients = evaluate(parameters)
        return logs @ weights, np.array(gradients) @ weights

    options = {"ftol": 1e-4 / counts.sum(), "maxiter": 100}
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return float(-found.fun * counts.sum())
