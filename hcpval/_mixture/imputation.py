"""Draw the labels that the rows might truly have, given the clusters that were found.

Short chains start from the found labels. Each step fits the mixture under random exponential
weights on the rows, which is a Bayesian bootstrap, and then draws every row's label from its
probabilities. The chains are short on purpose: they correct the boundaries between the clusters,
and have little time to wander to another clustering.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.types import Floats, Ints
from .gaussians import fit_mixture

_N_CHAINS, _N_DISCARDED, _N_KEPT = 10, 10, 10
#: The discarded steps suffice for this many rows. Each doubling of them adds a few shared steps.
_SMALL_TABLE, _STEPS_PER_DOUBLING = 400, 5
#: No draw leaves a cluster with fewer rows than this, unless it was found with fewer.
_FEWEST_ROWS = 3
_BLOCK_ROWS = 8192


def draw_labels(scores: Floats, labels: Ints, rng: np.random.Generator) -> NDArray[Any]:
    """Return 100 labellings of n scores, as a (100, n) array of the smallest integer type.

    The found ``labels`` take every value from 0 to K - 1. Their bias decays geometrically along a
    chain, and must end well below a standard error, so the steps grow with the logarithm of n.
    """
    fewest = np.minimum(np.bincount(labels), _FEWEST_ROWS)
    draws = np.empty((_N_CHAINS, _N_KEPT, len(labels)), dtype=np.min_scalar_type(len(fewest)))
    start = labels
    for _ in range(round(_STEPS_PER_DOUBLING * math.log2(len(labels) / _SMALL_TABLE))):
        start = _step(scores, start, fewest, rng)
    for chain in draws:
        current = start
        for step in range(-_N_DISCARDED, _N_KEPT):
            current = _step(scores, current, fewest, rng)
            if step >= 0:
                chain[step] = current
    return draws.reshape(-1, len(labels))


def _step(scores: Floats, labels: Ints, fewest: Ints, rng: np.random.Generator) -> Ints:
    """Return the next labels of a chain, in which cluster k has at least ``fewest[k]`` rows."""
    mixture = fit_mixture(scores, labels, rng.standard_exponential(len(labels)))
    drawn, uniform = np.zeros_like(labels), rng.random(len(labels))
    for start in range(0, len(labels), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        for probability in mixture.probabilities(mixture.distances(scores[block]))[:-1]:
            uniform[block] -= probability
            drawn[block] += uniform[block] >= 0
    # A cluster that became too small takes its rows back. To discard the whole draw instead would
    # let one tiny cluster hold all the others at their found labels.
    while (is_short := np.bincount(drawn, minlength=len(fewest)) < fewest).any():
        drawn = np.where(is_short[labels], labels, drawn)
    return drawn
