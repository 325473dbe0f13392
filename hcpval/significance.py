"""Find the clusters in a tree from any library, by testing its nodes from the root down."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._input import observations
from ._input.arguments import check_choice, check_fraction, check_integer, check_rng
from ._input.assumptions import unfit
from ._input.components import coordinates_from
from ._input.types import Floats, Ints, Metric, Seed
from ._linkage import ordinary
from ._linkage.tree import node_sizes
from ._report.alerts import Caution, counted, listing, warn_each
from ._report.display import Table, Tabulated, format_bound, make_frame
from ._report.frozen import Frozen
from ._report.membership import Labelled
from ._runtime.monitor import Monitor
from ._runtime.workers import count_workers, look_ahead, standing_threads
from ._search.descent import Descent, NodeTest, Settings
from ._search.rotation import NULLS
from .inference._statistics.points import Points
from .merge_log import MergeLog

__all__ = ["SignificantClusters", "significant_clusters"]

#: With this share of the rows set aside, the tree says little about the clusters.
_MANY_STRAGGLERS = 0.1
_NOTES = {
    "level": "the share of alpha that a node has, in proportion to its rows",
    "uniform_pvalue": "the same test against a flat cloud; within the level, there is a clear gap",
}


@dataclass(frozen=True, eq=False, repr=False)
class SignificantClusters(Frozen, Tabulated, Labelled):
    """The clusters of a tree, and the tests that led to them.

    Attributes
    ----------
    n_clusters : int
        K. Stragglers do not count.
    labels : ndarray of shape (n,)
        The cluster of each observation, from 0 in order of first appearance; -1 for a straggler.
    linkage : ndarray of shape (n - 1, 4)
        The tree, with its own heights. One that came without any is given Ward's.
    alpha : float
    null : str
    row : ndarray
        The rows of `linkage` that were tested, from the root down. The rest are aligned with it.
    statistic : ndarray
        The separation of the node's rows, from 0 to 1.
    pvalue, level, significant : ndarray
        A node is significant if its p-value is at most its level. A p-value is never 0: if no
        draw matched the data it is one over the draws plus one, and is shown with "≤".
    uniform_pvalue : ndarray
        For a significant node, its p-value under ``null="uniform"``; NaN for the others.
    clear_gap : ndarray
        Whether that is within the level too, so that a flat cloud would not give this split.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> found = hcpval.significant_clusters(X, rng=0)
    >>> found.n_clusters, found.significant.tolist()
    (2, [True, False, False])
    """

    n_clusters: int
    labels: Ints
    linkage: Floats
    alpha: float
    null: str
    row: Ints
    statistic: Floats
    pvalue: Floats
    level: Floats
    significant: NDArray[np.bool_]
    uniform_pvalue: Floats
    clear_gap: NDArray[np.bool_]
    _tests: tuple[NodeTest, ...]
    _min_size: int
    _leaf_labels: tuple[Any, ...] | None
    _index: Any

    def to_frame(self) -> Any:
        """Return the tests as a pandas DataFrame, one line per node.

        Returns
        -------
        pandas.DataFrame
            The aligned arrays above, the sizes of each node's two sides, and ``pvalue_text``.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> hcpval.significant_clusters(X, rng=0).to_frame()["row"].tolist()
        [38]
        """
        left, right = self._side_sizes().T
        columns = {"row": self.row, "left_size": left, "right_size": right}
        columns |= {"statistic": self.statistic, "pvalue": self.pvalue}
        columns |= {"pvalue_text": np.array([format_bound(*it.outcome) for it in self._tests], str)}
        names = "level", "significant", "uniform_pvalue", "clear_gap"
        return make_frame(columns | {name: getattr(self, name) for name in names})

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        return self._leaf_labels, self._index

    def _side_sizes(self) -> Ints:
        children = self.linkage[:, :2].astype(np.int64)
        return node_sizes(children)[children[self.row]]

    def _table(self) -> Table:
        sides, n_stragglers = self._side_sizes(), np.count_nonzero(self.labels < 0)
        splits = self.significant & (sides.min(axis=1) >= self._min_size)

        def line(i: int) -> dict[str, str]:
            test, verdict = self._tests[i], "one cluster"
            if test.significant:
                verdict = "split, clear gap" if self.clear_gap[i] else "split, no clear gap"
            return {
                "row": str(test.row),
                "sizes": f"{sides[i, 0]}+{sides[i, 1]}",
                "statistic": f"{test.statistic:.3f}",
                "pvalue": format_bound(*test.outcome),
                "level": format_bound(test.level, False),
                "uniform_pvalue": format_bound(*test.uniform) if test.significant else "-",
                "verdict": verdict if splits[i] == test.significant else "stragglers set aside",
            }

        title = (
            f"SignificantClusters: K = {self.n_clusters} at alpha = {self.alpha:g} ({self.null} "
            f"null); cluster sizes {listing(np.bincount(self.labels[self.labels >= 0]))}"
            + (f", plus {counted(n_stragglers, 'straggler')}" if n_stragglers else "")
        )
        n_splits, n_clear = splits.sum(), (splits & self.clear_gap).sum()
        summary = f"{counted(n_splits, 'significant split')}, {n_clear} with a clear gap."
        if n_splits == 0:
            summary = "No split was significant, which does not rule clusters out."
        return Table([title, summary], len(self.row), line, _NOTES)


def significant_clusters(
    X: ArrayLike | MergeLog,
    Z: ArrayLike | None = None,
    alpha: float = 0.05,
    *,
    null: str = "gaussian",
    min_size: int = 3,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SignificantClusters:
    """Find the clusters in any tree, with a bound on the chance of splitting a true one.

    From the root down, each node is tested for being one Gaussian of any covariance, and is split
    if it is not. The chance that the tree holds a true cluster as a node and it is split all the
    same is at most `alpha`. Nothing is promised for a piece that the tree cut off a true cluster.
    The test looks at a node's rows alone, so it does not matter how the tree was made. Given a
    tree, time and memory grow in proportion to n.

    Parameters
    ----------
    X : array_like or MergeLog
        An (n, p) matrix of observations, of any size, or condensed Euclidean distances, which
        cost O(n³). A `MergeLog` stands for both `X` and `Z`.
    Z : array_like, optional
        A tree on the rows of `X`, from any library, linkage or metric: a linkage matrix, or
        scikit-learn's ``children_``. Only its first two columns bear on the result. By default
        SciPy's Ward tree, which takes O(n²) time.
    alpha : float, default 0.05
        The overall level. A node of N rows is tested at ``alpha * N / n``.
    null : {"gaussian", "uniform"}, default "gaussian"
        What one cluster is like. "gaussian" is exact, but splits flat, skewed or heavy-tailed
        clouds if they are large enough. "uniform" asks for a real gap and leaves those whole. It
        is approximate, and less powerful.
    min_size : int, default 3
        The fewest rows in a cluster, at least 2. A smaller side of a significant node is set aside
        as stragglers, and a node of under twice this is not tested.
    n_resamples : int, default 999
        The draws for each test. More are made if its level needs them, and fewer once it is clear
        that the node is not significant.
    rng : int, numpy.random.Generator or None
        The source of the draws.
    n_jobs : int, optional
        The number of threads; -1 is all cores. Changes no digit.
    progress : bool, optional
        As in `merge_pvalues`.

    Returns
    -------
    SignificantClusters

    Warns
    -----
    AssumptionWarning
        As `merge_pvalues` does about the data; if rows of any width were scaled to one length,
        under the Gaussian null; if they are too few to test; and if many are set aside.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> from scipy.cluster.hierarchy import linkage
    >>> centres = np.repeat([[0, 0], [9, 0], [0, 9]], [60, 30, 10], axis=0)
    >>> X = centres + np.random.default_rng(0).normal(size=(100, 2))
    >>> found = hcpval.significant_clusters(X, linkage(X, "average"), rng=0)
    >>> np.bincount(found.labels).tolist()
    [60, 30, 10]
    """
    settings = Settings(
        alpha=check_fraction("alpha", alpha, 0.05),
        null=check_choice("null", null, NULLS),
        min_size=check_integer("min_size", min_size, 2),
        n_resamples=check_integer("n_resamples", n_resamples, 1),
        seed=check_rng(rng).integers(2**63, size=2).tolist(),
    )
    n_workers = count_workers(n_jobs)
    given, Z, metric = _read(X, Z)
    data = given.values if given.values.ndim == 2 else coordinates_from(given.values, "X")
    points = Points(data).narrowed("euclidean")
    linkage = None if Z is None else ordinary.adopt(Z, points.values, points.exponent)
    warn_each(unfit(data, metric, given.feature_names, any_sphere=settings.null == "gaussian"))
    with Monitor(progress, 0, "draw") as monitor, standing_threads(n_workers) as apply:
        if linkage is None:
            linkage = ordinary.ward(points.values, monitor.tick)
            linkage[:, 2] = np.ldexp(linkage[:, 2], points.exponent)
        children, lazily = (
            linkage[:, :2].astype(np.int64),
            partial(look_ahead, apply, n_workers + 1),
        )
        descent = Descent(points.values, children, settings, monitor, lazily)
        labels = descent.labels()
    warn_each(_cautions(labels, settings.min_size))
    tests = tuple(sorted(descent.tests.values(), key=lambda test: -test.row))
    return SignificantClusters(
        n_clusters=int(labels.max()) + 1,
        labels=labels,
        linkage=linkage,
        alpha=settings.alpha,
        null=settings.null,
        row=np.array([it.row for it in tests], dtype=np.int64),
        statistic=np.array([it.statistic for it in tests]),
        pvalue=np.array([it.outcome.pvalue for it in tests]),
        level=np.array([it.level for it in tests]),
        significant=np.array([it.significant for it in tests], dtype=bool),
        uniform_pvalue=np.array([it.uniform.pvalue for it in tests]),
        clear_gap=np.array([it.uniform.pvalue <= it.level for it in tests], dtype=bool),
        _tests=tests,
        _min_size=settings.min_size,
        _leaf_labels=given.leaf_labels,
        _index=given.pandas_index,
    )


def _read(X: Any, Z: Any) -> tuple[observations.Observations, Any, Metric]:
    """Return the data, the tree if there is one, and its metric as far as that is known."""
    if isinstance(Z, MergeLog):
        return observations.read(X, "X", limited=False), Z.linkage, Z.metric
    if not isinstance(X, MergeLog):
        return observations.read(X, "X", limited=False), Z, "euclidean"
    if Z is not None:
        raise ValueError(
            "X is a MergeLog, which brings its own tree, but Z is given too. Leave Z out, and "
            "pass alpha by name."
        )
    return X._given(), X.linkage, X.metric


def _cautions(labels: Ints, min_size: int) -> list[Caution]:
    n, n_stragglers = len(labels), np.count_nonzero(labels < 0)
    if n < 2 * min_size:
        message = (
            f"Nothing was tested, so K = 1 says nothing about the data: {n} observations cannot "
            f"make two clusters of min_size={min_size}. Lower min_size, to 2 at the least."
        )
        return [Caution("untested", message)]
    if n_stragglers >= max(_MANY_STRAGGLERS * n, 2 * min_size):
        message = (
            f"{n_stragglers} of the {n} rows were set aside as stragglers, with the label -1. The "
            "tree adds rows a few at a time, which can hide clusters. Use a linkage that chains "
            "less, such as Ward's, which is the default."
        )
        return [Caution("stragglers", message)]
    return []
