"""A Gaussian mixture whose groups share one covariance and one set of slopes on the covariates.

Observation i is ``basis[i] @ slopes + means[group] + noise``. The proportions of the groups depend
on the covariates too. Otherwise a covariate that nearly tells the groups apart would explain them
more cheaply as its own effect. The model is fitted by expectation maximisation (EM), from s starts
at once, so an array of memberships has the shape (s, k, n) for k groups and n observations.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from .._common.numerics.regression import find_basis
from .._common.types import Floats, Ints

#: This share of the total variance is added to a covariance, which discrete data make singular.
_RIDGE = 1e-8
#: The groups' means are shrunk by this share, which decides where the covariates could stand in.
_SHRINKAGE = 1e-10
#: A start has settled when its deviance changes by less than this.
_SETTLED = 0.1
#: The overall proportions count as one of these numbers of observations in a batch, for each group.
_PRIOR_ROWS = np.array([0.5, 5.0, 1e4])


class Sample(NamedTuple):
    """n observations of q features, with d covariates of which c are continuous."""

    residuals: Floats  # (n, q): those of least squares
    plain_slopes: Floats  # (d, q): those of least squares on the basis
    basis: Floats  # (n, d): spans the covariates, in centred orthogonal columns of mean square 1
    trends: Floats  # (n, c): such a basis of the continuous covariates alone
    batches: Ints  # (n,): a number for each combination of the covariates that take two values
    in_batch: sparse.csr_array  # (number of batches, n): their indicators

    def corrected(self, slopes: Floats) -> Floats:
        """Return the centred (n, q) points without the effects that have these slopes."""
        return self.residuals - self.basis @ (slopes - self.plain_slopes)


class Fit(NamedTuple):
    """One fitted mixture."""

    means: Floats  # (k, q)
    slopes: Floats  # (d, q)
    whitener: Floats  # (q, q): the noise times this has unit covariance
    memberships: Floats  # (k, n): each observation's probability of each group
    deviance: float  # -2 times the log-likelihood, with the cost of the varying proportions

    @property
    def groups(self) -> Ints:
        """The most probable group of each observation."""
        return np.asarray(self.memberships.argmax(axis=0))

    def length(self, slopes: Floats) -> float:
        """Return the root mean square of an effect, in standard deviations of the noise."""
        return float(np.linalg.norm(slopes @ self.whitener))

    def penalty(self, effect_size: float | Floats) -> Floats:
        """Return -2 times the log of a prior that favours small effects but allows any size.

        ``effect_size`` is the sum over the observations of the squared whitened effect.
        """
        return np.asarray(self.slopes.size * np.log1p(effect_size / self.slopes.size))

    @property
    def score(self) -> float:
        """The deviance and the penalty, which is lower for the better of two fits of k groups."""
        effect_size = self.memberships.shape[1] * self.length(self.slopes) ** 2
        return self.deviance + float(self.penalty(effect_size))


def make_sample(points: Floats, design: Floats, basis: Floats) -> Sample:
    """Return the sample of some (n, q) points, from their design and its standardised basis."""
    n = len(points)
    is_indicator = ((design == design.min(axis=0)) | (design == design.max(axis=0))).all(axis=0)
    trends = find_basis(design[:, ~is_indicator]).standardised()[0]
    batches = np.zeros(n, dtype=np.int64)
    for column in design.T[is_indicator]:
        codes = 2 * batches + (column != column[0])
        batches = np.cumsum(np.bincount(codes) > 0)[codes] - 1
    centred = points - points.mean(axis=0)
    slopes = basis.T @ centred / n
    in_batch = sparse.csr_array((np.ones(n), (batches, np.arange(n))))
    return Sample(centred - basis @ slopes, slopes, basis, trends, batches, in_batch)


def indicators(starts: list[Ints], k: int) -> Floats:
    """Return the (s, k, n) memberships of s assignments to k groups."""
    return np.asarray(np.array(starts)[:, None] == np.arange(k)[:, None], dtype=np.float64)


def group_means(residuals: Floats, basis: Floats, memberships: Floats) -> tuple[Floats, Floats]:
    """Return the groups' means, and what they add to the slopes of least squares.

    Where the groups and the covariates cannot be told apart, the difference goes to the covariates.
    """
    k, n = memberships.shape[-2:]
    overlap = memberships @ basis
    sizes = memberships.sum(axis=-1, keepdims=True)
    sizes = np.eye(k) * (sizes + _SHRINKAGE * (sizes + 1))
    crossed = overlap.swapaxes(-1, -2) / n
    means = np.linalg.solve(sizes - overlap @ crossed, memberships @ residuals)
    return means, -crossed @ means


def refine(sample: Sample, memberships: Floats, most_steps: int) -> list[Fit]:
    """Return the fit that EM reaches from each start. A step costs O(s n k (q + d))."""
    (n, q), fits = sample.residuals.shape, []
    columns = np.vstack([sample.residuals.T, sample.basis.T])
    total, previous = sample.residuals.T @ sample.residuals / n, np.full(len(memberships), np.inf)
    for steps_left in reversed(range(most_steps)):
        means, changes = group_means(sample.residuals, sample.basis, memberships)
        variances, axes = np.linalg.eigh(total - _flip(means) @ (memberships @ columns[:q].T) / n)
        variances = np.maximum(variances, 0) + _RIDGE
        whiteners = axes / np.sqrt(variances[:, None])
        centres = means @ whiteners
        pulls = centres @ _flip(whiteners)
        logs, deviances = _log_proportions(sample, memberships)
        logs += np.concatenate([pulls, -pulls @ _flip(changes)], axis=2) @ columns
        logs -= np.sum(centres**2, axis=2, keepdims=True) / 2
        memberships, log_totals = _normalise(logs)
        squares = np.sum(whiteners * ((total + _flip(changes) @ changes) @ whiteners), axis=(1, 2))
        deviances += n * (squares + np.log(variances).sum(axis=1)) - 2 * log_totals.sum(axis=(1, 2))
        is_done = (abs(previous - deviances) < _SETTLED) | (steps_left == 0)
        for it in np.flatnonzero(is_done):
            slopes = sample.plain_slopes + changes[it]
            fits.append(Fit(means[it], slopes, whiteners[it], memberships[it], deviances[it]))
        if is_done.all():
            break
        memberships, previous = memberships[~is_done], deviances[~is_done]
    return fits


def _log_proportions(sample: Sample, memberships: Floats) -> tuple[Floats, Floats]:
    """Return each observation's log prior probabilities, and what they add to each deviance.

    Each batch has its own proportions, which are integrated out under a Dirichlet prior around the
    overall ones. Continuous covariates act as in linear discriminant analysis, if BIC supports it.
    """
    s, k, n = memberships.shape
    counts = (sample.in_batch @ memberships.reshape(-1, n).T).T.reshape(s, k, -1)
    shares = (counts.sum(axis=2, keepdims=True) + _RIDGE) / n
    priors, sizes = k * _PRIOR_ROWS[:, None, None, None] * shares, counts[0].sum(axis=0)
    evidence = _log_rising(priors, counts).sum(axis=(2, 3))
    evidence -= _log_rising(k * _PRIOR_ROWS[:, None], sizes).sum(axis=1, keepdims=True)
    posterior = counts + priors[evidence.argmax(axis=0), np.arange(s)]
    by_batch = np.log(posterior / posterior.sum(axis=1, keepdims=True))
    costs = 2 * (np.sum(counts * by_batch, axis=(1, 2)) - evidence.max(axis=0))
    logs = by_batch.take(sample.batches, axis=2)
    if c := sample.trends.shape[1]:
        centres = memberships @ sample.trends / (n * shares)
        within = (1 + _RIDGE) * np.eye(c) - _flip(centres) @ (shares * centres)
        cost = (k - 1) * c * math.log(n)
        pays = -n * np.linalg.slogdet(within)[1] > cost
        if pays.any():
            pulls = pays[:, None, None] * _flip(np.linalg.solve(within, _flip(centres)))
            logs += pulls @ sample.trends.T - np.sum(pulls * centres, axis=2, keepdims=True) / 2
            logs -= _normalise(logs)[1]
            costs += pays * cost
    return logs, costs


def _log_rising(start: Floats, count: Floats) -> Floats:
    return np.asarray(special.gammaln(start + count) - special.gammaln(start))


def _normalise(logs: Floats) -> tuple[Floats, Floats]:
    """Return the groups' probabilities from their log odds, and the log of the sum of the odds."""
    tops = logs.max(axis=1, keepdims=True)
    odds = logs - tops
    np.exp(np.maximum(odds, -100.0, out=odds), out=odds)
    totals = odds.sum(axis=1, keepdims=True)
    odds /= totals
    return odds, tops + np.log(totals)


def _flip(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)
