"""Pool one p-value from each of many trees, as docs/method.md describes for the consensus.

Twice the median of any valid p-values is valid, however they depend on one another (Rüger, 1978).
The trees are exchangeable, so that also holds if their number is chosen from the p-values so far.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._common.tree import count_large, side_sizes
from .._common.types import Floats

#: The numbers of trees on which a test may stop.
COUNTS = (13, 25, 51, 101, 201, 401, 801, 1601)
#: A share of trees is clear once it lies this many standard errors from one half. With fewer trees
#: than the usual number, it must lie further out.
_USUAL_COUNT, _CLEAR_ERRORS, _CLEAR_ERRORS_OF_FEW = 101, 2.5, 3.0


def tree_counts(n: int) -> list[int]:
    """Return the numbers of trees that ``n_trees="auto"`` goes through, for trees of n leaves."""
    fewest, most = (101, 1601) if n <= 500 else (13, 401) if n <= 1000 else (13, 101)
    return [count for count in COUNTS if fewest <= count <= most]


def tested_merge(linkage: Floats, k: int, min_size: int) -> int | None:
    """Return the merge at which one tree tests that k clusters are enough, if it has one.

    It is the first merge of two large clusters that leaves k large clusters, with at least half of
    the observations in those. That depends on no later merge, so its p-value stays exact.
    """
    sides = side_sizes(linkage)
    n_large, n_rows = count_large(sides, min_size)
    joins_large = sides.min(axis=1) >= min_size
    rows = np.flatnonzero(joins_large & (n_large == k) & (2 * n_rows >= len(linkage) + 1))
    return int(rows[0]) if rows.size else None


def is_borderline(share: float, count: int) -> bool:
    """Tell whether a share of ``count`` trees is too near one half to say on which side it lies."""
    return _standard_errors(share, count) < _CLEAR_ERRORS


def _standard_errors(share: float, count: int) -> float:
    return 2 * abs(share - 0.5) * math.sqrt(count)


class PooledTest(NamedTuple):
    """The test that k clusters are enough."""

    log_pvalue: float  # of twice the median, or of the upper of two middle values; at most 0
    share: float  # of the trees with a p-value of at most alpha / 2
    n_trees: int
    is_moot: bool = False  # whether it stopped in doubt, since K would be the same either way

    @property
    def rejects(self) -> bool:
        """Whether the pooled p-value is at most alpha."""
        return self.share > 0.5


def pool(
    test: Callable[[range], Floats],
    counts: Sequence[int],
    alpha: float,
    is_moot: Callable[[], bool] = lambda: False,
) -> PooledTest:
    """Test one count of trees after another, until their share is clear or the counts run out.

    ``test`` returns the log p-values of the trees with the given numbers. The usual count is the
    last if ``is_moot`` says that the review finds the same K under either verdict.
    """
    logs, stops_in_doubt = np.empty(0), False
    for count in counts:
        logs = np.append(logs, test(range(len(logs), count)))
        share = float(np.mean(logs <= math.log(alpha / 2)))
        needed = _CLEAR_ERRORS if count >= _USUAL_COUNT else _CLEAR_ERRORS_OF_FEW
        if _standard_errors(share, count) >= needed:
            break
        if stops_in_doubt := _USUAL_COUNT == count < counts[-1] and is_moot():
            break
    median = float(np.sort(logs)[len(logs) // 2])
    return PooledTest(min(median + math.log(2), 0.0), share, len(logs), stops_in_doubt)
