"""The randomized replacement for `scipy.cluster.hierarchy.linkage`.

It reads the observations, removes any covariates, and has a `TreeSampler` draw one tree.
"""

import dataclasses
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ._common.input.arguments import check_choice, check_rng
from ._common.report.alerts import records_warnings, warn_each
from ._common.tree import HEIGHTS
from ._common.types import Floats, Heights, Method, Metric, Seed, Tau
from ._correction import read_corrected
from ._randomized.trees.sampling import TreeSampler
from .merge_log import MergeLog

__all__ = ["randomized_linkage"]


def randomized_linkage(
    y: ArrayLike,
    method: Method = "single",
    metric: Metric = "euclidean",
    optimal_ordering: bool = False,
    *,
    tau: Tau = "robust",
    heights: Heights = "monotone",
    rng: Seed = None,
    covariates: Any = None,
) -> tuple[Floats, MergeLog]:
    """Cluster hierarchically, with just enough randomness to make the merges testable.

    Each step draws a pair of clusters with probability proportional to ``exp(-d / T)``. Here d is
    their dissimilarity, and the temperature T is a small share of a mean dissimilarity of the
    pairs, which `tau` sets. The draw is exact, and takes O(n²) time and memory.

    Parameters
    ----------
    y : array_like
        An (n, p) matrix of observations, or a condensed distance matrix, with n at most 50,000.
        P-values need the observations. The names in a DataFrame, an AnnData or an xarray are kept.
    method : str or callable, default "single"
        One of SciPy's "single", "complete", "average", "weighted", "centroid", "median" and
        "ward"; "minimax"; or a function ``f(D, a, b)`` of the square distance matrix and two
        index arrays, which runs in Python in O(n³). The default is SciPy's, but "ward" is the
        better first choice for compact clusters.
    metric : str or callable, default "euclidean"
        Any metric that `scipy.spatial.distance.pdist` takes, or "manhattan", "l1" or "l2". It is
        ignored for condensed input.
    optimal_ordering : bool, default False
        Whether to flip branches so that neighbouring leaves are close. This is slow for large n.
    tau : {"robust", "auto", "local"} or float, default "robust"
        The amount of randomization. More of it gives more powerful tests and a less accurate tree.
        "robust" joins identical observations first, and then takes T from the nearer pairs, so that
        outliers and distant groups do not disturb the rest of the tree. A number is the paper's
        rule, in which T is tau times the plain mean. "auto" is that rule with
        ``tau = 0.65 * clip(sd / mean, 0.01, 0.6) / ln(n)``, from the mean and the standard
        deviation of the distances. "local" lets T grow with d, and has much less power at the top
        merges. 0 returns exactly SciPy's tree, which only `significant_clusters` can test.
    heights : {"monotone", "raw"}, default "monotone"
        Random merges do not come in order of dissimilarity. "monotone" gives merge t the t-th
        smallest dissimilarity as its height, so that SciPy's cuts follow the order of merging.
        "raw" gives each merge its own, and then only `MergeLog.cut` cuts the tree correctly.
    rng : int or numpy.random.Generator, optional
        The source of randomness. Choose a seed before you look at the result, and keep it.
    covariates : array_like, Series, DataFrame, str or list of str, optional
        Known nuisance variables, such as batch, sex or age, with one row for each observation.
        If `y` is an AnnData, they may be names in its ``obs``. Their effects are removed before
        the tree is drawn, and every test of the tree allows for that. Rows are matched by name if
        both they and `y` have an index. See Notes for how each column is read.

    Returns
    -------
    Z : ndarray of shape (n - 1, 4)
        A linkage matrix for `scipy.cluster.hierarchy.dendrogram`,
        `scipy.cluster.hierarchy.fcluster` and the rest of SciPy.
    log : MergeLog
        The record of the tree, which `merge_pvalues` and `estimate_n_clusters` take.

    Raises
    ------
    MemoryError
        Before any distance is computed, if the tree cannot fit in memory.

    Warns
    -----
    AssumptionWarning
        If a covariate that was read as linear seems to hold batch numbers or, with a `tau` other
        than "robust", if outliers or distant groups raise T so much that nearby groups mix.
    ConfoundingWarning
        If removing the covariates has probably removed real groups too.
    scipy.cluster.hierarchy.ClusterWarning
        If `y` looks like a square distance matrix.

    See Also
    --------
    merge_pvalues : Test the merges of the tree.
    estimate_n_clusters : Choose the number of clusters from one tree.
    significant_clusters : Find the clusters to publish.

    Notes
    -----
    The randomization is that of Wu, Bien and Panigrahi [1]_. The named rules for `tau`, and the
    treatment of covariates, are this package's own.

    Covariates that are text, booleans or categories get one effect for each level. So do whole
    numbers that repeat, if they take at most 12 values, or if they count from 0 or 1 and take at
    most 100. That holds for floats such as 2.0 as well. Other numbers enter linearly. Printing the
    log shows how each column was read.

    The tree is drawn from ``log.corrected_data``: the least-squares residuals, with the column
    means put back. The p-values stay exact. However, if the batches hold the groups in different
    proportions, least squares removes part of the difference between the groups, and a group that
    makes up a whole batch is removed entirely. `significant_clusters` estimates the effects and the
    groups together, and is the better choice for such data.

    References
    ----------
    .. [1] D. Wu, J. Bien and S. Panigrahi, "Hierarchical Clustering With Confidence",
       arXiv:2512.06522.

    Examples
    --------
    >>> import hcpval
    >>> from scipy.cluster.hierarchy import fcluster
    >>> Z, log = hcpval.randomized_linkage([[0.0], [0.1], [5.0], [5.2]], "ward", rng=0)
    >>> fcluster(Z, 2, "maxclust").tolist()
    [1, 1, 2, 2]

    Two batches of one population look like two clusters, unless the batch is a covariate:

    >>> import numpy as np
    >>> batch = np.repeat(["a", "b"], 30)
    >>> X = np.random.default_rng(0).normal(size=(60, 3)) + 10 * (batch == "b")[:, None]
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> print(hcpval.merge_pvalues(log, rows=-1).pvalue < 0.05)
    [ True]
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0, covariates=batch)
    >>> print(hcpval.merge_pvalues(log, rows=-1).pvalue < 0.05)
    [False]
    """

    @records_warnings
    def draw() -> MergeLog:
        order, generator = check_choice("heights", heights, HEIGHTS), check_rng(rng)
        correction = read_corrected(y, covariates, "y")
        check = partial(TreeSampler.require_memory, optimal_ordering=bool(optimal_ordering))
        sampler = TreeSampler(correction.corrected, method, metric, tau, check)
        warn_each(correction.alerts())
        drawn = sampler.draw(MergeLog, generator, order, optimal_ordering)
        return dataclasses.replace(drawn, **correction.log_fields())

    log = draw()
    return log.linkage.copy(), log
