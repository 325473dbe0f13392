"""Decide which groups of one batch are the same as which groups of another.

A group that lives in one batch says nothing about that batch's effect. A fine mixture of real data
has many such groups, since replicates and subtypes seldom recur. A batch may then hang on a single
shared group, and any two groups can be laid over each other by some shift. The likelihood cannot
see that such a match is arbitrary, so it does not choose the number of groups alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from .._common.numerics.kmeans import group_centres
from .._common.types import Floats, Ints
from .effects_model import Fit, Sample

#: A group lives in one level of a covariate if more than this share of it lies there.
_PRIVATE = 0.9
#: A continuous covariate is cut into this many levels of equal size.
_LEVELS = 4
#: A level's part of a group disagrees with the group's mean if its p-value is below this.
_DISAGREEMENT = 0.01
#: A match that nothing confirms must lower the product of mismatch and effect to this share.
_CLEARLY_LOWER = 0.75


class _Parts(NamedTuple):
    """The m parts into which the levels of one covariate cut the groups."""

    groups: Ints  # (m,)
    levels: Ints  # (m,)
    sizes: Ints  # (m,)
    shares: Floats  # (m,): of the part's group
    means: Floats  # (m, q): corrected and whitened

    def count_private(self) -> Floats:
        """Return how many groups of its own each level has."""
        return np.asarray(np.bincount(self.levels, self.shares > _PRIVATE))

    def are_confirmed(self, fit: Fit) -> bool:
        """Tell whether every level that has a group of its own agrees with another on two groups.

        One shift can lay any one group over another, but it seldom matches two by chance.
        """
        deviations = self.means - fit.means[self.groups] @ fit.whitener
        limits = (1 - self.shares) * special.chdtri(deviations.shape[1], _DISAGREEMENT)
        agrees = (self.sizes * np.sum(deviations**2, axis=1) < limits) & (self.sizes > 1)
        agrees &= ~np.isin(self.groups, self.groups[self.shares > _PRIVATE])
        table = np.zeros((self.levels.max() + 1, len(fit.means)))
        table[self.levels, self.groups] = agrees
        in_common = table @ table.T
        np.fill_diagonal(in_common, 0)
        return bool(np.all(in_common.max(axis=1)[self.count_private() > 0] > 1))

    def mismatch(self) -> float:
        """Return the sum of the parts' distances from any other level, in standard errors."""
        distances = cdist(self.means, self.means)
        distances[self.levels[:, None] == self.levels] = np.inf
        return float(distances.min(axis=1) @ np.sqrt(self.sizes))


def choose_fit(sample: Sample, fits: list[Fit], lengths: Floats) -> int:
    """Return the position of the fit to use, among fits that have more and more groups.

    The finest fit is used if no batch has several groups of its own, and no level of a continuous
    covariate has any, as it would under a curved effect. Failing that, a fit replaces a coarser one
    if it clearly lowers the product of the levels' mismatch and the size of the effect. So does a
    fit whose matches are confirmed, unless it goes further from least squares and yet leaves the
    levels no closer in the data's own units, in which the features have these ``lengths``.
    """
    finest, factors = fits[-1], _factors(sample)
    allowed = [1 if it is sample.batches else 0 for it in factors]
    most = [_parts(sample, finest, it).count_private().max() for it in factors]
    if np.all(np.less_equal(most, allowed)):
        return len(fits) - 1

    def mismatch(fit: Fit, scaling: Floats) -> float:
        moved = finest._replace(slopes=fit.slopes, whitener=scaling)
        each = (_parts(sample, moved, it).mismatch() for it in factors)
        return math.prod(math.pow(it, 1 / len(factors)) for it in each)

    effects = np.hypot([finest.length(it.slopes) for it in fits], math.sqrt(len(lengths)))
    costs = effects * [mismatch(it, finest.whitener) for it in fits]
    plain_mismatches = [mismatch(it, np.diag(lengths)) for it in fits]
    departures = [finest.length(it.slopes - sample.plain_slopes) for it in fits]
    chosen = 0
    for new, fit in enumerate(fits):
        helps = any(it[new] < it[chosen] for it in (plain_mismatches, departures))
        if costs[new] < _CLEARLY_LOWER * costs[chosen] or (
            helps and all(_parts(sample, fit, it).are_confirmed(fit) for it in factors)
        ):
            chosen = new
    return chosen


def _factors(sample: Sample) -> list[Ints]:
    """Return the observations' batches, if any, and their levels of each continuous covariate."""
    factors = [sample.batches] if sample.batches.any() else []
    for trend in sample.trends.T:
        edges = np.quantile(trend, np.arange(1, _LEVELS) / _LEVELS)
        # A value that many observations share gets a level to itself, whatever the trend's sign.
        factors.append(edges.searchsorted(trend, "left") + edges.searchsorted(trend, "right"))
    return factors


def _parts(sample: Sample, fit: Fit, levels: Ints) -> _Parts:
    k, points = len(fit.means), sample.corrected(fit.slopes) @ fit.whitener
    codes, parts = np.unique(levels * k + fit.groups, return_inverse=True)
    means, sizes = group_centres(points, parts)
    groups = codes % k
    return _Parts(groups, codes // k, sizes, sizes / np.bincount(groups, sizes)[groups], means)


def match_batches(sample: Sample, fit: Fit) -> Ints:
    """Return the groups after each batch has been laid over the others in the best way.

    EM cannot move a whole batch from one group to another. So each batch tries every shift that
    takes one of its groups to another group's mean. A shift is scored by the squared residuals of
    the batch, by how common the groups that it then holds are in the other batches, and by the
    prior on the effects.
    """
    (k, n), groups = fit.memberships.shape, fit.groups
    effects = sample.basis @ fit.slopes @ fit.whitener
    rows, means = sample.corrected(fit.slopes) @ fit.whitener, fit.means @ fit.whitener
    for members in np.split(sample.in_batch.indices, sample.in_batch.indptr[1:-1]):
        held, cells, sizes = np.unique(groups[members], return_inverse=True, return_counts=True)
        others = np.bincount(np.delete(groups, members), minlength=k) + 0.5
        centres = np.eye(len(held))[cells].T @ rows[members] / sizes[:, None]
        shifts = np.vstack([np.zeros(len(means.T)), *(means - centre for centre in centres)])
        moved = centres + shifts[:, None]
        squares = np.sum(means**2, axis=1) - 2 * moved @ means.T
        nearest = squares.argmin(axis=2)
        scores = (np.sum(moved**2, axis=2) + squares.min(axis=2)) @ sizes
        scores -= (
            2 * (nearest[..., None] == np.arange(k)).any(axis=1) @ np.log(others / others.sum())
        )
        growth = len(members) * (1 - len(members) / n) * np.sum(shifts**2, axis=1)
        growth -= 2 * shifts @ effects[members].sum(axis=0)
        best = np.argmin(scores + fit.penalty(np.maximum(np.sum(effects**2) + growth, 0.0)))
        groups[members] = nearest[best, cells]
        effects[members] -= shifts[best]
        effects -= effects.mean(axis=0)
    return groups
