"""The public function: check the arguments, run a search, and gather what it found."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common.input.arguments import check_fraction, check_integer, check_rng
from .._common.numerics.whitening import check_whiten
from .._common.report.alerts import records_warnings, warn_each
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers, look_ahead, standing_threads
from .._common.types import Ints, Metric, Null, Seed
from .._prepare.stage import prepare
from .._valleys.forks import Forks, scan_forks
from .._valleys.layout import Layout, lay_out
from .._valleys.scene import store_scene
from ..merge_log import MergeLog
from ._alerts import result_alerts
from ._problem import Problem, describe_ties, set_up
from ._request import Request, read_request
from ._result import SignificantClusters
from ._search.contacts import gradient_pairs, part_any
from ._search.descent import Descent, Settings
from ._search.rotation import SampledTest
from ._searches import search_rotations, search_valleys


@records_warnings
def significant_clusters(
    X: ArrayLike | MergeLog,
    Z: Any = None,
    alpha: float = 0.05,
    *,
    null: Null = "auto",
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
    """Find the significant clusters in a tree, among given groups, or in any distances.

    For real data, pass ``null="unimodal"``. A cluster is then a unimodal distribution of any shape,
    and the tree is split wherever a *valley*, which is a dip in density, lies between the two sides
    of a merge. Under ``null="gaussian"``, a cluster is one Gaussian.

    With ``null="auto"``, the other arguments choose it, and the result says which was used:

    - ``significant_clusters(X)``, with or without `Z`, uses "gaussian".
    - Any `metric` (even "euclidean"), `labels`, or a scikit-bio matrix implies "unimodal".

    Parameters
    ----------
    X : array_like or MergeLog
        An (n, p) matrix of observations, of any size, or distances if `metric` says so. Without
        `metric`, a 1-D array is read as condensed distances, which must be Euclidean unless the
        null is "unimodal". A `MergeLog` stands for both `X` and `Z`.
    Z : array_like, optional
        A tree on the observations, from any library, linkage or metric. It may be a linkage matrix,
        a fitted ``AgglomerativeClustering``, or anything that `from_newick` takes or returns, which
        is matched to the observations by name. Only its merges affect the result, and its heights
        do not. The default is Ward's tree, which takes O(n²) time. Under "unimodal", more than
        20,000 observations are first gathered into about 1,000 k-means cells in O(n) time, and
        those cells are the leaves.
    alpha : float, default 0.05
        The overall level, which is shared among the merges in proportion to their sizes.
    null : {"auto", "gaussian", "unimodal", "uniform"}, default "auto"
        The distribution of one cluster. "unimodal" does not split skewed, flat or heavy-tailed
        clusters, nor groups that overlap too much to leave a valley. "gaussian" can find such
        groups, but it also splits any large cluster that is not Gaussian. "uniform" is the same
        test against a uniform distribution, and is approximate.
    labels : array_like, Series or str, optional
        A group for each observation, from Leiden, k-means or any other method, or the name of a
        column of an AnnData's ``obs``. The groups are merged until a valley separates each of those
        that remain. A Series is matched by its index if `X` has one. An observation with -1 or a
        missing value is in no group. This implies ``null="unimodal"``.
    metric : str or callable, optional
        One of SciPy's metrics, "abscorrelation" (one minus the absolute correlation), a function of
        two observations, or "precomputed" if `X` holds distances. Those may be square or condensed,
        a DataFrame, or a scikit-bio ``DistanceMatrix``. Valleys are sought in the principal
        coordinates of the distances. This implies ``null="unimodal"``.
    min_size : int, default 3
        The fewest observations in a cluster, at least 2. Smaller branches above a split are left
        unassigned, with the label -1.
    max_clusters : int, optional
        Keep only the strongest splits, so that there are at most this many clusters. Splits are
        ranked by p-value, and then by height. By default every significant split is kept.
    n_resamples : int, default 999
        The number of Monte Carlo draws for each rotation test. Fewer are made once a test is
        clearly not significant. Under "gaussian" and "uniform", more are made at a small level.
    rng : int, numpy.random.Generator or None
        The source of those draws, and of the jitter that is added to discrete values.
    n_jobs : int, optional
        The number of threads for the rotation tests, or -1 for all cores. The result does not
        depend on it.
    progress : bool, optional
        Whether to show a progress bar, as in `merge_pvalues`.
    whiten : bool or int, default False
        Build the tree and make the tests on the leading principal components, each scaled to unit
        variance: five for True, or else this number. This finds groups that a stronger continuous
        factor hides, but it can lose groups that are otherwise found. The data are first divided at
        each clear gap, and Ward's tree is built within the parts. A given `Z` is kept as it is.
    subjects : array_like, Series or str, optional
        The independent unit of each observation, such as a patient who was measured several times,
        or the name of a column of an AnnData's ``obs``. The observations of each subject are
        averaged, and distances are replaced by those between the subjects' centroids. The leaves
        of the tree are then the subjects, in order of first appearance, and `min_size` counts
        subjects. The result still has a label for each observation.

    Returns
    -------
    SignificantClusters
        The number of clusters, the labels, the tree, and the test at each merge.

    Warns
    -----
    AssumptionWarning
        If the data void the test, for example by coming in tight small groups; if `Z` does not seem
        to be a tree of `X`; if the tree misses a clear gap; if the valleys contradict the answer
        under another null; if the distances are far from Euclidean; if there are too few
        observations to test; and if many are unassigned.

    See Also
    --------
    consensus_clusters : Choose the clusters from the exact tests of many randomized trees.
    plot_split : Draw the valley at a merge.
    find_markers : Find the features in which the clusters differ.

    Notes
    -----
    Every null assumes that the observations, or the subjects, are independent. Data that were
    smoothed over neighbours, or embedded by t-SNE or UMAP, are not, and their noise is often split.

    Under "gaussian" the test is exact for any covariance. The chance that the tree has a Gaussian
    cluster as one of its nodes, and that this node is split, is at most `alpha`.

    Under "unimodal" the p-values are calibrated by simulation and are not exact, because the tree
    has chosen each split. They were checked on Gaussian, uniform, skewed, heavy-tailed and discrete
    data. A curved cluster, such as an arc or a ring, is often cut into pieces, which the result
    then lists in ``gradient_pairs``. Discrete values are jittered, so that the steps of a scale do
    not count as valleys. Groups that lie only one step apart may then be missed.

    Choose `null` and `whiten` before you look at any result, since trying several raises the type I
    error. Given a tree or labels, the time grows about in proportion to n.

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
    prepared = prepare(request.dataset, request.metric, np.random.default_rng([*seed, 2]))
    with Monitor(progress, 0, "draw") as monitor, standing_threads(n_workers) as apply:
        problem = set_up(request, prepared, n_components, min_size, own, monitor)
        warn_each(problem.alerts)
        lazily = partial(look_ahead, apply, n_workers + 1)
        proposal = _propose(problem, settings, max_clusters, own, monitor, lazily)
        found = _report(request, problem, proposal, settings, monitor)
        alerts = result_alerts(found, request, problem, proposal.layout, proposal.forks)
    warn_each(alerts)
    return found


