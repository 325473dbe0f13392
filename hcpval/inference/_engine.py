"""From pairs of clusters to p-values: the one route that every public test takes."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import mpmath
import numpy as np

from .._arguments import check_fraction, check_integer
from .._parallel import Monitor, spread, standing_threads, uses_threads
from .._replay import TIGHTEST
from .._typing import Floats, Ints
from ..merge_log import MergeLog
from ._model import EPS, Model
from ._paths import IMPRECISE, OK, Contrast, Path, contrast
from ._precise_quadrature import integrate_precisely
from ._precise_weight import PRECISE_METRICS, PrecisePath, has_precise_form
from ._quadrature import Integral, integrate, naive_log_pvalue
from ._weight import LogWeight, Selection

#: A row that float64 cannot bring within ``rtol`` is redone in mpmath, if this many of its
#: operations, some seconds' worth, buy enough evaluations.
_RESCUE_OPERATIONS, _FEWEST_EVALUATIONS = 4_000_000, 150
_MOST_EVALUATIONS = 8000
#: Below this, a float cannot hold the log p-value to 1e-6, however it is computed.
_HOPELESS = -1e10
_GUARD_DIGITS = 12
#: Up to this n, nodes are cheap and one kink can dominate, so the quadrature aims below ``rtol``.
_CHEAP_LIMIT, _CHEAP_MARGIN = 100, 3.0
#: Pairs per evaluation from which it pays to give one path's nodes to several threads.
_SHARED_NODES = 150_000
#: Pairs visited between two looks at the stop signal.
_TICK = 10_000_000


class Question(NamedTuple):
    """Do two clusters differ, given the tree's first ``n_steps`` merges?"""

    sides: Callable[[], tuple[Ints, Ints]]  # deferred: all rows' members together can be O(n²)
    size: int
    n_steps: int
    log_level: float | None = None  # the level, where only the verdict matters


class Answer(NamedTuple):
    """The result of one test."""

    test: str
    statistic: float
    status: str
    log_pvalue: float
    error: float
    log_naive_pvalue: float
    precise_pvalue: tuple[int, int] | None = None  # mantissa, exponent: pickling rounds an mpf
    n_evaluations: int = 0
    non_spherical: bool = False


def check_testable(log: Any) -> Floats:
    """Return the observations of a log whose merges can be tested."""
    if not isinstance(log, MergeLog):
        raise TypeError(
            f"log must be a MergeLog, got {type(log).__name__}. Pass the second value of "
            "`Z, log = hcpval.randomized_linkage(X, ...)`; a tree from SciPy cannot be tested."
        )
    if log.data is None:
        raise ValueError(
            "P-values need the observations, but this tree was built from condensed distances. "
            "Pass the (n, p) matrix itself, with `metric=`."
        )
    if log.tau == 0:
        raise ValueError(
            "A tree built with tau=0 has no p-values: they are computed from the probabilities "
            "of randomized merges. Cluster again with tau='auto'."
        )
    return log.data


