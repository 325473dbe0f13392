"""Notice observations that come in tight small groups, as repeated measurements do.

Let d(k) be the distance from an observation to its k-th nearest neighbour. Among independent
observations from a smooth density, the spacings k log(d(k + 1) / d(k)) are nearly independent and
exponential, with a mean of one over the local dimension. In a group of k + 1 repeats the k-th
spacing is far larger. So the largest of the first few spacings is compared with the mean of the
later ones, which needs no knowledge of the dimension or of the covariance.

Only a fixed number of observations are examined, but their neighbours are sought among all n, since
a sample would separate the repeats. The cost is O(n p).
"""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ..numerics.rounding import extent, safe_exponent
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
#: The search for neighbours holds about this many distances at a time.
_BLOCK = 400_000


def tight_groups(data: Floats) -> Alert | None:
    """Return an alert if many rows of an (n, p) table lie in tight small groups.

    Identical rows do not count, since they have a warning of their own.
    """
    n, table = len(data), data[:, sample_of(data.shape[1], _MOST_COLUMNS)]
    examined = np.arange(n)[sample_of(n, _EXAMINED)]
    if exponent := safe_exponent(extent(table[examined] / 2 - table[0] / 2)):
        with np.errstate(over="ignore"):
            table = np.ldexp(table, -exponent)
    while n >= 2 * _FEWEST_GROUPS and table.size:
        # Most data have no such groups, which a first look at every third observation shows.
        table, is_first = np.ascontiguousarray(table), np.arange(len(examined)) % 3 == 0
        groups = _find_groups(table, examined[is_first])
        if 2 * len(groups) < _SHARE * is_first.sum():
            return None
        groups += _find_groups(table, examined[~is_first])
        n_groups = n / len(examined) * sum(1 / len(it) for it in groups)
        if len(groups) < _SHARE * len(examined) or round(n_groups) < _FEWEST_GROUPS:
            return None
        # Rows that share the value of a discrete column also lie together. That is no sign of
        # dependence, so the groups must still be there without such columns.
        is_shared = np.mean([(it == it[0]).all(axis=0) for it in groups], axis=0) >= _SHARED
        if not is_shared.any():
            return _alert(len(groups) / len(examined), int(np.median([len(it) for it in groups])))
        table = table[:, ~is_shared]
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


def _find_groups(table: Floats, examined: Ints) -> list[Floats]:
    """Return the values of the tight group of each examined observation that has one."""
    largest = min(max(len(table) // _MANY, _SMALL), _LARGEST)
    count, step = min(largest + _REFERENCE + 1, len(table)), max(_BLOCK // len(table), 1)
    groups = []
    for start in range(0, len(examined), step):
        everyone = cdist(table[examined[start : start + step]], table)
        distances = np.sort(np.partition(everyone, count - 1)[:, :count])[:, 1:]  # 0 is its own
        with np.errstate(all="ignore"):
            spacings = np.log(distances[:, 1:] / distances[:, :-1]) * np.arange(1, count - 1)
        spacings[~(distances[:, :-1] > _IDENTICAL * distances[:, -1:])] = 0.0
        early, later = spacings[:, : largest - 1], spacings[:, largest - 1 :]
        # One exponential exceeds t times the sum of m others with the probability (1 + t)^-m.
        critical = ((early.shape[1] / _LEVEL) ** (1 / later.shape[1]) - 1) * later.sum(axis=1)
        for i in np.flatnonzero((early.max(axis=1) > critical) & (critical > 0)):
            next_distance = distances[i, early[i].argmax() + 1]
            members = table[everyone[i] < next_distance]
            # On a grid the distances jump too, but there the neighbours are far from each other.
            if pdist(members).max() < next_distance:
                groups.append(members)
    return groups
