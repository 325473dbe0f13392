"""The deepest valley among sorted scores.

A valley is a run of k spacings of total width W, and a flank is a run of a spacings beside it, of
width L. If the flank is the denser, z² is the likelihood ratio statistic for two densities against
one. A valley is as deep as the weaker of its two sides' best flanks.
"""

import math

from ..arrays import Floats
from ..jit import hot, inner

#: The grid: valleys grow and flanks shrink by these ratios, and valleys start k / 4 apart. The
#: table of p-values holds for this grid alone: after a change, run benchmarks/tail_table.py.
_WIDER, _NARROWER, STARTS = 1.7, 0.7, 4
#: Spacings are at least this share of the range, so that equal scores give a finite depth.
_LEAST_SPACING = 1e-12


@inner
def _best_flank(scores: Floats, edge: int, way: int, k: int, width: float, bar: float) -> float:
    """Return the greatest z² of the flanks on one side of ``edge``, or ``bar`` if greater."""
    a = edge if way < 0 else scores.size - 1 - edge
    least = _LEAST_SPACING * (scores[scores.size - 1] - scores[0])
    while a > 0:
        flank = abs(scores[edge + way * a] - scores[edge]) + a * least
        excess = a * width - k * flank
        # z² is at most twice Pearson's statistic, which needs no logarithm.
        if excess > 0.0 and 2.0 * excess * excess > bar * (k + a) * width * flank:
            mean = (width + flank) / (k + a)
            found = 2.0 * (k * math.log(mean * k / width) + a * math.log(mean * a / flank))
            bar = found if found > bar else bar
        a = int(a * _NARROWER)
    return bar


@hot
def deepest(scores: Floats, low: float, high: float, k: int) -> tuple[float, float, float]:
    """Return z² and the two ends of the deepest valley whose middle is from ``low`` to ``high``.

    ``scores``, (n,), are sorted, and the narrowest valley has ``k`` spacings. Without any valley,
    all three are 0. The cost is O(n log n).
    """
    depth = left = right = 0.0
    while k < scores.size - 2:
        for start in range(1, scores.size - 1 - k, 1 if k < STARTS else k // STARTS):
            first, last = scores[start], scores[start + k]
            if 2.0 * low <= first + last <= 2.0 * high and first < last:
                found = 1e300
                for way in range(-1, 2, 2):
                    if found > depth:
                        edge = start if way < 0 else start + k
                        flank = _best_flank(scores, edge, way, k, last - first, depth)
                        found = flank if flank < found else found
                if found > depth:
                    depth, left, right = found, first, last
        k = int(k * _WIDER + 0.5)
    return depth, left, right
