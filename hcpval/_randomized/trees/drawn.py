"""A randomized tree, with the data and the settings that it was drawn from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._common import tree
from ..._common.input import observations
from ..._common.input.arguments import check_integer
from ..._common.numerics import distances
from ..._common.report.frozen import Frozen, read_only
from ..._common.types import Floats, Ints, Method, Metric, Tau
from .history import require_memory, trace
from .rules import rule_for


@dataclass(frozen=True, eq=False, repr=False)
class DrawnTree(Frozen):
    """What the tests need of a `hcpval.MergeLog`, which documents the attributes."""

    children: Ints
    dissimilarity: Floats
    temperature: Floats
    linkage: Floats
    method: Method
    metric: Metric
    tau: Tau
    leaf_labels: tuple[Any, ...] | None
    _values: Floats = field(repr=False)  # observations, or condensed distances
    feature_names: tuple[Any, ...] | None = None
    _index: Any = None  # a DataFrame's own, which also has a name and a type

    @classmethod
    def _of(
        cls,
        given: observations.Observations,
        linkage: Floats,
        dissimilarity: Floats,
        temperature: Floats,
        settings: tuple[Method, Metric, Tau],
    ) -> Self:
        method, metric, tau = settings
        return cls(
            children=linkage[:, :2].astype(np.int64),
            dissimilarity=dissimilarity,
            temperature=temperature,
            linkage=linkage,
            method=method,
            metric=metric,
            tau=tau,
            leaf_labels=given.leaf_labels,
            feature_names=given.feature_names,
            _values=given.values,
            _index=given.pandas_index,
        )

    @property
    def data(self) -> Floats | None:
        """A read-only copy of the observations; None for condensed input."""
        return self._values if self._values.ndim == 2 else None

    @cached_property
    def sizes(self) -> Ints:
        """The number of observations in the cluster that each merge forms."""
        return read_only(self.linkage[:, 3].astype(np.int64))

    @cached_property
    def log_probability(self) -> Floats:
        """The log probability of each merge, given the earlier ones. 0 where tau is 0."""
        require_memory(len(self.children) + 1, self.method)
        pairs, scaled = distances.measure(self._values, len(self.children) + 1, self.metric)
        rule = rule_for(self.tau, self.method)
        return read_only(trace(pairs, scaled, self.children, self.method, rule)[2])

    def members(self, row: int) -> tuple[Ints, Ints]:
        """Return the observations on the two sides of a merge.

        Parameters
        ----------
        row : int
            A row of Z; -1 is the root.

        Returns
        -------
        left, right : ndarray
            Sorted row numbers of the data, for ``children[row, 0]`` and ``children[row, 1]``.

        Examples
        --------
        >>> import hcpval
        >>> Z, log = hcpval.randomized_linkage([[0.0], [0.1], [9.0]], rng=0)
        >>> log.members(-1)
        (array([2]), array([0, 1]))
        """
        row = check_integer("row", row, -len(self.children), len(self.children) - 1)
        leaves, starts, stops = self._leaf_ranges
        left, right = (np.sort(leaves[starts[node] : stops[node]]) for node in self.children[row])
        return left, right

    def cut(self, n_clusters: int) -> Ints:
        """Return the cluster of each observation when ``n_clusters`` are left.

        Parameters
        ----------
        n_clusters : int
            From 1 to n.

        Returns
        -------
        ndarray of shape (n,)
            Labels from 0 in order of first appearance, as `scipy.cluster.hierarchy.cut_tree`'s.

        Examples
        --------
        >>> import hcpval
        >>> Z, log = hcpval.randomized_linkage([[9.0], [0.0], [0.1]], rng=0)
        >>> log.cut(2)
        array([0, 1, 1])
        """
        n_clusters = check_integer("n_clusters", n_clusters, 1, len(self.children) + 1)
        return tree.cut(self.children, n_clusters)

    def _given(self) -> observations.Observations:
        names = self.leaf_labels, self.feature_names, self._index
        return observations.Observations(self._values, len(self.children) + 1, *names)

    @cached_property
    def _leaf_ranges(self) -> tuple[Ints, Ints, Ints]:
        return tree.leaf_ranges(self.children)
