"""The clusters that many trees agree on, and the pooled tests that led to them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.analysis import Analysis
from .._common.merge_facts import MergeFacts
from .._common.report.adjustment import Adjustable
from .._common.report.alerts import Alert, Kind, Warned, counted, listing
from .._common.report.display import Table, Tabulated, format_bound, format_probability, make_frame
from .._common.report.frozen import Frozen, probabilities, read_only
from .._common.report.membership import Labelled
from .._common.types import Floats, Ints, Mask
from .._randomized.search.pooling import is_borderline
from .._splits.constants import CLEAR
from .._splits.valley.scene import Stored
from .._splits.valley.tail import as_shown
from .._views import Evidence, TreeView
from ._evidence import gather_evidence

_NOTES = {
    "pvalue": "that k clusters are enough, pooled over the trees; it tests no one pair of clusters",
    "share": "of the trees with a p-value of alpha / 2 or less; over one half rejects",
    "valley_pvalue": "for a dip in density at the split into k + 1 clusters; calibrated, not exact",
}


@dataclass(frozen=True, eq=False, repr=False)
class Consensus(Frozen, Warned, Tabulated, Labelled, Adjustable):
    """The clusters that many randomized trees agree on.

    The *rank* k is the test that k clusters are enough. Its null is that each is one Gaussian. It
    does not test any one pair of these clusters.

    Attributes
    ----------
    n_clusters : int
        K. Rows in clusters of under `min_size` do not count.
    labels : ndarray of shape (n,)
        The cluster of each observation, from 0 in order of first appearance; -1 for none.
    linkage : ndarray of shape (n - 1, 4)
        The average linkage of the trees' mean cophenetic distances, in the units of their heights.
        Each row lies in the cluster that it is nearest to by those distances.
    cut_height : float
        ``fcluster(linkage, cut_height, "distance")`` gives these clusters, and the small ones.
    alpha : float
    pvalue, log_pvalue : ndarray
        For the ranks 1 to K, twice the median of the trees' p-values, and its natural logarithm.
        The last is the one that was not significant, unless `max_clusters` ended the search. The
        next six are aligned with it.
    row : ndarray
        The merge of `linkage` that goes from k + 1 clusters to k, where the p-value is drawn; -1 if
        there is none.
    level, significant : ndarray
        The level of each test, which is `alpha`, and whether the test rejects.
    share, n_trees : ndarray
        The share of trees with a p-value of at most ``alpha / 2``, and how many trees were tested.
        A rank is significant if its share is above one half.
    valley_pvalue : ndarray
        For a valley at that merge, as in `SignificantClusters`; NaN if there is no merge.
    is_borderline : bool
        Whether a share that decided K lies within 2.5 standard errors of one half. Another seed may
        then give another K.
    support : ndarray of shape (K,)
        For each cluster, its mean best Jaccard overlap with a cluster of each tree, cut at K.
    confidence : ndarray of shape (n,)
        The mean share of the rest of its cluster that those cuts keep an observation with. For the
        label -1, the share of them that leave it in no cluster too.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> found = hcpval.consensus_clusters(X, rng=0)
    >>> (found.pvalue < 0.05).tolist(), found.n_trees.tolist()
    ([True, False], [101, 101])
    """

    n_clusters: int
    labels: Ints
    linkage: Floats
    cut_height: float
    alpha: float
    log_pvalue: Floats
    share: Floats
    n_trees: Ints
    row: Ints
    support: Floats
    confidence: Floats
    _is_capped: bool  # whether the last rank is max_clusters
    _valleys: Floats  # the valley p-value of every merge, or NaN
    _rows_with_valleys: Ints  # the merges below the cut whose valley is clear
    _min_size: int
    _method: str
    _scene: Stored
    _data: Floats | None
    _feature_names: tuple[Any, ...] | None
    _leaf_labels: tuple[Any, ...] | None
    _index: Any

    @property
    def pvalue(self) -> Floats:
        """The pooled p-value of each rank. Below 5e-324 it is 0.0: see `log_pvalue`."""
        return probabilities(self.log_pvalue)

    @property
    def level(self) -> Floats:
        """The level of each pooled test, which is `alpha`."""
        return read_only(np.full(len(self.row), self.alpha))

    @property
    def significant(self) -> Mask:
        """Whether each pooled test rejects, which means that k clusters are too few."""
        return read_only(self.share > 0.5)

    @property
    def valley_pvalue(self) -> Floats:
        """The p-value of a valley at each rank's merge."""
        return read_only(np.where(self.row < 0, np.nan, self._valleys[self.row]))

    @property
    def is_borderline(self) -> bool:
        """Whether another seed may well give another K."""
        return bool(self._are_borderline().any())

    def to_frame(self, *, adjust: str | None = None, members: bool = False) -> Any:
        """Return the pooled tests as a pandas DataFrame, one line per rank.

        Parameters
        ----------
        adjust, members
            As in `MergeTests.to_frame`.

        Returns
        -------
        pandas.DataFrame
            The aligned arrays above, whether the rank is ``significant`` or ``borderline``, and
            ``pvalue_text``, which never underflows. ``height`` and ``effect_size`` describe the
            merge at ``row``, as in `MergeLog.to_frame`. The p-value is not a test of that merge.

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
        facts = MergeFacts.of(self.linkage, self._data, self._leaf_labels)
        return self._with_adjusted(make_frame(columns | facts.columns(self.row, members)), adjust)

    def _analysis(self) -> Analysis:
        points = self._scene[0] if self._data is None else self._data
        return Analysis(self.labels, points, self._data, self._feature_names, self._leaf_labels)

    def _tree_view(self) -> TreeView:
        title = f"mean height ({self._method})" if self._method else "mean height"
        names = self._leaf_labels
        return TreeView(self.linkage, names, self._data, self._feature_names, height_name=title)

    def _evidence(self) -> Evidence:
        return gather_evidence(self)

    def _log_pvalues(self) -> Floats:
        return self.log_pvalue

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        return self._leaf_labels, self._index

    def _are_borderline(self) -> Mask:
        found = np.array([is_borderline(*it) for it in zip(self.share, self.n_trees, strict=True)])
        found[-1] &= not self._is_capped
        return found

    def _lacks_valleys(self) -> bool:
        """Tell whether there are splits, and none of them has a valley."""
        return (
            self.n_clusters > 1 and not (self.valley_pvalue[: self.n_clusters - 1] <= CLEAR).any()
        )

    def _holds_valley(self) -> bool:
        """Tell whether a cluster that no cap kept whole has a clear valley inside."""
        return bool(self._rows_with_valleys.size) and not (self._is_capped and self.share[-1] > 0.5)

    def _alerts(self) -> list[Alert]:
        """Return what makes K too small. These are warnings as well as lines of the print."""
        alerts = []
        if self.n_clusters < len(self.row):
            alerts.append(
                Alert(
                    Kind.FEWER_IN_TREE,
                    f"The tests find {len(self.row)} clusters, but no cut of the consensus tree "
                    f"has more than {self.n_clusters} of min_size={self._min_size} rows or more, "
                    "so those are given. Use a linkage that chains less, such as 'ward'.",
                )
            )
        if self._holds_valley():
            alerts.append(
                Alert(
                    Kind.VALLEY_INSIDE,
                    f"A cluster holds a clear valley, at row {listing(self._rows_with_valleys, 4)} "
                    f"of the tree, so K = {self.n_clusters} is probably too small. Many groups "
                    "together can look like one cloud. Try significant_clusters with "
                    'null="unimodal".',
                )
            )
        return alerts

    def _remarks(self) -> list[str]:
        remarks = []
        if self.n_clusters == 1 and self.share[0] <= 0.5:
            remarks.append("One cluster was not rejected, which does not rule clusters out.")
        if self._is_capped and self.share[-1] > 0.5:
            remarks.append("The search stopped at max_clusters. More clusters are significant.")
        if self.is_borderline:
            ranks = listing(np.flatnonzero(self._are_borderline()) + 1)
            remarks.append(
                f"K is borderline: about half the trees reject k = {ranks}, so another seed may "
                "give another K. Report that, or raise n_trees."
            )
        if self._lacks_valleys():
            remarks.append(
                "No split has a valley, so these may be pieces of one skewed cloud. "
                'significant_clusters with null="unimodal" leaves such a cloud whole.'
            )
        return remarks + [alert.message for alert in self._alerts()]

    def _table(self) -> Table:
        sizes, n_left = np.bincount(self.labels + 1)[1:], np.count_nonzero(self.labels < 0)
        title = (
            f"Consensus of {counted(self.n_trees.max(), 'tree')}: K = {self.n_clusters} at alpha = "
            f"{self.alpha:g} (a cluster is one Gaussian); cluster sizes {listing(sizes)}"
        ) + f", plus {counted(n_left, 'straggler')}" * bool(n_left)
        support = f"Support of each cluster: {listing([f'{it:.2f}' for it in self.support])}."

        def line(i: int) -> dict[str, str]:
            valley = self.valley_pvalue[i]
            return {
                "k": str(i + 1),
                "pvalue": format_probability(self.log_pvalue[i]),
                "share": f"{self.share[i]:.2f}",
                "n_trees": str(self.n_trees[i]),
                "valley_pvalue": "-" if math.isnan(valley) else format_bound(*as_shown(valley)),
                "verdict": "too few clusters" if self.share[i] > 0.5 else "not rejected",
            }

        lines = [title, *[support] * (self.n_clusters > 1), *self._remarks()]
        return Table(lines, len(self.row), line, _NOTES)
