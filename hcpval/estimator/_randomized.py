"""Randomized hierarchical clustering as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

from .._common.input.arguments import check_integer, check_method, check_rng
from .._common.input.containers import as_frame
from .._common.input.observations import is_distance_matrix
from .._common.input.rounding import distance_slack
from .._common.types import Method, Metric, Seed, Tau
from .._randomized.trees.sampling import TreeSampler
from ..merge_log import MergeLog
from ..n_clusters import estimate_n_clusters


class RandomizedAgglomerativeClustering(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Agglomerative clustering that can choose its number of clusters, with a guarantee.

    Fitting calls `hcpval.randomized_linkage`, and then `hcpval.estimate_n_clusters` unless
    `n_clusters` is given.

    Parameters
    ----------
    n_clusters : int, optional
        The number of clusters. By default it is estimated.
    linkage : str or callable, default "ward"
        The `method` of `hcpval.randomized_linkage`.
    metric : str or callable, default "euclidean"
        As in `hcpval.randomized_linkage` or, if `n_clusters` is given, "precomputed" for a square
        matrix of distances.
    tau : "auto", "local" or float, default "auto"
        As in `hcpval.randomized_linkage`.
    alpha, spending, n_min, n_star, covariance, n_jobs
        As in `hcpval.estimate_n_clusters`.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None
        An integer gives the same tree as that `rng` does. NumPy's global state is never used.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
    n_clusters_ : int
    children_ : ndarray of shape (n - 1, 2)
    linkage_matrix_ : ndarray of shape (n - 1, 4)
        SciPy's Z.
    merge_log_ : MergeLog
        For `hcpval.merge_pvalues` and `hcpval.compare_clusters`.
    estimate_ : ClusterEstimate or None
        For `hcpval.plot_dendrogram`; None if `n_clusters` was given.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from hcpval.estimator import RandomizedAgglomerativeClustering
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> RandomizedAgglomerativeClustering(random_state=0).fit(X).n_clusters_
    2
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        linkage: Method = "ward",
        metric: Metric = "euclidean",
        tau: Tau = "auto",
        alpha: float = 0.05,
        spending: str | ArrayLike = "even",
        n_min: float | None = None,
        n_star: float | None = None,
        covariance: str | ArrayLike = "auto",
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.linkage = linkage
        self.metric = metric
        self.tau = tau
        self.alpha = alpha
        self.spending = spending
        self.n_min = n_min
        self.n_star = n_star
        self.covariance = covariance
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Draw a tree and cut it.

        Parameters
        ----------
        X : array_like of shape (n, p), or (n, n) with ``metric="precomputed"``
        y : ignored

        Returns
        -------
        self

        Examples
        --------
        >>> from hcpval.estimator import RandomizedAgglomerativeClustering
        >>> RandomizedAgglomerativeClustering(2, random_state=0).fit([[0], [1], [50]]).labels_
        array([0, 0, 1])
        """
        # A DataFrame is passed on as it is, so that its index names the leaves.
        X = as_frame(X, "X")
        checked = validate_data(self, X, ensure_min_samples=2)
        source = X if hasattr(X, "columns") or hasattr(X, "mask") else checked
        method, rng = (
            check_method(self.linkage, "linkage"),
            check_rng(self.random_state, "random_state"),
        )
        if self.metric == "precomputed":
            source = self._condense(checked)
        if self.n_clusters is not None:
            self.n_clusters_ = check_integer("n_clusters", self.n_clusters, 1, len(checked))
        log = TreeSampler(source, "X", method, self.metric, self.tau).draw(MergeLog, rng)
        self.estimate_ = None
        if self.n_clusters is None:
            names = "alpha", "spending", "n_min", "n_star", "covariance", "n_jobs"
            self.estimate_ = estimate_n_clusters(log, **{it: getattr(self, it) for it in names})
            self.n_clusters_ = self.estimate_.n_clusters
        self.merge_log_, self.labels_ = log, log.cut(self.n_clusters_)
        self.children_, self.linkage_matrix_ = log.children.copy(), log.linkage.copy()
        return self

    def _condense(self, distances: Any) -> Any:
        slack = distance_slack(distances.max())
        if distances.min() < -slack:
            raise ValueError(
                f"Negative values in data: X holds {distances.min():g}, but metric='precomputed' "
                "takes distances, not similarities."
            )
        if self.n_clusters is None:
            raise ValueError(
                "metric='precomputed' needs n_clusters, since the tests that would estimate it "
                "need the observations. Give n_clusters, or pass the observations."
            )
        if not is_distance_matrix(distances):
            raise ValueError(
                "With metric='precomputed', X must be square, symmetric, not negative and 0 on "
                "the diagonal. Pass distances, not similarities."
            )
        return np.maximum(squareform(distances, checks=False), 0)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags
