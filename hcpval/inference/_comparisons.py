"""A p-value for each pair among K clusters.

Each pair becomes one question for a `MeanSolver`, which conditions on the first n - K merges.
The clusters of a consensus belong to no one tree, so each of their pairs gets new trees instead.
"""

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._common.input.arguments import check_integer
from .._common.report.alerts import records_warnings, warn_each
from .._common.report.display import Table
from .._common.report.membership import Labelled
from .._common.runtime import memory
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers
from .._common.types import Adjustment, Covariance, Floats, Ints
from .._randomized.engine.alerts import NOTES, answer_alerts, data_alerts
from .._randomized.engine.questions import Question
from .._randomized.engine.scheduling import answer_all
from .._randomized.engine.solving import MeanSolver
from ..consensus import Consensus
from ..consensus._pairs import compare_pairs
from ..merge_log import MergeLog
from ..significance import SignificantClusters
from ..significance import _pairs as split_pairs
from ._results import Adjusted, Results

_BYTES_PER_PAIR = 1200.0
_CALIBRATED_NOTES = {"pvalue": "calibrated by simulation, not exact"}
_POOLED_NOTES = {
    "pvalue": "tests that the pair's observations are one Gaussian, pooled over new trees of them",
    "share": "the share of trees with a p-value of at most alpha / 2; more than half rejects",
}


@dataclass(frozen=True, eq=False, repr=False)
class ClusterComparisons(Results, Adjusted, Labelled):
    """The tests of every pair among K clusters, as aligned read-only arrays.

    Attributes
    ----------
    pairs : ndarray of shape (K (K - 1) / 2, 2)
        The two labels of each comparison.
    labels : ndarray of shape (n,)
        The cluster of each observation. In a consensus, an unassigned one has -1.
    adjusted_pvalue, log_adjusted_pvalue : ndarray
        The p-value after Holm's adjustment over the pairs that have one, and its logarithm.
    statistic, pvalue, log_pvalue, mp_pvalue, error, naive_pvalue, log_naive_pvalue : ndarray
        The results of each pair's test, as in `MergeTests`.
    test, status : ndarray
        The test that was used and its outcome, as in `MergeTests`.
    share, n_trees : ndarray or None
        For a consensus, the share of each pair's trees with a p-value of at most ``alpha / 2``, and
        their number; otherwise None. The p-value is then the pooled one, and `statistic`, `error`,
        `test` and `naive_pvalue` are those of the tree with the median p-value.

    See Also
    --------
    compare_clusters : The function that returns this result.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(30, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> hcpval.compare_clusters(log, 3).pairs.tolist()
    [[0, 1], [0, 2], [1, 2]]
    """

    pairs: Ints
    labels: Ints
    _leaf_labels: tuple[Any, ...] | None = None
    _index: Any = None
    _notes: tuple[str, ...] = ()  # the lines to print under the title
    share: Floats | None = None
    n_trees: Ints | None = None

    def to_frame(self, *, adjust: Adjustment | None = None) -> Any:
        """Return the comparisons as a pandas DataFrame, with one line for each pair.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            The method by which the p-values are adjusted. The default is Holm's.

        Returns
        -------
        pandas.DataFrame
            The result's arrays except `mp_pvalue` and `labels`; the sizes of the two clusters; and
            ``pvalue_text`` and ``adjusted_pvalue_text``, which never underflow.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(30, 2))
        >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
        >>> hcpval.compare_clusters(log, 3).to_frame()["right"].tolist()
        [1, 2, 2]
        """
        columns = np.hstack([self.pairs, self._sizes()[self.pairs]]).T
        leading = dict(zip(("left", "right", "left_size", "right_size"), columns, strict=True))
        frame = self._frame(leading)
        if self.share is not None:
            frame = frame.assign(share=self.share, n_trees=self.n_trees)
        return self._with_adjusted(frame, adjust)

    def _sizes(self) -> Ints:
        return np.bincount(self.labels + 1)[1:]

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        return self._leaf_labels, self._index

    def _table(self) -> Table:
        sizes, is_calibrated = self._sizes(), set(self.test) <= {"valley", "rotation"}

        def line(i: int) -> dict[str, str]:
            left, right = self.pairs[i]
            cells = {"clusters": f"{left} vs {right}", "sizes": f"{sizes[left]}+{sizes[right]}"}
            tested = self._cells(i)
            if is_calibrated:
                sign = "≤ " if self.status[i] == split_pairs.UPPER_BOUND else ""
                pvalues = {name: sign + tested[name] for name in ("pvalue", "adjusted_pvalue")}
                return cells | {"test": tested["test"]} | pvalues
            if self.share is None or self.n_trees is None:
                return cells | tested
            cells |= {name: tested[name] for name in ("pvalue", "adjusted_pvalue")}
            cells |= {"share": f"{self.share[i]:.2f}", "n_trees": str(self.n_trees[i])}
            return cells | {"status": tested["status"]}

        title = f"ClusterComparisons: {len(sizes)} clusters, adjusted by Holm's method"
        notes = (
            _CALIBRATED_NOTES if is_calibrated else NOTES if self.share is None else _POOLED_NOTES
        )
        return Table([title, *self._notes], len(self), line, notes)


def _sides(labels: Ints, left: int, right: int) -> tuple[Ints, Ints]:
    return np.flatnonzero(labels == left), np.flatnonzero(labels == right)


