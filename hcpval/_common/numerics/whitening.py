"""The leading principal components of a table, each scaled to unit variance.

Ward's tree follows the directions of most variance, so it misses a gap that lies across a stronger
continuous factor. After whitening, the leading directions all count equally. The components come
from the smaller of the two matrices of inner products, in O(n p min(n, p)).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..scalars import unwrap
from ..types import Floats
from .components import centre, principal_axes
from .rounding import EPS, column_sizes, extent

#: ``whiten=True`` keeps this many components.
USUAL_COMPONENTS = 5
#: Where columns cancel, as percentages that sum to 100 do, only their rounding is left, and its few
#: values would look like clusters. A component is taken for that if it has under the first share of
#: the spread of its columns, or under the second and about the spread that their steps explain.
FAINT_SHARE, _CANCELLED_SHARE = 0.01, 0.25
#: A principal coordinate with under this share of the first one's spread is a numerical error.
_ERROR_SHARE = 1e-6


class Whitening(NamedTuple):
    """Whitened observations, and the map ``(X - mean) @ weights`` that gives them."""

    points: Floats  # (n, q)
    mean: Floats  # (p,)
    weights: Floats  # (p, q)
    n_faint: int = 0  # components that were left out although they may be more than rounding

    def transform(self, values: Floats) -> Floats:
        """Return the same components of other observations."""
        return np.asarray((values - self.mean) @ self.weights)


def check_whiten(whiten: Any) -> int:
    """Return the number of components that ``whiten=`` asks for, which is 0 for False."""
    whiten = unwrap(whiten)
    if isinstance(whiten, bool):
        return USUAL_COMPONENTS if whiten else 0
    if not isinstance(whiten, int) or whiten < 1:
        raise ValueError(
            f"whiten must be False, True (for {USUAL_COMPONENTS} principal components) or a "
            f"positive number of components, got {whiten!r}."
        )
    return whiten


def whiten_components(values: Floats, n_components: int, steps: Floats | None = None) -> Whitening:
    """Return the leading components of an (n, p) table, each with a sample variance of 1.

    There are fewer than ``n_components`` if the rank is lower. If all the observations are equal,
    the result is one column of zeros. Values that were corrected or averaged no longer show how
    they were rounded, so ``steps`` then gives the step of each column.
    """
    n, p = values.shape
    exponent = math.frexp(extent(values - values[0]))[1]
    centred, mean = centre(values, exponent)
    spreads = np.sqrt(np.einsum("ij,ij->j", centred, centred))
    if not spreads.any():
        return Whitening(np.zeros((n, 1)), mean, np.zeros((p, 1)))
    singular, axes = principal_axes(centred, min(n_components, n - 1, p))
    sizes = np.ldexp(np.where(spreads > 0, column_sizes(values), 0.0), -exponent)
    rounding = 16 * EPS * math.sqrt(n) * np.maximum(abs(axes) @ sizes, singular[0])
    uncancelled = np.sqrt(axes**2 @ spreads**2)
    is_rounding = singular <= _CANCELLED_SHARE * uncancelled
    if is_rounding.any():
        steps = smallest_steps(centred) if steps is None else np.ldexp(steps, -exponent)
        # Rounding to a step has a variance of step² / 12. Twice that allows for chance.
        is_rounding &= singular**2 <= 2 * n * (axes**2 @ steps**2) / 12
    is_rounding |= singular <= rounding
    is_faint = ~is_rounding & (singular <= FAINT_SHARE * uncancelled)
    is_real = ~(is_rounding | is_faint)
    is_real[0] = True
    singular, axes = singular[is_real], axes[is_real]
    # The sign of an axis is arbitrary, so it is fixed by making the largest loading positive.
    signs = np.sign(axes[np.arange(len(axes)), abs(axes).argmax(axis=1)])
    weights = axes.T * (signs * math.sqrt(n - 1) / singular)
    with np.errstate(over="ignore"):  # only the weights of subnormal data overflow
        return Whitening(centred @ weights, mean, np.ldexp(weights, -exponent), int(is_faint.sum()))


def smallest_steps(values: Floats) -> Floats:
    """Return the smallest difference between two values of each column, or 0 if it is constant."""
    gaps = np.diff(np.sort(values, axis=0), axis=0)
    steps = gaps.min(axis=0, where=gaps > 0, initial=np.inf)
    return np.where(np.isfinite(steps), steps, 0.0)


def limit_components(coordinates: Floats, n_components: int) -> tuple[int, int]:
    """Return how many principal coordinates of distances to whiten, and how many are too faint.

    Distances do not show which columns cancel, so each coordinate is compared with the first.
    """
    if not (n_components and coordinates.any()):
        return n_components, 0
    spreads = np.sort((coordinates / extent(coordinates)).std(axis=0))[::-1][:n_components]
    n_clear = int(np.count_nonzero(spreads > FAINT_SHARE * spreads[0]))
    n_faint = int(np.count_nonzero(spreads > _ERROR_SHARE * spreads[0])) - n_clear
    return n_clear if n_clear < len(spreads) else n_components, n_faint
