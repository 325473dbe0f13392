"""A Gaussian mixture whose groups share one covariance and one set of slopes on the covariates.

Row i is ``basis[i] @ slopes + means[group] + noise``. The columns of ``basis`` span the covariates.
They are centred and orthogonal, and each has a mean square of 1, so that regressing on them is one
matrix product. The model is fitted by expectation maximisation (EM).
"""

import math
from typing import NamedTuple

import numpy as np

from .._common.types import Floats, Ints

#: This share of the total variance is added to the covariance, which discrete data make singular.
_RIDGE = 1e-8
#: EM stops when the deviance falls by less than this, or after this many steps.
_SETTLED, _MOST_STEPS = 0.05, 60


class Fit(NamedTuple):
    """The parameters for k groups, d covariates and q features."""

    weights: Floats  # (k,)
    means: Floats  # (k, q)
    slopes: Floats  # (d, q)
    whitener: Floats  # (q, q): the noise times this has unit covariance
    deviance: float = math.inf  # -2 times the log-likelihood, less a constant
    groups: Ints = np.zeros(0, dtype=np.int64)  # (n,): each row's most probable group

    def penalty(self, effect_size: float) -> float:
        """Return -2 times the log of a prior that favours small effects but allows any size.

        ``effect_size`` is the sum over the rows of the squared length of the whitened effect.
        """
        return self.slopes.size * math.log1p(effect_size / self.slopes.size)


def fit_groups(points: Floats, basis: Floats, memberships: Floats) -> Fit:
    """Return the parameters that suit the probabilities ``memberships``, of shape (n, k).

    Where the groups and the covariates cannot be told apart, the difference goes to the covariates.
    """
    n, sizes = len(points), memberships.sum(axis=0)
    overlap, plain_slopes = basis.T @ memberships, basis.T @ points / n
    products = np.diag(sizes + _RIDGE * n) - overlap.T @ overlap / n
    sums = memberships.T @ points - overlap.T @ plain_slopes
    means = np.linalg.solve(products, sums)
    scatter = points.T @ points - n * plain_slopes.T @ plain_slopes - means.T @ sums
    variances, axes = np.linalg.eigh(scatter / n)
    whitener = axes / np.sqrt(np.maximum(variances, 0) + _RIDGE)
    return Fit(sizes / n, means, plain_slopes - overlap @ means / n, whitener)


def assign(fit: Fit, points: Floats, basis: Floats) -> tuple[Floats, float]:
    """Return each row's probability of each group, and the deviance of the rows."""
    rows, means = (points - basis @ fit.slopes) @ fit.whitener, fit.means @ fit.whitener
    logs = rows @ means.T - 0.5 * np.sum(means**2, axis=1) + np.log(fit.weights + 1e-300)
    tops = logs.max(axis=1, keepdims=True)
    odds = np.exp(np.maximum(logs - tops, -100.0))
    totals = odds.sum(axis=1, keepdims=True)
    log_scale = len(rows) * np.linalg.slogdet(fit.whitener)[1]
    return odds / totals, float(np.sum(rows**2) - 2 * (np.sum(tops + np.log(totals)) + log_scale))


def refine(points: Floats, basis: Floats, groups: Ints, n_groups: int) -> Fit:
    """Return the fit that EM reaches from some groups."""
    memberships, previous = np.eye(n_groups)[groups], math.inf
    for _ in range(_MOST_STEPS):
        fit = fit_groups(points, basis, memberships)
        memberships, deviance = assign(fit, points, basis)
        if previous - deviance < _SETTLED:
            break
        previous = deviance
    return fit._replace(deviance=deviance, groups=memberships.argmax(axis=1))


def match_batches(fit: Fit, points: Floats, basis: Floats, batches: Ints) -> Ints:
    """Return the groups after each batch has been laid over the others in the best way.

    EM cannot move a whole batch from one group to another, and its common weights would put a batch
    of one group into the largest group. So each batch tries every shift that takes one of its
    groups to another group's mean. A shift is scored by the squared residuals of the batch, by how
    common the groups that it then holds are in the other batches, and by the prior on the effects.
    """
    n, k = len(points), len(fit.means)
    effects = basis @ fit.slopes @ fit.whitener
    rows, means = points @ fit.whitener - effects, fit.means @ fit.whitener
    groups = fit.groups.copy()
    for batch in range(batches.max() + 1):
        members = np.flatnonzero(batches == batch)
        own = np.bincount(groups[members], minlength=k)
        others = np.bincount(groups, minlength=k) - own + 0.5
        centres = [rows[members[groups[members] == it]].mean(axis=0) for it in np.flatnonzero(own)]
        shifts = np.vstack([np.zeros(len(means.T)), *(means - centre for centre in centres)])
        size, pull = float(np.sum(effects**2)), effects[members].sum(axis=0)
        best = math.inf
        for shift in shifts:
            moved = rows[members] + shift
            squares = np.sum(means**2, axis=1) - 2 * moved @ means.T
            nearest = squares.argmin(axis=1)
            score = np.sum(moved**2) + squares.min(axis=1).sum()
            score -= 2 * np.log(others[np.unique(nearest)] / others.sum()).sum()
            growth = len(members) * (1 - len(members) / n) * (shift @ shift) - 2 * shift @ pull
            score += fit.penalty(max(size + growth, 0.0))
            if score < best:
                best, chosen, groups[members] = score, shift, nearest
        effects[members] -= chosen
        effects -= effects.mean(axis=0)
    return groups
