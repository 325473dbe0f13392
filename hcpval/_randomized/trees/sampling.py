"""Draw any number of trees from one set of distances.

A built-in linkage is drawn by the compiled sampler, and a callable one step by step in Python. With
tau = 0 the tree is SciPy's own.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..._common import tree
from ..._common.input import observations
from ..._common.input.arguments import check_method
from ..._common.numerics import distances, metrics
from ..._common.report.alerts import Alert, warn_each
from ..._common.runtime import memory
from ..._common.types import Floats, Ints
from ..._kernels import ahead
from ..._kernels.linkage import minimax
from ..._kernels.linkage.lance_williams import METHODS
from ..._kernels.sampling import sampler
from . import stepwise
from .drawn import DrawnTree
from .identical import between_distinct, join_identical
from .rules import rule_for
from .rules.base import Settings
from .scales import check_scales
from .schedule import working_matrices

Tree = TypeVar("Tree", bound=DrawnTree)

#: The condensed matrices that SciPy's optimal ordering takes.
_ORDERING = 11
#: Pairs visited in one call of the kernel, which Ctrl-C cannot interrupt.
_CALL_SIZE = 30_000_000


class TreeSampler:
    """Checked data and settings, from which any number of trees can be drawn.

    ``check_memory`` is called before any distance is computed. By default it is for one tree.
    Unless ``warns`` is false, the `scale_alerts` are issued as warnings.
    """

    def __init__(
        self,
        given: observations.Observations,
        method: Any,
        metric: Any,
        tau: Any,
        check_memory: Callable[["TreeSampler"], object] | None = None,
        warns: bool = True,
    ) -> None:
        self.method = check_method(method)
        self.given = given
        values, self.n = self.given.values, self.given.n
        self.rule = rule_for(tau, self.method).for_data(values, self.n)
        self.metric = metrics.check_metric(metric, self.method, values.ndim == 1)
        #: The bytes that the distances will take, and that drawing a tree takes besides.
        self.held = memory.condensed(self.n) if values.ndim == 2 else 0.0
        self.held += memory.condensed(self.n - self.rule.n_certain) if self.rule.n_certain else 0.0
        self.per_draw = memory.condensed(self.n) * working_matrices(self.method)
        self.holds_distances = False
        (check_memory or TreeSampler.require_memory)(self)
        if self.rule.is_random:
            ahead.start()
        self._pairs, scaled = distances.measure(values, self.n, self.metric)
        self.holds_distances = True
        self._exponent = scaled.unit_exponent
        # Writable, like every array that reaches a kernel, so that each is compiled only once.
        self._pairs = self._pairs.view()
        firsts = np.arange(self.n) if self.rule.firsts is None else self.rule.firsts
        self._certain, self._nodes = join_identical(firsts)
        self._initial, self._sizes = between_distinct(self._pairs, firsts, self.method == "ward")
        m = len(self._sizes)
        self._settings = self.rule.settings(self._initial, m) if m > 1 else Settings(0.0)
        if warns:
            warn_each(self.scale_alerts(self.rule.remedy or ""))

    def scale_alerts(self, remedy: str, rows: Ints | None = None) -> list[Alert]:
        """Return an alert if outliers or distant groups make the temperature too high.

        The message ends with the ``remedy``, which may be empty. If the data are a sample of a
        larger table, ``rows`` gives their positions in that table.
        """
        if not self.rule.is_random or self.rule.remedy is None:
            return []
        return check_scales(self._pairs, self.given, *self._settings[:2], remedy, rows)

    def require_memory(self, optimal_ordering: bool = False) -> None:
        """Refuse at once if one tree cannot be drawn."""
        job, need = f"A tree on {self.n:,} observations", self.per_draw
        if optimal_ordering:
            job += " with optimal_ordering"
            need = max(need, _ORDERING * memory.condensed(self.n))
        memory.require(job, self.held + need)

    def release(self) -> None:
        """Free the distances. No more trees can be drawn."""
        del self._pairs, self._initial
        self.holds_distances = False

    def draw(
        self,
        kind: type[Tree],
        rng: np.random.Generator,
        heights: str = "monotone",
        optimal_ordering: bool = False,
    ) -> Tree:
        """Return one tree, as an instance of ``kind``."""
        if not self.rule.is_random and isinstance(self.method, str) and self.method != "minimax":
            Z = hierarchy.linkage(self._pairs, self.method)
            Z[:, 2] = np.ldexp(Z[:, 2], self._exponent)
            dissimilarity, temperature = Z[:, 2].copy(), np.zeros(self.n - 1)
        else:
            # Without randomization only ties are left to chance; a fixed seed settles them.
            rng = rng if self.rule.is_random else np.random.default_rng(0)
            children, dissimilarity, temperature = self._draw_merges(rng)
            Z = tree.linkage_matrix(children, dissimilarity, heights)
        if optimal_ordering:
            # SciPy sums these in float32 and takes 2**30 for infinity, so bring them near 1.
            pairs = np.ldexp(self._pairs, -math.frexp(self._pairs.max())[1])
            Z = hierarchy.optimal_leaf_ordering(Z, pairs)
        settings = self.method, self.metric, self.rule.tau
        return kind._assemble(self.given, Z, dissimilarity, temperature, settings)

    def _draw_merges(self, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
        if callable(self.method):
            pairs = np.ldexp(self._pairs, self._exponent)
            steps = np.array(list(stepwise.draw(squareform(pairs), self.method, self.rule, rng)))
            return steps[:, :2].astype(np.int64), steps[:, 2].copy(), steps[:, 3].copy()
        n, method = len(self._sizes), METHODS.index(self.method)
        state = minimax.allocate(n) if self.method == "minimax" else None
        level, shift, robust_shift = self._settings
        forest = sampler.plant(self._initial, self._sizes, robust_shift, state)
        n_trials = min(3 * n, _CALL_SIZE // n)
        while sampler.n_merges(forest) < n - 1:
            sampler.advance(forest, method, state, level, shift, rng.random((n_trials, 2)))
        nodes = np.append(self._nodes, np.arange(2 * self.n - n, 2 * self.n - 1))
        zeros = np.zeros(self.n - n)
        return (
            np.concatenate([self._certain, np.sort(nodes[forest.children])]),
            np.append(zeros, np.ldexp(forest.dissimilarity, self._exponent)),
            np.append(zeros, np.ldexp(forest.temperature, self._exponent)),
        )
