"""Mixtures whose clusters are Gaussian after a power transformation of each coordinate.

A cluster's coordinates are standardised, and then transformed as by Yeo and Johnson (2000). Their
power is 1 + bend, and a bend between -1 and 1 maps the line onto itself, so each cluster has a
proper density. Every array holds C mixtures at once, one for each chain of `draw_labels`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.types import Floats, Ints

#: In a cluster's correlations, the pooled ones count as this many rows for each dimension. In its
#: spreads they count as this many rows.
_PRIOR_ROWS = 5
#: A bend, or a cluster's difference from the pooled bend, is halved at this many standard errors.
_HALVED_AT = 2
#: Above this, the priors grow with the dimension, or the chains would drift to shapes of noise.
FEW_DIMENSIONS = 5
_MOST_BEND = 0.98
#: A unit of bend adds about 1 / _BEND_PER_SKEWNESS to the skewness of nearly Gaussian values.
_BEND_PER_SKEWNESS = 0.6
#: No direction of the standardised coordinates has a smaller variance than this.
_LEAST_VARIANCE = 1e-10


class SkewedMixtures(NamedTuple):
    """C mixtures of K clusters in q dimensions. The first axis of each array is the cluster."""

    centres: Floats  # (K, C, q, 1)
    spreads: Floats  # (K, C, q, 1)
    bends: Floats  # (K, C, q, 1)
    means: Floats  # (K, C, q, 1): of the transformed coordinates
    whiteners: Floats  # (K, C, q, q)
    log_heights: Floats  # (K, C, 1): the log of the cluster's size over its volume
    next_bends: Floats  # (K, C, q, 1): one Newton step closer to leaving no skewness

    def log_densities(self, k: int, coordinates: Floats) -> NDArray[np.float32]:
        """Return the (C, m) logs of cluster k's size times its density, plus a constant.

        ``coordinates`` has shape (C, q, m). The cost is O(C m q²).
        """
        bent, log_slopes = _bend(coordinates - self.centres[k], self.spreads[k], self.bends[k])
        bent -= self.means[k].astype(np.float32)
        bent = self.whiteners[k].astype(np.float32) @ bent
        log_slopes -= np.einsum("cqm,cqm->cm", bent, bent) / 2 - self.log_heights[k]
        return log_slopes


def fit_skewed(coordinates: Floats, labels: Ints, weights: Floats, bends: Floats) -> SkewedMixtures:
    """Return the mixtures with the given bends, for (C, n) labels and positive weights.

    The (C, q, n) coordinates have a pooled variance of about 1 within the clusters.
    """
    q, parts = coordinates.shape[1], []
    caution = max(q / FEW_DIMENSIONS, 1)
    prior = _PRIOR_ROWS * caution**2
    for k, bend in enumerate(bends):
        is_member = labels == k
        rows = np.flatnonzero(is_member.any(axis=0))
        shares = (is_member[:, rows] * weights[:, rows])[:, :, None]
        size, total = is_member.sum(axis=1)[:, None, None], shares.sum(axis=1, keepdims=True)
        shares /= total
        own = coordinates.take(rows, axis=2)
        centre = own @ shares
        own -= centre
        spread = np.sqrt((size * (own**2 @ shares) + prior) / (size + prior))
        own = _bend(own, spread, bend)[0].astype(np.float64)
        mean = own @ shares
        own -= mean
        squares = own * own
        skewness = (squares * own) @ shares / (squares @ shares + _LEAST_VARIANCE) ** 1.5
        scatter = (own * (size * shares).swapaxes(-1, -2)) @ own.swapaxes(-1, -2)
        parts.append((size, total, centre, spread, mean, skewness, scatter))
    sizes, totals, centres, spreads, means, skewness, scatters = map(
        np.array, zip(*parts, strict=True)
    )
    # One imaginary row in each direction keeps the covariance of a tiny table regular.
    n, prior = labels.shape[1], _PRIOR_ROWS * q * caution
    degrees = n - len(bends)
    floor = _LEAST_VARIANCE if degrees >= 2 * q else 1 / (degrees + 1)
    pooled = scatters.sum(axis=0) / max(degrees, 1) + floor * np.eye(q)
    factors = np.linalg.cholesky((scatters + prior * pooled) / (sizes - 1 + prior))
    log_volumes = np.log(np.diagonal(factors, axis1=2, axis2=3)[..., None] * spreads).sum(axis=2)
    wanted = bends - _BEND_PER_SKEWNESS * np.clip(skewness, -1, 1)
    shared = _shrink((sizes * wanted).sum(axis=0) / n, n / caution**1.5)
    return SkewedMixtures(
        centres=centres,
        spreads=spreads,
        bends=bends,
        means=means,
        whiteners=np.linalg.inv(factors),
        log_heights=np.log(totals[..., 0]) - log_volumes,
        next_bends=np.clip(
            shared + _shrink(wanted - shared, sizes / caution**1.5), -_MOST_BEND, _MOST_BEND
        ),
    )


def _shrink(bends: Floats, n_rows: Floats | float) -> Floats:
    """Return the bends without most of what chance would give, since that only costs power."""
    return bends**5 / (bends**4 + (_HALVED_AT * _BEND_PER_SKEWNESS * np.sqrt(6 / n_rows)) ** 4)


def _bend(deviations: Floats, spreads: Floats, bends: Floats) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return (C, q, m) deviations standardised and transformed, and the (C, m) log Jacobians.

    Single precision is enough for that, and several times as fast.
    """
    values, bends = deviations.astype(np.float32), bends.astype(np.float32)
    powers = 1 - 2 * (values < 0).astype(np.float32)  # the signs, until the bends are added
    values *= powers
    values *= (1 / spreads).astype(np.float32)
    values += 1
    np.log(values, out=values)
    values *= powers
    log_slopes = (bends.swapaxes(-1, -2) @ values)[:, 0]
    powers += bends
    values *= powers
    np.exp(values, out=values)
    values -= 1
    values /= powers
    return values, log_slopes
