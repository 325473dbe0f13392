"""Evaluate log w along one path.

Each node goes to the fastest evaluator first, and on to the next until one of them is accurate.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._common.numerics.metrics import name_of
from ..._common.types import Floats
from ..._kernels.lanes import WIDTH
from ..integral.refinement import Weight
from ..statistics.path import Path
from .buffers import Buffers, Pool
from .choice import LANES, PYTHON, Approach
from .evaluators import EVALUATORS, Replay, lay_out
from .tree_record import TreeRecord

#: From this many moving points, this many nodes cost less one by one than a group does in lanes.
_FEW_FROM, _FEW = 32, 2
#: Pairs visited between two looks at the stop signal.
_TICK = 10_000_000
#: Among fewer random merges, a few can decide log w, and its ceiling would hide narrow peaks.
_FEWEST_FOR_CEILING = 100


class PathWeight:
    """log w of a tree's first ``n_steps`` merges, along a path. The tree must be ready for it.

    Nodes are evaluated in pieces, and ``tick`` is called before each. If ``threads`` is given, that
    `map` shares the pieces out. A value depends on its own group of nodes alone, so that changes no
    digit.
    """

    def __init__(
        self,
        tree: TreeRecord,
        pool: Pool,
        path: Path,
        n_steps: int,
        tick: Callable[[], None] = lambda: None,
        threads: Callable[..., Any] = map,
    ) -> None:
        self._tree, self._pool, self._path, self._n_steps = tree, pool, path, n_steps
        self._tick, self._threads, size = tick, threads, len(path.members)
        self._approaches = tree.approaches(size)
        self._replays: dict[int, Replay] = {}
        self._lock = threading.Lock()
        has_lanes = self._approaches[0].kernel == LANES
        self._width = WIDTH if has_lanes else 1
        self._few = _FEW if has_lanes and size >= _FEW_FROM else 0
        is_python = self._approaches[0].kernel == PYTHON or not name_of(tree.log.metric)
        groups = 1 if is_python or threads is not map else _TICK // (self._width * tree.cost(size))
        self._piece = self._width * max(groups, 1)

    def for_integral(self, coefficients: Callable[[Floats], Floats]) -> Weight:
        """Return log w as a function of the coordinate, given the (s, t) at each."""
        tolerance = self._tree.tolerance
        observed = self._tree.observed_weight(self._n_steps) if len(self._approaches) > 1 else None
        ceilings: dict[float, float] = {}

        def at(x: Floats) -> Floats:
            found = self._find(coefficients(x))
            ceilings.update(zip(x.tolist(), found[:, 2].tolist(), strict=True))
            return found[:, 0].copy()

        def ceiling(x: Floats) -> Floats:
            return np.array([ceilings.get(it, -np.inf) for it in x.tolist()])

        weight = Weight(at, tolerance, self._width, observed, self._few)
        rule = self._tree.rule
        has_spikes = rule.tau == "robust" and self._n_steps - rule.n_certain >= _FEWEST_FOR_CEILING
        return weight._replace(ceiling=ceiling) if has_spikes else weight

    def __call__(self, nodes: Floats) -> Floats:
        return self._find(nodes)[:, 0].copy()

    def _find(self, nodes: Floats) -> Floats:
        if self._n_steps == 0:
            return np.zeros((len(nodes), 3))
        if len(nodes) <= self._piece:
            return self._evaluate(nodes)
        pieces = (nodes[start : start + self._piece] for start in range(0, len(nodes), self._piece))
        return np.concatenate(list(self._threads(self._evaluate, pieces)))

    def _evaluate(self, nodes: Floats) -> Floats:
        self._tick()
        n_left_over = len(nodes) % self._width
        if not 0 < n_left_over <= self._few:
            return self._fall_back(self._approaches, nodes)
        grouped, rest = nodes[:-n_left_over], nodes[-n_left_over:]
        return np.vstack(
            [
                self._fall_back(self._approaches, grouped),
                self._fall_back(self._approaches[1:], rest),
            ]
        )

    def _fall_back(self, approaches: list[Approach], nodes: Floats) -> Floats:
        values, waiting = np.empty((len(nodes), 3)), np.arange(len(nodes))
        buffers = self._pool.take()
        for kernel, n_moving in approaches:
            if len(waiting) == 0:
                break
            replay = self._replay(n_moving, buffers)
            found = EVALUATORS[kernel](self._tree, replay, nodes[waiting], buffers)
            values[waiting] = found
            waiting = waiting[~(found[:, 1] <= self._tree.tolerance)]
        self._pool.give_back(buffers)
        return values

    def _replay(self, n_moving: int, buffers: Buffers) -> Replay:
        with self._lock:
            if n_moving not in self._replays:
                replay = lay_out(self._tree, self._path, self._n_steps, n_moving, buffers)
                self._replays[n_moving] = replay
            return self._replays[n_moving]
