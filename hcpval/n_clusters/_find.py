"""Choose the number of clusters by testing merges from the bottom of the tree up.

`SpendingRule` chooses the merges and their levels, and `choose` tests them and reviews the cut.
"""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._clusters.assignment import Rule
from .._clusters.result import Clusters
from .._common.input.dataset import Dataset
from .._common.report.alerts import counted, listing, records_warnings, warn_each
from .._common.report.display import Table, format_probability
from .._common.report.frozen import probabilities, read_only
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers
from .._common.types import Adjustment, Covariance, Floats, Ints, Mask, Spending
from .._prepare.confounding import confounding_alerts
from .._prepare.covariates import Correction
from .._randomized.engine.alerts import NOTES, data_alerts
from .._randomized.engine.solving import MeanSolver
from .._randomized.statistics.base import NO_VARIANCE
from .._randomized.statistics.model import TITLES
from .._review.branches import cut_height
from .._review.decisions import Decision
from .._views import Evidence, TreeView, Verdict
from ..inference import MergeTests
from ..merge_log import MergeLog
from ._choice import are_tiny, choose, set_up_review
from ._spending import SpendingRule

__all__ = ["ClusterEstimate", "estimate_n_clusters"]

_MOST_ABOVE = 20
_LEGEND = {Verdict.ABOVE_THE_CUT: "above the cut: played no\npart in choosing K"}
_NOTES = {"level": "this test's share of alpha; a p-value below it is significant"} | NOTES


