"""The record of a randomized tree."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._common import tree
from ._common.input import distances, metrics, observations
from ._common.input.arguments import check_choice, check_integer, check_method
from ._common.report.frozen import Frozen, read_only
from ._common.types import Floats, Ints, Method, Metric, Tau
from ._randomized.trees.history import question_origin, require_memory, trace
from ._randomized.trees.rules import rule_for

__all__ = ["MergeLog"]


@dataclass(frozen=True, eq=False, repr=False)
class MergeLog(Frozen):
    """A randomized tree, with all that is needed to test its merges.

    Get one from `randomized_linkage` or `MergeLog.from_linkage`.

    Attributes
    ----------
    children : ndarray of shape (n - 1, 2)
        The two clusters of each merge, numbered as in SciPy.
    sizes : ndarray of shape (n - 1,)
        The number of observations in the cluster that each merge forms.
    dissimilarity : ndarray of shape (n - 1,)
        Each merge's own dissimilarity, whichever heights `linkage` shows.
    temperature : ndarray of shape (n - 1,)
        tau times the mean dissimilarity of the pairs that each merge was drawn from. With
        ``tau="local"``, the local temperature at the merge's own dissimilarity.
    log_probability : ndarray of shape (n - 1,)
        The log probability of each merge given the earlier ones, computed on first use.
    linkage : ndarray of shape (n - 1, 4)
        The linkage matrix Z.
    method, metric, tau
        As given.
    data : ndarray of shape (n, p) or None
        A read-only copy of the observations; None for condensed input.
    leaf_labels : tuple or None
        The index of a DataFrame.
    feature_names : tuple or None
        The columns of a DataFrame.

    Examples
    --------
    >>> import hcpval
    >>> Z, log = hcpval.randomized_linkage([[0.0], [0.1], [5.0], [5.2]], "average", rng=0)
    >>> log.cut(2)
    array([0, 0, 1, 1])
    """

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
    ) -> "MergeLog":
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

    @classmethod
    def from_linkage(
        cls,
        X: ArrayLike,
        Z: ArrayLike,
        method: Method,
        metric: Metric = "euclidean",
        *,
        tau: Tau,
        heights: str = "monotone",
    ) -> "MergeLog":
        """Rebuild a log from plain arrays, in O(n²).

        The p-values are valid only if the tree was really drawn from `X` with this `method`,
        `metric` and `tau`. An ordinary tree from SciPy was not, whatever `tau` is claimed for
        it: give that to `significant_clusters`. A mismatch that is certain gets a warning,
        but most cannot be detected.

        Parameters
        ----------
        X : array_like
            The observations or condensed distances that were clustered, in the same order.
        Z : array_like
            The linkage matrix. Only its first two columns are read.
        method, metric, tau, heights
            As given to `randomized_linkage`. The 0-d arrays of `numpy.load` will do.

        Returns
        -------
        MergeLog

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(20, 2))
        >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
        >>> again = hcpval.MergeLog.from_linkage(X, Z, "ward", tau="auto")
        >>> np.allclose(again.linkage, Z)
        True
        """
        method = check_method(method)
        rule = rule_for(tau, method)
        heights = check_choice("heights", heights, tree.HEIGHTS)
        given = observations.read(X, "X")
        values, n = given.values, given.n
        metric = metrics.check_metric(metric, method, values.ndim == 1)
        children = tree.read_children(Z, n)
        require_memory(n, method)
        pairs, scaled = distances.measure(values, n, metric)
        dissimilarity, temperature, log_probability = trace(pairs, scaled, children, method, rule)
        if rule.is_random:
            question_origin(pairs, children, method, rule.tau, log_probability.sum())
        matrix = tree.linkage_matrix(children, dissimilarity, heights if rule.is_random else "raw")
        log = cls._of(given, matrix, dissimilarity, temperature, (method, metric, rule.tau))
        vars(log)["log_probability"] = read_only(log_probability)
        return log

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

    def __repr__(self) -> str:
        shape = "condensed distances" if self.data is None else f"{self.data.shape[1]} features"
        method, metric = (getattr(it, "__name__", it) for it in (self.method, self.metric))
        return (
            f"MergeLog({len(self.children) + 1} observations, {shape}, method={method!r}, "
            f"metric={metric!r}, tau={self.tau!r})"
        )
