"""Find a small branch that lies far from the rest of a piece.

A group of ten among a thousand leaves the valley too few observations, and the rotation test too
little of the variance. But if N observations are one Gaussian, the share of any fixed set's
indicator that their q leading components explain has a beta distribution. A bound on its tail,
times the number of sets of that size, therefore holds for whichever branch a tree offers.
"""

import math

import numpy as np
from scipy.special import betaln

from .._common.numerics.whitening import whiten_components
from .._common.types import Floats, Ints
from .._mixture.subspace import count_axes

#: A far group holds at most this share of its piece. The other tests see larger ones.
_LARGEST_SHARE = 0.25


def farthest_branch(points: Floats, spans: Ints, min_size: int) -> tuple[slice, float]:
    """Return the most significant of some (m, 2) spans of the points, and its p-value."""
    n, sizes = len(points), spans[:, 1] - spans[:, 0]
    is_small = (min_size <= sizes) & (sizes <= _LARGEST_SHARE * n)
    if not is_small.any():
        return slice(0), 1.0
    (starts, stops), sizes = spans[is_small].T, sizes[is_small]
    whitened = whiten_components(points, max(count_axes(n), 1)).points
    totals = np.vstack([np.zeros(whitened.shape[1]), whitened.cumsum(axis=0)])
    squares = ((totals[stops] - totals[starts]) ** 2).sum(axis=1) / (n - 1)
    q, mean = whitened.shape[1], whitened.shape[1] / (n - 1)
    explained = np.clip(squares * n / (sizes * (n - sizes)), mean, 1 - 1e-16)
    # This is Chernoff's bound. The sizes share the level in proportion to 1 / (size (size - 1)).
    logs = q * np.log(explained / mean) + (n - 1 - q) * np.log((1 - explained) / (1 - mean))
    log_sets = -math.log(n + 1) - betaln(sizes + 1, n - sizes + 1)
    logs = logs / 2 + log_sets + np.log(sizes * (sizes - 1.0))
    best = int(logs.argmin())
    return slice(starts[best], stops[best]), math.exp(np.clip(logs[best], -700, 0))