@dataclass(frozen=True, eq=False, repr=False)
class ClusterEstimate(Clusters):
    """The number of clusters, and the tests that led to it.

    Attributes
    ----------
    n_clusters : int
        The estimated number of clusters, K. Unassigned observations do not count.
    labels : ndarray of shape (n,)
        The cluster of each observation, numbered from 0 in order of first appearance. A branch that
        is too small to be a cluster, and joins the tree above a split, has the label -1.
    cut_height : float
        A height at which ``fcluster(Z, cut_height, "distance")`` gives these clusters, apart from
        any unassigned observations. It is NaN if no single height does.
    reasons : dict of int to str
        Why the review split or joined a merge, by its row of `linkage`.
    is_borderline : bool
        Whether a decision of the review was close. Another tree may give another K in any case.
    tests : MergeTests
        The merges that were tested, in order, up to the first that was rejected.
    tests_above : MergeTests
        The tests of the other merges that were split or joined, or of the top 20 if there are more.
        They are computed on first use, are not adjusted, and played no part in choosing K.
    log_alpha : ndarray
        The natural logarithm of the level of each of `tests`.
    alpha : float
        The overall level.
    linkage : ndarray of shape (n - 1, 4)
        The tree that was cut.
    row, pvalue, log_pvalue : ndarray
        The merge, the p-value and the log p-value of each of `tests`.
    level, significant : ndarray
        The level of each of `tests`, and whether it was rejected.

    See Also
    --------
    estimate_n_clusters : The function that returns this result.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(40, 2))
    >>> cut = hcpval.estimate_n_clusters(hcpval.randomized_linkage(X, "ward", rng=0)[1])
    >>> cut.n_clusters, bool((cut.tests.log_pvalue < cut.log_alpha).any())
    (1, False)
    """

    n_clusters: int
    labels: Ints
    cut_height: float
    tests: MergeTests
    log_alpha: Floats
    alpha: float
    _spending: str
    _n_min: float
    _decisions: tuple[Decision, ...]
    _covariance: Any
    _n_jobs: int | None

    @property
    def linkage(self) -> Floats:
        """The linkage matrix of the tree that was cut."""
        return self.tests._log.linkage

    @property
    def row(self) -> Ints:
        """The merges that were tested, as rows of `linkage`."""
        return self.tests.row

    @property
    def pvalue(self) -> Floats:
        """The p-value of each tested merge. Below 5e-324 it is 0.0: see `log_pvalue`."""
        return self.tests.pvalue

    @property
    def log_pvalue(self) -> Floats:
        """The natural logarithm of `pvalue`, which never underflows."""
        return self.tests.log_pvalue

    @property
    def level(self) -> Floats:
        """The share of `alpha` that each test was given."""
        return probabilities(self.log_alpha)

    @property
    def significant(self) -> Mask:
        """Whether each tested merge was rejected. The review may still have joined its sides."""
        is_small = self.log_pvalue < self.log_alpha
        return read_only(np.asarray(is_small | (self.tests.status == NO_VARIANCE)))

    @cached_property
    def tests_above(self) -> MergeTests:
        """The tests of up to 20 further merges that were split or joined, computed on first use."""
        log, n = self.tests._log, len(self.labels)
        decided = set(self.reasons or range(n - self.n_clusters, n - 1))
        rows = sorted(decided - set(self.row.tolist()))[-_MOST_ABOVE:]
        if not rows:
            return MergeTests((), np.array([], dtype=np.int64), log)
        solver = MeanSolver.for_log(log, self._covariance)
        answers = solver.answer_rows(rows, count_workers(self._n_jobs), None)
        return MergeTests(answers, np.array(rows, dtype=np.int64), log)

    @property
    def corrected_data(self) -> Floats | None:
        """The observations from which the tree was drawn, or None if there were no covariates."""
        return self.tests._log.corrected_data

    @cached_property
    def _dataset(self) -> Dataset:  # type: ignore[override]
        return self.tests._log._dataset()

    @cached_property
    def _correction(self) -> Correction | None:  # type: ignore[override]
        """The slopes that least squares removed before the tree was drawn."""
        (rows, covariates, _), corrected = self._dataset, self.corrected_data
        if covariates is None or corrected is None:
            return None
        design = covariates.design
        slopes = np.linalg.lstsq(design - design.mean(axis=0), rows.values - corrected, None)[0]
        return Correction(design, slopes, design)

    def _rule(self) -> Rule:
        return Rule(self.tests._log.metric, self.tests._log.method == "single")

    def to_frame(self, *, adjust: Adjustment | None = None, members: bool = False) -> Any:
        """Return the tests as a pandas DataFrame, with their levels and verdicts.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            A method by which to add adjusted p-values, as in `MergeTests.to_frame`.
        members : bool, default False
            Whether to add ``left_members`` and ``right_members``, which name the observations on
            each side.

        Returns
        -------
        pandas.DataFrame
            The columns of `MergeTests.to_frame`, with ``log_alpha``, ``rejected`` and the review's
            ``reason``.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> cut = hcpval.estimate_n_clusters(hcpval.randomized_linkage(X, "ward", rng=0)[1])
        >>> bool(cut.to_frame()["rejected"].any())
        False
        """
        frame = self.tests.to_frame(adjust=adjust, members=members)
        place = frame.columns.get_loc("height")
        frame.insert(place, "reason", self._reasons_at(self.row))
        frame.insert(place, "rejected", self.significant.copy())
        frame.insert(place, "log_alpha", self.log_alpha.copy())
        return frame

    def _tree_view(self) -> TreeView:
        return self.tests._tree_view()

    def _evidence(self) -> Evidence:
        findings = []
        for i, test in enumerate(self.tests._evidence().findings):
            verdict = Verdict.SIGNIFICANT if self.significant[i] else Verdict.NOT_SIGNIFICANT
            level = float(self.log_alpha[i])
            findings.append(test._replace(log_level=level, verdict=test.verdict or verdict))
        above = {it.row: it for it in self.tests_above._evidence().findings}
        findings = self._with_reasons([*findings, *above.values()])
        for i, test in enumerate(findings):
            if test.row in above and test.verdict is None and not math.isnan(test.log_pvalue):
                level = math.log(self.alpha)
                findings[i] = test._replace(log_level=level, verdict=Verdict.ABOVE_THE_CUT)
        return Evidence(
            findings,
            {Verdict.SIGNIFICANT: "split"} if self._decisions else _LEGEND,
            labels=self.labels,
            alpha=self.alpha,
            cut_height=self.cut_height,
            n_branches=self.n_clusters,
            recolours=False,
        )

    def _log_pvalues(self) -> Floats:
        return self.tests.log_pvalue

    def _verdicts(self) -> list[str]:
        """Return a sentence on the merge that was rejected, or one that says that none was."""
        tests, lines = self.tests, []
        for i in np.flatnonzero(self.significant):
            left, right = tests._log.members(int(tests.row[i]))
            merge = f"The merge at row {tests.row[i]} ({len(left)}+{len(right)} observations)"
            by = f"at level {format_probability(self.log_alpha[i])} by {TITLES[tests.test[i]]}"
            evidence = f"p = {format_probability(tests.log_pvalue[i])}"
            if tests.status[i] == NO_VARIANCE:
                evidence = f"it has {NO_VARIANCE}, and no p-value"
            lines.append(f"{merge} is significant {by}: {evidence}.")
        if not len(tests):
            return ["No merge was large enough for an exact test."]
        doubt = ", which does not rule clusters out" if self.n_clusters == 1 else ""
        return lines or [f"No merge was significant ({len(tests)} tested){doubt}."]

    def _table(self) -> Table:
        n_unassigned, sizes = np.split(np.bincount(self.labels + 1), [1])
        tiny = are_tiny(sizes, 0 if self._decisions else self._n_min)
        lines = [
            f"ClusterEstimate: K = {self.n_clusters} at alpha = {self.alpha:g} ({self._spending} "
            f"spending); cluster sizes {listing(sizes[~tiny])}",
            *self._verdicts(),
            *self._reason_lines(),
            *self._borderline_lines(),
            *self._covariate_lines(),
        ]
        if tiny.any():
            clusters = counted(tiny.sum(), "tiny untested cluster")
            lines[0] += f", plus {clusters} ({counted(sizes[tiny].sum(), 'observation')} in all)"
        if n_unassigned[0]:
            lines[0] += f", plus {n_unassigned[0]:,} unassigned"
        return Table(
            lines,
            len(self.tests),
            lambda i: self.tests._line(i, level=format_probability(self.log_alpha[i])),
            _NOTES,
        )


