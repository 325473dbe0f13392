"""Randomized hierarchical clustering as a scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

from .._common import tree
from .._common.input.arguments import check_integer, check_method, check_rng
from .._common.input.matrices import is_precomputed, read_matrix
from .._common.input.observations import Observations, read
from .._common.numerics.rounding import distance_slack
from .._common.types import Floats, Method, Metric, Seed, Tau
from .._randomized.trees.sampling import TreeSampler
from ..consensus import Consensus, consensus_clusters
from ..merge_log import MergeLog
from ..n_clusters import estimate_n_clusters
from ._input import prepare, with_names


class RandomizedAgglomerativeClustering(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Agglomerative clustering that can choose its number of clusters, with a guarantee.

    Fitting calls `hcpval.randomized_linkage`, and then `hcpval.estimate_n_clusters` unless
    `n_clusters` is given. With more trees than one it calls `hcpval.consensus_clusters` instead.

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
    n_trees : int or "auto", default 1
        With one tree the answer depends on the seed. "auto", or any other number, gives the
        consensus of that many. `spending`, `n_min` and `n_star` do not apply to it.
    alpha, spending, n_min, n_star, covariance, n_jobs
        As in `hcpval.estimate_n_clusters`.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None
        An integer gives the same tree as that `rng` does. NumPy's global state is never used.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        In a consensus, -1 for a row in no cluster.
    n_clusters_ : int
    children_ : ndarray of shape (n - 1, 2)
    distances_ : ndarray of shape (n - 1,)
    linkage_matrix_ : ndarray of shape (n - 1, 4)
        SciPy's Z.
    merge_log_ : MergeLog or None
        For `hcpval.merge_pvalues` and `hcpval.compare_clusters`; None for a consensus.
    estimate_, consensus_ : ClusterEstimate or None, Consensus or None
        Whichever chose the number of clusters, for printing and `hcpval.plot_dendrogram`.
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

    n_trees: int | str = 1  # for an estimator that was pickled before it had this

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        linkage: Method = "ward",
        metric: Metric = "euclidean",
        tau: Tau = "auto",
        n_trees: int | str = 1,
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
        self.n_trees = n_trees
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
        X, metric = prepare(X, self.metric)
        checked = validate_data(self, X, ensure_min_samples=2)
        source = with_names(X, checked)
        method = check_method(self.linkage, "linkage")
        rng = check_rng(self.random_state, "random_state")
        given = self._condense(source, checked) if is_precomputed(metric) else None
        if self.n_clusters is not None:
            self.n_clusters_ = check_integer("n_clusters", self.n_clusters, 1, len(checked))
        self.merge_log_ = self.estimate_ = self.consensus_ = None
        if not isinstance(self.n_trees, str) and check_integer("n_trees", self.n_trees, 1) == 1:
            sampler = TreeSampler(given or read(source, "X"), method, metric, self.tau)
            self.merge_log_ = sampler.draw(MergeLog, rng)
            self.linkage_matrix_ = self.merge_log_.linkage.copy()
            if self.n_clusters is None:
                names = "alpha", "spending", "n_min", "n_star", "covariance", "n_jobs"
                self.estimate_ = estimate_n_clusters(self.merge_log_, **self._options(names))
        else:
            found = self._pool(source if given is None else given.values, method, metric, rng)
            self.linkage_matrix_ = found.linkage.copy()
            self.consensus_ = found if self.n_clusters is None else None
        self.children_ = self.linkage_matrix_[:, :2].astype(np.int64)
        chosen = self.estimate_ or self.consensus_
        if chosen is None:
            self.labels_ = tree.cut(self.children_, self.n_clusters_)
        else:
            self.labels_, self.n_clusters_ = chosen.labels.copy(), chosen.n_clusters
        return self

    @property
    def distances_(self) -> Floats:
        """The height of each merge, as in scikit-learn's ``AgglomerativeClustering``."""
        return np.array(self.linkage_matrix_[:, 2])

    def _options(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def _pool(self, X: Any, method: Method, metric: Metric, rng: np.random.Generator) -> Consensus:
        is_even = isinstance(self.spending, str) and self.spending == "even"
        if not is_even or self.n_min is not None or self.n_star is not None:
            raise ValueError(
                f"spending, n_min and n_star belong to the search in one tree, but n_trees="
                f"{self.n_trees!r}. Leave them out."
            )
        options = self._options(("alpha", "n_trees", "tau", "covariance", "n_jobs"))
        most = None if self.n_clusters is None else 1  # only the tree is wanted then
        return consensus_clusters(X, method, metric, max_clusters=most, rng=rng, **options)

    def _condense(self, source: Any, checked: Floats) -> Observations:
        if checked.min() < -distance_slack(checked.max()):
            raise ValueError(
                f"Negative values in data: X holds {checked.min():g}, but metric='precomputed' "
                "takes distances, not similarities."
            )
        if self.n_clusters is None:
            raise ValueError(
                "metric='precomputed' needs n_clusters, since the tests that would estimate it "
                "need the observations. Give n_clusters, or pass the observations."
            )
        given = read_matrix(source, "X")
        return given._replace(values=np.maximum(squareform(given.values, checks=False), 0))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_precomputed(self.metric)
        return tags
