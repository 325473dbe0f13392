"""Choose each cluster's best markers."""

import numpy as np

from .._common.types import Floats, Ints


def best_tests(
    difference: Floats, log_pvalue: Floats, pair: tuple[int, int] | None, n: int
) -> dict[int, Ints]:
    """Return for each cluster the flat positions of its n best tests, among (C, p) of them.

    A test counts for the cluster in which its feature is higher. The smallest p-value comes first.
    """
    sides = {k: (k, 1) for k in range(len(difference))}
    if pair is not None:
        sides = {pair[0]: (0, 1), pair[1]: (0, -1)}
    best = {}
    for cluster, (row, sign) in sides.items():
        higher = np.flatnonzero((sign * difference[row] > 0) & ~np.isnan(log_pvalue[row]))
        order = np.argsort(log_pvalue[row, higher], kind="stable")
        best[cluster] = row * difference.shape[1] + higher[order[:n]]
    return best
