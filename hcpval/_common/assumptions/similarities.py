"""Notice similarities that were passed as distances, when no diagonal gives them away."""

import numpy as np

from ..numerics.rounding import near_one
from ..report.alerts import Kind, warn
from ..types import Floats
from .sampling import sample_of

#: The check reads ``_SAMPLE`` observations, and is not made on fewer than ``_FEWEST``.
_SAMPLE, _FEWEST = 150, 10


def question_distances(values: Floats, n: int, name: str) -> None:
    """Warn if a square or condensed matrix is large where distances would be small.

    Two rows that are close to a third are close to each other. So once each row's own level is
    taken off, the products round all triangles sum to something negative for distances, and
    positive for similarities. Scaled, that sum lies from -1 to 1, and is near 0 for noise.
    """
    rows = np.arange(n)[sample_of(n, _SAMPLE)]
    size, low, high = len(rows), np.minimum.outer(rows, rows), np.maximum.outer(rows, rows)
    if size < _FEWEST:
        return
    square = (
        values[low, high] if values.ndim == 2 else values[low * (2 * n - low - 3) // 2 + high - 1]
    )
    np.fill_diagonal(square, 0.0)
    if not 0 <= square.min() <= square.max() < np.inf:  # which gets an error of its own
        return
    square = near_one(square)
    levels = square.sum(axis=0) / (size - 2) - square.sum() / (2 * (size - 1) * (size - 2))
    centred = square - levels - levels[:, None]
    np.fill_diagonal(centred, 0.0)
    scale = np.linalg.norm(centred)
    if scale > 1e-9 and np.sum(centred @ centred * centred) / scale**3 > 0.1 + 2 / size:
        warn(
            Kind.SIMILARITIES,
            f"{name} is read as distances, but it behaves like similarities: it is largest for "
            "rows that are alike. The clusters then mean nothing. Turn it into distances first, "
            f"as in 100 - {name} for percent identities.",
        )
