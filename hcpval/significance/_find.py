"""The public function: check the arguments, run a search, and gather what it found."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.input.arguments import check_fraction, check_integer, check_rng
from .._common.numerics.whitening import check_whiten
from .._common.report.alerts import records_warnings, warn_each
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers, look_ahead, standing_threads
from .._common.types import Metric, Null, Seed
from .._prepare.stage import prepare
from .._review.division import Search
from .._review.rotation import SampledTest
from .._valleys.scene import store_scene
from ..merge_log import MergeLog
from ._alerts import result_alerts
from ._findings import Findings
from ._problem import Problem, describe_ties, set_up
from ._request import AUTO, read_request
from ._result import SignificantClusters
from ._reviewed import search_with_review
from ._search.contacts import gradient_pairs
from ._searches import search_under_null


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
    covariates: Any = None,
) -> SignificantClusters:
    """Find the clusters to publish: in observations, in a given tree or groups, or in distances.

    The observations are divided wherever a *valley*, which is a dip in density, or an exact test
    shows that they are not one Gaussian. A review then joins the pieces that are only parts of one
    skewed or flat group. The result gives the reason for every split and every join.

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
        do not. The clusters are then unions of its branches. Without it, Ward's tree is built in
        O(n²) time. Except under "gaussian" and "uniform", more than 20,000 observations are first
        gathered into about 1,000 k-means cells in O(n) time, and those cells are the leaves.
    alpha : float, default 0.05
        The level. Each kind of test shares its part of it among the merges, by their sizes.
    null : {"auto", "gaussian", "unimodal", "uniform"}, default "auto"
        What one cluster is. "auto" is described above, and means "unimodal" with `labels` or with
        distances that are not Euclidean. The others have no review. "unimodal" splits only at
        valleys, and so misses groups that overlap. "gaussian" makes only the exact test, and so
        splits any large cluster that is not Gaussian. "uniform" is the same test against a uniform
        distribution, and is approximate.
    labels : array_like, Series or str, optional
        A group for each observation, from Leiden, k-means or any other method, or the name of a
        column of an AnnData's ``obs``. The groups are merged until a valley separates each of those
        that remain. A Series is matched by its index if `X` has one. An observation with -1 or a
        missing value is in no group. This implies ``null="unimodal"``.
    metric : str or callable, optional
        One of SciPy's metrics, "abscorrelation" (one minus the absolute correlation), a function of
        two observations, or "precomputed" if `X` holds distances. Those may be square or condensed,
        a DataFrame, or a scikit-bio ``DistanceMatrix``. Valleys are sought in the principal
        coordinates of the distances.
    min_size : int, default 3
        The fewest observations in a cluster, at least 2. Smaller branches above a split are left
        unassigned, with the label -1.
    max_clusters : int, optional
        Undo the splits with the weakest evidence until there are at most this many clusters.
    n_resamples : int, default 999
        The number of Monte Carlo draws for each rotation test. Fewer are made once a test is
        plain, and more at a small level.
    rng : int, numpy.random.Generator or None
        The source of those draws, and of the jitter that is added to discrete values.
    n_jobs : int, optional
        The number of threads for the rotation tests, or -1 for all cores. The result does not
        depend on it.
    progress : bool, optional
        Whether to show a progress bar, as in `merge_pvalues`.
    whiten : bool or int, default False
        Build the tree and make the tests on the leading principal components, each scaled to unit
        variance: five for True, or else this number. The default already follows a clear gap in
        those components, and whitening everything can lose groups. A given `Z` is kept as it is.
    subjects : array_like, Series or str, optional
        The independent unit of each observation, such as a patient who was measured several times,
        or the name of a column of an AnnData's ``obs``. The observations of each subject are
        averaged, and distances are replaced by those between the subjects' centroids. The leaves
        of the tree are then the subjects, in order of first appearance, and `min_size` counts
        subjects. The result still has a label for each observation.
    covariates : array_like, Series, DataFrame, str or list of str, optional
        Batches and other nuisance variables, with one row for each observation, or their names in
        an AnnData's ``obs``. They are read as in `randomized_linkage`. Their effects are estimated
        together with the groups, so batches may hold the groups in different proportions.

    Returns
    -------
    SignificantClusters
        The number of clusters, the labels, the tree, and the test at each merge.

    Warns
    -----
    AssumptionWarning
        If the data void the test, for example by coming in tight small groups; if `Z` does not seem
        to be a tree of `X`, or misses a clear gap; if a cluster cannot be told from a batch; if the
        distances are far from Euclidean; if there are too few observations to test; if many are
        unassigned; and if the valleys contradict the answer under "gaussian" or "uniform".

    See Also
    --------
    SignificantClusters.predict : The clusters of new observations.
    compare_clusters : A test for each pair of the clusters.
    plot_split : Draw the valley at a merge.
    find_markers : Find the features in which the clusters differ.

    Notes
    -----
    Every null assumes that the observations, or the subjects, are independent. Data that were
    smoothed over neighbours, or embedded by t-SNE or UMAP, are not, and their noise is often split.

    The rotation test is exact for any covariance. Under "gaussian", the chance that the tree has a
    Gaussian cluster as one of its nodes, and that this node is split, is at most `alpha`. The
    p-values of valleys are calibrated by simulation and are not exact, because the tree has chosen
    each split. The default adds such splits, and its review only removes splits, so its error rate
    is measured and not proved. It was checked on Gaussian, skewed, flat, heavy-tailed and discrete
    data. It is too high for a flat or strongly skewed population of a few dozen observations.

    A curved cluster, such as an arc or a ring, is often cut into pieces, which the result then
    lists in ``gradient_pairs``. Discrete values are jittered, so that the steps of a scale do not
    count as valleys. Groups that lie only one step apart may then be missed. So may many groups of
    fewer than ten observations that lie in a row.

    Choose `null` and `whiten` before you look at any result, since trying several raises the type I
    error. Given a tree or labels, the time grows about in proportion to n.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> centres = np.repeat([[0, 0], [15, 0], [0, 15]], [90, 60, 30], axis=0)
    >>> X = centres + np.random.default_rng(0).gamma(3, 0.5, size=(180, 2))
    >>> found = hcpval.significant_clusters(X, rng=0)
    >>> np.bincount(found.labels).tolist()
    [90, 60, 30]

    A batch that shifts every second observation makes no further clusters if it is named:

    >>> batch = np.tile(["a", "b"], 90)
    >>> shifted = X + np.outer(batch == "b", [30, 30])
    >>> hcpval.significant_clusters(shifted, covariates=batch, rng=0).n_clusters
    3

    Six groups that someone else made, of which three are real:

    >>> given = np.repeat(list("abcdef"), 30)
    >>> hcpval.significant_clusters(X, labels=given, rng=0).merged_groups
    {0: ['a', 'b', 'c'], 1: ['d', 'e'], 2: ['f']}
    """
    alpha = check_fraction("alpha", alpha, 0.05)
    min_size = check_integer("min_size", min_size, 2)
    most = math.inf if max_clusters is None else check_integer("max_clusters", max_clusters, 1)
    n_resamples = check_integer("n_resamples", n_resamples, 1)
    seed = check_rng(rng).integers(2**63, size=2).tolist()
    n_workers = count_workers(n_jobs)
    n_components = check_whiten(whiten)
    request = read_request(X, Z, labels, metric, null, subjects, covariates)
    prepared = prepare(request.dataset, request.metric, np.random.default_rng([*seed, 2]))
    own, design = np.random.default_rng(seed), prepared.unit_design
    with Monitor(progress, 0, "draw") as monitor, standing_threads(n_workers) as apply:
        problem = set_up(request, prepared, n_components, own, monitor)
        warn_each(problem.alerts)
        # Each search shuffles the order itself, at its own place in the stream of random numbers.
        search = Search(
            problem.placed, problem.placed.order, alpha, min_size, monitor, design, most
        )
        lazily = partial(look_ahead, apply, n_workers + 1)
        sampled = SampledTest(n_resamples, seed, monitor, lazily, design)
        run = search_with_review if problem.null == AUTO else search_under_null
        findings = run(problem, search, sampled, own)
        found = _report(problem, search, sampled, findings)
        alerts = result_alerts(found, problem, findings)
    warn_each(alerts)
    return found


def _report(
    problem: Problem, search: Search, sampled: SampledTest, findings: Findings
) -> SignificantClusters:
    request, placed, labels = problem.request, problem.placed, findings.labels
    pairs = gradient_pairs(placed.draws[0], findings.layout.order, labels, search.monitor)
    return SignificantClusters(
        n_clusters=int(labels.max()) + 1,
        labels=problem.prepared.by_row(labels),
        linkage=findings.linkage,
        alpha=search.alpha,
        null=problem.null,
        **findings.columns(problem.null, pairs),
        gradient_pairs=pairs,
        negative_share=placed.negative_share,
        n_components=problem.n_components,
        _dataset=request.dataset.kept(request.is_table),
        _correction=problem.prepared.correction,
        _decisions=findings.decisions,
        _metric="euclidean" if request.metric is None else request.metric,
        _min_size=search.min_size,
        _scene=store_scene(placed.draws[0], findings.layout, findings.forks),
        _leaf_of_row=findings.leaf_of_row,
        _group_names=None if request.groups is None else tuple(request.groups.names),
        _draws=(sampled.n_draws, *sampled.seed),
        _assumed=describe_ties(placed, request.dataset.rows.feature_names),
    )
