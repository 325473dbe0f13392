"""The public function: check the arguments, run a search, and gather what it found."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._common.input.arguments import check_fraction, check_integer, check_rng
from .._common.numerics.whitening import check_whiten
from .._common.report.alerts import Alert, records_warnings, warn_each
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers, look_ahead, standing_threads
from .._common.types import Metric, Null, Seed
from .._splits.search.contacts import gradient_pairs, part_any
from .._splits.search.descent import Descent, Settings
from .._splits.search.rotation import SampledTest
from .._splits.trees.cells import MOST_WITHOUT_CELLS
from .._splits.trees.layout import lay_out
from .._splits.valley.forks import scan_forks
from .._splits.valley.scene import store_scene
from ..merge_log import MergeLog
from ._alerts import result_alerts
from ._problem import Problem, describe_ties, set_up
from ._request import Request, Unnamed, read_request
from ._result import SignificantClusters
from ._searches import by_rotations, by_valleys

_GAUSSIAN = cast(Null, Unnamed("gaussian"))


@records_warnings
def significant_clusters(
    X: ArrayLike | MergeLog,
    Z: Any = None,
    alpha: float = 0.05,
    *,
    null: Null = _GAUSSIAN,
    labels: Any = None,
    metric: Metric | None = None,
    min_size: int = 3,
    max_clusters: int | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    whiten: bool | int = False,
    subjects: Any = None,
) -> SignificantClusters:
    """Find the real clusters in a tree, among groups that you have, or in any distances.

    For real data pass ``null="unimodal"``. A cluster is then one hill of any shape, and the tree
    is split where a valley lies between its two sides. Those p-values are calibrated by
    simulation, and are not exact. Under the default, a cluster is one Gaussian, and the test is
    exact: the chance that the tree holds such a cluster as a node and it is split is at most
    `alpha`. Given a tree or labels, time grows about in proportion to n.

    If `null` is left out, the other arguments choose it, and the result says which it used:

    - ``significant_clusters(X)``, with or without `Z`: "gaussian".
    - Any ``metric=``, even "euclidean"; ``labels=``; or a scikit-bio matrix: "unimodal".

    Parameters
    ----------
    X : array_like or MergeLog
        An (n, p) matrix of observations, of any size; or distances, as `metric` says. Without
        `metric`, a 1-D array is read as condensed distances, which must be Euclidean unless the
        null is "unimodal". A `MergeLog` stands for both `X` and `Z`.
    Z : array_like, optional
        A tree on the rows of `X`, from any library, linkage or metric: a linkage matrix; a
        fitted ``AgglomerativeClustering``; or anything that `from_newick` takes or returns, which
        is matched to the rows by name.
        Only its merges bear on the result. By default Ward's
        tree, which takes O(n²) time. Under "unimodal", more than 20,000 rows are first gathered
        into about 1,000 k-means cells, in O(n), and those are its leaves.
    alpha : float, default 0.05
        The overall level, which is shared out among the nodes by their size.
    null : {"gaussian", "unimodal", "uniform"}, default "gaussian"
        What one cluster is like. "unimodal" leaves skewed, flat and heavy-tailed clouds whole, and
        also groups that overlap too much to leave a valley. "gaussian" can find those groups, but
        splits any large cloud that is not Gaussian. "uniform" is the same test against a flat
        cloud, and is approximate.
    labels : array_like, Series or str, optional
        A group for each row, from Leiden, k-means or anything else; or the name of a column of an
        AnnData's ``obs``. The groups are merged until each that is left is set off by a valley. A
        Series is matched to a named `X` by its index. -1 and missing values mean "in no group".
        Implies ``null="unimodal"``.
    metric : str or callable, optional
        One of SciPy's, "abscorrelation" (one minus the absolute correlation), a function of two
        rows, or "precomputed" if `X` holds distances: square or condensed, a DataFrame, or a
        scikit-bio ``DistanceMatrix``. Valleys are sought in their principal coordinates. Implies
        ``null="unimodal"``.
    min_size : int, default 3
        The fewest rows in a cluster, at least 2. Smaller sides above a split are set aside as
        stragglers.
    max_clusters : int, optional
        Keep only the strongest splits, to leave this many clusters at most: those with the least
        p-values, and among equal ones the highest. By default every significant split is kept.
    n_resamples : int, default 999
        The draws for each rotation test. Fewer are made once it is clearly not significant, and
        under "gaussian" and "uniform" more if its level needs them.
    rng : int, numpy.random.Generator or None
        The source of the draws.
    n_jobs : int, optional
        The number of threads for the rotation tests; -1 is all cores. Changes no digit.
    progress : bool, optional
        As in `merge_pvalues`.

    Returns
    -------
    SignificantClusters

    Warns
    -----
    AssumptionWarning
        If the data void the test; if `Z` does not seem to be a tree of `X`, or misses a clear gap;
        if the valleys contradict the answer of another null; if the distances are far from
        Euclidean; if the rows are too few to test; and if many are set aside.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> from scipy.cluster.hierarchy import linkage
    >>> centres = np.repeat([[0, 0], [15, 0], [0, 15]], [90, 60, 30], axis=0)
    >>> X = centres + np.random.default_rng(0).exponential(size=(180, 2))
    >>> found = hcpval.significant_clusters(X, linkage(X, "ward"), null="unimodal", rng=0)
    >>> np.bincount(found.labels).tolist()
    [90, 60, 30]

    Six groups that someone else made, of which three are real:

    >>> given = np.repeat(list("abcdef"), 30)
    >>> hcpval.significant_clusters(X, labels=given, rng=0).merged_groups
    {0: ['a', 'b', 'c'], 1: ['d', 'e'], 2: ['f']}
    """
    alpha = check_fraction("alpha", alpha, 0.05)
    min_size = check_integer("min_size", min_size, 2)
    if max_clusters is not None:
        max_clusters = check_integer("max_clusters", max_clusters, 1)
    n_resamples = check_integer("n_resamples", n_resamples, 1)
    seed = check_rng(rng).integers(2**63, size=2).tolist()
    n_workers = count_workers(n_jobs)
    n_components = check_whiten(whiten)
    request = read_request(X, Z, labels, metric, null, subjects)
    settings = Settings(alpha, request.null, min_size, n_resamples, seed)
    own = np.random.default_rng(seed)
    with Monitor(progress, 0, "draw") as monitor, standing_threads(n_workers) as apply:
        problem = set_up(request, n_components, min_size, own, monitor)
        warn_each(problem.alerts)
        lazily = partial(look_ahead, apply, n_workers + 1)
        found, alerts = _search(request, problem, settings, max_clusters, own, monitor, lazily)
    warn_each(alerts)
    return _with_rows(found, request)


def _with_rows(found: SignificantClusters, request: Request) -> SignificantClusters:
    """Add the names and the data of the original observations, and give each of them a label."""
    rows, subjects = request.rows, request.subjects
    keeps_data = request.table is not None and rows.n <= MOST_WITHOUT_CELLS
    found = replace(
        found,
        _leaf_labels=rows.leaf_labels,
        _index=rows.pandas_index,
        _data=rows.values if keeps_data else None,
        _feature_names=rows.feature_names,
    )
    if subjects is None:
        return found
    return replace(
        found,
        labels=found.labels[subjects.codes],
        _subject_of_row=subjects.codes,
        _subject_names=subjects.names,
    )


def _search(
    request: Request,
    problem: Problem,
    settings: Settings,
    max_clusters: int | None,
    rng: np.random.Generator,
    monitor: Monitor,
    apply: Callable[..., Any],
) -> tuple[SignificantClusters, list[Alert]]:
    placed, children = problem.placed, problem.linkage[:, :2].astype(np.int64)
    layout = lay_out(children, problem.leaf_of_row, rng.permutation(placed.order))
    forks = scan_forks(placed.draws, layout, settings.min_size, monitor)
    sampled = SampledTest(settings.n_resamples, settings.seed, monitor, apply)
    monitor.begin(0, "draw")
    if problem.exact_points is None:
        columns = by_valleys(problem, layout, forks, settings.alpha, max_clusters, sampled)
    else:
        descent = Descent(problem.exact_points, children, settings, monitor, apply)
        columns = by_rotations(descent, problem, layout, forks, max_clusters)
    pairs = gradient_pairs(placed.draws[0], layout.order, columns["labels"], monitor)
    # Two clusters that touch have no clear gap, whatever a straight line between them crosses.
    clear = np.flatnonzero(columns["clear_gap"])
    columns["clear_gap"][clear] = ~part_any(layout, columns["row"][clear], columns["labels"], pairs)
    found = SignificantClusters(
        n_clusters=int(columns["labels"].max()) + 1,
        linkage=problem.linkage,
        alpha=settings.alpha,
        null=settings.null,
        **columns,
        gradient_pairs=pairs,
        negative_share=placed.negative_share,
        _tests=(),
        _min_size=settings.min_size,
        _leaf_labels=None,
        _index=None,
        _scene=store_scene(placed.draws[0], layout, forks),
        _leaf_of_row=problem.leaf_of_row,
        _group_names=None if request.groups is None else tuple(request.groups.names),
        _draws=(settings.n_resamples, *settings.seed),
        _assumed=describe_ties(placed, request.given.feature_names),
        n_components=problem.n_components,
        _has_metric=request.distances is not None,
    )
    return found, result_alerts(found, request, problem, layout, forks)
