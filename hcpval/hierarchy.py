"""The randomized replacement for `scipy.cluster.hierarchy.linkage`."""

from functools import partial

from numpy.typing import ArrayLike

from ._common.input import observations
from ._common.input.arguments import check_choice, check_rng
from ._common.tree import HEIGHTS
from ._common.types import Floats, Method, Metric, Seed, Tau
from ._randomized.trees.sampling import TreeSampler
from .merge_log import MergeLog

__all__ = ["randomized_linkage"]


def randomized_linkage(
    y: ArrayLike,
    method: Method = "single",
    metric: Metric = "euclidean",
    optimal_ordering: bool = False,
    *,
    tau: Tau = "auto",
    heights: str = "monotone",
    rng: Seed = None,
) -> tuple[Floats, MergeLog]:
    """Cluster hierarchically, with just enough randomness to make the merges testable.

    Each step draws a pair of clusters with probability proportional to ``exp(-d / T)``, where d
    is their dissimilarity and T is `tau` times the mean dissimilarity of all pairs. The draw is
    exact, and takes O(n²) time and memory.

    Parameters
    ----------
    y : array_like
        An (n, p) matrix of observations, or a condensed distance matrix, with n at most 50,000.
        P-values need the observations. The names in a DataFrame, an AnnData or an xarray are kept.
    method : str or callable, default "single"
        One of SciPy's "single", "complete", "average", "weighted", "centroid", "median" and
        "ward"; "minimax"; or ``f(D, a, b)``, which takes the square distance matrix and two
        index arrays, and runs in Python in O(n³). The default is SciPy's, but "ward" is the
        better first choice for compact clusters.
    metric : str or callable, default "euclidean"
        Whatever `scipy.spatial.distance.pdist` takes, or "manhattan", "l1" or "l2". Ignored for
        condensed input.
    optimal_ordering : bool, default False
        Whether to flip branches so that neighbouring leaves are close. Slow for large n.
    tau : "auto", "local" or float, default "auto"
        The amount of randomization. More gives more powerful tests and a worse tree. "auto" is
        ``0.65 * clip(sd / mean, 0.01, 0.6) / ln(n)``, with the mean and standard deviation of
        the distances. "local" lets T grow with d, for data with far groups or outliers. 0 returns
        exactly SciPy's tree, which only `significant_clusters` can test.
    heights : {"monotone", "raw"}, default "monotone"
        Random merges do not come in order of dissimilarity. "monotone" gives row t the t-th
        smallest one, so that SciPy's cuts follow the order of merging. "raw" gives each row its
        own, and then only `MergeLog.cut` cuts correctly.
    rng : int, numpy.random.Generator or None
        The source of randomness. Choose a seed before looking at the result, and keep it.

    Returns
    -------
    Z : ndarray of shape (n - 1, 4)
        A linkage matrix for `dendrogram`, `fcluster` and the rest of SciPy.
    log : MergeLog
        What `merge_pvalues` and `estimate_n_clusters` take.

    Raises
    ------
    MemoryError
        At once, if the tree cannot fit in memory.

    Warns
    -----
    AssumptionWarning
        If gross outliers or far groups raise T enough to scramble the rest of the tree.
    scipy.cluster.hierarchy.ClusterWarning
        If `y` looks like a square distance matrix.

    Examples
    --------
    >>> import hcpval
    >>> from scipy.cluster.hierarchy import fcluster
    >>> Z, log = hcpval.randomized_linkage([[0.0], [0.1], [5.0], [5.2]], "ward", rng=0)
    >>> fcluster(Z, 2, "maxclust").tolist()
    [1, 1, 2, 2]
    """
    heights, generator = check_choice("heights", heights, HEIGHTS), check_rng(rng)
    check = partial(TreeSampler.require_memory, optimal_ordering=bool(optimal_ordering))
    sampler = TreeSampler(observations.read(y, "y"), method, metric, tau, check)
    log = sampler.draw(MergeLog, generator, heights, optimal_ordering)
    return log.linkage.copy(), log
