"""Find principal components, and reduce wide data to about as many columns as they have rows.

Both use the smaller matrix of inner products where that keeps enough digits, and otherwise a
singular value or QR decomposition of the data.
"""

import numpy as np
from scipy import linalg

from ..types import Floats
from .rounding import first_copies

#: A test uses one component for every ``_ROWS_PER_COMPONENT`` rows, up to ``_MOST_COMPONENTS``.
_ROWS_PER_COMPONENT, _MOST_COMPONENTS = 10, 5
#: Inner products keep enough digits of a component with this share of the first one's variance.
_FAINT = 1e-5


def count_components(size: int) -> int:
    """Return how many components a test of ``size`` >= 3 observations uses, at full rank."""
    return min(max(size // _ROWS_PER_COMPONENT, 1), _MOST_COMPONENTS)


def centre(rows: Floats, exponent: int = 0) -> tuple[Floats, Floats]:
    """Return the deviations from the column means, divided by 2 ** exponent, and those means.

    The first row is subtracted first, so an offset costs no digits and a constant column gives 0.
    """
    centred = rows - rows[0]
    if exponent:
        np.ldexp(centred, -exponent, out=centred)
    offset = centred.sum(axis=0) / len(rows)
    centred -= offset
    return centred, rows[0] + (np.ldexp(offset, exponent) if exponent else offset)


def principal_axes(centred: Floats, most: int) -> tuple[Floats, Floats]:
    """Return up to ``most`` of the largest singular values, and their axes as rows."""
    is_wide = centred.shape[1] > len(centred)
    products = centred @ centred.T if is_wide else centred.T @ centred
    wanted = max(len(products) - most, 0), len(products) - 1
    variances, vectors = linalg.eigh(products, subset_by_index=wanted, check_finite=False)
    is_whole = len(variances) == min(most, len(products))  # LAPACK can lose tied eigenvalues
    if is_whole and variances[0] > _FAINT * variances[-1]:
        singular, axes = np.sqrt(variances[::-1]), vectors.T[::-1]
        return singular, axes @ centred / singular[:, None] if is_wide else axes
    _, singular, axes = np.linalg.svd(centred, full_matrices=False)
    return singular[:most], axes[:most]


def narrow(rows: Floats) -> Floats:
    """Return n rows of more than n columns in n coordinates, with the same inner products."""
    coordinates: Floats = np.asarray(np.linalg.qr(rows.T, mode="r")).T
    return coordinates[first_copies(rows)]  # equal rows stay exactly equal


def narrow_centred(centred: Floats, gram: Floats) -> Floats:
    """Do as `narrow` for centred rows, from their inner products if those keep the digits."""
    variances, vectors = np.linalg.eigh(gram)
    if variances[1] > _FAINT * variances[-1]:  # the first is the 0 that centring leaves
        return np.ascontiguousarray(vectors[:, 1:] * np.sqrt(variances[1:]))
    return narrow(centred)


def narrow_with_means(rows: Floats) -> Floats:
    """Do as `narrow` in n + 1 coordinates, which also keep the rows' correlations."""
    means = rows.mean(axis=1, keepdims=True)
    coordinates = np.hstack([narrow(rows - means), means * np.sqrt(rows.shape[1])])
    mirror = np.full(coordinates.shape[1], coordinates.shape[1] ** -0.5)
    mirror[-1] -= 1  # the reflection that takes the last axis to the constant row
    shifts = np.einsum("ij,j->i", coordinates, mirror * (2 / (mirror @ mirror)))
    return np.asarray(coordinates - np.outer(shifts, mirror))
