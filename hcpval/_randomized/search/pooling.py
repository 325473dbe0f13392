"""Pool one p-value from each of many trees. See "The consensus" in docs/method.md.

Twice the median of any valid p-values is valid, however they depend on one another (Rüger, 1978).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._common.tree import count_large, side_sizes
from ..._common.types import Floats

#: A share of trees is clear once it lies this many standard errors from one half.
CLEAR_ERRORS = 2.5
#: A sketched log p-value is taken to be off by at most this many times its own estimated error.
_ERROR_FACTOR = 3.0
#: That estimate is infinite once it passes 1, and mostly far too large. So the doubt is capped at
#: this much, plus this share of the log p-value's size. A refinement that disproves it widens it.
_DOUBT, _RELATIVE_DOUBT = 0.3, 0.01


def tree_counts(n: int) -> list[int]:
    """Return the numbers of trees that ``n_trees="auto"`` goes through, for n rows."""
    most = 1601 if n <= 500 else 401 if n <= 1000 else 101
    return [count for count in (101, 201, 401, 801, 1601) if count <= most]


def fork_of_rank(linkage: Floats, rank: int, min_size: int) -> int | None:
    """Return the first fork that leaves ``rank`` large clusters, with half the rows in those.

    Whether a merge is that fork depends on no later merge, so its p-value stays exact.
    """
    sides = side_sizes(linkage)
    n_large, n_rows = count_large(sides, min_size)
    is_fork = sides.min(axis=1) >= min_size
    rows = np.flatnonzero(is_fork & (n_large == rank) & (2 * n_rows >= len(linkage) + 1))
    return int(rows[0]) if rows.size else None


def pooled(log_pvalues: Floats) -> float:
    """Return the log of twice the median p-value, at most 1. Of two middle ones, take the upper."""
    return min(_median(log_pvalues) + math.log(2), 0.0)


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])


def is_borderline(share: float, count: int) -> bool:
    """Tell whether a share of ``count`` trees is too near one half to say on which side it lies."""
    return abs(share - 0.5) < CLEAR_ERRORS * 0.5 / math.sqrt(count)


class Rank(NamedTuple):
    """The pooled test of one rank."""

    log_pvalue: float
    share: float  # of the trees with a p-value of at most alpha / 2
    n_trees: int


#: Gives the log p-values of some trees and their errors: sketched, or refined if told so.
Tester = Callable[[Sequence[int], bool], tuple[Floats, Floats]]


def pool_rank(test: Tester, counts: Sequence[int], alpha: float) -> Rank:
    """Test one count of trees after another, until their share is clear or the counts run out."""
    values, log_level = _Values(test), math.log(alpha / 2)
    for count in counts:
        values.extend(count)
        values.refine_near(lambda logs: [log_level])
        if not is_borderline(float(np.mean(values.logs <= log_level)), count):
            break
    # From a median of one half on, the pooled p-value is 1 whatever its digits.
    values.refine_near(lambda logs: [log_level, min(_median(logs), math.log(0.5))])
    return Rank(pooled(values.logs), float(np.mean(values.logs <= log_level)), len(values.logs))


class _Values:
    """The log p-values of one rank. Each is a sketch until it comes near a value that matters."""

    def __init__(self, test: Tester) -> None:
        self._test, self._widening = test, 1.0
        self.logs, self._doubts = np.empty(0), np.empty(0)

    def extend(self, count: int) -> None:
        """Sketch trees until there are ``count``."""
        logs, errors = self._test(range(len(self.logs), count), False)
        doubts = np.minimum(_ERROR_FACTOR * errors, _DOUBT + _RELATIVE_DOUBT * abs(logs))
        self.logs, self._doubts = np.append(self.logs, logs), np.append(self._doubts, doubts)

    def refine_near(self, targets: Callable[[Floats], list[float]]) -> None:
        """Refine each sketch that may lie on the wrong side of a target, until none is left."""
        while True:
            distances = abs(self.logs[:, None] - targets(self.logs)).min(axis=1)
            near = np.flatnonzero((distances <= self._widening * self._doubts) & (self._doubts > 0))
            if near.size == 0:
                return
            logs = self._test(near.tolist(), True)[0]
            misses = abs(logs - self.logs[near]) / np.maximum(self._doubts[near], _DOUBT)
            self._widening = max(self._widening, float(misses.max()))
            self.logs[near], self._doubts[near] = logs, 0.0
