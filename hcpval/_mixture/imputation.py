"""Draw the labels that the rows might truly have, given the clusters that were found.

Short chains start from the found labels. Each step fits the mixture under random exponential
weights on the rows, which is a Bayesian bootstrap, and then draws every row's label from its
probabilities. The chains are short on purpose: they correct the boundaries between the clusters,
and have little time to wander to another clustering.

Covariates say something about the labels too, if the clusters are distributed unequally over them.
Draws that ignored this would let the covariates absorb a part of the clusters' differences. So each
row's prior probabilities come from a linear regression of the clusters' indicators on them.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.types import Floats, Ints
from .gaussians import fit_mixture

N_CHAINS, _N_DISCARDED, _N_KEPT = 10, 10, 10
#: The discarded steps suffice for this many rows. Each doubling of them adds a few shared steps.
_SMALL_TABLE, _STEPS_PER_DOUBLING = 400, 5
#: No draw leaves a cluster with fewer rows than this, unless it was found with fewer.
_FEWEST_ROWS = 3
#: Covariates multiply a cluster's prior probability by at least this, so that none is ruled out.
_LEAST_FACTOR = 0.01
#: A combination of standardised covariates with a smaller standard deviation than this is constant.
LEAST_DEVIATION = 1e-7
_BLOCK_ROWS = 4096


def draw_labels(
    scores: Floats, labels: Ints, design: Floats, rng: np.random.Generator
) -> NDArray[Any]:
    """Return 100 labellings of n scores, chain after chain, in the smallest integer type.

    The found ``labels`` take every value from 0 to K - 1. Their bias decays geometrically along a
    chain, and must end well below a standard error, so the steps grow with the logarithm of n.
    ``design`` holds (n, d) standardised covariates, and d may be 0.
    """
    basis, singular, _ = np.linalg.svd(design - design.mean(axis=0), full_matrices=False)
    basis = basis[:, singular > LEAST_DEVIATION * np.sqrt(len(labels))]
    fewest = np.minimum(np.bincount(labels), _FEWEST_ROWS)
    draws = np.empty((N_CHAINS, _N_KEPT, len(labels)), dtype=np.min_scalar_type(len(fewest)))
    start = labels
    for _ in range(round(_STEPS_PER_DOUBLING * math.log2(len(labels) / _SMALL_TABLE))):
        start = _step(scores, start, basis, fewest, rng)
    for chain in draws:
        current = start
        for step in range(-_N_DISCARDED, _N_KEPT):
            current = _step(scores, current, basis, fewest, rng)
            if step >= 0:
                chain[step] = current
    return draws.reshape(-1, len(labels))


def _step(
    scores: Floats, labels: Ints, basis: Floats, fewest: Ints, rng: np.random.Generator
) -> Ints:
    """Return the next labels of a chain, in which cluster k has at least ``fewest[k]`` rows."""
    mixture = fit_mixture(scores, labels, rng.standard_exponential(len(labels)))
    drawn, uniform = np.zeros_like(labels), rng.random(len(labels))
    log_factors = _log_prior_factors(labels, basis) if basis.size else None
    for start in range(0, len(labels), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        distances = mixture.distances(scores[block])
        if log_factors is not None:
            distances -= 2 * log_factors[:, block]
        for probability in mixture.probabilities(distances)[:-1]:
            uniform[block] -= probability
            drawn[block] += uniform[block] >= 0
    # A cluster that became too small takes its rows back. To discard the whole draw instead would
    # let one tiny cluster hold all the others at their found labels.
    while (is_short := np.bincount(drawn, minlength=len(fewest)) < fewest).any():
        drawn = np.where(is_short[labels], labels, drawn)
    return drawn


def _log_prior_factors(labels: Ints, basis: Floats) -> Floats:
    """Return the (K, n) logs of each row's prior probabilities over the clusters' shares.

    ``basis`` is an orthonormal basis of the centred covariates. A row's own label is left out.
    """
    indicators = labels == np.arange(labels.max() + 1)[:, None]
    excess = indicators / indicators.mean(axis=1, keepdims=True) - 1
    factors = 1 + excess @ basis @ basis.T - excess * np.einsum("ij,ij->i", basis, basis)
    return np.asarray(np.log(np.maximum(factors, _LEAST_FACTOR)))
