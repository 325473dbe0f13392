"""A p-value for each merge of a tree."""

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
from .._common.types import Ints
from .._randomized.engine.alerts import NOTES, answer_alerts, data_alerts
from .._randomized.engine.solving import MeanSolver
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
        Hotelling's statistic on the F scale, in all components or the first few; the paper's F
        statistic; or the Mahalanobis distance between the two means.
    pvalue, log_pvalue, mp_pvalue : ndarray
        The p-value as a float, its natural logarithm, and an mpmath number. Only the first can
        underflow. None is adjusted for testing several merges: see `adjusted`.
    error : ndarray
        The estimated absolute error of the logarithm, which is the p-value's relative error.
        With `dps` it describes `mp_pvalue`, of which the floats are roundings.
    naive_pvalue, log_naive_pvalue : ndarray
        The classical p-value, which ignores the clustering and is invalid. For comparison only.
    test : ndarray
        "hotelling", "principal", "F" or "chi".
    status : ndarray
        "ok"; "too few observations" or "no within-cluster variance", with a NaN p-value; or
        "rtol not reached" or "dps not reached", with a p-value that is good to `error` only.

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

    def to_frame(self, *, adjust: str | None = None, members: bool = False) -> Any:
        """Return the tests as a pandas DataFrame, one line per merge.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            Add the columns ``adjusted_pvalue``, ``log_adjusted_pvalue`` and
            ``adjusted_pvalue_text``, as `adjusted` gives them.
        members : bool, default False
            Add ``left_members`` and ``right_members``: the rows on each side, by name.

        Returns
        -------
        pandas.DataFrame
            The arrays above but `mp_pvalue`, the sizes of each merge's two sides,
            ``pvalue_text``, which never underflows, and the ``height`` and ``effect_size`` of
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
            row: Finding(row, log, verdict=Verdict.CONFOUNDED if status == "confounded" else None)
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
        return Table([title], len(self), self._line, NOTES)


@records_warnings
def merge_pvalues(
    log: MergeLog,
    rows: ArrayLike | slice | None = None,
    *,
    covariance: str | ArrayLike = "auto",
    rtol: float = 1e-4,
    dps: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> MergeTests:
    """Test, for each merge, whether the two clusters that it joins are really one.

    The null hypothesis is that all their observations are Gaussian with one mean. Under it the
    p-value is exactly uniform, given the merges up to this one, although the same data chose the
    clusters. The p-values are not adjusted for one another: to choose clusters with a guarantee,
    use `consensus_clusters`. One merge costs O(n²), and so, nearly, do all merges of a
    balanced tree together.

    Parameters
    ----------
    log : MergeLog
        From `randomized_linkage` on observations, with `tau` other than 0.
    rows : int, sequence of int or slice, optional
        The rows of Z to test; -1 is the root. All by default.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        What is known of the noise. "full" is Hotelling's test, for any unknown covariance; it
        needs p + 2 observations in the merge. "principal" is that test in the merge's first few
        principal components, for any covariance and any p. "auto" takes the first where it can,
        and the second elsewhere. "spherical" is the paper's F test, more powerful but invalid if
        features are correlated or differ in variance. A matrix, a vector of variances or one
        variance is the known covariance of an observation, for the χ test; it must not come from
        these data.
    rtol : float, default 1e-4
        The relative error allowed in each p-value.
    dps : int, optional
        Integrate in mpmath, aiming at this many digits of `mp_pvalue`. Up to 10, the weights are
        the compiled ones, and a row takes about a second. Beyond, they take O(n³) operations in
        mpmath: seconds a row at n = 20, and minutes at 50. Tiny p-values do not need it.
    n_jobs : int, optional
        The number of joblib workers, threads by default; -1 is all cores. Changes no digit.
    progress : bool, optional
        Whether to show a bar. By default it appears after 3 s, in a terminal or notebook.

    Returns
    -------
    MergeTests

    Warns
    -----
    AssumptionWarning
        If the data are coarse, hold many repeated rows, lie on a sphere of few dimensions, or
        vary in ways that the metric ignores; or if F is used on clearly non-spherical clusters.
    UserWarning
        If `rtol` or `dps` is not reached.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(40, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> root = hcpval.merge_pvalues(log, rows=[-1])
    >>> bool(root.naive_pvalue[0] < 1e-6), bool(root.pvalue[0] < 0.05)
    (True, False)
    """
    solver = MeanSolver.of(log, covariance, rtol, dps)
    indices: list[int] = check_rows(rows, len(log.children)).tolist()
    n_workers = count_workers(n_jobs)
    warn_each(data_alerts(log))
    answers = solver.answer_rows(indices, n_workers, progress)
    warn_each(answer_alerts(answers, [f"row {row}" for row in indices], solver.rtol))
    return MergeTests(answers, np.array(indices, dtype=np.int64), log)
