"""The search for clusters from the root of a tree down, with a share of alpha for each node."""

import math
from collections.abc import Callable, Container
from typing import Any, NamedTuple

import numpy as np

from ..._common.runtime.monitor import Monitor
from ..._common.tree import leaf_ranges, renumber
from ..._common.types import Floats, Ints
from ..._review.rotation import NOT_RUN, Outcome, RotationTest


class Settings(NamedTuple):
    """The checked arguments of `significant_clusters`."""

    alpha: float
    null: str
    min_size: int
    n_resamples: int
    seed: list[int]
    max_clusters: int | None
    design: Floats | None  # the covariates of the units


class NodeTest(NamedTuple):
    """The test of one node."""

    row: int
    statistic: float
    level: float
    outcome: Outcome
    uniform: Outcome  # under the uniform null, if the node is significant

    @property
    def significant(self) -> bool:
        """Whether the node's rows are not one cluster."""
        return self.outcome.pvalue <= self.level


class Descent:
    """Tests the nodes of one tree. ``apply`` is a lazy `map` over the workers."""

    def __init__(
        self,
        points: Floats,
        children: Ints,
        settings: Settings,
        monitor: Monitor,
        apply: Callable[..., Any],
    ) -> None:
        self._points, self._children, self._settings = points, children, settings
        self._monitor, self._apply, self._n = monitor, apply, len(points)
        self._leaves, self._starts, self._stops = leaf_ranges(children)
        self._sizes = self._stops - self._starts
        #: By node, in the order of testing.
        self.tests: dict[int, NodeTest] = {}

    def _rows(self, node: int) -> Ints:
        return np.sort(self._leaves[self._starts[node] : self._stops[node]])

    def _sides(self, node: int) -> list[int]:
        """Return the smaller child, and then the larger."""
        return sorted(self._children[node - self._n].tolist(), key=lambda it: self._sizes[it])

    def _is_significant(self, node: int) -> bool:
        alpha, null, min_size, n_resamples, seed, _, design = self._settings
        if self._sizes[node] < 2 * min_size:
            return False
        if node not in self.tests:
            rows = self._rows(node)
            test = RotationTest(self._points[rows], None if design is None else design[rows])
            level = alpha * (len(rows) / self._n)
            # The seed follows from the rows, so that it does not matter how the tree is numbered.
            n_draws, seed = max(n_resamples, math.ceil(2 / level)), [*seed, rows[0], len(rows)]
            outcome = test.run(null, n_draws, seed, self._monitor, self._apply)
            found = NodeTest(node - self._n, test.statistic, level, outcome, NOT_RUN)
            if found.significant and null != "uniform":
                outcome = test.run("uniform", n_draws, seed, self._monitor, self._apply)
            self.tests[node] = found._replace(uniform=outcome) if found.significant else found
        return self.tests[node].significant

    def _successors(self, node: int) -> list[int]:
        """Return the nodes that take the place of a significant one. Other rows are unassigned."""
        min_size, fork = self._settings.min_size, node
        while self._sizes[fork] >= 2 * min_size:
            smaller, larger = self._sides(fork)
            if self._sizes[smaller] >= min_size:
                return [smaller, larger] if fork == node else [fork]
            fork = larger
        # A pure chain has no merge of two large sides, and would be wholly unassigned.
        return self._sides(node)[1:]

    def labels(self, kept_whole: Container[int] = ()) -> Ints:
        """Run the search, without splitting some nodes. Return the labels; -1 is unassigned."""
        groups, waiting = np.full(self._n, -1), [2 * self._n - 2]
        while waiting:
            node = waiting.pop()
            if node not in kept_whole and self._is_significant(node):
                waiting += self._successors(node)
            else:
                groups[self._rows(node)] = node
        return renumber(groups.tolist())
