"""Which approaches to computing log w suit a path. This is the only place where that is decided."""

from typing import NamedTuple

from ..._common.numerics.distances import count_pairs
from ..._common.numerics.metrics import is_pairwise, name_of
from ..._common.types import Method, Metric
from ..trees.rules import Rule

#: Below this n, replaying all pairs costs no more than setting up a replay of some.
_FEWEST_FOR_PARTIAL = 48
#: Lanes are used from this n on, where they repay their compilation, and up to this many pairs.
_FEWEST_FOR_LANES, MOST_IN_LANES = 100, 500_000

LANES, NODES, PYTHON = "lanes", "nodes", "python"


class Approach(NamedTuple):
    """How a path's merges are replayed."""

    kernel: str  # several nodes at once in SIMD ``LANES``, single ``NODES``, or in ``PYTHON``
    n_moving: int  # only the pairs with a side among this number of points are replayed


def values_per_pair(method: Method) -> int:
    """Return how many values a replay in lanes holds for each pair that moves."""
    return 3 if method == "minimax" else 1


def choose_approaches(
    n: int, size: int, method: Method, metric: Metric, rule: Rule
) -> list[Approach]:
    """Return the approaches for a path that moves ``size`` of n points, the fastest first.

    Each but the last may be too inexact at some nodes, and says so. The last is always accurate.
    """
    if callable(method):
        return [Approach(PYTHON, n)]
    approaches = [Approach(NODES, n)]
    if not (is_pairwise(metric) and rule.has_shortcuts):
        return approaches
    if n >= _FEWEST_FOR_PARTIAL and size <= n // 2:
        approaches.insert(0, Approach(NODES, size))
    n_pairs = count_pairs(n, approaches[0].n_moving)
    # Lanes move the nodes, and so would change the digits that the other rules give under minimax.
    suits = name_of(metric) == "euclidean" and (method != "minimax" or rule.tau == "robust")
    if n >= _FEWEST_FOR_LANES and n_pairs <= MOST_IN_LANES and suits:
        approaches.insert(0, Approach(LANES, approaches[0].n_moving))
    return approaches
