"""A randomized tree, with the data and the settings that it was drawn from.

`hcpval.MergeLog` adds the public constructor and the tables. A consensus uses this class as it is.
"""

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
from .rules import Rule, rule_for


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
    _values: Floats = field(repr=False)  # the observations or distances that were clustered
    feature_names: tuple[Any, ...] | None = None
    _index: Any = None  # a DataFrame's own index, which also has a name and a type
    design: Floats | None = None
    _uncorrected: Floats | None = None  # the observations as given, if there were covariates

    @classmethod
    def _assemble(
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
        """A read-only copy of the observations as given, or None for condensed input."""
        if self._uncorrected is not None:
            return self._uncorrected
        return self._values if self._values.ndim == 2 else None

    @property
    def corrected_data(self) -> Floats | None:
        """The observations with the covariates removed, or None if there were no covariates."""
        return None if self._uncorrected is None else self._values

    @cached_property
    def sizes(self) -> Ints:
        """The number of observations in the cluster that each merge forms."""
        return read_only(self.linkage[:, 3].astype(np.int64))

    @cached_property
    def log_probability(self) -> Floats:
        """The log probability of each merge, given the earlier ones. It is 0 if tau is 0."""
        require_memory(len(self.children) + 1, self.method)
        pairs, scaled = distances.measure(self._values, len(self.children) + 1, self.metric)
        return read_only(trace(pairs, scaled, self.children, self.method, self._rule())[2])

    def members(self, row: int) -> tuple[Ints, Ints]:
        """Return the observations on the two sides of a merge.

        Parameters
        ----------
        row : int
            The merge, as a row of Z. The root is -1.

        Returns
        -------
        left, right : ndarray
            The sorted positions of the observations in ``children[row, 0]`` and in
            ``children[row, 1]``.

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
            The number of clusters, from 1 to n.

        Returns
        -------
        ndarray of shape (n,)
            The labels, numbered from 0 in order of first appearance, as
            `scipy.cluster.hierarchy.cut_tree` numbers them.

        Examples
        --------
        >>> import hcpval
        >>> Z, log = hcpval.randomized_linkage([[9.0], [0.0], [0.1]], rng=0)
        >>> log.cut(2)
        array([0, 1, 1])
        """
        n_clusters = check_integer("n_clusters", n_clusters, 1, len(self.children) + 1)
        return tree.cut(self.children, n_clusters)

    def _rule(self) -> Rule:
        return rule_for(self.tau, self.method).for_data(self._values, len(self.children) + 1)

    def _given(self) -> observations.Observations:
        names = self.leaf_labels, self.feature_names, self._index
        return observations.Observations(self._values, len(self.children) + 1, *names)

    @cached_property
    def _leaf_ranges(self) -> tuple[Ints, Ints, Ints]:
        return tree.leaf_ranges(self.children)
