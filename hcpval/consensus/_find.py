"""The public function, which checks its arguments and runs the stages."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from .._common.input.arguments import check_rng
from .._common.input.dataset import read_dataset
from .._common.numerics.metrics import check_metric
from .._common.report.alerts import records_warnings
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers
from .._common.types import Covariance, Method, Metric, Seed, Tau
from ._result import Consensus
from ._run import find_consensus
from ._settings import check_settings


@records_warnings
def consensus_clusters(
    X: ArrayLike,
    method: Method = "ward",
    metric: Metric = "euclidean",
    *,
    covariates: Any = None,
    subjects: Any = None,
    whiten: bool | int = False,
    alpha: float = 0.05,
    n_trees: int | Literal["auto"] = "auto",
    sample_size: int | Literal["auto"] | None = "auto",
    min_size: int = 3,
    max_clusters: int | None = None,
    tau: Tau = "robust",
    covariance: Covariance = "auto",
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Consensus:
    """Choose the clusters from many randomized trees, so that the seed hardly matters.

    For k = 1, 2, ... each tree gives the exact p-value of the merge that leaves k clusters. Twice
    the median of those p-values tests that k clusters are enough. The average of the trees is cut
    at the first k that is not rejected. A review then divides those clusters at clear gaps, and
    joins any that are only parts of one skewed or flat group.

    Parameters
    ----------
    X : array_like
        Observations, in any form that `randomized_linkage` takes, and any number of them.
        Condensed distances will do if they are Euclidean, since the observations then follow.
    method : str or callable, default "ward"
        The linkage, as in `randomized_linkage`.
    metric : str or callable, default "euclidean"
        The distance, as in `randomized_linkage`.
    covariates : array_like, Series, DataFrame, str or list of str, optional
        Batches and other nuisance variables, with one row for each observation, or their names in
        an AnnData's ``obs``. They are read as in `randomized_linkage`. Their effects are estimated
        together with the groups, so batches may hold the groups in different proportions.
    subjects : array_like or str, optional
        The independent unit, such as the patient, that each observation comes from, or its name in
        an AnnData's ``obs``. The means of the subjects are clustered, and each observation gets the
        label of its subject. `min_size` and `sample_size` then count subjects.
    whiten : bool or int, default False
        Cluster the leading principal components, each scaled to unit variance: five for True, or
        this many. The review already follows a clear gap in those components, and whitening
        everything loses groups that lie in later ones.
    alpha : float, default 0.05
        The level of each test. The first test that does not reject ends the search, so the tests
        need no adjustment.
    n_trees : int or "auto", default "auto"
        The number of trees for each k. With "auto" it is doubled for as long as the verdict is in
        doubt: from 101 up to 1,601 for trees of at most 500 observations, from 13 up to 401 for at
        most 1,000, and from 13 up to 101 for larger ones. It stops at 101 if the review finds
        the same K from k clusters as from several finer cuts, and `max_clusters` is not given.
    sample_size : int, "auto" or None, default "auto"
        The number of observations that each tree draws at random from a larger table. "auto" is
        2,000. None uses all of them, and then allows at most 50,000. Smaller samples are faster,
        but have less power. A far group that is too rare for them is sought in the whole table.
    min_size : int, default 3
        The fewest observations in a cluster, at least 2. Those in smaller groups get the label -1.
        In a sample it is scaled down in proportion, but not below 3.
    max_clusters : int, optional
        Report at most this many clusters, even if more are significant.
    tau : {"robust", "auto", "local"} or float, default "robust"
        The amount of randomization, as in `randomized_linkage`.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        As in `merge_pvalues`, except that "auto" keeps Hotelling's test for merges of 2p + 2
        observations or more. With fewer it has little power, and one weak test ends the search.
    rng : int, numpy.random.Generator or None, optional
        The source of the trees. Another seed seldom changes K unless the result `is_borderline`.
    n_jobs : int, optional
        The number of workers, as in `merge_pvalues`. It changes no digit of the result. Under
        joblib's Dask backend the trees are spread over the cluster.
    progress : bool, optional
        Whether to show a progress bar, as in `merge_pvalues`. K is not known in advance, so the
        time left allows for one more test at a time.

    Returns
    -------
    Consensus
        The clusters, their tree, and the test of each k.

    Warns
    -----
    AssumptionWarning
        If the data do not look like independent Gaussian observations; if most trees could not make
        a test; or if a cluster cannot be told from a batch. The result keeps these in `warnings`.

    See Also
    --------
    find_markers : The features in which the clusters differ.
    compare_clusters : A test for each pair of the clusters.
    Consensus.predict : The clusters of new observations.
    significant_clusters : A faster way to choose the clusters, which has more power.

    Notes
    -----
    The method assumes that the observations are independent. The pooled tests take a cluster to be
    one Gaussian with any covariance. The gaps that the review follows are calibrated by simulation,
    and add a little to the error rate below. Its joins can only lower that rate.

    If the data come from one Gaussian, the chance that the tests reject one cluster is at most
    `alpha`. With several well-separated Gaussians, the chance that they find too many is about the
    same. Sampling does not weaken this. With `covariates` the bound grows by the chance that their
    effects are estimated beside wrong groups, which is about 1% in small sets of noise. The pooled
    p-values are valid [1]_ [2]_ but conservative, so small or overlapping groups are often missed.
    K = 1 does not show that there are no clusters.

    Each k costs O(m²) for each tree, where m is the number of observations in a tree. With
    sampling, a random reference set of m observations is placed in every tree and gives the
    consensus tree. The other observations are labelled as `Consensus.predict` labels them, in
    O(n m p). This method is not part of the paper on randomized clustering.

    References
    ----------
    .. [1] B. Rüger, "Das maximale Signifikanzniveau des Tests: Lehne H0 ab, wenn k unter n
           gegebenen Tests zur Ablehnung führen", Metrika 25, 1978.
    .. [2] M. Gasparin, R. Wang and A. Ramdas, "Combining exchangeable p-values", arXiv:2404.03484.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> centres = np.repeat([[0, 0], [12, 0], [0, 12]], [30, 20, 10], axis=0)
    >>> X = centres + np.random.default_rng(0).normal(size=(60, 2))
    >>> found = hcpval.consensus_clusters(X, rng=0)
    >>> found.n_clusters, np.bincount(found.labels).tolist(), found.is_borderline
    (3, [30, 20, 10], False)

    A batch that shifts every second observation makes no further clusters if it is named:

    >>> batch = np.tile(["a", "b"], 30)
    >>> shifted = X + np.outer(batch == "b", [20, 20])
    >>> hcpval.consensus_clusters(shifted, covariates=batch, rng=0).n_clusters
    3
    """
    settings = check_settings(
        method, metric, tau, n_trees, sample_size, whiten, covariance, alpha, min_size, max_clusters
    )
    n_workers, generator = count_workers(n_jobs), check_rng(rng)
    dataset = read_dataset(X, covariates, subjects)
    check_metric(settings.metric, settings.method, dataset.rows.values.ndim == 1)
    with Monitor(progress, 0, "test") as monitor:
        return find_consensus(dataset, settings, generator, n_workers, monitor)
