"""A test's path and its selection weight, computed from the data in mpmath."""

import contextlib
import itertools
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ..._common.numerics.points import Points
from ..statistics.base import Contrast, Motion, exactly
from ..trees import stepwise
from ..trees.drawn import DrawnTree
from .metrics import square_distances


class PrecisePath:
    """The log of density · w along a path, to the precision of the mpmath ``context``.

    ``tick`` is called every O(n²) operations, and raises if the work is no longer wanted.
    """

    def __init__(
        self,
        context: Any,
        log: DrawnTree,
        points: Points,
        contrast: Contrast,
        motion: Motion,
        n_steps: int,
        tick: Callable[[], None],
    ) -> None:
        self._context, self._log, self._rule = context, log, log._rule()
        self._tick = tick
        self._density, self._merges = motion.density, log.children[:n_steps]
        self._data, self._varying = exactly(context, points.data), points.varying
        values = self._data[:, points.varying]
        exact, rounded = (contrast.sides(it) for it in (values, points.values))
        self._observed, path = contrast.test.precise(context, exact, rounded, motion.dimension)
        self._cells, self._parts = np.ix_(path.members, points.varying), path.parts(values)

    def ends(self) -> tuple[Any, Any]:
        """Return the two ends of the path."""
        return self._density.precise_ends(self._context, self._observed)

    def log_integrand(self, points: list[Any]) -> list[Any]:
        """Return log(density · w) at each point, with the density relative to its value at 0."""
        return [self._at(x) for x in points]

    def _at(self, x: Any) -> Any:
        log_density = self._density.precise_terms(self._context, self._observed, x)[2]
        try:
            return log_density + self._log_weight(self._distances(x))
        except ZeroDivisionError:  # the metric is undefined here
            return self._context.ninf

    def kinks(self, points: list[Any]) -> list[Any]:
        """Return where, between consecutive points, the temperature rule has a kink."""

        @cache
        def switches(x: Any) -> list[Any]:
            log, rule = self._log, self._rule
            certain = log.children[: rule.n_certain]
            return rule.switches(stepwise.start(self._distances(x), log.method, rule, certain)[2])

        found = []
        for k in range(len(switches(self._context.zero))):
            switch = partial(lambda k, x: switches(x)[k], k)
            for bracket in itertools.pairwise(points):
                with contextlib.suppress(ZeroDivisionError):
                    if switch(bracket[0]) * switch(bracket[1]) < 0:
                        options = {"solver": "anderson", "verify": False}
                        found.append(self._context.findroot(switch, bracket, **options))
        return found

    def _distances(self, x: Any) -> Any:
        between, within, _ = self._density.precise_terms(self._context, self._observed, x)
        data = self._data.copy()
        data[self._cells] += self._parts[0] * between + self._parts[1] * within
        return square_distances(self._context, data, self._varying, self._log.metric, self._tick)

    def _log_weight(self, square: Any) -> Any:
        context = self._context
        floor = -3 * context.dps - 20

        def log_sum_exp(exponents: Any) -> Any:
            self._tick()
            return context.log(context.fsum(context.exp(e) for e in exponents if e > floor))

        steps = stepwise.replay(square, self._log.method, self._rule, self._merges, log_sum_exp)
        return context.fsum(step[2] for step in steps)
