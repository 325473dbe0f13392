"""Detect data whose scales differ so much that the randomization mixes up nearby groups.

Distant groups alone do no harm, because the merges within a Gaussian cluster are arbitrary anyway.
Harm arises when real groups are separated by only a few times the temperature. Such groups are
searched for in an ordinary tree of a sample.
"""

import math

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..._common.assumptions.shape import sample_of
from ..._common.input.observations import Observations
from ..._common.report.alerts import Alert, Kind, listing
from ..._common.report.display import label_texts
from ..._common.tree import leaf_ranges
from ..._common.types import Floats, Ints
from ..._kernels.condensed import add_row_sums

_SAMPLE = 160
#: An outlier's mean distance to the others is this many times the median of those means. It does
#: no harm while the temperature is below this share of the median distance.
_OUTLIER_RATIO, _COLD = 8.0, 0.01
#: A set of rows has a scale of its own if it joins the rest at this many times its own height, and
#: the mean of all distances is this many times that of its own.
_APART, _FINER = 2.0, 1.7
#: Its parts are looked at too, down to this share of its height.
_TOP = 0.6
#: The fewest rows in a group, and the fewest temperatures by which two groups stay apart.
_SMALLEST, _SAFE = 5, 7.0
#: The local rule either finds the finer scale or misses it by far, so it needs no such margin.
_SAFE_IF_LOCAL = 3.0
#: The between over the within sum of squares at the best cut of a Gaussian, and of a flat piece.
_GAUSSIAN_CUT, _FLAT_CUT = 2 / (math.pi - 2), 3.0


def check_scales(
    pairs: Floats,
    given: Observations,
    level: float,
    shift: float | None,
    remedy: str,
    positions: Ints | None = None,
) -> list[Alert]:
    """Return an alert if the sampler's ``level`` and ``shift`` give too high a temperature.

    If the observations are a sample of a larger table, ``positions`` are their rows in it.
    """
    n, sums = given.n, np.zeros(given.n)
    add_row_sums(pairs, sums)
    mean = sums.sum() / (n * (n - 1))
    if mean == 0:
        return []
    rows = np.arange(n)[sample_of(n, _SAMPLE)]
    low, high = (rows[side] for side in np.triu_indices(len(rows), 1))
    sample = pairs[low * n - low * (low + 1) // 2 + high - low - 1]
    temperature = level * mean if shift is None else shift / level
    outliers = np.flatnonzero(sums > _OUTLIER_RATIO * np.median(sums))
    if outliers.size and shift is None and temperature > _COLD * np.median(sample):
        numbers = [str(it) for it in (range(n) if positions is None else positions)]
        names = label_texts(given.leaf_labels or numbers)
        found = [
            numbers[i] if names[i] == numbers[i] else f"{numbers[i]} ({names[i]!r})"
            for i in outliers
        ]
        message = (
            f"Gross outliers in rows {listing(found)}: their mean distance to the others is over "
            f"{_OUTLIER_RATIO:g} times the median. They raise the temperature of every merge, "
            f"which can mix up the clusters. Remove them if they are errors. {remedy}"
        )
        return [Alert(Kind.GROSS_OUTLIERS, message.strip())]
    safe_gap = temperature * (_SAFE if shift is None else _SAFE_IF_LOCAL)
    if len(rows) > 2 * _SMALLEST and _has_groups_within_temperature(sample, mean, safe_gap):
        message = (
            "The data have several scales: distant groups raise the temperature of every merge, "
            f"so groups that lie near one another can be mixed up. {remedy}"
        )
        return [Alert(Kind.UNEQUAL_SCALES, message.strip())]
    return []


def _has_groups_within_temperature(pairs: Floats, mean: float, safe_gap: float) -> bool:
    Z = hierarchy.linkage(pairs, "average")
    n, children, heights = len(Z) + 1, Z[:, :2].astype(np.int64), Z[:, 2].tolist()
    # By node: its parent's height, and that of the nearest set with a scale of its own above it.
    above, scale = [0.0] * (2 * n - 1), [math.inf] * (2 * n - 1)
    candidates = []
    for row in np.flatnonzero(Z[:, 3] >= 2 * _SMALLEST)[::-1].tolist():
        node, height = n + row, heights[row]
        is_apart = above[node] > _APART * height > 0
        scale[node] = height if is_apart else scale[node]
        for child in children[row].tolist():
            above[child], scale[child] = height, scale[node]
        if height >= _TOP * scale[node]:
            candidates.append((node, _GAUSSIAN_CUT if is_apart else _FLAT_CUT))
    if not candidates:
        return False
    square, (leaves, starts, stops) = squareform(pairs), leaf_ranges(children)
    for node, usual in candidates:
        members = leaves[starts[node] : stops[node]]
        block = square[np.ix_(members, members)]
        if _FINER * block.mean() < mean and _gap(block, usual) < safe_gap:
            return True
    return False


def _gap(square: Floats, usual: float) -> float:
    """Return how much farther apart two real groups lie than their own rows, or else infinity.

    They are real if the best cut of the first principal coordinate far exceeds the ``usual``.
    """
    size, gram = len(square), -((square / square.max()) ** 2)
    gram -= gram.mean(axis=0)
    scores = np.linalg.eigh(gram - gram.mean(axis=1, keepdims=True))[1][:, -1]
    order, counts = np.argsort(scores), np.arange(1, size)
    shares = np.cumsum(scores[order])[:-1] ** 2 * size / (counts * (size - counts))
    cut = _SMALLEST + int(shares[_SMALLEST - 1 : size - _SMALLEST].argmax())
    # About one Gaussian sample in a thousand passes this.
    ratio = usual * (1 + 6 / math.sqrt(size) + 60 / size)
    if shares[cut - 1] < ratio / (1 + ratio):
        return math.inf
    across = square[np.ix_(order[:cut], order[cut:])]
    within = (square.sum() - 2 * across.sum()) / (size * (size - 1) - 2 * across.size)
    return float(across.mean() - within)
