"""Fit several groups, or one skewed, peaked or flat group, to scores by maximum likelihood."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr

from .._common import tree
from .._common.types import Floats

#: In the variance of each Gaussian, the pooled variance counts as this many observations.
_PRIOR_ROWS = 5
#: Scores are rounded to this share of the pieces' standard deviation, which bounds a fit's cost.
_BIN = 0.02
#: EM stops after this many rounds, or when the log likelihood gains less than this in one.
_MOST_ROUNDS, _SETTLED = 100, 0.005
#: A mixture has at most this many Gaussians, which start from this many quantiles of the scores.
_MOST_GROUPS, _QUANTILES = 10, 100
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


class Sample(NamedTuple):
    """Distinct scores, in units of the spread within two pieces, and how often each occurs."""

    values: Floats
    counts: Floats


class Groups(NamedTuple):
    """A fitted mixture of Gaussians. Each array has shape (k, 1)."""

    means: Floats
    variances: Floats
    sizes: Floats
    log_likelihood: float = -math.inf

    def log_densities(self, at: Floats) -> Floats:
        """Return each Gaussian's log density at some values, times its share of the mixture."""
        heights = np.log(self.sizes / self.sizes.sum() / np.sqrt(self.variances)) - _LOG_ROOT_2PI
        return np.asarray(heights - (at - self.means) ** 2 / (2 * self.variances))

    def dip(self, first: int, second: int) -> float:
        """Return the lowest density between two means over the lower peak, or 1 for no dip."""
        line = np.linspace(self.means[first, 0], self.means[second, 0], 101)
        heights = np.logaddexp.reduce(self.log_densities(line))
        rising, falling = np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])
        return math.exp((heights - np.minimum(rising, falling[::-1])).min())


def bin_scores(scores: Floats, weight: float) -> Sample:
    """Return the sample of some scores, each of which stands for ``weight`` observations."""
    values, counts = np.unique(np.round(scores / _BIN), return_counts=True)
    return Sample(values * _BIN, counts * np.float64(weight))


def fit_groups(sample: Sample, start: Groups) -> Groups:
    """Fit a mixture by EM."""
    groups, reached = start, -math.inf
    for _ in range(_MOST_ROUNDS):
        logs = groups.log_densities(sample.values)
        either = np.logaddexp.reduce(logs)
        previous, reached = reached, float(sample.counts @ either)
        if abs(reached - previous) < _SETTLED:
            break
        groups = _from_weights(sample.values, sample.counts * np.exp(logs - either))
    return groups._replace(log_likelihood=reached)


def fit_more_groups(sample: Sample, min_size: float) -> Groups | None:
    """Fit three Gaussians or more. Their log likelihood is less BIC's penalty for those past two.

    Each number starts from Ward's clusters of the scores, and only the best start is followed.
    """
    (values, counts), total = sample, sample.counts.sum()
    most = min(int(total / min_size), _MOST_GROUPS, len(values))
    if most < 3:
        return None
    ranks = (np.arange(_QUANTILES) + 0.5) * total / _QUANTILES
    quantiles = values[counts.cumsum().searchsorted(ranks)]
    children = linkage(quantiles[:, None], "ward")[:, :2].astype(np.int64)

    def penalty(groups: Groups) -> float:
        return 1.5 * (len(groups.means) - 2) * math.log(total)

    def start(k: int) -> Groups:
        ends = np.flatnonzero(np.diff(tree.cut(children, k)))
        labels = ((quantiles[ends] + quantiles[ends + 1]) / 2).searchsorted(values)
        return _from_weights(values, counts * (labels == np.arange(k)[:, None]))

    best = max(
        map(start, range(3, most + 1)),
        key=lambda it: counts @ np.logaddexp.reduce(it.log_densities(values)) - penalty(it),
    )
    best = fit_groups(sample, best)
    return best._replace(log_likelihood=best.log_likelihood - penalty(best))


def _from_weights(values: Floats, weights: Floats) -> Groups:
    """Return the Gaussians that fit some values best, given their (k, m) weights in each."""
    sizes = np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    means = weights @ values[:, None] / sizes
    scatters = (weights * (values - means) ** 2).sum(axis=1, keepdims=True)
    pooled = max(scatters.sum() / sizes.sum(), _BIN**2)
    return Groups(means, (scatters + _PRIOR_ROWS * pooled) / (sizes + _PRIOR_ROWS), sizes)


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


def fit_peaked(sample: Sample) -> float:
    """Return the log likelihood of the best Gaussian, a share of which has an exponential added.

    That is a peak with a long, low tail, as in data with many zeros. It is always unimodal. The
    tail lies on the side to which the sample is skewed.
    """
    values, counts, log_spread = _standardise(sample)
    values = values if counts @ values**3 > 0 else -values

    def evaluate(parameters: Floats) -> tuple[Floats, Sequence[Floats]]:
        centre, log_scale, log_rate, log_odds = parameters
        scale, rate = math.exp(log_scale), math.exp(log_rate)
        z = (values - centre) / scale
        log_cdf = log_ndtr(z - rate)
        tail = log_odds + log_rate + rate * (rate / 2 - z) + log_cdf
        either = np.logaddexp(tail, -z * z / 2 - _LOG_ROOT_2PI)
        in_tail = np.exp(tail - either)
        hazard = np.exp(-((z - rate) ** 2) / 2 - _LOG_ROOT_2PI - log_cdf)
        by_z = in_tail * (hazard - rate + z) - z
        by_rate = in_tail * (1 + rate * (rate - z - hazard))
        logs = either - log_scale - np.logaddexp(0, log_odds)
        return logs, (-by_z / scale, -by_z * z - 1, by_rate, in_tail - expit(log_odds))

    bounds = [(-10, 10), (-7, 1), (-8, 2), (-8, 8)]
    return _maximise(evaluate, counts, [-0.4, -1.0, -1.5, -1.0], bounds) - log_spread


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
