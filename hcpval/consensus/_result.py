"""The clusters that many trees agree on, and the pooled tests that led to them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._clusters.assignment import Rule
from .._clusters.result import Clusters
from .._common.input.dataset import Dataset
from .._common.merge_facts import MergeFacts
from .._common.report.alerts import Kind, counted, listing
from .._common.report.display import Table, format_bound, format_probability, make_frame
from .._common.report.frozen import probabilities, read_only, storable
from .._common.types import Adjustment, Floats, Ints, Mask
from .._prepare.covariates import Correction
from .._review.decisions import Decision
from .._valleys.scene import Scene, Stored
from .._valleys.tail import as_shown
from .._views import Evidence, Finding, SplitView, TreeView, Valleys, Verdict
from ._pooling import is_borderline
from ._settings import Settings

_LEGEND = {
    Verdict.SIGNIFICANT: "evidence of more clusters",
    Verdict.NOT_SIGNIFICANT: "no evidence of more",
}
_NOTES = {
    "pvalue": "tests that k Gaussians are enough, pooled over the trees; it tests no single pair",
    "share": "the share of trees with a p-value of at most alpha / 2; more than half rejects",
    "valley_pvalue": "tests for a dip in density at the split into k + 1; calibrated, not exact",
}


@dataclass(frozen=True, eq=False, repr=False)
class Consensus(Clusters):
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
    sample_size: int | None
    _dataset: Dataset
    _correction: Correction | None
    _coordinates: Floats | None  # (n, q): observations that have the distances that were clustered
    _settings: dict[str, Any]
    _seed: int
    _moot: tuple[int, ...]  # the tests that stopped in doubt, since K was the same either way
    _is_capped: bool  # whether the last k that was tested is max_clusters
    _valleys: Floats  # the valley p-value of every merge, or NaN
    _decisions: tuple[Decision, ...]
    _scene: Stored  # of the reference set
    _n_averaged: int  # the number of trees in the consensus tree
    _reference: Ints | None  # the leaves in the reference set, or None for all
    _n_attached: int  # the number of merges that come before those of the reference set

    def __getstate__(self) -> dict[str, Any]:
        functions = {name: storable(self._settings[name]) for name in ("method", "metric")}
        return super().__getstate__() | {"_settings": self._settings | functions}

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
        return bool(self._are_borderline().any()) or super().is_borderline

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

    @property
    def _options(self) -> Settings:
        return Settings(**self._settings)

    def _rule(self) -> Rule:
        return self._options.rule

    def _units(self) -> Floats:
        return super()._units() if self._coordinates is None else self._units_of(self._coordinates)

    def _example_rows(self) -> Ints | slice:
        if self._reference is None:
            return slice(None)
        if self._subjects is None:
            return self._reference
        return np.flatnonzero(np.isin(self._subjects.codes, self._reference))

    def _log_pvalues(self) -> Floats:
        return self.log_pvalue

    def _are_borderline(self) -> Mask:
        found = np.array([is_borderline(*it) for it in zip(self.share, self.n_trees, strict=True)])
        found[list(self._moot)] = False
        found[-1] &= not self._is_capped
        found[self.n_clusters :] = False  # The review joined what those tests would have split.
        return found

    def _tree_view(self) -> TreeView:
        method = self._options.method
        title = f"mean height ({method})" if method and isinstance(method, str) else "mean height"
        return self._view_of(self.linkage)._replace(height_name=title)

    def _evidence(self) -> Evidence:
        """Return the pooled test of each k, at the merge that goes from k + 1 clusters to k."""
        findings = [
            Finding(
                row=row,
                log_pvalue=float(self.log_pvalue[i]),
                log_level=math.log(self.alpha),
                verdict=Verdict.SIGNIFICANT if self.significant[i] else Verdict.NOT_SIGNIFICANT,
                k=i + 1,
            )
            for i, row in enumerate(self.row.tolist())
            if row >= 0
        ]
        fewest, trees = self.n_trees.min(), counted(self.n_trees.max(), "tree")
        if fewest < self.n_trees.max():
            trees = f"{fewest:,} to {trees}"
        notes = [f"tests of K Gaussian clusters,\neach pooled over {trees}"]
        if self.sample_size is not None:
            notes[0] += f"\non samples of {self.sample_size:,}"
            notes[0] += "" if self._subjects is None else " subjects"
        if self._correction is not None:
            notes.append("allowing for covariates")
        if self._options.n_components:
            notes.append("in whitened components")
        return Evidence(
            self._with_reasons(findings),
            _LEGEND,
            notes,
            labels=self.labels,
            alpha=self.alpha,
            caveat="borderline" if self.is_borderline else "",
            cut_height=self.cut_height,
            valleys=self._valley_view(),
        )

    def _valley_view(self) -> Valleys:
        splits = [it.row for it in self._decisions if it.is_split]
        others = [it.row for it in self._decisions if not it.is_split and it.reason]
        tested = [it for it in self.row.tolist() if it >= 0]
        others += [*tested[self.n_clusters - 1 :], *(it.row for it in self._decisions)]
        splits = splits or tested[: self.n_clusters - 1]
        rows = splits, [it for it in others if it not in splits]
        return Valleys("a cluster is one group", self._options.min_size, *rows, self._view_split)

    def _view_split(self, row: int) -> SplitView:
        n, scene, own_row = len(self.linkage) + 1, Scene(*self._scene), row - self._n_attached
        children = self.linkage[row, :2].astype(np.int64)
        sizes = [1 if node < n else int(self.linkage[node - n, 3]) for node in children]
        # The scene holds only the reference set, and its merges.
        is_drawn = 0 <= own_row < len(scene.children) and min(sizes) >= self._options.min_size
        is_drawn = is_drawn and scene.layout.side_sizes()[own_row].min() >= 2
        picture = scene.picture(own_row) if is_drawn else None
        verdict = "split" if self.linkage[row, 2] > self.cut_height else "not split"
        verdict += f" ({self.reasons[row]})" if row in self.reasons else ""
        return SplitView(sizes, verdict, self._valleys[row], picture)

    def _table(self) -> Table:
        """Return the clusters in a few sentences, above the test of each k."""
        sizes, n_left = np.bincount(self.labels + 1)[1:], np.count_nonzero(self.labels < 0)
        n_trees = counted(max(self._n_averaged, self.n_trees.max()), "tree")
        title = (
            f"Consensus of {n_trees}: K = {self.n_clusters} at alpha = {self.alpha:g}; "
            f"cluster sizes {listing(sizes)}"
        )
        lines = [f"{title}, plus {n_left:,} unassigned" if n_left else title]
        if self.n_clusters > 1:
            support = listing([f"{it:.2f}" for it in self.support])
            lines.append(f"Support of each cluster: {support}.")
        valley_pvalues = self.valley_pvalue

        def line(i: int) -> dict[str, str]:
            valley = valley_pvalues[i]
            return {
                "k": str(i + 1),
                "pvalue": format_probability(self.log_pvalue[i]),
                "share": f"{self.share[i]:.2f}",
                "n_trees": str(self.n_trees[i]),
                "valley_pvalue": "-" if math.isnan(valley) else format_bound(*as_shown(valley)),
                "verdict": "rejected" if self.significant[i] else "not rejected",
            }

        return Table([*lines, *self._input_lines(), *self._caveats()], len(self.row), line, _NOTES)

    def _nuisance_lines(self) -> list[str]:
        """Return a sentence on the covariates and one on the subjects, if there are any."""
        lines = self._covariate_lines()
        if self._subjects is not None:
            n_subjects = len(self._subjects.names)
            lines.append(
                f"The means of {n_subjects:,} subjects were clustered. The sizes count their "
                f"{len(self.labels):,} observations."
            )
        return lines

    def _input_lines(self) -> list[str]:
        """Return a sentence for each thing that was done to the observations before clustering."""
        lines = self._nuisance_lines()
        units = "observations" if self._subjects is None else "subjects"
        if n_components := self._options.n_components:
            lines.append(f"Up to {counted(n_components, 'principal component')} were whitened.")
        if self.sample_size is not None:
            lines.append(
                f"Each tree was built on a random sample of {self.sample_size:,} of the "
                f"{len(self.linkage) + 1:,} {units}."
            )
        return lines

    def _caveats(self) -> list[str]:
        """Return the review's reasons, and a sentence for each reason to read K with care."""
        lines = self._reason_lines()
        if self.n_clusters == 1 and not self.significant[0]:
            lines.append("One cluster was not rejected, which does not rule clusters out.")
        if self._is_capped and self.significant[-1]:
            lines.append("The search stopped at max_clusters. More clusters are significant.")
        if self._are_borderline().any():
            ks = listing(np.flatnonzero(self._are_borderline()) + 1)
            lines.append(
                f"K is borderline: about half the trees reject k = {ks}, so another seed may give "
                "another K. Report that, or raise n_trees."
            )
        lines += self._borderline_lines()
        return lines + [it.message for it in self.warnings if it.kind is Kind.TIGHT_GROUPS]
