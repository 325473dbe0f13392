"""Choose the number of clusters by testing merges from the bottom of the tree up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._input.types import Floats, Ints
from ._linkage.tree import cut_height
from ._report.alerts import listing, warn_each
from ._report.display import Table, Tabulated, format_probability
from ._report.frozen import Frozen
from ._runtime.monitor import Monitor
from ._runtime.workers import count_workers
from ._search.spending import SpendingRule
from .inference._cautions import cautions
from .inference._engine.questions import Answer
from .inference._engine.scheduling import answer_one
from .inference._engine.solving import MeanSolver
from .inference._merges import MergeTests, merge_question
from .inference._statistics.base import NO_VARIANCE
from .inference._statistics.model import TITLES
from .merge_log import MergeLog

__all__ = ["ClusterEstimate", "estimate_n_clusters"]


@dataclass(frozen=True, eq=False, repr=False)
class ClusterEstimate(Frozen, Tabulated):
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
        The merges tested, in order. If K > 1, the last was rejected.
    log_alpha : ndarray
        The natural logarithm of the level of each of `tests`.
    alpha : float
        The overall level.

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

    def to_frame(self) -> Any:
        """Return the tests as a pandas DataFrame, with their levels and verdicts.

        Returns
        -------
        pandas.DataFrame
            `MergeTests.to_frame`, with the columns ``log_alpha`` and ``rejected``.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> cut = hcpval.estimate_n_clusters(hcpval.randomized_linkage(X, "ward", rng=0)[1])
        >>> bool(cut.to_frame()["rejected"].any())
        False
        """
        rejected = self.tests.row == len(self.labels) - self.n_clusters
        return self.tests.to_frame().assign(log_alpha=self.log_alpha.copy(), rejected=rejected)

    def _verdict(self) -> str:
        tests = self.tests
        if len(tests) == 0:
            return "No merge was large enough to test."
        if self.n_clusters == 1:
            return f"No merge was rejected ({len(tests)} tested), which does not rule clusters out."
        left, right = tests._log.members(int(tests.row[-1]))
        merge = f"The merge at row {tests.row[-1]} ({len(left)}+{len(right)} observations)"
        by = f"at level {format_probability(self.log_alpha[-1])} by {TITLES[tests.test[-1]]}"
        if tests.status[-1] == NO_VARIANCE:
            return f"{merge} counts as rejected {by}: it has {NO_VARIANCE}, and no p-value."
        return f"{merge} was rejected {by}: p = {format_probability(tests.log_pvalue[-1])}."

    def _table(self) -> Table:
        title = (
            f"ClusterEstimate: K = {self.n_clusters} at alpha = {self.alpha:g} ({self._spending} "
            f"spending); cluster sizes {listing(np.bincount(self.labels))}"
        )
        return Table(
            [title, self._verdict()],
            len(self.tests),
            lambda i: self.tests._line(i, level=format_probability(self.log_alpha[i])),
        )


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
    unless it lies close to its level.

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
    UserWarning
        As `merge_pvalues` does; if a merge with no within-cluster variance is counted as
        rejected; and if no merge could be tested.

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
    with Monitor(progress, 0, "test") as monitor:
        estimate, messages = _search(solver, rule, n_workers, monitor)
    warn_each(messages)
    return estimate


def _search(
    solver: MeanSolver, rule: SpendingRule, n_workers: int, monitor: Monitor
) -> tuple[ClusterEstimate, list[str]]:
    """Return the estimate, and the warnings that go with it."""
    log, n_clusters = solver.log, 1
    levels: dict[int, float] = {}
    answers: list[Answer] = []
    for row, log_level in rule.levels(log.children, solver.model.can_test):
        levels[row] = log_level
        answers.append(answer_one(solver, merge_question(log, row, log_level), n_workers, monitor))
        if answers[-1].log_pvalue < log_level or answers[-1].status == NO_VARIANCE:
            n_clusters = len(log.children) + 1 - row
            break
    messages = cautions(solver, answers, [f"row {row}" for row in levels])
    if not answers:
        messages.append(
            f"No merge could be tested, so K = 1 says nothing about the data: none has over "
            f"n_min={rule.n_min:g} observations on both sides and enough in all for its test. "
            "Lower n_min, use a linkage that chains less, such as 'ward', or use fewer features."
        )
    elif answers[-1].status == NO_VARIANCE:
        messages.append(
            f"A merge has {NO_VARIANCE} along the gap between its sides, so it has no p-value and "
            "was counted as rejected. The guarantee does not cover this. Look for duplicate rows "
            "and for discrete or coarsely rounded columns."
        )
    tests = MergeTests(tuple(answers), np.array(list(levels), dtype=np.int64), log)
    labels, height = log.cut(n_clusters), cut_height(log.linkage, n_clusters)
    log_alpha = np.array(list(levels.values()))
    estimate = ClusterEstimate(n_clusters, labels, height, tests, log_alpha, rule.alpha, rule.name)
    return estimate, messages
