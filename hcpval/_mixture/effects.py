"""Estimate the effects of covariates without removing the groups along with them.

Where batches hold the groups in different proportions, least squares takes part of the difference
between the groups for a batch effect. So the slopes are estimated beside a preliminary mixture:

1. In the leading principal components of the residuals, mixtures of 1, 2, ... groups are fitted
   from several starts, until two more groups do no better by the Bayesian information criterion.
2. Among the fits with one number of groups, a smaller effect of the covariates is preferred.
3. Every column is regressed on the covariates and the chosen groups together.

If the mixture has one group, the result is that of least squares.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy

from .._common.numerics.components import principal_axes
from .._common.numerics.rounding import near_one
from .._common.types import Floats, Ints
from .effects_model import Fit, assign, fit_groups, match_batches, refine

#: The mixture uses at most this many components, and has this many residual rows for each.
_MOST_COMPONENTS, _ROWS_PER_COMPONENT = 10, 4
#: It is chosen on about this many rows, has at most this many groups, and these random starts.
_SAMPLE, _MOST_GROUPS, _RANDOM_STARTS = 1000, 20, 6
#: Groups must beat one Gaussian by this much in the criterion, and by this much more for each
#: covariate, since every batch can be shifted to suit them. About 1% of small sets of noise do.
_MARGIN, _MARGIN_PER_COVARIATE = 10.0, 0.5
#: Another fit is a rival if its score is within this of the best, and it corrects the rows
#: differently by this many standard deviations of the noise, as a root mean square.
_RIVAL_SCORE, _RIVAL_SHIFT = 6.0, 2.0
#: A fit may have at most this many times the effect of the best fit with fewer groups.
_MOST_GROWTH = 2.0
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
    basis, to_basis = orthogonal_basis(design)
    groups, rivals = np.zeros(len(data), dtype=np.int64), []
    rows = _sample_rows(basis, rng)
    own_basis = orthogonal_basis(basis[rows])[0] if len(rows) < len(data) else basis
    to_points = _components(data[rows], own_basis)
    if basis.size and to_points.size:
        centre = data[rows].mean(axis=0)
        points = (data[rows] - centre) @ to_points
        # Ward's method and k-means see the components at their own lengths, as the trees will.
        lengths = 1 / np.linalg.norm(near_one(to_points), axis=0)
        found, *others = _find_groups(points, lengths, own_basis, _batches(design[rows]), rng)
        groups[rows] = found
        for other in others:
            rivals.append(np.full(len(data), -1))
            rivals[-1][rows] = other
        if len(rows) < len(data) and found.any():
            groups = _extend(found, rows, (data - centre) @ to_points, basis)
    groups = np.unique(groups, return_inverse=True)[1]
    slopes = to_basis @ _slopes_beside(data, basis, groups)
    return Effects(slopes, groups, int(groups.max()) + 1, tuple(rivals))


def orthogonal_basis(design: Floats) -> tuple[Floats, Floats]:
    """Return columns of mean square 1 that span the centred design, and the map that gives them."""
    centred = design - design[0]  # so that a constant column becomes exactly 0
    centred -= centred.mean(axis=0)
    sizes = np.abs(centred).max(axis=0, initial=0.0)
    sizes[sizes == 0] = 1.0
    centred /= sizes
    if centred.size == 0:
        return centred, np.zeros((0, 0))
    _, singular, axes = np.linalg.svd(np.linalg.qr(centred, mode="r"), full_matrices=False)
    is_real = singular > _NEGLIGIBLE * singular[0]
    to_basis = axes[is_real].T * (math.sqrt(len(design)) / singular[is_real])
    return centred @ to_basis, to_basis / sizes[:, None]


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
    centred = data - data[0]
    centred -= centred.mean(axis=0)
    unit = np.abs(centred).max()
    if most < 1 or unit == 0:
        return np.zeros((data.shape[1], 0))
    centred /= unit
    singular, axes = principal_axes(centred - basis @ (basis.T @ centred) / n, most)
    is_real = singular > _NEGLIGIBLE * np.linalg.norm(centred)
    return np.asarray(axes[is_real].T * (math.sqrt(n) / singular[is_real] / unit))


def _batches(design: Floats) -> Ints:
    """Return a number for each combination of the columns that take just two values."""
    is_indicator = ((design == design.min(axis=0)) | (design == design.max(axis=0))).all(axis=0)
    if not is_indicator.any():
        return np.zeros(len(design), dtype=np.int64)
    return np.unique(design[:, is_indicator], axis=0, return_inverse=True)[1].ravel()


def _find_groups(
    points: Floats, lengths: Floats, basis: Floats, batches: Ints, rng: np.random.Generator
) -> list[Ints]:
    """Return the groups of the best mixture, followed by those of its rivals."""
    (n, q), d = points.shape, basis.shape[1]
    residuals = (points - basis @ (basis.T @ points) / n) * lengths
    trees = [hierarchy.linkage(it, "ward") for it in (residuals, points * lengths)]
    single = latest = best = refine(points, basis, np.zeros(n, dtype=np.int64), 1)
    best_criterion, rivals = -(_MARGIN + _MARGIN_PER_COVARIATE * d), []
    for k in range(2, min(_MOST_GROUPS, n - d - q - 1) + 1):
        if k > len(best.means) + 2:
            break
        starts = [hierarchy.fcluster(it, k, "maxclust") - 1 for it in trees]
        starts += _splits((points - basis @ latest.slopes) * lengths, latest.groups, k)
        starts += [_random_groups(residuals, k, rng) for _ in range(_RANDOM_STARTS)]
        fits = [refine(points, basis, it, k) for it in starts]
        first = min(fits, key=lambda it: _score(it, batches))
        if batches.any():
            fits.append(refine(points, basis, match_batches(first, points, basis, batches), k))
        allowed = [it for it in fits if best is single or not _enlarges_effect(it, best)]
        if not allowed:
            continue
        latest = min(allowed, key=lambda it: _score(it, batches))
        # Bartlett's factor allows for the rows that the slopes and the covariance have used up.
        gain = (single.deviance - latest.deviance) * (n - 1 - d - (q + k) / 2) / n
        criterion = (k - 1) * (q + 1) * math.log(n) - gain
        if criterion < best_criterion:
            best, best_criterion, rivals = latest, criterion, _rivals(latest, fits, batches)
    return [best.groups, *rivals]


def _score(fit: Fit, batches: Ints) -> float:
    """Return the score, which is lower for the better of two fits with equally many groups.

    It is the deviance if each batch has its own proportions of the groups, plus the penalty on the
    effects. With common proportions, a batch of one group would always join the largest group.
    """
    n, counts = len(batches), np.zeros((batches.max() + 1, len(fit.means)))
    np.add.at(counts, (batches, fit.groups), 1)
    seen, expected = counts > 0, np.outer(counts.sum(axis=1), counts.sum(axis=0)) / n
    saved = 2 * float(counts[seen] @ np.log(counts[seen] / expected[seen]))
    return fit.deviance - saved + fit.penalty(n * _length(fit.slopes, fit) ** 2)


def _length(slopes: Floats, fit: Fit) -> float:
    """Return the root mean square of an effect, in standard deviations of a fit's noise."""
    return float(np.linalg.norm(slopes @ fit.whitener))


