"""Share questions among workers. No digit depends on how they are shared."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from ..._input.types import Floats, Ints
from ..._runtime.monitor import Monitor
from ..._runtime.workers import spread, standing_threads, uses_threads
from .._integral.refinement import Weight
from .._statistics.path import Path
from .._weight.selection import Selection

Result = TypeVar("Result", covariant=True)

#: Pairs per evaluation from which it pays to give one path's nodes to several threads.
_SHARED_NODES = 150_000
#: Pairs visited between two looks at the stop signal, and groups of a guide's nodes.
_TICK, _GUIDE_GROUPS = 10_000_000, 16
#: Questions are handed out in about this many groups per worker, of at most this many each.
_GROUPS, _LARGEST_GROUP = 32, 64


class Crew:
    """The threads that evaluate one path, and the signal that stops them."""

    def __init__(self, monitor: Monitor, n_threads: int = 1) -> None:
        self.monitor, self._n_threads = monitor, n_threads

    @contextmanager
    def weight(self, selection: Selection, path: Path, n_steps: int) -> Iterator[Weight]:
        """Provide `Selection.weight`, evaluated in pieces that can be shared and stopped."""
        weight = selection.weight(path, n_steps)
        size, width = len(path.members), weight.width
        step = width * max(1, _TICK // (width * selection.cost(size)))
        if selection.is_interpreted or self._n_threads > 1:
            step = width
        with standing_threads(self._n_threads) as apply:
            yield weight._replace(at=partial(self._evaluate, weight, step, apply))

    def guide(self, selection: Selection, path: Path, side: Ints, n_steps: int) -> Weight | None:
        """Return `Selection.guide`, evaluated in pieces that can be stopped."""
        guide = selection.guide(path, side, n_steps)
        if guide is None:
            return None
        return guide._replace(at=partial(self._evaluate, guide, _GUIDE_GROUPS * guide.width, map))

    def _evaluate(
        self, weight: Weight, step: int, apply: Callable[..., Any], stretches: Floats
    ) -> Floats:
        def piece(start: int) -> Floats:
            self.monitor.tick()
            return weight.at(stretches[start : start + step])

        if len(stretches) <= step:
            return piece(0)
        return np.concatenate(list(apply(piece, range(0, len(stretches), step))))


class Solver(Protocol[Result]):
    """Answers questions about one tree. A question has a ``size``: how many rows it moves."""

    selection: Selection

    def pose(self, question: Any) -> Any:
        """Do the linear algebra. It runs in this process: a worker's BLAS may round differently."""

    def solve(self, problem: Any, crew: Crew) -> Result:
        """Integrate along the path of a posed question."""


def answer_all(
    solver: Solver[Result], questions: Sequence[Any], n_workers: int, monitor: Monitor
) -> list[Result]:
    """Answer the questions, and return the answers in order."""
    costs = [solver.selection.cost(question.size) for question in questions]
    if questions:
        solver.selection.prepare(min(question.size for question in questions))
    queue = sorted(range(len(questions)), key=lambda i: -costs[i])
    answers = {}
    # A path too costly to balance against the others has its nodes shared out instead.
    threshold = max(_SHARED_NODES, sum(costs) / (3 * n_workers))
    while queue and n_workers > 1 and costs[queue[0]] > threshold and uses_threads():
        i = queue.pop(0)
        answers[i] = answer_one(solver, questions[i], n_workers, monitor)
    if queue:
        n_workers = solver.selection.footprint.workers(solver.selection.n, n_workers, False)
    groups = list(_group(queue, costs, _GROUPS * n_workers))
    # Cheap questions are mostly Python, so each group of them runs best beside a costly one.
    groups = [groups[~(i // 2) if i % 2 else i // 2] for i in range(len(groups))]
    batches = ([solver.pose(questions[i]) for i in group] for group in groups)
    n_workers = 1 if len(groups) <= 1 and uses_threads() else n_workers
    solved = spread(partial(_solve_all, solver, Crew(monitor)), batches, n_workers)
    for group, batch in zip(groups, solved, strict=True):
        answers.update(zip(group, batch, strict=True))
        monitor.tick(len(group), "test")
    return [answers[i] for i in range(len(questions))]


def answer_one(solver: Solver[Result], question: Any, n_workers: int, monitor: Monitor) -> Result:
    """Answer one question in this process, with its nodes shared among threads if that pays."""
    solver.selection.prepare(question.size)
    shares = solver.selection.cost(question.size) > _SHARED_NODES and uses_threads()
    if shares and n_workers > 1:
        n_workers = solver.selection.footprint.workers(solver.selection.n, n_workers, True)
    answer = solver.solve(solver.pose(question), Crew(monitor, n_workers if shares else 1))
    monitor.tick(1, "test")
    return answer


def _solve_all(solver: Solver[Result], crew: Crew, problems: list[Any]) -> list[Result]:
    return [solver.solve(problem, crew) for problem in problems]


def _group(queue: list[int], costs: list[int], n_groups: int) -> Iterator[list[int]]:
    """Split the queue into about ``n_groups`` runs of equal cost."""
    share = sum(costs[i] for i in queue) / n_groups
    group: list[int] = []
    load = 0
    for i in queue:
        group.append(i)
        load += costs[i]
        if load >= share or len(group) == _LARGEST_GROUP or i == queue[-1]:
            yield group
            group, load = [], 0
