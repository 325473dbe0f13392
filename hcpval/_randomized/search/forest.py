"""The trees of a consensus: drawn as the ranks need them, and tested."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._common import tree
from ..._common.report.alerts import Alert, Kind
from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats, Ints
from ..engine.questions import Answer
from ..engine.solving import MeanSolver, Problem
from ..statistics.base import IMPRECISE, NO_VARIANCE, OK
from ..statistics.model import Model
from ..trees.sampling import TreeSampler
from ..weight.buffers import Pool
from ..weight.tree_record import TreeRecord
from . import ensemble, pooling

Result = TypeVar("Result")

_NO_FORK = "no fork"
#: The error allowed in log w for a sketch.
_SKETCH_ERROR = 1e-3


class Merges(NamedTuple):
    """All that is kept of one tree."""

    linkage: Floats
    temperature: Floats

    @property
    def children(self) -> Ints:
        """The two clusters of each merge."""
        return self.linkage[:, :2].astype(np.int64)


def _draw(sampler: TreeSampler, seed: list[int]) -> Merges:
    drawn = ensemble.draw_tree(sampler, seed)
    return Merges(drawn.linkage, drawn.temperature)


class _Bench(NamedTuple):
    """What a worker needs to test a merge of any of the trees."""

    first: TreeRecord  # of the first tree, which lends the others its data, settings and spans
    model: Model
    pool: Pool
    monitor: Monitor

    def answer(self, is_refined: bool, task: tuple[Merges, Problem] | None) -> Answer:
        """Test one tree's fork."""
        if task is None:
            return Answer("", math.nan, _NO_FORK, math.nan, 0.0, math.nan)
        merges, problem = task
        drawn = dataclasses.replace(self.first.log, children=merges.children, **merges._asdict())
        solver = MeanSolver(drawn, self.model, space=self.first.space)
        if not is_refined:
            solver.tree = solver.tree._replace(tolerance=_SKETCH_ERROR, spans=self.first.spans)
        size = len(problem.contrast.left) + len(problem.contrast.right)
        solver.tree, solver.pool = solver.tree.ready_for(size), self.pool
        return (solver.solve if is_refined else solver.sketch)(problem, self.monitor)


class Forest:
    """Trees of one data set, one for each of the first ``seeds``."""

    def __init__(
        self,
        sampler: TreeSampler,
        model: Model,
        seeds: Ints,
        min_size: int,
        n_workers: int,
        monitor: Monitor,
    ) -> None:
        self._sampler, self._seeds, self._min_size = sampler, seeds, min_size
        self._n_workers, self._monitor = n_workers, monitor
        first = MeanSolver(ensemble.draw_tree(sampler, seeds[0]), model).tree.ready_for(sampler.n)
        self._bench = _Bench(first, model, Pool(), monitor)
        self._trees: list[Merges] = []

    def count_clusters(
        self, counts: Sequence[int], alpha: float, most: float
    ) -> tuple[list[pooling.Rank], list[Alert]]:
        """Test one rank after another, up to the first that is not significant or the ``most``."""
        ranks: list[pooling.Rank] = []
        alerts: list[Alert] = []
        while not ranks or (ranks[-1].share > 0.5 and len(ranks) < most):
            rank, more = self._test_rank(len(ranks) + 1, counts, alpha)
            ranks.append(rank)
            alerts += more
        return ranks, alerts

    def release(self) -> list[Merges]:
        """Free the distances and the scratch space, and return the trees."""
        self._sampler.release()
        del self._bench
        return self._trees

    def _test_rank(
        self, rank: int, counts: Sequence[int], alpha: float
    ) -> tuple[pooling.Rank, list[Alert]]:
        """Pool the p-values of the trees' forks of one rank."""
        answers: dict[int, Answer] = {}

        def test(numbers: Sequence[int], is_refined: bool) -> tuple[Floats, Floats]:
            self._grow(max(numbers) + 1)
            self._monitor.begin(len(numbers), "tree", f"Is K = {rank} enough?")
            # The linear algebra is done in this process: a worker's BLAS may round differently.
            tasks = (self._task(self._trees[i], rank, math.log(alpha / 2)) for i in numbers)
            work = partial(self._bench.answer, is_refined)
            found = list(self._spread(work, tasks, len(numbers)))
            answers.update(zip(numbers, found, strict=True))
            logs, errors = np.array([(it.log_pvalue, it.error) for it in found]).T
            return np.where(np.isnan(logs), 0.0, logs), np.where(np.isnan(logs), 0.0, errors)

        pooled = pooling.pool_rank(test, counts, alpha)
        return pooled, _alerts(list(answers.values()), rank, self._min_size, self._sampler.n)

    def _spread(
        self, work: Callable[[Any], Result], items: Iterable[Any], count: int
    ) -> Iterator[Result]:
        return ensemble.in_batches(work, items, count, self._n_workers, self._monitor, "tree")

    def _grow(self, count: int) -> None:
        seeds = self._seeds[len(self._trees) : count].tolist()
        if seeds:
            self._monitor.begin(len(seeds), "tree", "Drawing")
            self._trees += self._spread(partial(_draw, self._sampler), seeds, len(seeds))

    def _task(self, merges: Merges, rank: int, log_level: float) -> tuple[Merges, Problem] | None:
        row = pooling.fork_of_rank(merges.linkage, rank, self._min_size)
        if row is None:
            return None
        leaves, starts, stops = tree.leaf_ranges(merges.children)
        left, right = (np.sort(leaves[starts[it] : stops[it]]) for it in merges.children[row])
        return merges, Problem(self._bench.model.contrast(left, right), row + 1, log_level)


def _alerts(answers: list[Answer], rank: int, min_size: int, n: int) -> list[Alert]:
    """Return what kept the trees from testing one rank."""
    alerts = [
        Alert(Kind.COVARIANCE_MISFIT, it) for it in dict.fromkeys(it.misfit for it in answers) if it
    ]
    statuses = Counter(it.status for it in answers)
    n_tested = statuses.pop(OK, 0) + statuses.pop(IMPRECISE, 0)
    if 2 * n_tested > len(answers):
        return alerts
    lead = f"Most trees could not test whether K = {rank} is enough, so K may be too small: "
    status = statuses.most_common(1)[0][0]
    if status == NO_VARIANCE:
        reason = (
            f"their merge has {NO_VARIANCE} along the gap between its sides. Look for duplicate "
            'rows and discrete columns, or use significant_clusters with null="unimodal".'
        )
    elif status != _NO_FORK:
        reason = 'their merge has too few rows for its test. Pass covariance="auto".'
    elif rank > 1 and min_size * (rank + 1) > n:  # there are no rows for one more cluster
        return alerts
    else:
        reason = (
            f"they have no merge of two clusters of min_size={min_size} rows there. Use a linkage "
            "that chains less, such as 'ward', or lower min_size."
        )
    return [*alerts, Alert(Kind.UNTESTED, lead + reason)]
