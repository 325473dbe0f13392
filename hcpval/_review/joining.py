"""Join neighbouring pieces until each pair of neighbours is two groups."""

import math
from collections.abc import Collection
from itertools import product, takewhile
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from .._common.types import Floats, Ints
from .._mixture.gaussians import inverse_root
from .._valleys import limits
from .._valleys.layout import cluster_rows
from .division import Search, Test
from .verdict import EXPLAINED, Comparison, Verdict

#: The reason for a join that only keeps to the most clusters that the user allows.
CAPPED = "over max_clusters"


class Cluster(NamedTuple):
    """One piece, or several that were joined."""

    rows: Ints
    trail: tuple[Test, ...]  # that of its largest piece
    shared: tuple[Test, ...]  # the start of the trail that all its pieces have
    last_pair: Comparison | None = None  # the two parts that were joined last
    overruled: str = ""  # the reason for a join that the covariates or the cap forced

    @property
    def join(self) -> Verdict | None:
        """The verdict of the last join, or of one that the covariates explained."""
        if self.overruled:
            return Verdict(-math.inf, self.overruled)
        return None if self.last_pair is None else self.last_pair.verdict


def common_start(first: tuple[Test, ...], second: tuple[Test, ...]) -> tuple[Test, ...]:
    """Return the tests that two trails share. The last of them is the one that parted the two."""
    pairs = zip(first, second, strict=False)
    return tuple(test for test, _ in takewhile(lambda it: it[0] is it[1], pairs))


class Joiner:
    """The clusters so far, under numbers that are never used again after a join.

    Neighbours are the edges of the minimum spanning tree of the centres. Distances are measured in
    the spread within the pieces, so that two halves of a long group are nearest to each other.
    """

    def __init__(
        self, search: Search, labels: Ints, clusters: list[Cluster], scores: Floats
    ) -> None:
        self._search, self._labels = search, labels.copy()
        self._comparisons: dict[tuple[int, int], Comparison] = {}
        members = cluster_rows(search.order, labels)
        samples = [scores[it[: limits.MOST_READ]] for it in members]
        means = np.array([it.mean(axis=0) for it in samples])
        within = np.vstack([it - mean for it, mean in zip(samples, means, strict=True)])
        degrees = max(len(within) - len(means), 1)
        centres = means @ inverse_root(within.T @ within / degrees, degrees, means)
        self._centres = list(centres)
        self.clusters = {k: it._replace(rows=members[k]) for k, it in enumerate(clusters)}

    def join_all(self, least: float = 0.0) -> Ints:
        """Join pairs until each has the ``least`` strength, and return the labels."""
        while len(self.clusters) > 1:
            self._search.monitor.tick()
            if not (pair := self._first_to_join(self._weakest_first(), least)):
                break
            self._join(pair, EXPLAINED if self.compare(pair).is_explained else "")
        return self.labels()

    def keep_to(self, max_clusters: float) -> Ints:
        """Join the neighbours with the weakest valleys. Their unions are not judged again."""
        while len(self.clusters) > max_clusters:
            self._join(self._weakest_first()[0], CAPPED)
        return self.labels()

    def labels(self) -> Ints:
        """Return the place of each row's cluster in ``clusters``, or -1."""
        return np.where(self._labels < 0, -1, np.searchsorted(list(self.clusters), self._labels))

    def _weakest_first(self) -> list[tuple[int, int]]:
        """Return the neighbours, each with its lower number first, from the weakest valley on."""
        numbers = np.array(list(self.clusters))
        distances = squareform(pdist([self._centres[it] for it in numbers]) + 1)
        edges = np.sort(np.column_stack(minimum_spanning_tree(distances).nonzero()))
        pairs = [(first, second) for first, second in numbers[edges].tolist()]
        return sorted(pairs, key=lambda it: (-self.compare(it).pvalue, self._distance(it)))

    def nearest_pair(self, left: Collection[int], right: Collection[int]) -> tuple[int, int]:
        """Return the nearest two clusters from two sets that have none in common."""
        first, second = sorted(min(product(left, right), key=self._distance))
        return first, second

    def compare(self, pair: tuple[int, int]) -> Comparison:
        """Return what tells whether two clusters are two groups."""
        if pair not in self._comparisons:
            first, second = (self.clusters[it].rows for it in pair)
            self._comparisons[pair] = self._search.compare(first, second)
        return self._comparisons[pair]

    def _first_to_join(self, pairs: list[tuple[int, int]], least: float) -> tuple[int, int] | None:
        """Return the first pair that fails, or else the nearest that the covariates explain.

        They also explain two different groups in two batches, so each group is put together first.
        """
        explained = []
        for pair in pairs:
            if self.compare(pair).is_explained:
                explained.append(pair)
            elif not self.compare(pair).reaches(least):
                return pair
        return min(explained, key=self._distance, default=None)

    def _distance(self, pair: tuple[int, int]) -> float:
        return math.dist(*(self._centres[it] for it in pair))

    def _join(self, pair: tuple[int, int], overruled: str) -> None:
        number, order, last_pair = len(self._centres), self._search.order, self.compare(pair)
        sizes = [len(self.clusters[it].rows) for it in pair]
        self._centres.append(np.average([self._centres[it] for it in pair], 0, sizes))
        smaller, larger = sorted(map(self.clusters.pop, pair), key=lambda it: len(it.rows))
        self._labels[smaller.rows] = self._labels[larger.rows] = number
        rows = order[self._labels[order] == number]
        overruled = EXPLAINED if EXPLAINED in (smaller.overruled, larger.overruled) else overruled
        shared = common_start(smaller.shared, larger.shared)
        self.clusters[number] = Cluster(rows, larger.trail, shared, last_pair, overruled)
        self._comparisons = {k: it for k, it in self._comparisons.items() if not set(k) & set(pair)}
