"""Share questions among workers, in such a way that no digit depends on how they are shared.

The costliest questions are answered one at a time, with their nodes shared among threads. The rest
are dealt out like cards, from the costliest down, so that the groups cost about the same.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

from ..._common.runtime.monitor import Monitor
from ..._common.runtime.workers import spread, standing_threads, uses_threads
from ..weight.buffers import Pool
from ..weight.tree_record import TreeRecord

Result = TypeVar("Result")

#: If one evaluation visits this many pairs, it pays to share a path's nodes among threads.
_SHARED_NODES = 150_000
#: Questions are handed out in about this many groups per worker, of at most this many each.
_GROUPS, _LARGEST_GROUP = 8, 64


class Solver(ABC, Generic[Result]):
    """Answers questions about one tree. A question's ``size`` is how many rows it moves."""

    def __init__(self, tree: TreeRecord) -> None:
        self.tree, self.pool = tree, Pool()

    @abstractmethod
    def prepare(self, question: Any) -> Any:
        """Do a question's linear algebra in this process, since a worker may round differently."""

    @abstractmethod
    def solve(self, problem: Any, monitor: Monitor, threads: Callable[..., Any] = map) -> Result:
        """Answer a prepared question, in any worker. ``threads`` is a `map` over its nodes."""


def answer_all(
    solver: Solver[Result], questions: Sequence[Any], n_workers: int, progress: bool | None
) -> tuple[Result, ...]:
    """Answer the questions, and return the answers in order."""
    costs = [solver.tree.cost(question.size) for question in questions]
    queue, answers = sorted(range(len(questions)), key=lambda i: -costs[i]), {}
    # A path too costly to balance against the others has its nodes shared out instead.
    threshold = max(_SHARED_NODES, sum(costs) / (3 * n_workers))
    with Monitor(progress, len(questions), "test") as monitor:
        if questions:
            solver.tree = solver.tree.ready_for(min(question.size for question in questions))
        while queue and n_workers > 1 and costs[queue[0]] > threshold and uses_threads():
            i = queue.pop(0)
            answers[i] = answer_one(solver, questions[i], n_workers, monitor)
        n_workers = solver.tree.need.workers(solver.tree.n, n_workers, False) if queue else 1
        n_groups = max(_GROUPS * n_workers, math.ceil(len(queue) / _LARGEST_GROUP))
        groups = [queue[k::n_groups] for k in range(min(n_groups, len(queue)))]
        batches = ([solver.prepare(questions[i]) for i in group] for group in groups)
        solve = partial(_solve_all, solver, monitor)
        solved = spread(solve, batches, n_workers if len(groups) > 1 else 1)
        for group, batch in zip(groups, solved, strict=True):
            answers.update(zip(group, batch, strict=True))
            monitor.tick(len(group), "test")
    return tuple(answers[i] for i in range(len(questions)))


def answer_one(solver: Solver[Result], question: Any, n_workers: int, monitor: Monitor) -> Result:
    """Answer one question in this process, with its nodes shared among threads if that pays."""
    solver.tree = solver.tree.ready_for(question.size)
    shares = solver.tree.cost(question.size) > _SHARED_NODES and uses_threads()
    if shares and n_workers > 1:
        n_workers = solver.tree.need.workers(solver.tree.n, n_workers, True)
    with standing_threads(n_workers if shares else 1) as threads:
        answer = solver.solve(solver.prepare(question), monitor, threads)
    monitor.tick(1, "test")
    return answer


def _solve_all(solver: Solver[Result], monitor: Monitor, problems: list[Any]) -> list[Result]:
    return [solver.solve(problem, monitor) for problem in problems]
