"""The clusters that were found, and the tests that led to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.merge_facts import MergeFacts
from .._common.report.display import Table, format_bound, make_frame
from .._common.types import Adjustment
from .._views import Evidence
from ._evidence import gather_evidence
from ._record import Record
from ._table import build_table


@dataclass(frozen=True, eq=False, repr=False)
class SignificantClusters(Record):
    """The clusters of a tree, and the tests that led to them.

    `significant_clusters` returns this. A *fork* is a merge with ``min_size`` observations or more
    on both sides, and a *valley* is a dip in density between those sides. The arrays from
    `test` to `clear_gap` have one entry for each entry of `row`.

    Attributes
    ----------
    n_clusters : int
        The number of clusters, K. Unassigned observations do not count.
    labels : ndarray of shape (n,)
        The cluster of each observation, numbered from 0 in order of first appearance. An
        observation that is unassigned, or that was given in no group, has -1.
    linkage : ndarray of shape (leaves - 1, 4)
        The tree, with its own heights, or with Ward's if it came without any. Its leaves are the
        observations, or else the subjects, the given groups or the k-means cells.
    cut_height : float
        A height at which ``fcluster(linkage, cut_height, "distance")`` gives these clusters, apart
        from any unassigned observations, or NaN if no single height does.
    reasons : dict of int to str
        Under "auto", why the review split or joined a merge, by its row of `linkage`.
    is_borderline : bool
        Whether a decision was close, so that another seed or sample may give another K.
    alpha : float
        The overall level.
    null : str
        The null hypothesis that was used: "auto", "unimodal", "gaussian" or "uniform".
    row : ndarray
        The tested merges, as rows of `linkage` from the root down. Under "auto" these are the
        merges between clusters and the top fork of each cluster, and under "unimodal" all forks.
    test : ndarray of str
        The test that `statistic` and `pvalue` belong to: "valley", "gap", "far group" or
        "rotation". A gap is a valley that is found without the tree, in principal components at
        unit variance. Under "auto" it is the one that first divided those observations, or that
        left them whole.
    statistic : ndarray
        The depth of a valley as a z-score, or the rotation test's separation, from 0 to 1.
    pvalue : ndarray
        The p-value of that test. If no Monte Carlo draw was as extreme as the data, it is one over
        the number of draws plus one, and it is printed with "≤".
    level : ndarray
        The share of `alpha` at which each merge is tested.
    significant : ndarray of bool
        Whether the merge was split, on the grounds in `ground`. Under "auto" a merge with a small
        p-value is not split if the review finds only one group there.
    valley_pvalue : ndarray
        The p-value for a valley between the two sides, or NaN if the merge is not a fork. It is
        calibrated, not exact. Below 0.001 it is extrapolated, and is printed as "≤ 0.001". A very
        unbalanced fork gets 1 if its smaller side shows no valley against a sample of the other.
    ground : ndarray of str
        Why the merge was split: "valley here", "valley below", "gap", "far group" or "rotation
        test". It is "" if it was not split, and "over max_clusters" if a significant split was
        undone.
    uniform_pvalue : ndarray
        The p-value of the rotation test against a uniform distribution, or NaN if it was not made.
    combined_pvalue : ndarray
        Under "unimodal", Fisher's combination of those two p-values where both exist, or else NaN.
    clear_gap : ndarray of bool
        Whether this split itself is clear. It must be significant, have a `valley_pvalue` of 0.05
        or less, and separate none of the `gradient_pairs`. Under "gaussian" and "uniform", its
        `uniform_pvalue` must also be within the level.
    gaussian_pvalue : ndarray of shape (K,)
        The p-value of the rotation test that each cluster is one Gaussian, on at most 400 of its
        observations. A small one may mean overlapping groups, or only a skewed or flat cluster.
    gradient_pairs : ndarray of shape (m, 2)
        Pairs of clusters that touch with no valley there. They may be parts of one gradient.
    merged_groups : dict of int to list, or None
        With ``labels=``, the names of the given groups in each cluster. Unassigned groups are
        listed under -1.
    n_cells : int
        The number of k-means cells that served as leaves, or 0.
    negative_share : float
        With ``metric=``, the share of negative eigenvalues, which the coordinates leave out.
    n_components : int
        The number of whitened principal components that were tested, or 0 without ``whiten=``.
    corrected_data : ndarray of shape (n, p) or None
        The observations less the effects of the covariates; None without covariates.
    n_subjects : int
        The number of subjects whose means were clustered, or 0 without ``subjects=``. With
        subjects, the sizes and members of merges are those of subjects.

    See Also
    --------
    significant_clusters : The function that makes this result, and its assumptions.
    plot_dendrogram : Draw the tree with its tests.
    plot_split : Draw the valley at a merge.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> found = hcpval.significant_clusters(X, rng=0)
    >>> found.n_clusters, found.reasons
    (2, {38: 'clear valley'})
    """

    def to_frame(self, *, adjust: Adjustment | None = None, members: bool = False) -> Any:
        """Return the tests as a pandas DataFrame, with one line for each tested merge.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            Add a column of p-values that are adjusted by this method.
        members : bool, default False
            Add the names of the observations, or of the subjects, on each side of each merge.

        Returns
        -------
        pandas.DataFrame
            The arrays that are aligned with `row`, the sizes of the two sides, ``pvalue_text``,
            ``reason``, and the ``height`` and ``effect_size`` of `MergeLog.to_frame`.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> hcpval.significant_clusters(X, rng=0).to_frame()["row"].tolist()
        [38]
        """
        left, right = self._layout().side_sizes()[self.row].T
        columns = {"row": self.row, "left_size": left, "right_size": right}
        columns |= {"statistic": self.statistic, "pvalue": self.pvalue}
        columns |= {"pvalue_text": np.array([format_bound(*it) for it in self._shown()], str)}
        names = "level", "significant", "uniform_pvalue", "clear_gap", "valley_pvalue", "ground"
        columns |= {name: getattr(self, name) for name in (*names, "combined_pvalue", "test")}
        columns["reason"] = self._reasons_at(self.row)
        layout, data = self._layout(), self._unit_data()
        if data is None and self._scene[0].size:
            data = self._scene[0]
        facts = MergeFacts(self.linkage, layout.order, layout.edges, data, self._unit_names())
        return self._with_adjusted(make_frame(columns | facts.columns(self.row, members)), adjust)

    def _evidence(self) -> Evidence:
        return gather_evidence(self)

    def _table(self) -> Table:
        return build_table(self)
