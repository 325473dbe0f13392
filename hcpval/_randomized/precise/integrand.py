"""The integrand of a p-value in mpmath, with its weight from compiled code or from mpmath."""

import contextlib
import itertools
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..._common.numerics.points import Points
from ..._common.types import Floats
from ..integral.densities import Density
from ..statistics.base import Contrast, Motion, exactly
from ..trees import stepwise
from ..trees.drawn import DrawnTree
from .metrics import square_distances


class CompiledPath(NamedTuple):
    """The log of density · w along a path. ``weight`` gives log w for rows of coefficients.

    It is a thousand times as fast as a `PrecisePath`, and good to about ten digits. It knows of no
    kinks unless ``kinks`` is given, since evaluations are cheap enough for bisection to find them.
    """

    context: Any
    density: Density
    observed: Any
    weight: Callable[[Floats], Floats]
    kinks: Callable[[list[Any]], list[Any]] = lambda points: []

    def log_integrand(self, points: list[Any]) -> list[Any]:
        """Return log(density · w) at each point, with the density relative to its value at 0."""
        terms = [self.density.precise_terms(self.context, self.observed, x) for x in points]
        log_weights = self.weight(np.array([it[:2] for it in terms], dtype=np.float64))
        return [it[2] + weight for it, weight in zip(terms, log_weights.tolist(), strict=True)]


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
        self.context, self.density, self._tick = context, motion.density, tick
        self._log, self._rule, self._merges = log, log._rule(), log.children[:n_steps]
        self._data, self._varying = exactly(context, points.data), points.varying
        values = self._data[:, points.varying]
        exact, rounded = (contrast.sides(it) for it in (values, points.values))
        self.observed, path = contrast.test.precise(context, exact, rounded, motion.dimension)
        self._cells, self._parts = np.ix_(path.members, points.varying), path.parts(values)

    def log_integrand(self, points: list[Any]) -> list[Any]:
        """Return log(density · w) at each point, with the density relative to its value at 0."""
        return [self._at(x) for x in points]

    def _at(self, x: Any) -> Any:
        log_density = self.density.precise_terms(self.context, self.observed, x)[2]
        try:
            return log_density + self._log_weight(self._distances(x))
        except ZeroDivisionError:  # the metric is undefined here
            return self.context.ninf

    def kinks(self, points: list[Any]) -> list[Any]:
        """Return where, between consecutive points, the temperature rule has a kink."""

        @cache
        def switches(x: Any) -> list[Any]:
            log, rule = self._log, self._rule
            certain = log.children[: rule.n_certain]
            return rule.switches(stepwise.start(self._distances(x), log.method, rule, certain)[2])

        found = []
        for k in range(len(switches(self.context.zero))):
            switch = partial(lambda k, x: switches(x)[k], k)
            for bracket in itertools.pairwise(points):
                with contextlib.suppress(ZeroDivisionError):
                    if switch(bracket[0]) * switch(bracket[1]) < 0:
                        options = {"solver": "anderson", "verify": False}
                        found.append(self.context.findroot(switch, bracket, **options))
        return found

    def _distances(self, x: Any) -> Any:
        between, within, _ = self.density.precise_terms(self.context, self.observed, x)
        data = self._data.copy()
        data[self._cells] += self._parts[0] * between + self._parts[1] * within
        return square_distances(self.context, data, self._varying, self._log.metric, self._tick)

    def _log_weight(self, square: Any) -> Any:
        context = self.context
        floor = -3 * context.dps - 20

        def log_sum_exp(exponents: Any) -> Any:
            self._tick()
            return context.log(context.fsum(context.exp(e) for e in exponents if e > floor))

        steps = stepwise.replay(square, self._log.method, self._rule, self._merges, log_sum_exp)
        return context.fsum(step[2] for step in steps)
