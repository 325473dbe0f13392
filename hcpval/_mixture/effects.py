"""Estimate the effects of covariates without removing the groups along with them.

Where batches hold the groups in different proportions, least squares takes part of the difference
between the groups for a batch effect. So the slopes are estimated beside a preliminary mixture:

1. In the leading principal components of the residuals, mixtures of 1, 2, ... groups are fitted
   from several starts, until two more groups do no better by the Bayesian information criterion.
2. Among the fits with one number of groups, a smaller effect of the covariates is preferred.
3. A finer mixture replaces a coarser one only if the batches bear out the way that it matches them.
4. Every column is regressed on the covariates and the chosen groups together.

If the mixture has one group, the result is that of least squares.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy

from .._common.numerics.components import centre, principal_axes
from .._common.numerics.kmeans import draw_centres
from .._common.numerics.nearest import nearest
from .._common.numerics.regression import find_basis
from .._common.numerics.rounding import near_one
from .._common.types import Floats, Ints
from .effects_matching import choose_fit, match_batches
from .effects_model import Fit, Sample, group_means, indicators, make_sample, refine

#: The mixture uses at most this many components, and has this many residual rows for each.
_MOST_COMPONENTS, _ROWS_PER_COMPONENT = 10, 4
#: It is chosen on about this many rows, has at most this many groups, and these random starts.
_SAMPLE, _MOST_GROUPS, _RANDOM_STARTS = 1000, 20, 4
#: Every start gets the first number of EM steps, and the best few get the second.
_FIRST_STEPS, _LATER_STEPS, _CONTINUED = 5, 25, 3
#: The batches are laid over one another at most this many times for each number of groups.
_MOST_MATCHINGS = 3
#: Groups must beat one Gaussian by this much in the criterion, and by this much more for each
#: covariate, since every batch can be shifted to suit them. Under 1% of small sets of noise do.
_MARGIN, _MARGIN_PER_COVARIATE = 10.0, 0.5
#: Another fit is a rival if its score is within this of the best, and it corrects the rows
#: differently by this many standard deviations of the noise, as a root mean square.
_RIVAL_SCORE, _RIVAL_SHIFT = 6.0, 2.0
#: A direction with less than this share of the largest singular value is rounding error.
_NEGLIGIBLE = 1e-7


class Effects(NamedTuple):
    """The estimated effects of d covariates on p features, and the groups that were allowed for."""

    slopes: Floats  # (d, p)
    groups: Ints  # (n,)
    n_groups: int
    #: The groups of each fit that is about as good but has very different slopes. A row that the
    #: mixture was not fitted to has -1.
    rivals: tuple[Ints, ...] = ()


def estimate_effects(data: Floats, design: Floats, rng: np.random.Generator) -> Effects:
    """Return the slopes of ``data``, (n, p), on ``design``, (n, d), which has no intercept."""
    n, centred = len(data), centre(data)[0]
    basis, to_basis = find_basis(design).standardised()
    memberships, rivals = _find_groups(centred, design, basis, rng)
    slopes = basis.T @ centred / n
    if len(memberships) > 1:
        # Otherwise a trace of an observation in a distant group could decide how batches match.
        memberships = memberships.round(2)
        memberships /= memberships.sum(axis=0)
        slopes += group_means(centred - basis @ slopes, basis, memberships)[1]
    groups = np.unique(memberships.argmax(axis=0), return_inverse=True)[1]
    return Effects(to_basis @ slopes, groups, int(groups.max()) + 1, rivals)


def _find_groups(
    centred: Floats, design: Floats, basis: Floats, rng: np.random.Generator
) -> tuple[Floats, tuple[Ints, ...]]:
    """Return the (k, n) memberships of the chosen mixture, and the groups of its rivals."""
    n, rows = len(centred), _sample_rows(basis, rng)
    own_basis, to_own = find_basis(design[rows]).standardised()
    to_points = _components(centred[rows], own_basis)
    if not (own_basis.size and to_points.size):
        return np.ones((1, n)), ()
    points = centred @ to_points
    sample = make_sample(points[rows], design[rows], own_basis)
    # Ward's method and k-means see the components at their own lengths, as the trees will.
    lengths = 1 / np.linalg.norm(near_one(to_points), axis=0)
    searches = list(_improving_fits(sample, lengths, rng))
    best, *others = searches[choose_fit(sample, [it[0] for it in searches], lengths)]
    if len(best.means) == 1:
        return np.ones((1, n)), ()
    rivals = []
    for other in others:
        is_different = best.length(other.slopes - best.slopes) > _RIVAL_SHIFT
        if is_different and other.score < best.score + _RIVAL_SCORE:
            rivals.append(np.full(n, -1))
            rivals[-1][rows] = other.groups
    if len(rows) < n:
        effects = (design - design[rows].mean(axis=0)) @ (to_own @ best.slopes)
        corrected = points - points[rows].mean(axis=0) - effects
        groups = nearest(corrected @ best.whitener, best.means @ best.whitener)[0]
        start = indicators([groups], len(best.means))
        (best,) = refine(make_sample(points, design, basis), start, 2)
    return best.memberships, tuple(rivals)


def _sample_rows(basis: Floats, rng: np.random.Generator) -> Ints:
    """Choose rows at random, and more often those of high leverage, so that no batch is missed."""
    n, d = basis.shape
    size = max(_SAMPLE, 20 * d)
    if n <= size:
        return np.arange(n)
    leverage = 1 + np.einsum("ij,ij->i", basis, basis)
    return np.sort(rng.choice(n, size, replace=False, p=leverage / leverage.sum()))


def _components(data: Floats, basis: Floats) -> Floats:
    """Return the (p, q) map to the leading components of the residuals, at unit variance."""
    n, d = basis.shape
    most = min(_MOST_COMPONENTS, (n - 1 - d) // _ROWS_PER_COMPONENT)
    centred = centre(data)[0]
    unit = np.abs(centred).max()
    if most < 1 or unit == 0:
        return np.zeros((data.shape[1], 0))
    centred /= unit
    singular, axes = principal_axes(centred - basis @ (basis.T @ centred) / n, most)
    is_real = singular > _NEGLIGIBLE * np.linalg.norm(centred)
    return np.asarray(axes[is_real].T * (math.sqrt(n) / singular[is_real] / unit))


def _improving_fits(
    sample: Sample, lengths: Floats, rng: np.random.Generator
) -> Iterator[list[Fit]]:
    """Yield the fits, best first, of each number of groups that beats all smaller ones by BIC."""
    (n, q), d = sample.residuals.shape, sample.basis.shape[1]
    residuals = sample.residuals * lengths
    views = residuals, sample.corrected(np.zeros((d, q))) * lengths, sample.trends
    trees = [hierarchy.linkage(it, "ward") for it in views if it.size]
    draws = [draw_centres(rng.permutation(residuals), 1, rng) for _ in range(_RANDOM_STARTS)]
    centres = [next(it) for it in draws]
    fits = refine(sample, np.ones((1, 1, n)), 1)
    yield fits
    single, best_k, best_criterion = fits[0], 1, -(_MARGIN + _MARGIN_PER_COVARIATE * d)
    for k in range(2, min(_MOST_GROUPS, n - d - q - 1) + 1):
        if k > best_k + 2:
            break
        centres = [np.vstack([a, *islice(b, 1)]) for a, b in zip(centres, draws, strict=True)]
        starts = [hierarchy.fcluster(it, k, "maxclust") - 1 for it in trees]
        starts += _splits(sample.corrected(fits[0].slopes) * lengths, fits[0].groups, k)
        starts += [nearest(residuals, it)[0] for it in centres]
        fits = _search(sample, indicators(starts, k))
        # Bartlett's factor allows for the rows that the slopes and the covariance have used up.
        gain = (single.deviance - fits[0].deviance) * (n - 1 - d - (q + k) / 2) / n
        criterion = (k - 1) * (q + 1) * math.log(n) - gain
        if criterion < best_criterion:
            best_k, best_criterion = k, criterion
            yield fits


def _search(sample: Sample, starts: Floats) -> list[Fit]:
    """Return the fits that some starts lead to, with the best first."""
    fits = sorted(refine(sample, starts, _FIRST_STEPS), key=lambda it: it.score)
    leaders = fits[:_CONTINUED]
    fits += refine(sample, np.array([it.memberships for it in leaders]), _LATER_STEPS)
    fits.sort(key=lambda it: it.score)
    for _ in range(_MOST_MATCHINGS if sample.batches.any() else 0):
        best, matched = fits[0], match_batches(sample, fits[0])
        if (matched == best.groups).all():
            break
        fits += refine(sample, indicators([matched], starts.shape[1]), _LATER_STEPS)
        fits.sort(key=lambda it: it.score)
        if fits[0] is best:
            break
    # Batches that hold two groups each fit the reflection of the groups exactly as well.
    held = sample.in_batch @ fits[0].memberships.T > 1
    if sample.batches.any() and np.median(held.sum(axis=1)) <= 2 < starts.shape[1]:
        reflected = match_batches(sample, fits[0]._replace(means=-fits[0].means))
        fits += refine(sample, indicators([reflected], starts.shape[1]), _LATER_STEPS)
    return sorted(fits, key=lambda it: it.score)


def _splits(rows: Floats, groups: Ints, k: int) -> Iterator[Ints]:
    """Yield k groups from k - 1: each of the three most spread out is halved along its length."""
    members = [np.flatnonzero(groups == it) for it in np.unique(groups)]
    members.sort(key=lambda it: -len(it) * float(rows[it].var(axis=0).sum()))
    for chosen in members[:3]:
        centred, split = centre(rows[chosen])[0], groups.copy()
        split[chosen[centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0]] = k - 1
        yield split
