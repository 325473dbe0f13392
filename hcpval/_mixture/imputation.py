"""Draw the labels that the rows might truly have, given the clusters that were found.

Chains start from the found labels. Each step fits a mixture of skewed clusters under random
exponential weights on the rows, which is a Bayesian bootstrap, and then draws every row's label
from its probabilities. The last mixture of each chain gives the draws.

The tails of overlapping clusters hide in each other, so the data say little about the directions in
which they are skewed. Half of the chains take those to be the columns, and each of the others takes
the most skewed of a few random rotations. What depends on that choice then shows as variance
between the chains.

Covariates say something about the labels too, if the clusters are distributed unequally over them.
Draws that ignored this would let the covariates absorb a part of the clusters' differences. So each
row's prior probabilities come from a linear regression of the clusters' indicators on them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.numerics.kmeans import within_groups
from .._common.numerics.regression import find_basis
from .._common.types import Floats, Ints, Mask
from .gaussians import fit_mixture
from .skewed import FEW_DIMENSIONS, SkewedMixtures, fit_skewed
from .subspace import ROUNDING

#: The number of chains is halved above ``_MUCH_WORK`` fitted rows × clusters × dimensions.
_N_CHAINS, _MUCH_WORK, _DRAWS_PER_CHAIN = 20, 50_000, 5
#: A chain that does not use the columns takes the most skewed of this many random rotations.
_N_ROTATIONS = 4
#: A chain's fewest steps, its further steps for each percent of changed labels, and its most steps.
#: In few dimensions a skewed cluster can mimic a misplaced boundary, which takes longer to forget.
_STEPS, _LONGER_STEPS = (12, 2.5, 40), (16, 5.0, 80)
#: The chains run on about this many rows, or on this many for each cluster if that is more.
_FITTED_ROWS, _FITTED_PER_CLUSTER = 2000, 200
#: A row never joins a cluster whose log probability under a Gaussian mixture is below this.
_OUT_OF_REACH = -100
#: No draw leaves a cluster with fewer rows than this, unless it was found with fewer.
_FEWEST_ROWS = 3
#: Covariates multiply a cluster's prior probability by at least this, so that none is ruled out.
_LEAST_FACTOR = 0.01
#: A combination of standardised covariates with a smaller standard deviation than this is constant.
LEAST_DEVIATION = 1e-7
_BLOCK_ROWS, _BLOCK_CELLS = 4096, 2**18


class _Rows(NamedTuple):
    """m of the rows, as C chains see them."""

    coordinates: Floats  # (C, q, m)
    in_reach: Mask  # (K, m): whether the row may join the cluster
    basis: Floats  # (m, d): their part of an orthonormal basis of the centred covariates


def draw_labels(
    columns: Floats, labels: Ints, design: Floats, rng: np.random.Generator
) -> NDArray[Any]:
    """Return (C, D, n) labels, which are D draws from each of C chains, as small integers.

    ``columns`` has shape (n, q), and the found ``labels`` take every value from 0 to K - 1.
    ``design`` holds (n, d) standardised covariates, and d may be 0.
    """
    (n, q), sizes = columns.shape, np.bincount(labels)
    n_chains = _N_CHAINS // (1 if min(n, _FITTED_ROWS) * q * len(sizes) <= _MUCH_WORK else 2)
    draws = np.tile(labels.astype(np.min_scalar_type(len(sizes))), (n_chains, _DRAWS_PER_CHAIN, 1))
    in_reach, chances = _survey(columns, labels)
    doubtful = np.flatnonzero(in_reach.sum(axis=0) > 1)
    if not doubtful.size:
        return draws
    basis = find_basis(design[:, design.std(axis=0) > LEAST_DEVIATION]).vectors
    fitted = np.flatnonzero(rng.random(n) < chances)
    frames = _frames(columns[fitted], labels[fitted], n_chains, rng)

    def select(rows: Ints) -> _Rows:
        return _Rows(frames @ columns[rows].T, in_reach[:, rows], basis[rows])

    mixtures, excess = _run_chains(select(fitted), labels[fitted], 1 / chances[fitted], rng)
    slopes, width = excess @ basis[fitted], max(_BLOCK_CELLS // (n_chains * q), 1)
    for rows in np.split(doubtful, range(width, len(doubtful), width)):
        places = np.minimum(np.searchsorted(fitted, rows), len(fitted) - 1)
        own = excess[..., places] * (fitted[places] == rows) if basis.size else excess[..., :0]
        draws[..., rows] = _draw(mixtures, select(rows), slopes, own, _DRAWS_PER_CHAIN, rng)
    return _refill(draws.reshape(-1, n), labels).reshape(draws.shape)


def _survey(columns: Floats, labels: Ints) -> tuple[Mask, Floats]:
    """Return the (K, n) clusters that each row may join, and its chance to be among the fitted.

    Each cluster gets an equal share of the fitted rows, among its members and those that might be.
    So a small cluster keeps all its rows, and its neighbourhood too.
    """
    n, sizes = len(labels), np.bincount(labels)
    mixture = fit_mixture(columns, labels, np.ones(n))
    quota = max(_FITTED_ROWS / len(sizes), _FITTED_PER_CLUSTER)
    in_reach, chances = labels == np.arange(len(sizes))[:, None], quota / sizes[labels] / 2
    for start in range(0, n, _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        probabilities = mixture.probabilities(mixture.distances(columns[block]))
        in_reach[:, block] |= probabilities > np.exp(_OUT_OF_REACH)
        chances[block] += quota / sizes / 2 @ probabilities
    return in_reach, np.ones(n) if n <= _FITTED_ROWS else np.minimum(chances, 1)


def _frames(columns: Floats, labels: Ints, n_chains: int, rng: np.random.Generator) -> Floats:
    """Return (C, q, q) matrices that give each chain coordinates of variance 1 within clusters."""
    within, q = within_groups(columns, labels), columns.shape[1]
    frames = np.linalg.qr(rng.normal(size=(n_chains, _N_ROTATIONS, q, q)))[0]
    frames[::2] = np.eye(q)
    frames /= within.std(axis=0) + ROUNDING
    skewness = np.empty(frames.shape[:2])
    for candidates, out in zip(frames, skewness, strict=True):
        values = candidates @ within.T
        spreads = np.maximum(values.std(axis=2, keepdims=True), LEAST_DEVIATION)
        candidates /= np.where(spreads > LEAST_DEVIATION, spreads, 1)
        values /= spreads
        out[:] = (np.einsum("rqm,rqm,rqm->rq", values, values, values) ** 2).sum(axis=1)
    return np.asarray(frames[np.arange(n_chains), skewness.argmax(axis=1)])


def _run_chains(
    rows: _Rows, found: Ints, weights: Floats, rng: np.random.Generator
) -> tuple[SkewedMixtures, Floats]:
    """Return the chains' last mixtures, and the (K, C, m) responses of the covariates' regression.

    Each row stands for ``weights`` of them. A chain forgets its start more slowly if more labels
    are in doubt, so the steps grow with the share that has changed.
    """
    (n_chains, q, _), clusters = rows.coordinates.shape, np.arange(len(rows.in_reach))
    labels, bends = np.tile(found, (n_chains, 1)), np.zeros((len(clusters), n_chains, q, 1))
    fewest, per_percent, most = _LONGER_STEPS if q <= FEW_DIMENSIONS else _STEPS
    for step in range(most):
        random = weights * rng.standard_exponential(labels.shape)
        mixtures = fit_skewed(rows.coordinates, labels, random, bends)
        members = (labels == clusters[:, None, None]) * weights
        excess = members * (weights.sum() / members.sum(axis=2, keepdims=True)) - weights
        if step >= fewest + per_percent * 100 * np.mean(labels != found):
            break
        drawn = _draw(mixtures, rows, excess @ rows.basis, excess, 1, rng)
        labels, bends = _refill(drawn[:, 0], found), mixtures.next_bends
    return mixtures, excess


def _draw(
    mixtures: SkewedMixtures,
    rows: _Rows,
    slopes: Floats,
    own: Floats,
    n_draws: int,
    rng: np.random.Generator,
) -> NDArray[Any]:
    """Return (C, n_draws, m) labels from the probabilities of the clusters.

    ``slopes`` are the (K, C, d) coefficients of the regression on the covariates. Each row's
    ``own`` response is taken out of it again.
    """
    n_chains, _, m = rows.coordinates.shape
    logs = np.full((len(rows.in_reach), n_chains, m), -np.inf, dtype=np.float32)
    with np.errstate(over="ignore", under="ignore"):
        for k, near in enumerate(rows.in_reach):
            part = rows.coordinates if near.all() else rows.coordinates.compress(near, axis=2)
            logs[k][:, near] = mixtures.log_densities(k, part)
        if rows.basis.size:
            factors = 1 + slopes @ rows.basis.T - own * (rows.basis**2).sum(axis=1)
            logs += np.log(np.maximum(factors, _LEAST_FACTOR))
        odds = np.exp(logs - logs.max(axis=0))[:, :, None]
    uniform = rng.random((n_chains, n_draws, m), dtype=np.float32) * odds.sum(axis=0)
    drawn = np.zeros(uniform.shape, dtype=np.min_scalar_type(len(odds)))
    for share in odds[:-1]:
        uniform -= share
        drawn += uniform >= 0
    return drawn


def _refill(draws: NDArray[Any], found: Ints) -> NDArray[Any]:
    """Give the clusters that became too small in any of the (D, n) draws their found rows back.

    To discard such a draw instead would let one tiny cluster hold all others at their found labels.
    """
    fewest = np.minimum(np.bincount(found), _FEWEST_ROWS)
    for draw in draws:
        while (is_short := np.bincount(draw, minlength=len(fewest)) < fewest).any():
            draw[:] = np.where(is_short[found], found, draw)
    return draws