@records_warnings
def compare_clusters(
    log: MergeLog | Consensus | SignificantClusters,
    n_clusters: int | None = None,
    *,
    covariance: Covariance = "auto",
    rtol: float = 1e-4,
    dps: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ClusterComparisons:
    """Test every pair of clusters: those that were found, or those of one tree cut into K.

    Parameters
    ----------
    log : MergeLog, Consensus or SignificantClusters
        A tree from `randomized_linkage`, or clusters that were found. Those bring their own
        settings and seed, so they take only `n_jobs` and `progress`.
    n_clusters : int, optional
        The number of clusters K, from 2 to n. A `MergeLog` needs it.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        What is known about the noise, which chooses the test, as in `merge_pvalues`.
    rtol : float, default 1e-4
        The relative error allowed in each p-value.
    dps : int, optional
        The number of digits to aim at with mpmath, as in `merge_pvalues`.
    n_jobs : int, optional
        The number of joblib workers, which are threads by default. -1 uses all cores. The results
        do not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default it appears after 3 s, in a terminal or notebook.

    Returns
    -------
    ClusterComparisons
        The p-value of each pair, with and without Holm's adjustment.

    See Also
    --------
    merge_pvalues : Test the merges of the tree instead.
    compare_features : Test single features between two of one tree's clusters.
    find_markers : The features in which the clusters of a consensus differ.

    Notes
    -----
    For one tree, each p-value is exact given the merges that formed the K clusters, under the
    assumptions of `merge_pvalues`, and allows for any covariates of the tree. It does not allow for
    choosing K from the same data, so choose K before you look at any p-value. Each pair costs at
    most O(n²).

    For a consensus, new trees are drawn on the observations of each pair alone, and their tests of
    one cluster are pooled. The null hypothesis is that those observations are one Gaussian. The
    test has the guarantee of `consensus_clusters` if the pair makes up one true cluster. If the
    pair is only a part of one, its observations were selected by their values, and the p-value is
    approximate. Such a pair gets a p-value of 1, with the reason as its ``status``, if the review
    plainly takes it for one group.

    For the result of `significant_clusters`, each pair gets twice the smaller of two p-values: that
    of a valley between the two clusters, and that of the rotation test that they are one Gaussian.
    These are calibrated and are not exact. The smallest are only bounds, with the status "upper
    bound".

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> centres = np.repeat([[0, 0], [12, 0], [0, 12]], 30, axis=0)
    >>> X = centres + np.random.default_rng(0).normal(size=(90, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> (hcpval.compare_clusters(log, 3).adjusted_pvalue < 0.05).tolist()
    [True, True, True]
    >>> hcpval.compare_clusters(hcpval.consensus_clusters(X, rng=0)).share.tolist()
    [1.0, 1.0, 1.0]
    """
    if isinstance(log, Consensus | SignificantClusters):
        is_auto = isinstance(covariance, str) and covariance == "auto"
        if n_clusters not in (None, log.n_clusters) or not is_auto or (rtol, dps) != (1e-4, None):
            raise ValueError(
                f"This result is compared with its own {log.n_clusters} clusters and its own "
                "settings. Leave out n_clusters, covariance, rtol and dps."
            )
        return _compare_found(log, count_workers(n_jobs), progress)
    solver = MeanSolver.for_log(log, covariance, rtol, dps)
    n = len(log.children) + 1
    if n_clusters is None:
        raise TypeError(
            "compare_clusters needs n_clusters, the number of clusters to cut log into."
        )
    n_clusters = check_integer("n_clusters", n_clusters, 2, n)
    n_workers = count_workers(n_jobs)
    n_pairs = n_clusters * (n_clusters - 1) // 2
    memory.require(f"Comparing {n_pairs:,} pairs", _BYTES_PER_PAIR * n_pairs, "Use fewer clusters.")
    labels = log.cut(n_clusters)
    sizes = np.bincount(labels).tolist()
    pairs = list(itertools.combinations(range(n_clusters), 2))
    questions = [
        Question(partial(_sides, labels, a, b), sizes[a] + sizes[b], n - n_clusters)
        for a, b in pairs
    ]
    warn_each(data_alerts(log))
    answers = answer_all(solver, questions, n_workers, progress)
    warn_each(answer_alerts(answers, [f"clusters {a} and {b}" for a, b in pairs], solver.rtol))
    extras = log.leaf_labels, log._index, log._covariate_lines()
    return ClusterComparisons(answers, np.array(pairs, dtype=np.int64), labels, *extras)


def _compare_found(
    found: Consensus | SignificantClusters, n_workers: int, progress: bool | None
) -> ClusterComparisons:
    pairs = list(itertools.combinations(range(found.labels.max() + 1), 2))
    if not pairs:
        raise ValueError("This result has one cluster, so there is no pair to compare.")
    fields = np.array(pairs, dtype=np.int64), found.labels, *found._names()
    with Monitor(progress, 0, "test") as monitor:
        if isinstance(found, SignificantClusters):
            answers = split_pairs.compare_pairs(found, pairs, monitor)
            return ClusterComparisons(tuple(answers), *fields, tuple(found._covariate_lines()))
        answers, pooled = compare_pairs(found, pairs, n_workers, monitor)
    return ClusterComparisons(
        tuple(answers),
        *fields,
        tuple(found._nuisance_lines()),
        share=np.array([it.share for it in pooled]),
        n_trees=np.array([it.n_trees for it in pooled]),
    )
