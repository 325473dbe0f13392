"""Randomized hierarchical clustering as a scikit-learn estimator."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from sklearn.utils.metaestimators import available_if

from .._common.input.arguments import check_integer, check_method, check_rng
from .._common.input.matrices import is_precomputed, read_matrix
from .._common.input.observations import Observations, read
from .._common.numerics.rounding import distance_slack
from .._common.numerics.whitening import check_whiten
from .._common.runtime.workers import count_workers
from .._common.types import Covariance, Floats, Ints, Method, Metric, Seed, Spending, Tau
from .._randomized.trees.sampling import TreeSampler
from ..consensus import Consensus, consensus_clusters
from ..consensus._run import cut_consensus
from ..consensus._settings import check_settings
from ..merge_log import MergeLog
from ..n_clusters import ClusterEstimate, estimate_n_clusters
from ._base import Clusterer


class RandomizedAgglomerativeClustering(Clusterer):
    """Agglomerative clustering that can choose its number of clusters by tests.

    Fitting calls `hcpval.randomized_linkage`, and then `hcpval.estimate_n_clusters` unless
    `n_clusters` is given. With more trees than one it finds their consensus instead, as
    `hcpval.consensus_clusters` does, and can then `predict` the clusters of new observations.

    Parameters
    ----------
    n_clusters : int, optional
        The number of clusters. By default it is estimated. In a consensus, one or two outliers do
        not count as a cluster, but get the label -1.
    linkage : str or callable, default "ward"
        The ``method`` of `hcpval.randomized_linkage`.
    metric : str or callable, default "euclidean"
        As in `hcpval.randomized_linkage` or, if `n_clusters` is given, "precomputed" for a square
        matrix of distances.
    tau : {"robust", "auto", "local"} or float, default "robust"
        The amount of randomization, as in `hcpval.randomized_linkage`.
    n_trees : int or "auto", default 1
        With one tree the answer depends on the seed. "auto", or any other number, gives the
        consensus of that many. `spending`, `n_min` and `n_star` do not apply to it.
    sample_size : int, "auto" or None, default "auto"
        The number of observations in each tree of a consensus, as in `hcpval.consensus_clusters`.
    whiten : bool or int, default False
        Whether a consensus clusters whitened principal components, as in the same function.
    alpha : float, default 0.05
        The bound on the chance of reporting too many clusters.
    spending : {"even", "paper"} or array_like, default "even"
        How one tree divides `alpha` among its tests, as in `hcpval.estimate_n_clusters`.
    n_min, n_star : float, optional
        The sizes that decide which merges one tree tests, as in the same function.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        What is known about the noise, as in `hcpval.merge_pvalues`.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None, optional
        An integer gives the same tree as that ``rng`` does. NumPy's global state is never used.
    n_jobs : int, optional
        The number of workers, as in `hcpval.merge_pvalues`.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        The cluster of each observation. In a consensus, an unassigned one has -1.
    n_clusters_ : int
        The number of clusters.
    children_ : ndarray of shape (n - 1, 2)
        The two clusters that each merge joins.
    distances_ : ndarray of shape (n - 1,)
        The height of each merge.
    linkage_matrix_ : ndarray of shape (n - 1, 4)
        SciPy's Z.
    merge_log_ : MergeLog or None
        For `hcpval.merge_pvalues` and `hcpval.compare_clusters`; None for a consensus.
    estimate_, consensus_ : ClusterEstimate or None, Consensus or None
        Whichever chose the number of clusters, for printing and `hcpval.plot_dendrogram`.
    n_features_in_, feature_names_in_ : int, ndarray
        The number of columns and their names, as everywhere in scikit-learn.

    See Also
    --------
    hcpval.consensus_clusters : The consensus as a function, which also takes covariates.
    SignificantClustering : An estimator that tests an ordinary tree.

    Notes
    -----
    The assumptions and guarantees are those of `hcpval.estimate_n_clusters` for one tree, and of
    `hcpval.consensus_clusters` for several. With `n_clusters` given, nothing is tested.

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
        tau: Tau = "robust",
        n_trees: int | Literal["auto"] = 1,
        sample_size: int | Literal["auto"] | None = "auto",
        whiten: bool | int = False,
        alpha: float = 0.05,
        spending: Spending = "even",
        n_min: float | None = None,
        n_star: float | None = None,
        covariance: Covariance = "auto",
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.linkage = linkage
        self.metric = metric
        self.tau = tau
        self.n_trees = n_trees
        self.sample_size = sample_size
        self.whiten = whiten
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
            The observations, or the distances between them.
        y : object, optional
            It is ignored.

        Returns
        -------
        RandomizedAgglomerativeClustering
            The estimator itself.

        Examples
        --------
        >>> from hcpval.estimator import RandomizedAgglomerativeClustering
        >>> RandomizedAgglomerativeClustering(2, random_state=0).fit([[0], [1], [50]]).labels_
        array([0, 0, 1])
        """
        source, checked, metric = self._read(X)
        method = check_method(self.linkage, "linkage")
        rng = check_rng(self.random_state, "random_state")
        given = self._condense(source, checked) if is_precomputed(metric) else None
        if self.n_clusters is not None:
            self.n_clusters_ = check_integer("n_clusters", self.n_clusters, 1, len(checked))
        self.merge_log_: MergeLog | None = None
        self.estimate_: ClusterEstimate | None = None
        self.consensus_: Consensus | None = None
        self._examples = None
        if not isinstance(self.n_trees, str) and check_integer("n_trees", self.n_trees, 1) == 1:
            self._fit_one_tree(given or read(source, "X"), method, metric, rng)
        elif self.n_clusters is None:
            self._refuse_spending()
            names = "alpha", "n_trees", "sample_size", "whiten", "tau", "covariance", "n_jobs"
            found = consensus_clusters(source, method, metric, rng=rng, **self._options(*names))
            self.consensus_, self.n_clusters_ = found, found.n_clusters
            self.labels_, self.linkage_matrix_ = found.labels.copy(), found.linkage.copy()
        else:
            self._refuse_spending()
            self._cut_consensus(given or read(source, "X", limited=False), method, metric, rng)
        self.children_ = self.linkage_matrix_[:, :2].astype(np.int64)
        return self

    def _can_predict(self) -> bool:
        if not isinstance(self.n_trees, str) and self.n_trees == 1:
            raise AttributeError('Only a consensus can predict. Pass n_trees="auto".')
        if is_precomputed(self.metric):
            raise AttributeError("Predicting needs the observations, not their distances.")
        return True

    @available_if(_can_predict)  # type: ignore[untyped-decorator]
    def predict(self, X: ArrayLike) -> Ints:
        """Return the most probable cluster of new observations, or -1 if none is near.

        Only a consensus has this method. See `hcpval.Consensus.predict`.

        Parameters
        ----------
        X : array_like of shape (m, p)
            New observations, with the columns that were fitted.

        Returns
        -------
        ndarray of shape (m,)
            Labels as in `labels_`.

        Examples
        --------
        >>> from hcpval.estimator import RandomizedAgglomerativeClustering
        >>> X = [[0.0], [0.4], [1.0], [50.0], [50.7], [51.0]]
        >>> model = RandomizedAgglomerativeClustering(2, n_trees=25, random_state=0).fit(X)
        >>> model.predict([[50.5], [0.2], [25.0]])
        array([ 1,  0, -1])
        """
        assigner, rows = self._read_new(X)
        return assigner.classify(rows)

    @available_if(_can_predict)  # type: ignore[untyped-decorator]
    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the probability of each cluster for new observations.

        Only a consensus has this method. See `hcpval.Consensus.predict_proba`.

        Parameters
        ----------
        X : array_like of shape (m, p)
            New observations, with the columns that were fitted.

        Returns
        -------
        ndarray of shape (m, K)
            Each row sums to 1.

        Examples
        --------
        >>> from hcpval.estimator import RandomizedAgglomerativeClustering
        >>> X = [[0.0], [0.4], [1.0], [50.0], [50.7], [51.0]]
        >>> model = RandomizedAgglomerativeClustering(2, n_trees=25, random_state=0).fit(X)
        >>> model.predict_proba([[50.5]]).round(3)
        array([[0., 1.]])
        """
        assigner, rows = self._read_new(X)
        return assigner.probabilities(rows)

    @property
    def distances_(self) -> Floats:
        """The height of each merge, as in scikit-learn's ``AgglomerativeClustering``."""
        return np.array(self.linkage_matrix_[:, 2])

    def _fit_one_tree(
        self, given: Observations, method: Method, metric: Metric, rng: np.random.Generator
    ) -> None:
        if check_whiten(self.whiten) or self.sample_size not in ("auto", None):
            raise ValueError(
                "whiten and sample_size belong to a consensus, but n_trees=1. Pass "
                'n_trees="auto", or leave them out.'
            )
        log = self.merge_log_ = TreeSampler(given, method, metric, self.tau).draw(MergeLog, rng)
        self.linkage_matrix_ = log.linkage.copy()
        if self.n_clusters is not None:
            self.labels_ = log.cut(self.n_clusters_)
            return
        names = "alpha", "spending", "n_min", "n_star", "covariance", "n_jobs"
        self.estimate_ = estimate_n_clusters(log, **self._options(*names))
        self.labels_, self.n_clusters_ = self.estimate_.labels.copy(), self.estimate_.n_clusters

    def _cut_consensus(
        self, given: Observations, method: Method, metric: Metric, rng: np.random.Generator
    ) -> None:
        options = self._options("tau", "n_trees", "sample_size", "whiten")
        settings, n_workers = check_settings(method, metric, **options), count_workers(self.n_jobs)
        summary, reference = cut_consensus(given, settings, self.n_clusters_, rng, n_workers)
        self.labels_, self.linkage_matrix_ = summary.labels, summary.linkage
        if given.values.ndim == 2:
            rows = slice(None) if reference is None else reference
            labels, rule = summary.labels[rows].copy(), settings.rule._asdict()
            self._examples = given.values[rows], labels, rule, given.feature_names

    def _refuse_spending(self) -> None:
        is_even = isinstance(self.spending, str) and self.spending == "even"
        if not is_even or self.n_min is not None or self.n_star is not None:
            raise ValueError(
                f"spending, n_min and n_star belong to the search in one tree, but n_trees="
                f"{self.n_trees!r}. Leave them out."
            )

    def _result(self) -> Consensus | None:
        return self.consensus_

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
