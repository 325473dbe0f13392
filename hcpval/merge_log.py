"""The record of a randomized tree, and how to rebuild one from a stored linkage matrix."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._common import tree
from ._common.input.arguments import check_choice, check_method
from ._common.input.covariates import Coding, Covariates, describe_coding
from ._common.input.dataset import Dataset
from ._common.input.trees import read_tree
from ._common.merge_facts import MergeFacts
from ._common.numerics import distances, metrics
from ._common.report.alerts import Warned, records_warnings, warn_each
from ._common.report.display import make_frame
from ._common.report.frozen import read_only
from ._common.types import Floats, Heights, Ints, Method, Metric, Tau
from ._correction import read_corrected
from ._randomized.trees.drawn import DrawnTree
from ._randomized.trees.history import question_origin, require_memory, trace
from ._randomized.trees.rules import rule_for
from ._views import Evidence, TreeView

__all__ = ["MergeLog"]


@dataclass(frozen=True, eq=False, repr=False)
class MergeLog(DrawnTree, Warned):
    """A randomized tree, with everything that is needed to test its merges.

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
        The temperature at which each merge was drawn: a share of a mean dissimilarity of the pairs.
        With ``tau="robust"``, it is 0 for merges of identical observations. With ``tau="local"``,
        it is the temperature at the merge's own dissimilarity.
    log_probability : ndarray of shape (n - 1,)
        The log probability of each merge given the earlier ones. It is computed on first use.
    linkage : ndarray of shape (n - 1, 4)
        The linkage matrix Z.
    method : str or callable
        The linkage method.
    metric : str or callable
        The distance between observations.
    tau : str or float
        The amount of randomization, or the rule that set it.
    data : ndarray of shape (n, p) or None
        A read-only copy of the observations as they were given, or None for condensed input.
    corrected_data : ndarray of shape (n, p) or None
        The observations with the effects of the covariates removed, from which the tree was drawn.
        It is None if there were no covariates.
    design : ndarray of shape (n, d) or None
        The covariates as numbers, without an intercept, or None if none of them varies. It can be
        passed as ``covariates`` to `from_linkage`.
    leaf_labels : tuple or None
        The names of the observations, if the data had any.
    feature_names : tuple or None
        The names of the features, if the data had any.

    See Also
    --------
    randomized_linkage : Draw a tree.
    merge_pvalues : Test its merges.

    Examples
    --------
    >>> import hcpval
    >>> Z, log = hcpval.randomized_linkage([[0.0], [0.1], [5.0], [5.2]], "average", rng=0)
    >>> log.cut(2)
    array([0, 0, 1, 1])
    """

    _coding: Coding | None = None

    @classmethod
    @records_warnings
    def from_linkage(
        cls,
        X: ArrayLike,
        Z: ArrayLike,
        method: Method,
        metric: Metric = "euclidean",
        *,
        tau: Tau,
        heights: Heights = "monotone",
        covariates: Any = None,
    ) -> "MergeLog":
        """Rebuild a log from plain arrays, in O(n²).

        Parameters
        ----------
        X : array_like
            The observations or condensed distances that were given to `randomized_linkage`, in
            the same order, and before any covariates were removed.
        Z : array_like
            The linkage matrix, of which only the first two columns are read. It may also be any
            tree that `from_newick` takes. Such a tree is matched to `X` by name, and keeps the
            order of its merges only if their heights differ.
        method : str or callable
            The linkage method with which the tree was drawn.
        metric : str or callable, default "euclidean"
            The metric with which the tree was drawn.
        tau : {"robust", "auto", "local"} or float
            The randomization with which the tree was drawn, which is the `tau` of its log. It has
            no default, because that of `randomized_linkage` was "auto" before version 0.4.0. Like
            the other settings, it may be a 0-d array from `numpy.load`.
        heights : {"monotone", "raw"}, default "monotone"
            The heights to put in `linkage`, as in `randomized_linkage`.
        covariates : array_like, Series, DataFrame, str or list of str, optional
            The covariates with which the tree was drawn, or the `design` of its log.

        Returns
        -------
        MergeLog
            A log that gives the same p-values as the original one.

        See Also
        --------
        significant_clusters : Test a tree that was not randomized.

        Notes
        -----
        The p-values are valid only if the tree was really drawn from `X` with this `method`,
        `metric`, `tau` and `covariates`. An ordinary tree from SciPy was not, whatever `tau` is
        claimed for it. A mismatch that is certain gets a warning, but most cannot be detected.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(20, 2))
        >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
        >>> again = hcpval.MergeLog.from_linkage(X, Z, "ward", tau=log.tau)
        >>> np.allclose(again.linkage, Z)
        True
        """
        method = check_method(method)
        rule = rule_for(tau, method)
        order = check_choice("heights", heights, tree.HEIGHTS)
        correction = read_corrected(X, covariates, "X")
        given = correction.corrected
        values, n = given.values, given.n
        metric = metrics.check_metric(metric, method, values.ndim == 1)
        children = tree.read_children(read_tree(Z, given.leaf_labels, n), n)
        require_memory(n, method)
        pairs, scaled = distances.measure(values, n, metric)
        rule = rule.for_data(values, n)
        dissimilarity, temperature, log_probability = trace(pairs, scaled, children, method, rule)
        if rule.is_random:
            question_origin(values, pairs, scaled, children, method, rule, log_probability.sum())
        matrix = tree.linkage_matrix(children, dissimilarity, order if rule.is_random else "raw")
        log = cls._assemble(given, matrix, dissimilarity, temperature, (method, metric, rule.tau))
        log = replace(log, **correction.log_fields())
        warn_each(correction.alerts())
        vars(log)["log_probability"] = read_only(log_probability)
        return log

    def to_frame(self, *, members: bool = False) -> Any:
        """Return the merges as a pandas DataFrame, with one line for each row of Z.

        Parameters
        ----------
        members : bool, default False
            Whether to add ``left_members`` and ``right_members``, which name the observations on
            each side.

        Returns
        -------
        pandas.DataFrame
            Each merge's ``row``, its two children and their sizes, its ``dissimilarity``,
            ``temperature`` and ``height``, and its ``effect_size``. That is the Euclidean distance
            between the two sides' means, in pooled standard deviations along the line between them.
            It is NaN for two single observations, and for a tree of distances. It is a description
            and not a test: even noise that is cut in two has an effect size of about 2.6.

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
        view = TreeView(self.linkage, self.leaf_labels, self._clustered, self.feature_names)
        if self.design is not None:
            view = view._replace(data_name="corrected for covariates")
        return view._replace(height_name=title, has_sorted_heights=is_sorted)

    def _evidence(self) -> Evidence:
        notes = []
        if self.data is None:
            notes = ["No p-values: the tree was built from\ndistances, and the tests need the data"]
        elif not rule_for(self.tau, self.method).is_random:
            notes = ["No p-values: with tau = 0 the\ntree is not randomized"]
        return Evidence(notes=notes, awaits_tests=True)

    def _facts(self, rows: Ints, members: bool) -> dict[str, Any]:
        return MergeFacts.for_leaves(self.linkage, self._clustered, self.leaf_labels).columns(
            rows, members
        )

    @property
    def _clustered(self) -> Floats | None:
        """The observations from which the tree was drawn, or None for condensed input."""
        return self.data if self.corrected_data is None else self.corrected_data

    def _dataset(self) -> Dataset:
        """Return the observations as they were given, with their covariates."""
        rows = self._given() if self.data is None else self._given()._replace(values=self.data)
        design = np.empty((rows.n, 0)) if self.design is None else self.design
        covariates = None if self._coding is None else Covariates(design, self._coding)
        return Dataset(rows, covariates).kept(self.data is not None)

    def _covariate_lines(self) -> tuple[str, ...]:
        """Return the line with which a printed result names the covariates, if there are any."""
        if self._coding is None:
            return ()
        return (f"Allowing for covariates: {describe_coding(self._coding)}.",)

    def __repr__(self) -> str:
        shape = "condensed distances" if self.data is None else f"{self.data.shape[1]} features"
        method, metric = (getattr(it, "__name__", it) for it in (self.method, self.metric))
        covariates = f", covariates: {describe_coding(self._coding)}" if self._coding else ""
        return (
            f"MergeLog({len(self.children) + 1} observations, {shape}, method={method!r}, "
            f"metric={metric!r}, tau={self.tau!r}{covariates})"
        )