class Engine:
    """Tests pairs of clusters of one tree, under one noise model, to one accuracy."""

    def __init__(
        self, log: MergeLog, covariance: Any, rtol: float = 1e-4, dps: int | None = None
    ) -> None:
        self._data = check_testable(log)
        self.log = log
        self.rtol = check_fraction("rtol", rtol, 1e-4)
        self._dps = None if dps is None else check_integer("dps", dps, 1, 300)
        if dps is not None and not has_precise_form(log.metric):
            raise ValueError(
                f"dps is not available for metric={log.metric!r}, which has no mpmath form. "
                f"Leave dps=None, or use one of {', '.join(PRECISE_METRICS)}."
            )
        self.model = Model(self._data, covariance)
        self._noise = max(1e-3 * min(self.rtol, 1e-4), 3 * TIGHTEST * len(self._data))
        self._selection = Selection(log, self._data, self.model, self._noise)
        self._budget = self._precise_budget()

    def answer(
        self, questions: Sequence[Question], n_workers: int, monitor: Monitor
    ) -> list[Answer]:
        """Answer the questions in order. No digit depends on how the work is shared."""
        costs = [self._selection.cost(question.size) for question in questions]
        if questions:
            self._selection.prepare(min(question.size for question in questions))
        queue = sorted(range(len(questions)), key=lambda i: -costs[i])
        answers = {}
        # A path too costly to balance against the others has its nodes shared out instead.
        threshold = max(_SHARED_NODES, sum(costs) / (3 * n_workers))
        while queue and n_workers > 1 and costs[queue[0]] > threshold and uses_threads():
            i = queue.pop(0)
            answers[i] = self.answer_one(questions[i], n_workers, monitor)
        groups = list(_group(queue, costs, 32 * n_workers))
        # Statistics are computed here and not in the workers, whose BLAS may round differently.
        batches = ([self._pose(questions[i]) for i in group] for group in groups)
        n_workers = 1 if len(groups) <= 1 and uses_threads() else n_workers
        solved = spread(partial(self._solve_all, monitor=monitor), batches, n_workers)
        for group, batch in zip(groups, solved, strict=True):
            answers.update(zip(group, batch, strict=True))
            monitor.tick(len(group), "test")
        return [answers[i] for i in range(len(questions))]

    def answer_one(self, question: Question, n_workers: int, monitor: Monitor) -> Answer:
        """Answer one question in this process, with its nodes shared among threads if that pays."""
        self._selection.prepare(question.size)
        shares = self._selection.cost(question.size) > _SHARED_NODES and uses_threads()
        answer = self._solve(self._pose(question), monitor, n_workers if shares else 1)
        monitor.tick(1, "test")
        return answer

    def _pose(self, question: Question) -> tuple[Contrast, int, float | None]:
        return contrast(self.model, *question.sides()), question.n_steps, question.log_level

    def _solve_all(
        self, batch: list[tuple[Contrast, int, float | None]], monitor: Monitor
    ) -> list[Answer]:
        return [self._solve(problem, monitor, 1) for problem in batch]

    def _solve(
        self, problem: tuple[Contrast, int, float | None], monitor: Monitor, n_threads: int
    ) -> Answer:
        (test, statistic, status, path, non_spherical), n_steps, log_level = problem
        if path is None:
            exact = 0.0 if status == OK else math.nan
            return Answer(test, statistic, status, exact, exact, exact)
        weight = self._selection.weight(path, n_steps)
        step = max(1, _TICK // self._selection.cost(len(path.members)))
        if callable(self.log.method) or callable(self.log.metric) or n_threads > 1:
            step = 1
        rtol = self.rtol if self._dps is None else 1e-4
        margin = _CHEAP_MARGIN if len(self._data) <= _CHEAP_LIMIT else 1.0
        with standing_threads(n_threads) as apply:
            evaluate = partial(_evaluate, weight, monitor, step, apply)
            integral = integrate(path.density, evaluate, rtol / margin, self._noise, log_level)
        log_pvalue, error, precise = integral.log_pvalue, integral.error, None
        if path.within is None:  # the F path magnifies the residuals, and their rounding with them
            error += 4 * EPS * path.density.observed * len(path.members)
        decided = log_level is not None and abs(log_pvalue - log_level) > 10 * error
        needs_rescue = error > self.rtol and not decided and log_pvalue > _HOPELESS
        if self._dps is not None or (needs_rescue and self._budget):
            redone = self._solve_precisely(path, n_steps, integral, monitor)
            if self._dps is not None or redone[2] < error:
                precise, log_pvalue, error = redone
        status = OK if error <= self.rtol or decided else IMPRECISE
        naive, count = naive_log_pvalue(path.density), len(integral.nodes)
        return Answer(
            test, statistic, status, log_pvalue, error, naive, precise, count, non_spherical
        )

    def _precise_budget(self) -> int:
        """Return the most evaluations that a row may have in mpmath."""
        if self._dps is not None:
            return _MOST_EVALUATIONS
        n, p = self._data.shape
        budget = min(_RESCUE_OPERATIONS // (n * n * (n + 2 * p + 20)), _MOST_EVALUATIONS // 4)
        return budget if budget >= _FEWEST_EVALUATIONS and has_precise_form(self.log.metric) else 0

    def _solve_precisely(
        self, path: Path, n_steps: int, sketch: Integral, monitor: Monitor
    ) -> tuple[tuple[int, int], float, float]:
        dps = self._dps or math.ceil(-math.log10(self.rtol))
        context = mpmath.MPContext()  # mpmath's global precision is the user's, and not thread-safe
        spread_digits = math.ceil(2 * abs(math.log10(path.density.observed)))
        context.dps = dps + _GUARD_DIGITS + spread_digits
        precise_path = PrecisePath(context, self.log, self._data, self.model, path, n_steps)
        log_pvalue, error = integrate_precisely(
            context, precise_path, path.density, sketch, dps, self.rtol, self._budget, monitor.tick
        )
        mantissa, exponent = context.exp(log_pvalue).man_exp
        return (int(mantissa), int(exponent)), float(log_pvalue), error


def _group(queue: list[int], costs: list[int], n_groups: int) -> Iterator[list[int]]:
    """Split the queue into about ``n_groups`` runs of equal cost."""
    share = sum(costs[i] for i in queue) / n_groups
    group: list[int] = []
    load = 0
    for i in queue:
        group.append(i)
        load += costs[i]
        if load >= share or i == queue[-1]:
            yield group
            group, load = [], 0


def _evaluate(
    weight: LogWeight, monitor: Monitor, step: int, apply: Callable[..., Any], nodes: Floats
) -> Floats:
    """Evaluate log w, ``step`` nodes at a time; ``apply`` is a `map`."""

    def piece(start: int) -> Floats:
        monitor.tick()
        return weight(nodes[start : start + step])

    if len(nodes) <= step:
        return piece(0)
    return np.concatenate(list(apply(piece, range(0, len(nodes), step))))
