"""Count the clusters: test k = 1, 2, ... on many trees, until one pooled test does not reject.

Every p-value is integrated as `merge_pvalues` does it. The integration may accept ten times the
usual error, but only when its own error estimate shows on which side of alpha / 2 the p-value lies.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._randomized.engine.questions import Answer, check_observed
from .._randomized.engine.solving import MeanSolver, Problem
from .._randomized.statistics.base import IMPRECISE, OK
from .._randomized.statistics.model import Model
from .._randomized.trees.drawn import DrawnTree
from .._randomized.weight.buffers import Pool
from .._randomized.weight.spaces import Space, space_of
from . import _pooling as pooling
from ._forest import Forest, Merges

#: The status of a tree that has no merge to test.
NO_MERGE = "no merge"
#: With fewer rows than this for each feature, Hotelling's test has so little power that the search
#: would stop there. The principal-components test, which is exact too, then takes its place.
_ROWS_PER_FEATURE = 2
#: On the progress bar, drawing a tree counts as this share of a test.
_COST_OF_DRAWING = 0.15


class Outcome(NamedTuple):
    """A pooled test, and the answers of the single trees behind it."""

    pooled: pooling.PooledTest
    answers: list[Answer]

    @property
    def obstacle(self) -> str | None:
        """The commonest reason that a tree made no test, if at least half of them made none."""
        reasons = Counter(it.status for it in self.answers if it.status not in (OK, IMPRECISE))
        return reasons.most_common(1)[0][0] if 2 * reasons.total() >= len(self.answers) else None


@dataclass
class _Tree:
    """One tree with its noise model. Its first test replays it, and the solver keeps that."""

    drawn: DrawnTree
    model: Model
    space: Space
    solver: MeanSolver | None = None


def _solve(buffers: Pool, monitor: Monitor, task: tuple[_Tree, Problem] | None) -> Answer:
    if task is None:
        return Answer("", math.nan, NO_MERGE, math.nan, 0.0, math.nan)
    tree, problem = task
    solver = tree.solver = tree.solver or MeanSolver(tree.drawn, tree.model, space=tree.space)
    size = len(problem.contrast.left) + len(problem.contrast.right)
    solver.tree, solver.pool = solver.tree.ready_for(size), buffers
    return solver.solve(problem, monitor)


class Examiner:
    """Tests numbers of clusters on the trees of a forest.

    ``design`` has a row for each observation. ``counts`` replace those of the forest's settings.
    ``is_moot`` tells whether the review finds the same K under either verdict on some k.
    """

    def __init__(
        self,
        forest: Forest,
        design: Floats | None,
        counts: Sequence[int] | None = None,
        is_moot: Callable[[int], bool] = lambda k: False,
    ) -> None:
        self._forest, self._settings, self._design = forest, forest.settings, design
        self._counts = counts or forest.settings.counts(forest.given.n)
        self._buffers, self._is_moot = Pool(), is_moot
        self._kept: dict[int, _Tree] = {}
        check_observed(forest.given.values, forest.sampler.rule)
        self._shared = self._set_up(None) if forest.reference is None else None

    def count_clusters(self) -> list[Outcome]:
        """Test one k after another, up to the first that is not rejected or to the limit."""
        most = self._settings.max_clusters
        outcomes: list[Outcome] = []
        while not outcomes or (outcomes[-1].pooled.rejects and len(outcomes) < most):
            k = len(outcomes) + 1
            outcomes.append(self.test(k, f"Is K = {k} enough?", n_later=min(most - k, 1)))
        return outcomes

    def test(self, k: int, stage: str, n_later: float = 0, is_independent: bool = False) -> Outcome:
        """Pool the trees' tests that k clusters are enough.

        The progress bar is named ``stage``, and allows for ``n_later`` more pooled tests. Unless
        those are independent of this one, it does so only while this one looks set to reject.
        """
        forest, monitor, alpha = self._forest, self._forest.monitor, self._settings.alpha
        log_level = math.log(alpha / 2)
        answers: list[Answer] = []

        def test_trees(numbers: range) -> Floats:
            lead = sum(1 if it.log_pvalue <= log_level else -1 for it in answers)

            def advance(done: float, n_to_test: int) -> None:
                n_after = n_later * self._counts[0] if lead >= 0 or is_independent else 0
                n_to_draw = max(numbers.stop - len(forest.trees), 0)
                monitor.advance(done, _COST_OF_DRAWING * n_to_draw + n_to_test + n_after, stage)

            advance(0, len(numbers))
            forest.grow(numbers.stop, lambda: advance(_COST_OF_DRAWING, len(numbers)))
            # The linear algebra is done in this process: a worker's BLAS may round differently.
            tasks = (self._task(i, k, log_level) for i in numbers)
            solve = partial(_solve, self._buffers, monitor)
            for answer in forest.spread(solve, tasks, len(numbers)):
                answers.append(answer)
                lead += 1 if answer.log_pvalue <= log_level else -1
                advance(1, numbers.stop - len(answers))
            logs = np.array([it.log_pvalue for it in answers[numbers.start :]])
            return np.where(np.isnan(logs), 0.0, logs)

        pooled = pooling.pool(test_trees, self._counts, alpha, partial(self._is_moot, k))
        return Outcome(pooled, answers)

    def _set_up(self, rows: Ints | None) -> tuple[Floats, Model, Space]:
        """Return the values of some rows, their noise model and the space of their distances."""
        chosen, metric = slice(None) if rows is None else rows, self._forest.sampler.metric
        values = self._forest.given.values[chosen]
        design = None if self._design is None else self._design[chosen]
        names = self._forest.given.feature_names
        model = Model(values, self._settings.covariance, metric, _ROWS_PER_FEATURE, design, names)
        return values, model, space_of(model.points, metric)

    def _task(self, i: int, k: int, log_level: float) -> tuple[_Tree, Problem] | None:
        """Return tree i, and its test of k clusters with the linear algebra done."""
        merges = self._forest.trees[i]
        row = pooling.tested_merge(merges.linkage, k, self._forest.min_size)
        if row is None:
            return None
        tree = self._kept.get(i) or self._restore(merges)
        # A replay takes about 300 bytes for each leaf, so only the first round of trees keep theirs
        # for the next k. No tree of a sample does, since it would hold its own copy of the data.
        is_early = i < pooling.tree_counts(self._forest.n_leaves)[0]
        if is_early and self._shared and k < self._settings.max_clusters:
            self._kept[i] = tree
        return tree, Problem(tree.model.contrast(*tree.drawn.members(row)), row + 1, log_level)

    def _restore(self, merges: Merges) -> _Tree:
        Z, temperature, rows = merges
        values, model, space = self._shared or self._set_up(rows)
        children, sampler = Z[:, :2].astype(np.int64), self._forest.sampler
        settings = sampler.method, sampler.metric, sampler.rule.tau
        drawn = DrawnTree(children, Z[:, 2], temperature, Z, *settings, None, values)
        return _Tree(drawn, model, space)
