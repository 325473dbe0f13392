"""Which features differ between two clusters of one tree, and by how much.

Each feature becomes one question for a `FeatureSolver`, which conditions on the first n - K merges.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.input.arguments import check_features, check_fraction, check_integer, check_pair
from .._common.report.alerts import counted, records_warnings, warn_each
from .._common.report.display import Table, label_texts
from .._common.runtime.workers import count_workers
from .._common.types import Adjustment, Floats
from .._randomized.engine.alerts import NOTES, accuracy_alerts, data_alerts
from .._randomized.engine.features import FeatureAnswer, FeatureQuestion, FeatureSolver
from .._randomized.engine.questions import check_testable
from .._randomized.engine.scheduling import answer_all
from .._randomized.statistics.feature import feature_test
from .._views import FeatureView
from ..merge_log import MergeLog
from ._results import Adjusted

_APPROXIMATE = "The covariance is estimated, so the results are approximate."


@dataclass(frozen=True, eq=False, repr=False)
class FeatureComparisons(Adjusted):
    """The differences between two clusters, feature by feature, as aligned read-only arrays.

    Attributes
    ----------
    feature : ndarray
        Each column's name, or its position if the data had no names.
    difference : ndarray
        The mean of the first cluster minus that of the second, adjusted for any covariates.
        Clustering inflates it.
    ci_low, ci_high : ndarray
        The confidence interval for the true difference, which need not contain `difference`. An
        end that does not exist is infinite. The intervals are not adjusted for one another.
    pvalue, log_pvalue : ndarray
        The two-sided p-value for no difference, and its natural logarithm.
    adjusted_pvalue, log_adjusted_pvalue : ndarray
        The same after Holm's adjustment over the features that have one.
    naive_pvalue, log_naive_pvalue, naive_ci_low, naive_ci_high : ndarray
        The results of the classical t or z test, which ignores the clustering and is invalid. They
        are for comparison only.
    error : ndarray
        The largest relative error among the p-value and the tails at the interval's two ends.
    status : ndarray
        As in `MergeTests`, or "constant feature", with a NaN p-value. Unless the covariance is
        known, a feature about 1e280 times smaller than another counts as constant.
    pair, sizes : tuple of int
        The labels of the two clusters, and their numbers of observations.
    confidence_level : float
        The coverage of each interval.
    exact : bool
        Whether the covariance was known. If not, the results are approximate.

    See Also
    --------
    compare_features : The function that returns this result.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [9, 0]], 30, axis=0) + np.random.default_rng(0).normal(size=(60, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> found = hcpval.compare_features(log, 2)
    >>> found.feature[found.adjusted_pvalue < 0.05].tolist()
    [0]
    """

    feature: NDArray[Any]
    pair: tuple[int, int]
    sizes: tuple[int, int]
    confidence_level: float
    exact: bool
    _notes: tuple[str, ...] = ()  # the lines to print under the title

    _answer_type = FeatureAnswer

    @property
    def difference(self) -> Floats:
        """The mean of the first cluster minus that of the second."""
        return self._column("difference", float)

    @property
    def ci_low(self) -> Floats:
        """The lower end of the confidence interval."""
        return self._column("ci_low", float)

    @property
    def ci_high(self) -> Floats:
        """The upper end of the confidence interval."""
        return self._column("ci_high", float)

    @property
    def naive_ci_low(self) -> Floats:
        """The lower end of the classical interval, which is invalid: do not report it."""
        return self._column("naive_ci_low", float)

    @property
    def naive_ci_high(self) -> Floats:
        """The upper end of the classical interval."""
        return self._column("naive_ci_high", float)

    def to_frame(self, *, adjust: Adjustment | None = None) -> Any:
        """Return the comparisons as a pandas DataFrame, with one line for each feature.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            The method by which the p-values are adjusted. The default is Holm's.

        Returns
        -------
        pandas.DataFrame
            The result's arrays, and ``pvalue_text`` and ``adjusted_pvalue_text``, which never
            underflow.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(30, 2))
        >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
        >>> hcpval.compare_features(log, 2).to_frame()["feature"].tolist()
        [0, 1]
        """
        leading = {it: getattr(self, it) for it in ("feature", "difference", "ci_low", "ci_high")}
        return self._with_adjusted(self._frame(leading, "naive_ci_low", "naive_ci_high"), adjust)

    def _feature_view(self) -> FeatureView:
        return FeatureView(
            feature=list(self.feature),
            difference=self.difference,
            ci_low=self.ci_low,
            ci_high=self.ci_high,
            log_pvalue=self.log_pvalue,
            log_adjusted_pvalue=self.log_adjusted_pvalue,
            confidence_level=self.confidence_level,
            contrast=f"mean of cluster {self.pair[0]} − mean of cluster {self.pair[1]}",
            caveat="" if self.exact else "approximate",
            naive_interval=(self.naive_ci_low, self.naive_ci_high),
        )

    def _table(self) -> Table:
        order, texts = np.arange(len(self)), label_texts(self.feature)
        lines = [
            f"FeatureComparisons: cluster {self.pair[0]} minus cluster {self.pair[1]} "
            f"({self.sizes[0]}+{self.sizes[1]} observations), {counted(len(self), 'feature')}",
            f"{100 * self.confidence_level:g}% intervals; p-values adjusted by Holm's method. "
            + ("Exact: the covariance is known." if self.exact else _APPROXIMATE),
            *self._notes,
        ]
        if len(self) > Table.MAX_LINES:
            order = np.argsort(self.log_pvalue, kind="stable")
            lines.append("Sorted by p-value.")

        def line(k: int) -> dict[str, str]:
            i, cells = int(order[k]), {"feature": texts[order[k]]}
            for name in ("difference", "ci_low", "ci_high"):
                cells[name] = f"{getattr(self, name)[i]:.4g}".replace("nan", "NaN")
            return cells | self._cells(i)

        return Table(lines, len(self), line, NOTES, head_first=True)


@records_warnings
def compare_features(
    log: MergeLog,
    n_clusters: int | None = None,
    pair: tuple[int, int] = (0, 1),
    *,
    features: Any = None,
    covariance: Literal["auto"] | ArrayLike = "auto",
    confidence_level: float = 0.95,
    rtol: float = 1e-4,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> FeatureComparisons:
    """Test each feature for a difference in mean between two clusters, and give its interval.

    The test conditions on every merge of one randomized tree. Its results therefore vary with the
    tree's seed, even when the clusters do not, and it often has little power. To find the features
    that mark each cluster, use `find_markers` instead.

    Parameters
    ----------
    log : MergeLog
        A tree from `randomized_linkage`.
    n_clusters : int
        The number of clusters K, from 2 to n. It must be given.
    pair : tuple of int, default (0, 1)
        The two clusters to compare, as labels of ``log.cut(n_clusters)``.
    features : sequence of int or of str, optional
        The columns to test, by position or by name. By default all are tested.
    covariance : "auto" or array_like, default "auto"
        A matrix, a vector of variances or one variance is the known covariance of an observation,
        and makes the results exact; it must not be estimated from these data. "auto" estimates it
        from the two clusters together, which is approximate and usually conservative.
    confidence_level : float, default 0.95
        The coverage of each confidence interval.
    rtol : float, default 1e-4
        The relative error allowed in each p-value.
    n_jobs : int, optional
        The number of joblib workers, which are threads by default. -1 uses all cores. The results
        do not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default it appears after 3 s, in a terminal or notebook.

    Returns
    -------
    FeatureComparisons
        The difference, the confidence interval and the p-value of each feature.

    Warns
    -----
    AssumptionWarning
        As `merge_pvalues` does. Also if the covariance is estimated, and four or more clusters lie
        along one line.
    HcpvalWarning
        If `rtol` is not reached.

    See Also
    --------
    find_markers : Find the features that mark the clusters of a consensus.
    compare_clusters : Test whether two clusters differ at all.

    Notes
    -----
    The results allow for the merges that formed the K clusters. They do not allow for choosing K,
    the pair or the features from the same data, so choose those before you look at any p-value.
    Choose the seed beforehand too: trying several and keeping the best makes the results invalid.

    If the tree was drawn with covariates, the difference is the cluster's coefficient in a
    regression on the cluster and the covariates, within the pair. A feature costs at most O(n²),
    and there may be more features than observations.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [9, 0]], 30, axis=0) + np.random.default_rng(0).normal(size=(60, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> found = hcpval.compare_features(log, 2, (1, 0), covariance=1.0)
    >>> ((found.ci_low < [9, 0]) & ([9, 0] < found.ci_high)).tolist()
    [True, True]
    """
    if hasattr(log, "labels"):
        raise TypeError(
            f"compare_features takes the MergeLog of one tree, but got a {type(log).__name__}. To "
            "find the features that distinguish the clusters of a Consensus or a "
            "SignificantClusters, use hcpval.find_markers(found)."
        )
    data = check_testable(log)
    n_clusters = check_integer("n_clusters", n_clusters, 2, len(data))
    pair, labels = check_pair(pair, n_clusters), log.cut(n_clusters)
    columns = check_features(features, log.feature_names, data.shape[1])
    level = check_fraction("confidence_level", confidence_level, 0.95)
    rtol, n_workers = check_fraction("rtol", rtol, 1e-4), count_workers(n_jobs)
    left, right = (np.flatnonzero(labels == label) for label in pair)
    test = feature_test(log, covariance, left, right, n_clusters)
    solver = FeatureSolver(log, test, len(data) - n_clusters, 1 - level, rtol)
    questions = [FeatureQuestion(column, len(left) + len(right)) for column in columns]
    warn_each(data_alerts(log) + test.alerts())
    answers = answer_all(solver, questions, n_workers, progress)
    names: NDArray[Any] = np.array(columns, dtype=np.int64)
    if log.feature_names is not None:
        names = np.fromiter(log.feature_names, dtype=object)[names]
    titles = [f"feature {name!r}" for name in names.tolist()]
    warn_each(accuracy_alerts([answer.status for answer in answers], titles, rtol))
    sizes, notes = (len(left), len(right)), log._covariate_lines()
    return FeatureComparisons(answers, names, pair, sizes, level, test.is_exact, notes)
