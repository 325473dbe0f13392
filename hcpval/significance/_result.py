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
    `statistic` to `clear_gap` have one entry for each entry of `row`.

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
    alpha : float
        The overall level.
    null : str
        The null hypothesis that was used: "unimodal", "gaussian" or "uniform".
    row : ndarray
        The tested merges, as rows of `linkage` from the root down. Under "unimodal" these are all
        the forks.
    statistic : ndarray
        Under "unimodal", the depth of the valley as a z-score. Otherwise, the separation of the
        merge's observations, from 0 to 1.
    pvalue : ndarray
        Under "unimodal" this is `valley_pvalue`, and otherwise it is the rotation test's p-value.
        If no Monte Carlo draw was as extreme as the data, that is one over the number of draws plus
        one, and it is printed with "≤".
    level : ndarray
        The share of `alpha` at which each merge is tested.
    significant : ndarray of bool
        Whether the merge was split. That is so if its p-value is at most its level, and under
        "unimodal" also for the other reasons that `ground` lists.
    valley_pvalue : ndarray
        The p-value for a valley between the two sides, or NaN if the merge is not a fork. It is
        calibrated, not exact. Below 0.001 it is extrapolated, and is printed as "≤ 0.001". A very
        unbalanced fork gets 1 if its smaller side shows no valley against a sample of the other.
    ground : ndarray of str
        Why the merge was split: "valley here", "valley below" or "rotation test". It is "" if the
        merge was not split, and "over max_clusters" if a significant split had to be undone.
    uniform_pvalue : ndarray
        The p-value of the rotation test against a uniform distribution, or NaN if it was not made.
    combined_pvalue : ndarray
        Under "unimodal", Fisher's combination of those two p-values where both exist, or else NaN.
    clear_gap : ndarray of bool
        Whether this split itself is clear. It must be significant, have a `valley_pvalue` of 0.05
        or less, and separate none of the `gradient_pairs`. Under the other nulls, its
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
    >>> found = hcpval.significant_clusters(X, null="unimodal", rng=0)
    >>> found.n_clusters, found.ground[found.significant].tolist()
    (2, ['valley here'])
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
            The arrays that are aligned with `row`, the sizes of the two sides, ``pvalue_text``, and
            the ``height`` and ``effect_size`` of `MergeLog.to_frame`.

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
        columns |= {name: getattr(self, name) for name in (*names, "combined_pvalue")}
        layout, data = self._layout(), self._unit_data()
        if data is None and self._scene[0].size:
            data = self._scene[0]
        facts = MergeFacts(self.linkage, layout.order, layout.edges, data, self._unit_names())
        return self._with_adjusted(make_frame(columns | facts.columns(self.row, members)), adjust)

    def _evidence(self) -> Evidence:
        return gather_evidence(self)

    def _table(self) -> Table:
        return build_table(self)
