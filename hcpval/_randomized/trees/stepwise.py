"""Clustering step by step in Python, in O(n³): for callable linkages, and for mpmath numbers."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._common.types import Floats, Ints, Method
from ..._kernels.jit import interpreted
from ..._kernels.linkage.lance_williams import METHODS, merged_value
from .identical import join_identical
from .rules.base import Law, Rule


class LiveClusters:
    """The clusters not yet merged, and the dissimilarities among them.

    ``distances`` is square, and holds floats or mpmath numbers.
    """

    def __init__(self, distances: Any, method: Method) -> None:
        self.nodes = list(range(len(distances)))
        self._members = [np.array([node]) for node in self.nodes]
        self._method = method
        self._distances = distances.view()
        self._distances.flags.writeable = False
        self._one = distances[0, 0] * 0 + 1
        self._n_nodes = len(distances)
        self.table = distances.copy()
        if callable(method):
            for i, j in zip(*np.triu_indices(len(distances), 1), strict=True):
                self.table[i, j] = self.table[j, i] = self._link(self._members[i], self._members[j])

    def _link(self, a: Ints, b: Ints) -> Any:
        if not callable(self._method):
            union = np.concatenate([a, b])
            return self._distances[np.ix_(union, union)].max(axis=1).min()
        value = self._method(self._distances, a, b)
        if np.ndim(value) != 0 or value is None or not 0 <= value < math.inf:
            raise ValueError(
                f"method returned {value!r} for the clusters {a} and {b}. A linkage must return "
                "one finite number that is not negative."
            )
        return value * self._one

    def pairs(self) -> Any:
        """Return the live dissimilarities, condensed."""
        return self.table[np.triu_indices(len(self.nodes), 1)]

    def merge(self, i: int, j: int) -> None:
        """Merge the clusters at two positions, and list their union last."""
        rest = [k for k in range(len(self.nodes)) if k not in (i, j)]
        union = np.sort(np.concatenate([self._members[i], self._members[j]]))
        table = self.table[np.ix_([*rest, i], [*rest, i])]
        merged = table[-1, :-1]
        if callable(self._method) or self._method == "minimax":
            merged[:] = [self._link(self._members[k], union) for k in rest]
        else:
            sizes = [len(members) * self._one for members in self._members]
            code, rule = METHODS.index(self._method), interpreted(merged_value)
            to_i, to_j, between = self.table[i], self.table[j], self.table[i, j]
            merged[:] = [
                rule(code, to_i[k], to_j[k], between, sizes[i], sizes[j], sizes[k]) for k in rest
            ]
        table[:-1, -1] = merged
        self.table = table
        self._members = [*(self._members[k] for k in rest), union]
        self.nodes = [*(self.nodes[k] for k in rest), self._n_nodes]
        self._n_nodes += 1


def start(
    distances: Any, method: Method, rule: Rule, certain: Ints
) -> tuple[LiveClusters, list[Any], Any]:
    """Make the certain merges; return the clusters, those merges' values, and the initial pairs."""
    live, values = LiveClusters(distances, method), []
    for left, right in certain.tolist():
        i, j = live.nodes.index(left), live.nodes.index(right)
        values.append(live.table[i, j])
        live.merge(i, j)
    is_raw = rule.firsts is None
    return live, values, distances[np.triu_indices(len(distances), 1)] if is_raw else live.pairs()


def _law(rule: Rule, pairs: Any, n: int) -> Law:
    return rule.law(pairs, pairs[0].context.log(n) if pairs.dtype == object else math.log(n))


def draw(
    distances: Floats, method: Method, rule: Rule, rng: np.random.Generator
) -> Iterator[tuple[int, int, float, float]]:
    """Yield the two nodes, the dissimilarity and the temperature of each merge drawn."""
    certain = join_identical(np.arange(0) if rule.firsts is None else rule.firsts)[0]
    live, values, initial = start(distances, method, rule, certain)
    for (left, right), value in zip(certain.tolist(), values, strict=True):
        yield left, right, value, 0.0
    if len(live.nodes) == 1:
        return
    law = _law(rule, initial, len(live.nodes))
    while len(live.nodes) > 1:
        pairs = live.pairs()
        weights = np.exp(law.exponents(pairs, pairs))
        choice = rng.choice(pairs.size, p=weights / weights.sum())
        i, j = (int(side[choice]) for side in np.triu_indices(len(live.nodes), 1))
        yield live.nodes[i], live.nodes[j], pairs[choice], law.temperature(pairs, pairs[choice])
        live.merge(i, j)


def replay(
    distances: Any,
    method: Method,
    rule: Rule,
    children: Ints,
    log_sum_exp: Callable[[Any], Any] = np.logaddexp.reduce,
) -> Iterator[tuple[Any, Any, Any]]:
    """Yield the dissimilarity, the temperature and the log probability of each given merge."""
    live, values, initial = start(distances, method, rule, children[: rule.n_certain])
    yield from ((value, 0.0, 0.0) for value in values)
    if len(children) <= rule.n_certain:
        return
    law = _law(rule, initial, len(live.nodes))
    for left, right in children[rule.n_certain :].tolist():
        i, j = live.nodes.index(left), live.nodes.index(right)
        pairs, chosen = live.pairs(), live.table[i, j]
        log_total = log_sum_exp(law.exponents(pairs, pairs))
        yield chosen, law.temperature(pairs, chosen), law.exponents(pairs, chosen) - log_total
        live.merge(i, j)
