"""Choose the number of clusters by testing merges from the bottom of the tree up."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._common.report.adjustment import Adjustable
from ._common.report.alerts import Warned, counted, listing, records_warnings, warn_each
from ._common.report.display import Table, Tabulated, format_probability
from ._common.report.frozen import Frozen, probabilities, read_only
from ._common.report.membership import Labelled
from ._common.runtime.monitor import Monitor
from ._common.runtime.workers import count_workers
from ._common.tree import cut_height
from ._common.types import Floats, Ints, Mask
from ._randomized.engine.alerts import NOTES, data_alerts
from ._randomized.engine.solving import MeanSolver
from ._randomized.search.sequential import are_stragglers, cut_alerts, search
from ._randomized.search.spending import SpendingRule
from ._randomized.statistics.base import NO_VARIANCE
from ._randomized.statistics.model import TITLES
from ._views import Evidence, TreeView, Verdict
from .inference import MergeTests
from .merge_log import MergeLog

__all__ = ["ClusterEstimate", "estimate_n_clusters"]

_MOST_ABOVE = 20
_NOTES = {"level": "this test's share of alpha; a p-value below it is significant"} | NOTES


@dataclass(frozen=True, eq=False, repr=False)
class ClusterEstimate(Frozen, Warned, Tabulated, Labelled, Adjustable):
    """The number of clusters, and the tests that led to it.

    Attributes
    ----------
    n_clusters : int
        The estimate, K.
    labels : ndarray of shape (n,)
        The cluster of each observation, from 0 in order of first appearance.
    cut_height : float
        A height at which ``fcluster(Z, cut_height, "distance")`` gives these clusters. With
        ``heights="raw"`` there may be none, and then it is NaN.
    tests : MergeTests
        The merges tested, in order. If K > 1, the last is the significant split.
    tests_above : MergeTests
        The merges above that one (the top 20 at most), computed on first use. Their p-values are
        unadjusted, and played no part in choosing K.
    log_alpha : ndarray
        The natural logarithm of the level of each of `tests`.
    alpha : float
        The overall level.
    linkage : ndarray of shape (n - 1, 4)
        The tree that was cut.
    row, pvalue, log_pvalue : ndarray
        Those of `tests`.
    level, significant : ndarray
        The level of each of `tests`, and whether it is the significant split.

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
    _n_min: float = 0.0
    _passed_over: tuple[int, ...] = ()
    _covariance: Any = "auto"
    _n_jobs: int | None = None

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
        """Whether each tested merge is the significant split, below which the tree is cut."""
        return read_only(np.asarray(self.row == len(self.labels) - self.n_clusters))

    @cached_property
    def tests_above(self) -> MergeTests:
        """The top 20 merges at most above the one that was cut, tested on first use."""
        log = self.tests._log
        rows = range(len(log.children))[len(self.labels) - self.n_clusters + 1 :][-_MOST_ABOVE:]
        if not rows:
            return MergeTests((), np.array([], dtype=np.int64), log)
        solver = MeanSolver.of(log, self._covariance)
        answers = solver.answer_rows(list(rows), count_workers(self._n_jobs), None)
        return MergeTests(answers, np.array(rows, dtype=np.int64), log)

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        return self.tests._log.leaf_labels, self.tests._log._index

    def to_frame(self, *, adjust: str | None = None, members: bool = False) -> Any:
        """Return the tests as a pandas DataFrame, with their levels and verdicts.

        Parameters
        ----------
        adjust, members
            As in `MergeTests.to_frame`.

        Returns
        -------
        pandas.DataFrame
            `MergeTests.to_frame`, with the columns ``log_alpha`` and ``rejected``, which marks
            the significant split.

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
        for test in self.tests_above._evidence().findings:
            if not math.isnan(test.log_pvalue):
                test = test._replace(log_level=math.log(self.alpha), verdict=Verdict.ABOVE_THE_CUT)
            findings.append(test)
        return Evidence(
            findings,
            {Verdict.ABOVE_THE_CUT: "above the cut: played no\npart in choosing K"},
            labels=self.labels,
            alpha=self.alpha,
            cut_height=self.cut_height,
            n_branches=self.n_clusters,
            recolours=False,
        )

    def _log_pvalues(self) -> Floats:
        return self.tests.log_pvalue

    def _verdict(self) -> str:
        tests = self.tests
        if len(tests) == 0:
            return "No merge was large enough to test."
        if self.n_clusters == 1:
            return (
                f"No split was significant ({len(tests)} tested), which does not rule clusters out."
            )
        left, right = tests._log.members(int(tests.row[-1]))
        merge = f"The merge at row {tests.row[-1]} ({len(left)}+{len(right)} observations)"
        by = f"at level {format_probability(self.log_alpha[-1])} by {TITLES[tests.test[-1]]}"
        if tests.status[-1] == NO_VARIANCE:
            return (
                f"{merge} counts as a significant split {by}: it has {NO_VARIANCE}, and no p-value."
            )
        return (
            f"{merge} is a significant split {by}: p = {format_probability(tests.log_pvalue[-1])}."
        )

    def _table(self) -> Table:
        sizes = np.bincount(self.labels)
        tiny = are_stragglers(sizes, self._n_min)
        lines = [
            f"ClusterEstimate: K = {self.n_clusters} at alpha = {self.alpha:g} ({self._spending} "
            f"spending); cluster sizes {listing(sizes[~tiny])}",
            self._verdict(),
        ]
        if tiny.any():
            stragglers, rows = counted(tiny.sum(), "straggler"), counted(sizes[tiny].sum(), "row")
            lines[0] += f", plus {stragglers} ({rows} in all)"
        if self._passed_over:
            lines.append(
                f"Top merges were passed over, having a side of no more than n_min = "
                f"{self._n_min:g}: rows {listing(self._passed_over, 3)}."
            )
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
    spending: str | ArrayLike = "even",
    n_min: float | None = None,
    n_star: float | None = None,
    covariance: str | ArrayLike = "auto",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ClusterEstimate:
    """Estimate the number of clusters, with a bound on the chance of finding too many.

    Merges are tested from the bottom up, and the tree is cut below the first that is rejected.
    The probability that the tree keeps the true clusters intact and yet the estimate is too
    large is at most `alpha`. Nothing is promised about finding every cluster. Only the p-values
    that the search reaches are computed, at O(n²) each, and each to a relative error of 1e-3
    unless it lies close to its level. The estimate depends on the tree's seed: for a K to publish,
    use `consensus_clusters`.

    Parameters
    ----------
    log : MergeLog
        From `randomized_linkage`.
    alpha : float, default 0.05
        The overall level.
    spending : {"even", "paper"} or sequence of float, default "even"
        How to divide `alpha`. "even" gives each test an equal share of what is left, counting
        the most tests that can still occur. "paper" is the paper's Algorithm 2 with levels
        proportional to exp(-j / 2), which has little power beyond two clusters. A sequence that
        sums to at most `alpha` replaces those levels.
    n_min : float, optional
        A merge is tested only if both sides have more observations than this; n / 10 by
        default. Lower it to find smaller clusters, or ten or more, at some cost in power.
    n_star : float, optional
        For Algorithm 2 only: a merge whose sides both exceed this takes the largest unused
        level, and any other the smallest. 0.4 n by default.
    covariance, n_jobs, progress
        As in `merge_pvalues`.

    Returns
    -------
    ClusterEstimate

    Warns
    -----
    AssumptionWarning
        As `merge_pvalues` does; if no merge could be tested; if one that was passed over for its
        small side clearly sets a cluster apart; if some clusters are too small to have been tested;
        if the cut undoes merges that show no evidence; and if a merge with no within-cluster
        variance is counted as rejected.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> centres = np.repeat([[0, 0], [12, 0], [0, 12]], 30, axis=0)
    >>> X = centres + np.random.default_rng(0).normal(size=(90, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> hcpval.estimate_n_clusters(log).n_clusters
    3
    """
    solver = MeanSolver.of(log, covariance)
    rule = SpendingRule(len(log.children) + 1, alpha, spending, n_min, n_star)
    n_workers = count_workers(n_jobs)
    warn_each(data_alerts(log))
    with Monitor(progress, 0, "test") as monitor:
        found = search(solver, rule, n_workers, monitor)
        alerts = found.alerts + cut_alerts(solver, found, rule, n_workers, monitor)
    warn_each(alerts)
    return ClusterEstimate(
        n_clusters=found.n_clusters,
        labels=log.cut(found.n_clusters),
        cut_height=cut_height(log.linkage, found.n_clusters),
        tests=MergeTests(tuple(found.answers), np.array([*found.log_levels], dtype=np.int64), log),
        log_alpha=np.array([*found.log_levels.values()]),
        alpha=rule.alpha,
        _spending=rule.name,
        _n_min=rule.n_min,
        _passed_over=tuple(found.passed_over),
        _covariance=copy.deepcopy(covariance),
        _n_jobs=n_jobs,
    )
