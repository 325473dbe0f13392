"""The clusters that many trees agree on, and the pooled tests that led to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.merge_facts import MergeFacts
from .._common.report.display import Table, format_probability, make_frame
from .._common.types import Adjustment
from .._views import Evidence, TreeView
from ._evidence import gather_evidence
from ._pairs import Clustering
from ._record import Record
from ._table import describe_nuisance, tabulate


@dataclass(frozen=True, eq=False, repr=False)
class Consensus(Record):
    """The clusters that many randomized trees agree on, as `consensus_clusters` returns them.

    The test of k clusters has the null hypothesis that k clusters are enough, each of them one
    Gaussian. It does not test any one pair of these clusters. The review that follows the tests
    can divide or join clusters, so K need not be the number that the tests give.

    Attributes
    ----------
    n_clusters : int
        The number of clusters, K. Groups of fewer than ``min_size`` observations do not count.
    labels : ndarray of shape (n,)
        The cluster of each observation, from 0 in order of first appearance; -1 if unassigned.
    linkage : ndarray of shape (n - 1, 4)
        The consensus tree as SciPy's Z: the average linkage of the trees' mean cophenetic
        distances, in the units of their heights. With ``subjects``, its leaves are the subjects in
        order of first appearance. With sampling, an observation outside the reference set joins the
        nearest one inside it at height 0, or joins above all the clusters if it is unassigned.
        Where the review changed the clusters, the tree is rearranged to have them as branches, and
        an observation that moved joins its nearest neighbour at height 0.
    cut_height : float
        ``fcluster(linkage, cut_height, "distance")`` gives these clusters, and further small ones
        that hold the unassigned observations.
    alpha : float
        The level of each test.
    pvalue, log_pvalue : ndarray
        For each k from 1, twice the median of the trees' p-values, and its natural logarithm. The
        last is the one that was not significant, unless ``max_clusters`` ended the search. `row`,
        `level`, `significant`, `share`, `n_trees` and `valley_pvalue` have the same length.
    row : ndarray
        The merge of `linkage` that goes from k + 1 clusters to k, where the p-value is drawn; -1 if
        there is none.
    level, significant : ndarray
        The level of each test, which is `alpha`, and whether the test rejects.
    share, n_trees : ndarray
        The share of trees with a p-value of at most ``alpha / 2``, and how many trees were tested.
        A test rejects if its share is above one half.
    valley_pvalue : ndarray
        The p-value of a valley, or dip in density, at that merge, as in `SignificantClusters`; NaN
        if there is no merge.
    is_borderline : bool
        Whether a share that decided K lies within 2.5 standard errors of one half, or a decision of
        the review was close. Another seed or sample may then give another K.
    reasons : dict of int to str
        Why the review split or joined a merge, by its row of `linkage`.
    support : ndarray of shape (K,)
        For each cluster, its mean best Jaccard overlap with a cluster of each tree, cut at K.
    confidence : ndarray of shape (n,)
        The mean share of the rest of its cluster that those cuts keep an observation with. For the
        label -1, it is the share of the cuts that leave it unassigned too. An observation outside
        the reference set has the confidence of its nearest one inside, or 0 if it is unassigned.
    sample_size : int or None
        The number of observations in each tree, or None if every tree has all of them.
    corrected_data : ndarray of shape (n, p) or None
        The observations less the effects of the covariates; None without covariates.
    warnings : tuple of HcpvalWarning
        The warnings that were issued.

    See Also
    --------
    consensus_clusters : The method, what it assumes and what it guarantees.
    find_markers : The features in which the clusters differ.
    compare_clusters : A test for each pair of the clusters.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> found = hcpval.consensus_clusters(X, rng=0)
    >>> (found.pvalue < 0.05).tolist(), found.n_trees.tolist()
    ([True, False], [101, 101])
    """

    def to_frame(self, *, adjust: Adjustment | None = None, members: bool = False) -> Any:
        """Return the pooled tests as a pandas DataFrame, with one line for each k.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            Add p-values that are adjusted in this way, as in `MergeTests.to_frame`.
        members : bool, default False
            Add the observations, or the subjects, on the two sides of each merge.

        Returns
        -------
        pandas.DataFrame
            The column ``rank`` holds k. Beside the attributes of each test, there are
            ``borderline`` and ``pvalue_text``, which never underflows. ``reason``, ``height`` and
            ``effect_size`` describe the merge at ``row``, as in `MergeLog.to_frame`. The p-value is
            not a test of that merge.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(30, 2))
        >>> hcpval.consensus_clusters(X, rng=0).to_frame()["rank"].tolist()
        [1]
        """
        columns: dict[str, Any] = {"rank": np.arange(1, len(self.row) + 1), "row": self.row}
        columns |= {"pvalue": self.pvalue, "log_pvalue": self.log_pvalue}
        columns["pvalue_text"] = [format_probability(it) for it in self.log_pvalue]
        columns |= {"significant": self.significant, "share": self.share, "n_trees": self.n_trees}
        columns |= {"borderline": self._are_borderline(), "valley_pvalue": self.valley_pvalue}
        columns["reason"] = self._reasons_at(self.row)
        facts = MergeFacts.for_leaves(self.linkage, self._unit_data(), self._unit_names())
        return self._with_adjusted(make_frame(columns | facts.columns(self.row, members)), adjust)

    def _clustering(self) -> Clustering:
        """Return what `compare_clusters` needs to draw new trees in the same way."""
        settings = self._options
        self._require_known("method", settings.method)
        self._require_known("metric", settings.metric)
        labels, design = self._unit_labels(), self._unit_design()
        return Clustering(
            self._units(), labels, design, settings, self._seed, self._scene[0], self._reference
        )

    def _tree_view(self) -> TreeView:
        method = self._options.method
        title = f"mean height ({method})" if method and isinstance(method, str) else "mean height"
        return self._view_of(self.linkage)._replace(height_name=title)

    def _evidence(self) -> Evidence:
        return gather_evidence(self)

    def _nuisance_lines(self) -> tuple[str, ...]:
        return tuple(describe_nuisance(self))

    def _table(self) -> Table:
        return tabulate(self)
