"""The record of a randomized tree."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._common import tree
from ._common.input import observations
from ._common.input.arguments import check_choice, check_method
from ._common.input.trees import read_tree
from ._common.merge_facts import MergeFacts
from ._common.numerics import distances, metrics
from ._common.report.display import make_frame
from ._common.report.frozen import read_only
from ._common.types import Ints, Method, Metric, Tau
from ._randomized.trees.drawn import DrawnTree
from ._randomized.trees.history import question_origin, require_memory, trace
from ._randomized.trees.rules import rule_for
from ._views import Evidence, TreeView

__all__ = ["MergeLog"]


@dataclass(frozen=True, eq=False, repr=False)
class MergeLog(DrawnTree):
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
            The linkage matrix. Only its first two columns are read. A tree that `from_newick` takes
            is matched to `X` by name, but keeps the order of merges only at distinct heights.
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
        children = tree.read_children(read_tree(Z, given.leaf_labels, n), n)
        require_memory(n, method)
        pairs, scaled = distances.measure(values, n, metric)
        dissimilarity, temperature, log_probability = trace(pairs, scaled, children, method, rule)
        if rule.is_random:
            question_origin(pairs, children, method, rule.tau, log_probability.sum())
        matrix = tree.linkage_matrix(children, dissimilarity, heights if rule.is_random else "raw")
        log = cls._of(given, matrix, dissimilarity, temperature, (method, metric, rule.tau))
        vars(log)["log_probability"] = read_only(log_probability)
        return log

    def to_frame(self, *, members: bool = False) -> Any:
        """Return the merges as a pandas DataFrame, one line for each row of Z.

        Parameters
        ----------
        members : bool, default False
            Add ``left_members`` and ``right_members``: the rows on each side, by name.

        Returns
        -------
        pandas.DataFrame
            Each merge's ``row``, its two children and their sizes, its ``dissimilarity``,
            ``temperature`` and ``height``, and its ``effect_size``. That is the Euclidean distance
            between the two sides' means, in pooled standard deviations along the line between them.
            It is NaN for two single rows, and for a tree of distances. It describes and does not
            test: even noise that is cut in two has about 2.6.

        Examples
        --------
        >>> import hcpval
        >>> Z, log = hcpval.randomized_linkage([[0.0], [1.0], [50.0]], rng=0)
        >>> log.to_frame(members=True)["right_members"].tolist()
        [[1], [0, 1]]
        """
        rows, sizes = np.arange(len(self.children)), tree.side_sizes(self.linkage)
        columns = {"row": rows, "left": self.children[:, 0], "right": self.children[:, 1]}
        columns |= {"left_size": sizes[:, 0], "right_size": sizes[:, 1]}
        own = {"dissimilarity": self.dissimilarity, "temperature": self.temperature}
        return make_frame(columns | own | self._facts(rows, members))

    def _tree_view(self) -> TreeView:
        is_sorted = not np.allclose(self.linkage[:, 2], self.dissimilarity, rtol=1e-9, atol=1e-300)
        title = "sorted height" if is_sorted else "height"
        if isinstance(self.method, str):
            title += f" ({self.method})"
        view = TreeView(self.linkage, self.leaf_labels, self.data, self.feature_names)
        return view._replace(height_name=title, has_sorted_heights=is_sorted)

    def _evidence(self) -> Evidence:
        notes = []
        if self.data is None:
            notes = ["No p-values: the tree was built from\ndistances, and the tests need the rows"]
        elif not rule_for(self.tau, self.method).is_random:
            notes = ["No p-values: with tau = 0 the\ntree is not randomized"]
        return Evidence(notes=notes, awaits_tests=True)

    def _facts(self, rows: Ints, members: bool) -> dict[str, Any]:
        return MergeFacts.of(self.linkage, self.data, self.leaf_labels).columns(rows, members)

    def __repr__(self) -> str:
        shape = "condensed distances" if self.data is None else f"{self.data.shape[1]} features"
        method, metric = (getattr(it, "__name__", it) for it in (self.method, self.metric))
        return (
            f"MergeLog({len(self.children) + 1} observations, {shape}, method={method!r}, "
            f"metric={metric!r}, tau={self.tau!r})"
        )
