"""The clusters that many trees agree on, and the pooled tests that led to them."""

import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.analysis import Analysis
from .._common.input.covariates import Coding, encode_covariates
from .._common.input.matching import Axis
from .._common.input.observations import read_new_rows
from .._common.merge_facts import MergeFacts
from .._common.report.adjustment import Adjustable
from .._common.report.alerts import Alert, Kind, Warned, listing, warn
from .._common.report.display import Table, Tabulated, format_probability, make_frame
from .._common.report.frozen import Frozen, probabilities, read_only
from .._common.report.membership import Labelled
from .._common.types import Adjustment, Floats, Ints, Mask
from .._valleys.constants import CLEAR
from .._valleys.scene import Stored
from .._views import Evidence, TreeView
from ._alerts import advise_on_chaining
from .._clusters.assignment import Assigner, embed, fit_assigner
from ._evidence import gather_evidence
from ._pairs import Clustering
from ._pooling import is_borderline
from .._prepare.covariates import Correction, average_units
from ._settings import Settings
from ._table import describe_nuisance, tabulate


@dataclass(frozen=True, eq=False, repr=False)
class Consensus(Frozen, Warned, Tabulated, Labelled, Adjustable):
    """The clusters that many randomized trees agree on, as `consensus_clusters` returns them.

    The test of k clusters has the null hypothesis that k clusters are enough, each of them one
    Gaussian. It does not test any one pair of these clusters.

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
    cut_height : float
        ``fcluster(linkage, cut_height, "distance")`` gives these clusters, and further small ones
        that hold the unassigned observations.
    alpha : float
        The level of each test.
    pvalue, log_pvalue : ndarray
        For k = 1 to K, twice the median of the trees' p-values, and its natural logarithm. The last
        is the one that was not significant, unless ``max_clusters`` ended the search. `row`,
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
        Whether a share that decided K lies within 2.5 standard errors of one half. Another seed may
        then give another K.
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
    _is_capped: bool  # whether the last k that was tested is max_clusters
    _valleys: Floats  # the valley p-value of every merge, or NaN
    _rows_with_valleys: Ints  # the merges below the cut whose valley is clear
    _min_size: int
    _method: str
    _scene: Stored  # of the reference set
    _data: Floats | None
    _feature_names: tuple[Any, ...] | None
    _leaf_labels: tuple[Any, ...] | None  # the names of the observations
    _index: Any
    # A result of version 0.2.0 has none of the fields below, and reads their defaults.
    sample_size: int | None = None
    _settings: dict[str, Any] | None = None
    _seed: int = 0
    _n_averaged: int = 0  # the number of trees in the consensus tree
    _reference: Ints | None = None  # the leaves in the reference set, or None for all
    _n_attached: int = 0  # the number of merges that come before those of the reference set
    _coordinates: Floats | None = None  # observations that have the distances that were given
    _coding: Coding | None = None
    _correction: tuple[Floats, Floats, Floats] | None = None
    _subject_of_row: Ints | None = None
    _subject_names: tuple[Any, ...] | None = None

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_assigner", None)
        for name in ("method", "metric"):
            try:
                pickle.dumps(getattr(self._options, name))
            except (pickle.PicklingError, AttributeError, TypeError):
                # A lambda cannot be stored. Whatever needs it later says so.
                state["_settings"] = state["_settings"] | {name: ""}
        return state

    @property
    def pvalue(self) -> Floats:
        """The pooled p-value of each k. Below 5e-324 it is 0.0: see `log_pvalue`."""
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
        """The p-value of a valley at the merge of each k."""
        return read_only(np.where(self.row < 0, np.nan, self._valleys[self.row]))

    @property
    def is_borderline(self) -> bool:
        """Whether another seed may well give another K."""
        return bool(self._are_borderline().any())

    @property
    def corrected_data(self) -> Floats | None:
        """The observations less the effects of the covariates, with the column means kept."""
        if self._correction is None or self._data is None:
            return None
        return read_only(self._corrected_rows())

    def predict(self, X: ArrayLike, *, covariates: Any = None) -> Ints:
        """Return the most probable cluster of new observations, or -1 if none is near.

        Parameters
        ----------
        X : array_like of shape (m, p)
            New observations of the same features, prepared in the same way. Columns are matched by
            name if both tables have names, and otherwise by position.
        covariates : array_like, Series or DataFrame, optional
            Their covariates, if the clusters were found with some. Every level must be one that
            was fitted. An AnnData supplies them from its ``obs``.

        Returns
        -------
        ndarray of shape (m,)
            Labels as in `labels`.

        See Also
        --------
        predict_proba : The probability of each cluster.

        Notes
        -----
        Each cluster is taken to be a Gaussian in the leading principal components. An observation
        gets -1 if it is much farther from every cluster than the fitted observations are, either
        within those components or outside them. A fitted observation near a boundary may be
        predicted to lie in another cluster than its label says.

        The standardised Euclidean, cosine and correlation distances are allowed for by scaling the
        data. With any other metric that is not Euclidean, or with single linkage, an observation
        takes the label of the nearest fitted one, and `predict_proba` gives only 0 and 1.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> X[20:, 0] += 12
        >>> hcpval.consensus_clusters(X, rng=0).predict([[11, 1], [0, 0], [6, 50]])
        array([ 1,  0, -1])
        """
        rows = self._read_new(X, covariates)
        return self._assigner.classify(rows)

    def predict_proba(self, X: ArrayLike, *, covariates: Any = None) -> Floats:
        """Return the probability of each cluster for new observations.

        Parameters
        ----------
        X : array_like of shape (m, p)
            New observations, as in `predict`.
        covariates : array_like, Series or DataFrame, optional
            Their covariates, as in `predict`.

        Returns
        -------
        ndarray of shape (m, K)
            Each row sums to 1. It assumes that the observation belongs to one of the clusters, so
            it means little where `predict` gives -1.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> X[20:, 0] += 12
        >>> hcpval.consensus_clusters(X, rng=0).predict_proba([[11, 1]]).round(3)
        array([[0., 1.]])
        """
        rows = self._read_new(X, covariates)
        return self._assigner.probabilities(rows)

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
            ``borderline`` and ``pvalue_text``, which never underflows. ``height`` and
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
        units = None if self._data is None else self._units()
        facts = MergeFacts.for_leaves(self.linkage, units, self._subject_names or self._leaf_labels)
        return self._with_adjusted(make_frame(columns | facts.columns(self.row, members)), adjust)

    @property
    def _options(self) -> Settings:
        """The settings, or the defaults where an earlier version did not keep them."""
        if self._settings is not None:
            return Settings(**self._settings)
        method: Any = self._method or "ward"
        return Settings(method, alpha=self.alpha, min_size=self._min_size)

    def _corrected_rows(self) -> Floats:
        rows = next(it for it in (self._data, self._coordinates, self._scene[0]) if it is not None)
        return (
            rows
            if self._correction is None
            else Correction(*self._correction).apply_to_fitted(rows)
        )

    def _units(self) -> Floats:
        """Return what the leaves of the tree stand for: corrected observations, or their means."""
        return average_units(self._corrected_rows(), self._subject_of_row)

    def _read_new(self, X: ArrayLike, covariates: Any) -> Floats:
        """Return new observations, checked and corrected."""
        if self._data is None:
            raise ValueError(
                "These clusters were found from distances, so new observations cannot be placed "
                "among them. Pass the observations themselves to consensus_clusters."
            )
        self._check_kept("metric")
        new = read_new_rows(X, Axis(self._data.shape[1], self._feature_names))
        if self._coding is not None and self._correction is not None:
            design = encode_covariates(covariates, self._coding, X, new.axis)
            return Correction(*self._correction).apply(new.values, design)
        if covariates is not None:
            raise ValueError(
                "These clusters were found without covariates, so their effects are unknown. Leave "
                "covariates out, or pass them to consensus_clusters too."
            )
        return new.values

    @cached_property
    def _assigner(self) -> Assigner:
        """The rule for single observations, which vary more than the means of subjects."""
        rows: Any = slice(None) if self._reference is None else self._reference
        if self._reference is not None and self._subject_of_row is not None:
            rows = np.isin(self._subject_of_row, self._reference)
        examples, settings = self._corrected_rows()[rows], self._options
        return fit_assigner(examples, self.labels[rows], settings, settings.n_components)

    def _may_have_lost_metric(self) -> bool:
        """Tell whether version 0.2.0 stored this result, with a linkage that takes any metric."""
        is_euclidean = self._data is None or self._method in ("ward", "centroid", "median")
        return self._settings is None and not is_euclidean

    def _check_kept(self, *names: str) -> None:
        """Refuse to go on without these settings, or warn if the metric has to be assumed."""
        for name in names:
            if not getattr(self._options, name):
                raise ValueError(
                    f"This result was found with a lambda or a local function as its {name}, "
                    "which pickle could not store. Run consensus_clusters again."
                )
        if self._may_have_lost_metric():
            warn(
                Kind.METRIC_MISMATCH,
                "Version 0.2.0 stored this result without its metric, so the Euclidean one is "
                "assumed. If you used another metric, run consensus_clusters again.",
            )

    def _analysis(self) -> Analysis:
        units, is_lost = self._units(), self._may_have_lost_metric()
        return Analysis(
            labels=self.labels,
            points=self._scene[0] if is_lost else embed(units, units, self._options.metric),
            data=self._data,
            feature_names=self._feature_names,
            row_names=self._leaf_labels,
            subject_of_row=self._subject_of_row,
            design=None if self._correction is None else Correction(*self._correction).design,
            n_components=self._options.n_components,
        )

    def _clustering(self) -> Clustering:
        """Return what `compare_clusters` needs to draw new trees in the same way."""
        settings, units = self._options, self._units()
        self._check_kept("method", "metric")
        labels = self.labels
        if self._subject_of_row is not None:
            labels = labels[np.unique(self._subject_of_row, return_index=True)[1]]
        design = None if self._correction is None else Correction(*self._correction).unit_design
        return Clustering(units, labels, design, settings, self._seed)

    def _tree_view(self) -> TreeView:
        title = f"mean height ({self._method})" if self._method else "mean height"
        view = TreeView(self.linkage, self._leaf_labels, self._data, self._feature_names)
        if (corrected := self.corrected_data) is not None:
            view = view._replace(data=corrected, data_name="corrected for covariates")
        if self._subject_of_row is not None:
            view = view._replace(
                leaves="subjects", leaf_of_row=self._subject_of_row, group_names=self._subject_names
            )
        return view._replace(height_name=title)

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
        """Return the warnings that K is too small which follow from the result alone."""
        alerts = []
        if self.n_clusters < len(self.row):
            message = (
                f"The tests find {len(self.row)} clusters, but no cut of the consensus tree has "
                f"more than {self.n_clusters} of min_size={self._min_size} observations or more, "
                f"so those are given. {advise_on_chaining(self._options.method)}"
            )
            alerts.append(Alert(Kind.FEWER_IN_TREE, message))
        if self._holds_valley():
            message = (
                f"A cluster holds a clear valley, at merge {listing(self._rows_with_valleys, 4)} "
                f"of the tree, so K = {self.n_clusters} is probably too small. Many groups "
                "together can look like one Gaussian. Try significant_clusters with "
                'null="unimodal".'
            )
            alerts.append(Alert(Kind.VALLEY_INSIDE, message))
        return alerts

    def _nuisance_lines(self) -> tuple[str, ...]:
        return tuple(describe_nuisance(self))

    def _table(self) -> Table:
        return tabulate(self)
