"""Notice observations that come in tight small groups, as repeated measurements do.

Let d(k) be the distance from an observation to its k-th nearest neighbour. Among independent
observations from a smooth density, the spacings k log(d(k + 1) / d(k)) are nearly independent and
exponential, with a mean of one over the local dimension. In a group of k + 1 repeats the k-th
spacing is far larger. So the largest of the first few spacings is compared with the mean of the
later ones, which needs no knowledge of the dimension or of the covariance.

Only a fixed number of observations are examined, but their neighbours are sought among all n, since
a sample would separate the repeats. The cost is O(n p).
"""

import math

import numpy as np
from scipy.spatial.distance import pdist

from ..numerics.rounding import extent
from ..report.alerts import Alert, Kind
from ..types import Floats, Ints
from .sampling import sample_of

#: This many observations are examined, in this many columns at most.
_EXAMINED, _MOST_COLUMNS = 40, 400
#: A group is small if it has up to ``_SMALL`` observations, or if it has up to ``_LARGEST`` and the
#: data could hold ``_MANY`` such groups. Anything larger is taken for an ordinary cluster.
_SMALL, _LARGEST, _MANY = 6, 20, 25
#: This many later spacings give the mean, and each observation is tested at this level.
_REFERENCE, _LEVEL = 20, 0.05
#: The warning needs this share of the observations to lie in tight groups, and this many groups.
_SHARE, _FEWEST_GROUPS = 1 / 3, 8
#: A distance under this share of those to the other neighbours is 0 but for rounding.
_IDENTICAL = 1e-7
#: A column may be what defines the groups if it is constant within this share of them.
_SHARED = 0.8
#: The search for neighbours holds about this many numbers at a time.
_BLOCK = 400_000


def tight_groups(data: Floats) -> Alert | None:
    """Return an alert if many rows of an (n, p) table lie in tight small groups.

    Identical rows do not count, since they have a warning of their own.
    """
    n, columns = len(data), np.arange(data.shape[1])[sample_of(data.shape[1], _MOST_COLUMNS)]
    examined = np.arange(n)[sample_of(n, _EXAMINED)]
    while n >= 2 * _FEWEST_GROUPS and columns.size:
        groups = _find_groups(data, examined, columns)
        n_groups = n / len(examined) * sum(1 / len(it) for it in groups)
        if len(groups) < _SHARE * len(examined) or round(n_groups) < _FEWEST_GROUPS:
            return None
        # Rows that share the value of a discrete column also lie together. That is no sign of
        # dependence, so the groups must still be there without such columns.
        is_shared = np.mean([(it == it[0]).all(axis=0) for it in groups], axis=0) >= _SHARED
        if not is_shared.any():
            return _alert(len(groups) / len(examined), int(np.median([len(it) for it in groups])))
        columns = columns[~is_shared]
    return None


def _alert(share: float, size: int) -> Alert:
    return Alert(
        Kind.TIGHT_GROUPS,
        f"The observations come in tight small groups: about {round(share, 1):.0%} of them lie in "
        f"a group of about {size} that is set apart from all the others. If those are repeated "
        "measurements, they are not independent, and the tests take them for clusters. Name the "
        "independent unit of each observation with subjects= in consensus_clusters or "
        "significant_clusters, or average each unit's observations first.",
    )


def _find_groups(data: Floats, examined: Ints, columns: Ints) -> list[Floats]:
    """Return the values of the tight group of each examined observation that has one."""
    largest = min(max(len(data) // _MANY, _SMALL), _LARGEST)
    table = data if len(columns) == data.shape[1] else data[:, columns]
    centres = table[examined]
    exponent = math.frexp(extent(centres / 2 - centres[0] / 2))[1] + 1
    nearest = _neighbours(table, centres, min(largest + _REFERENCE + 1, len(data)), exponent)
    with np.errstate(all="ignore"):
        offsets = np.ldexp(table[nearest] - centres[:, None], -exponent)
        distances = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))
        order = distances.argsort(axis=1)
        distances = np.take_along_axis(distances, order, axis=1)[:, 1:]  # the first is its own
        spacings = np.diff(np.log(distances)) * np.arange(1, distances.shape[1])
    spacings[~(distances[:, :-1] > _IDENTICAL * distances[:, -1:])] = 0.0
    early, later = spacings[:, : largest - 1], spacings[:, largest - 1 :]
    # One exponential exceeds t times the sum of m others with the probability (1 + t)^-m.
    critical = ((early.shape[1] / _LEVEL) ** (1 / later.shape[1]) - 1) * later.sum(axis=1)
    groups = []
    for i in np.flatnonzero((early.max(axis=1) > critical) & (critical > 0)):
        size = int(early[i].argmax()) + 2
        members = offsets[i, order[i, :size]]
        # On a grid the distances jump too, but there the neighbours are far from each other.
        if pdist(members).max() < distances[i, size - 1]:
            groups.append(members)
    return groups


def _neighbours(table: Floats, centres: Floats, count: int, exponent: int) -> Ints:
    """Return the ``count`` rows nearest to each centre, in no order. Units are 2**exponent."""
    origin = np.sort(centres, axis=0)[len(centres) // 2]  # inner products keep their digits near it
    step = max(_BLOCK // max(centres.shape), count)
    found, scores = [], []
    with np.errstate(all="ignore"):
        weights = -2 * np.ldexp(centres - origin, -exponent)
        for start in range(0, len(table), step):
            block = np.ldexp(table[start : start + step] - origin, -exponent)
            squares = weights @ block.T  # the squared distances, less each centre's own square
            squares += np.einsum("ij,ij->i", block, block)
            best = np.argpartition(squares, min(count, len(block)) - 1, axis=1)[:, :count]
            found.append(start + best)
            scores.append(np.take_along_axis(squares, best, axis=1))
    if len(found) == 1:
        return np.asarray(found[0])
    best = np.argpartition(np.hstack(scores), count - 1, axis=1)[:, :count]
    return np.take_along_axis(np.hstack(found), best, axis=1)