class Proposal(NamedTuple):
    """What the tests of one tree say about its m units."""

    layout: Layout
    forks: Forks
    labels: Ints  # (m,)
    columns: dict[str, Any]  # the arrays of the result that are aligned with ``row``


def _propose(
    problem: Problem,
    settings: Settings,
    max_clusters: int | None,
    rng: np.random.Generator,
    monitor: Monitor,
    apply: Callable[..., Any],
) -> Proposal:
    placed, children = problem.placed, problem.linkage[:, :2].astype(np.int64)
    layout = lay_out(children, problem.leaf_of_row, rng.permutation(placed.order))
    forks = scan_forks(placed.draws, layout, settings.min_size, monitor)
    sampled = SampledTest(settings.n_resamples, settings.seed, monitor, apply)
    monitor.begin(0, "draw")
    if problem.exact_points is None:
        columns = search_valleys(problem, layout, forks, settings.alpha, max_clusters, sampled)
    else:
        descent = Descent(problem.exact_points, children, settings, monitor, apply)
        columns = search_rotations(descent, problem, layout, forks, max_clusters)
    return Proposal(layout, forks, columns.pop("labels"), columns)


def _report(
    request: Request, problem: Problem, proposal: Proposal, settings: Settings, monitor: Monitor
) -> SignificantClusters:
    (layout, forks, labels, columns), placed = proposal, problem.placed
    pairs = gradient_pairs(placed.draws[0], layout.order, labels, monitor)
    # Two clusters that touch have no clear gap, whatever a straight line between them crosses.
    clear_gap = columns["clear_gap"].copy()
    clear_gap[columns["clear_gap"]] = ~part_any(
        layout, columns["row"][columns["clear_gap"]], labels, pairs
    )
    return SignificantClusters(
        n_clusters=int(labels.max()) + 1,
        labels=problem.prepared.by_row(labels),
        linkage=problem.linkage,
        alpha=settings.alpha,
        null=settings.null,
        **columns | {"clear_gap": clear_gap},
        gradient_pairs=pairs,
        negative_share=placed.negative_share,
        n_components=problem.n_components,
        _dataset=request.dataset.kept(request.is_table),
        _correction=problem.prepared.correction,
        _metric="euclidean" if request.metric is None else request.metric,
        _min_size=settings.min_size,
        _scene=store_scene(placed.draws[0], layout, forks),
        _leaf_of_row=problem.leaf_of_row,
        _group_names=None if request.groups is None else tuple(request.groups.names),
        _draws=(settings.n_resamples, *settings.seed),
        _assumed=describe_ties(placed, request.dataset.rows.feature_names),
    )