@records_warnings
def estimate_n_clusters(
    log: MergeLog,
    alpha: float = 0.05,
    *,
    spending: Spending = "even",
    n_min: float | None = None,
    n_star: float | None = None,
    covariance: Covariance = "auto",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ClusterEstimate:
    """Estimate the number of clusters in one randomized tree, and the height at which to cut it.

    The merges are tested from the bottom up, and the tree is cut below the first one that is
    rejected. A review then also splits a merge at a clear *valley*, which is a dip in density, or
    by the other tests of `significant_clusters`, and joins the pieces that are only parts of one
    skewed or flat group. The estimate depends on the tree's seed, so for a K to publish, use
    `significant_clusters`.

    Parameters
    ----------
    log : MergeLog
        A tree from `randomized_linkage`.
    alpha : float, default 0.05
        The overall significance level.
    spending : {"even", "paper"} or sequence of float, default "even"
        How to divide `alpha` among the tests. "even" gives each test an equal share of what is
        left, counting the most tests that can still occur. "paper" is Algorithm 2 of [1]_ with
        levels proportional to exp(-j / 2), which has little power beyond two clusters. A sequence
        that sums to at most `alpha` replaces those levels. Only "even" is followed by the review,
        for which it keeps a fifth of `alpha`.
    n_min : float, optional
        A merge is tested only if both of its sides have more observations than this. The default
        is n / 10. The review then still finds clusters of three or more (two, if n < 20), while
        with a given `n_min` it finds only those that are larger than that.
    n_star : float, optional
        Under Algorithm 2, a merge whose sides both have more observations than this takes the
        largest unused level, and any other merge takes the smallest. The default is 0.4 n.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        What is known about the noise, which chooses the test, as in `merge_pvalues`.
    n_jobs : int, optional
        The number of joblib workers, which are threads by default. -1 uses all cores. The results
        do not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default it appears after 3 s, in a terminal or notebook.

    Returns
    -------
    ClusterEstimate
        The number of clusters, their labels, and the tests that were made.

    Warns
    -----
    AssumptionWarning
        As `merge_pvalues` does.
    MissedClustersWarning
        If no merge could be tested, or if a clear gap runs across the branches of the tree.
    ConfoundingWarning
        If the covariates alone separate the two sides of a merge that was to be tested, or if
        there is one cluster and the batches lay far enough apart to be clusters themselves.

    See Also
    --------
    significant_clusters : Choose the clusters to publish, with more power and no random tree.
    merge_pvalues : Test any merges of the tree.

    Notes
    -----
    Under the assumptions of `merge_pvalues`, the probability that the tree keeps the true clusters
    intact and yet the exact tests find too many is at most `alpha` [1]_. The valleys are calibrated
    by simulation and add a little to that rate, while the review's joins can only lower it. The
    review is not part of the paper. Under the cosine distance in two dimensions, or the correlation
    in three, the observations lie on a ring, which the valleys often cut. Nothing is promised about
    finding every cluster. The tests allow for any covariates of the tree.

    Only the p-values that the search reaches are computed, at a cost of O(n²) each. They have a
    relative error of 1e-3, or of 1e-4 if they lie close to their level.

    References
    ----------
    .. [1] D. Wu, J. Bien and S. Panigrahi, "Hierarchical Clustering With Confidence",
       arXiv:2512.06522.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> centres = np.repeat([[0, 0], [12, 0], [0, 12]], 30, axis=0)
    >>> X = centres + np.random.default_rng(0).normal(size=(90, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> hcpval.estimate_n_clusters(log).n_clusters
    3
    """
    solver = MeanSolver.for_log(log, covariance)
    rule = SpendingRule(len(log.children) + 1, alpha, spending, n_min, n_star)
    n_workers = count_workers(n_jobs)
    warn_each(data_alerts(log))
    with Monitor(progress, 0, "test") as monitor:
        review = set_up_review(
            rule, log._given(), log.metric, monitor, log.design, log._uncorrected
        )
        labels, tests, decisions, alerts = choose(solver, rule, review, n_workers, monitor)
    warn_each(alerts)
    rows = np.array([it.row for it in tests], dtype=np.int64)
    estimate = ClusterEstimate(
        n_clusters=int(labels.max()) + 1,
        labels=labels,
        cut_height=cut_height(log.linkage, labels),
        tests=MergeTests(tuple(it.answer for it in tests), rows, log),
        log_alpha=np.array([it.log_level for it in tests]),
        alpha=rule.alpha,
        _spending=rule.name,
        _n_min=rule.n_min,
        _decisions=decisions,
        _covariance=copy.deepcopy(covariance),
        _n_jobs=n_jobs,
    )
    covariates = estimate._dataset.covariates if estimate.n_clusters == 1 else None
    if covariates and (correction := estimate._correction):
        units, rows = np.asarray(log.corrected_data), np.arange(len(estimate.labels))
        warn_each(confounding_alerts(covariates.factors, correction, units, estimate.labels, rows))
    return estimate