def _enlarges_effect(fit: Fit, coarser: Fit) -> bool:
    """Tell whether a fit needs a much larger effect than one with fewer groups did.

    Real batches differ a little in shape. Further groups can model that, and are then free to put a
    whole batch anywhere, although the coarser groups had already placed it.
    """
    return _length(fit.slopes, fit) > _MOST_GROWTH * _length(coarser.slopes, fit)


def _rivals(best: Fit, fits: list[Fit], batches: Ints) -> list[Ints]:
    """Return the groups of the fits that are nearly as good as the best, with other slopes."""
    limit = _score(best, batches) + _RIVAL_SCORE
    return [
        it.groups
        for it in fits
        if _score(it, batches) < limit and _length(it.slopes - best.slopes, best) > _RIVAL_SHIFT
    ]


def _splits(rows: Floats, groups: Ints, k: int) -> Iterator[Ints]:
    """Yield k groups from k - 1: each of the three most spread out is halved along its length."""
    members = [np.flatnonzero(groups == it) for it in np.unique(groups)]
    members.sort(key=lambda it: -len(it) * float(rows[it].var(axis=0).sum()))
    for chosen in members[:3]:
        centred = rows[chosen] - rows[chosen].mean(axis=0)
        split = groups.copy()
        split[chosen[centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0]] = k - 1
        yield split


def _random_groups(rows: Floats, k: int, rng: np.random.Generator) -> Ints:
    """Return each row's nearest of k centres, which are drawn as in k-means++."""
    groups, squares = np.zeros(len(rows), dtype=np.int64), np.full(len(rows), np.inf)
    chances = np.ones(len(rows))
    for group in range(k):
        centre = rows[rng.choice(len(rows), p=chances / chances.sum())]
        own = np.sum((rows - centre) ** 2, axis=1)
        groups[own < squares] = group
        squares = np.minimum(squares, own)
        chances = squares + 1e-300
    return groups


def _extend(groups: Ints, rows: Ints, points: Floats, basis: Floats) -> Ints:
    """Return the most probable group of every row, from the groups of some ``rows``."""
    own_basis, to_own = orthogonal_basis(basis[rows])
    fit = fit_groups(points[rows], own_basis, np.eye(groups.max() + 1)[groups])
    fit = fit._replace(slopes=to_own @ fit.slopes)
    return np.asarray(assign(fit, points, basis - basis[rows].mean(axis=0))[0].argmax(axis=1))


def _slopes_beside(data: Floats, basis: Floats, groups: Ints) -> Floats:
    """Return the slopes on ``basis`` in the regression on it and on the groups' indicators.

    A difference between groups that the covariates explain wholly is left to the covariates.
    """
    n, centred = len(data), data - data[0]
    centred -= centred.mean(axis=0)
    slopes, members = basis.T @ centred / n, [groups == it for it in range(groups.max() + 1)]
    if len(members) == 1:
        return np.asarray(slopes)
    overlap = np.array([basis[it].sum(axis=0) for it in members]).T
    sums = np.array([centred[it].sum(axis=0) for it in members]) - overlap.T @ slopes
    sizes = np.bincount(groups)
    products = np.diag(sizes) - np.outer(sizes, sizes) / n - overlap.T @ overlap / n
    variances, axes = np.linalg.eigh(products)
    is_real = variances > _NEGLIGIBLE * n
    means = (axes[:, is_real] / variances[is_real]) @ (axes[:, is_real].T @ sums)
    return np.asarray(slopes - overlap @ means / n)
