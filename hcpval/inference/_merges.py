"""A p-value for each merge of a tree.

Each merge becomes one question for a `MeanSolver`, which conditions on the merges up to that one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.input.arguments import check_rows
from .._common.report.alerts import counted, records_warnings, warn_each
from .._common.report.display import Table, label_texts, name_cluster
from .._common.runtime.workers import count_workers
from .._common.tree import node_sizes
from .._common.types import Adjustment, Covariance, Ints
from .._randomized.engine.alerts import NOTES, answer_alerts, data_alerts
from .._randomized.engine.solving import MeanSolver
from .._randomized.statistics.base import CONFOUNDED
from .._views import Evidence, Finding, TreeView, Verdict
from ..merge_log import MergeLog
from ._results import Results


@dataclass(frozen=True, eq=False, repr=False)
class MergeTests(Results):
    """The tests of some merges of a tree, as aligned read-only arrays.

    Attributes
    ----------
    row : ndarray
        The rows of Z that were asked for, as non-negative indices.
    statistic : ndarray
        The test statistic. It is Hotelling's statistic on the F scale, in all principal components
        or in the first few; the F statistic; or the Mahalanobis distance between the two means.
    pvalue, log_pvalue, mp_pvalue : ndarray
        The p-value as a float, as its natural logarithm, and as an mpmath number. Only the first
        can underflow. None of them is adjusted for testing several merges: see `adjusted`.
    error : ndarray
        The estimated absolute error of the logarithm, which is the p-value's relative error.
        With ``dps`` it describes `mp_pvalue`, of which the floats are roundings.
    naive_pvalue, log_naive_pvalue : ndarray
        The classical p-value, which ignores the clustering and is invalid, and its logarithm. They
        are for comparison only.
    test : ndarray
        The test that was used: "hotelling", "principal", "F" or "chi".
    status : ndarray
        "ok" for an accurate p-value. The p-value is NaN for "too few observations", for "no
        within-cluster variance", and for "confounded", which means that the covariates alone
        separate the two clusters. For "rtol not reached" and "dps not reached", it is only as
        accurate as `error` says.

    See Also
    --------
    merge_pvalues : The function that returns this result.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(20, 2))
    >>> tests = hcpval.merge_pvalues(hcpval.randomized_linkage(X, "ward", rng=0)[1], [0, -1])
    >>> tests.row.tolist(), tests.status.tolist()
    ([0, 18], ['too few observations', 'ok'])
    """

    row: Ints
    _log: MergeLog

    def to_frame(self, *, adjust: Adjustment | None = None, members: bool = False) -> Any:
        """Return the tests as a pandas DataFrame, with one line for each merge.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            A method of `adjusted`. If it is given, the columns ``adjusted_pvalue``,
            ``log_adjusted_pvalue`` and ``adjusted_pvalue_text`` are added.
        members : bool, default False
            Whether to add ``left_members`` and ``right_members``, which name the observations on
            each side.

        Returns
        -------
        pandas.DataFrame
            The result's arrays except `mp_pvalue`; the sizes of each merge's two sides;
            ``pvalue_text``, which never underflows; and the ``height`` and ``effect_size`` of
            `MergeLog.to_frame`.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(20, 2))
        >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
        >>> hcpval.merge_pvalues(log, rows=[-1]).to_frame()["row"].tolist()
        [18]
        """
        left, right = node_sizes(self._log.children)[self._log.children[self.row]].T
        frame = self._frame({"row": self.row, "left_size": left, "right_size": right})
        return self._with_adjusted(frame.assign(**self._log._facts(self.row, members)), adjust)

    def _tree_view(self) -> TreeView:
        return self._log._tree_view()

    def _evidence(self) -> Evidence:
        tests = zip(self.row.tolist(), self.log_pvalue.tolist(), self.status, strict=True)
        findings = {  # by row, since a merge may have been asked for twice
            row: Finding(row, log, verdict=Verdict.CONFOUNDED if status == CONFOUNDED else None)
            for row, log, status in tests
        }
        n_tested = len(np.unique(self.row[~np.isnan(self.log_pvalue)]))
        return Evidence([*findings.values()], notes=[counted(n_tested, "unadjusted p-value")])

    @cached_property
    def _leaf_texts(self) -> list[str]:
        return label_texts(self._log.leaf_labels or ())

    def _line(self, i: int, **after_pvalue: str) -> dict[str, str]:
        left, right = self._log.members(int(self.row[i]))
        cells = {"row": str(self.row[i]), "sizes": f"{len(left)}+{len(right)}"}
        cells |= self._cells(i, **after_pvalue)
        names = self._leaf_texts
        if any(name != str(k) for k, name in enumerate(names)):
            cells["left"] = name_cluster(names, left.tolist())
            cells["right"] = name_cluster(names, right.tolist())
        return cells

    def _table(self) -> Table:
        title = f"MergeTests: {len(self)} of {len(self._log.children)} merges, p-values unadjusted"
        return Table([title, *self._log._covariate_lines()], len(self), self._line, NOTES)


@records_warnings
def merge_pvalues(
    log: MergeLog,
    rows: ArrayLike | slice | None = None,
    *,
    covariance: Covariance = "auto",
    rtol: float = 1e-4,
    dps: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> MergeTests:
    """Test, for each merge, whether the two clusters that it joins are really one.

    The null hypothesis is that all the observations of the two clusters are Gaussian with one mean.
    Under it the p-value is exactly uniform, given the merges up to this one, although the same data
    chose the clusters. One merge costs O(n²), and all the merges of a balanced tree together cost
    little more.

    Parameters
    ----------
    log : MergeLog
        A tree that `randomized_linkage` drew from observations, with a tau other than 0.
    rows : int, sequence of int or slice, optional
        The merges to test, as rows of Z. The root is -1. By default all are tested.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        What is known about the noise, which chooses the test. "full" is Hotelling's test, for any
        unknown covariance; it needs p + 2 observations in the merge. "principal" is that test in
        the merge's first few principal components, for any covariance and any p. "auto" uses
        Hotelling's test where it can, and the principal-components test elsewhere. "spherical" is
        the F test, which is more powerful, but is invalid if the features are correlated or differ
        in variance, and is not available with covariates. A matrix, a vector of variances or one
        variance is the known covariance of an observation, for the χ test; it must not be
        estimated from these data. A table or a Series is matched to the columns by name.
    rtol : float, default 1e-4
        The relative error allowed in each p-value.
    dps : int, optional
        If given, integrate in mpmath, and aim at this many digits of `MergeTests.mp_pvalue`. Up to
        10 digits, a merge takes about a second. More digits take O(n³) operations in mpmath, which
        is seconds for a merge at n = 20, and minutes at n = 50. The result is also held to
        `rtol`, and a larger `dps` never gives a larger error. Tiny p-values do not need it.
    n_jobs : int, optional
        The number of joblib workers, which are threads by default. -1 uses all cores. The results
        do not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default it appears after 3 s, in a terminal or notebook.

    Returns
    -------
    MergeTests
        The statistic, the p-value and the status of each merge.

    Warns
    -----
    AssumptionWarning
        If the data are discrete, hold many repeated or closely grouped observations, lie on a
        sphere of few dimensions, or vary in ways that the metric ignores. Also if the F test is
        used on clusters that are clearly not spherical.
    HcpvalWarning
        If `rtol` or `dps` is not reached.

    See Also
    --------
    estimate_n_clusters : Choose the number of clusters from these tests.
    compare_clusters : Test every pair among K clusters.
    significant_clusters : Find the clusters to publish.

    Notes
    -----
    The F and χ tests are those of Wu, Bien and Panigrahi [1]_. Hotelling's test, the
    principal-components test and the allowance for covariates are this package's own.

    The observations must be independent. The p-values are not adjusted for one another, so to
    choose clusters, use `significant_clusters` or `estimate_n_clusters`.

    If the tree was drawn with covariates, the null hypothesis is that the mean of the merge's
    observations is a linear function of their covariates, with coefficients that may be the merge's
    own. The test is still exact. Each dimension that the covariates span within the merge costs one
    degree of freedom. The digits that `dps` gives are those for ``log.corrected_data``, which is
    itself rounded to float64.

    References
    ----------
    .. [1] D. Wu, J. Bien and S. Panigrahi, "Hierarchical Clustering With Confidence",
       arXiv:2512.06522.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(40, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> root = hcpval.merge_pvalues(log, rows=[-1])
    >>> bool(root.naive_pvalue[0] < 1e-6), bool(root.pvalue[0] < 0.05)
    (True, False)
    """
    solver = MeanSolver.for_log(log, covariance, rtol, dps)
    indices: list[int] = check_rows(rows, len(log.children)).tolist()
    n_workers = count_workers(n_jobs)
    warn_each(data_alerts(log))
    answers = solver.answer_rows(indices, n_workers, progress)
    warn_each(answer_alerts(answers, [f"row {row}" for row in indices], solver.rtol))
    return MergeTests(answers, np.array(indices, dtype=np.int64), log)
