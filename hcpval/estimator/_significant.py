"""`significant_clusters` as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from .._common.input.arguments import check_rng
from .._common.input.containers import obs_columns
from .._common.input.matching import Axis
from .._common.input.matrices import is_precomputed
from .._common.input.observations import read_new_rows, refuse_sparse
from .._common.numerics.rounding import distance_slack
from .._common.types import Floats, Ints, Metric, Null, Seed
from ..significance import SignificantClusters, significant_clusters
from ._base import Clusterer, as_table, in_column_order


class SignificantClustering(Clusterer):
    """Find as many clusters as the data support.

    Fitting calls `hcpval.significant_clusters`, which tests each split and reviews it.

    Parameters
    ----------
    alpha : float, default 0.05
        The overall level of the tests.
    null : {"auto", "unimodal", "gaussian", "uniform"}, default "auto"
        What one cluster is, as in the function.
    metric : str or callable, optional
        One of SciPy's metrics, "abscorrelation", a function of two observations, or "precomputed".
        The default is the Euclidean distance.
    min_size : int, default 3
        The fewest observations in a cluster.
    max_clusters : int, optional
        Keep only the strongest splits, so that there are at most this many clusters.
    n_resamples : int, default 999
        The number of Monte Carlo draws for each rotation test.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None
        An integer gives the same result as the function does with that ``rng``. NumPy's global
        state is never used.
    n_jobs : int, optional
        The number of threads for the rotation tests, or -1 for all cores.
    whiten : bool or int, default False
        Cluster the leading principal components, each scaled to unit variance: five for True, or
        else this number.

    Attributes
    ----------
    labels_ : ndarray of shape (n,)
        The cluster of each observation, or -1 if it is unassigned.
    n_clusters_ : int
        The number of clusters.
    result_ : SignificantClusters
        The full result, for printing, `hcpval.plot_dendrogram` and `hcpval.plot_split`.
    n_features_in_ : int
        The number of columns that were seen in `fit`.
    feature_names_in_ : ndarray of shape (p,)
        The names of those columns, if they were all strings.

    See Also
    --------
    hcpval.significant_clusters : The function, with its assumptions and guarantees.
    RandomizedAgglomerativeClustering : The estimator for randomized trees and their consensus.

    Examples
    --------
    >>> import numpy as np
    >>> from hcpval.estimator import SignificantClustering
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> SignificantClustering(random_state=0).fit(X).n_clusters_
    2
    """

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        null: Null = "auto",
        metric: Metric | None = None,
        min_size: int = 3,
        max_clusters: int | None = None,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        whiten: bool | int = False,
    ) -> None:
        self.alpha = alpha
        self.null = null
        self.metric = metric
        self.min_size = min_size
        self.max_clusters = max_clusters
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.whiten = whiten

    def fit(self, X: ArrayLike, y: Any = None, *, labels: Any = None, subjects: Any = None) -> Self:
        """Find the clusters.

        Parameters
        ----------
        X : array_like of shape (n, p) or (n, n)
            The observations, or their distances with ``metric="precomputed"``.
        y : None
            Not used. It is present because scikit-learn passes it.
        labels : array_like, Series or str, optional
            Groups to merge, as in `hcpval.significant_clusters`.
        subjects : array_like, Series or str, optional
            The independent unit of each observation, as in `hcpval.significant_clusters`.

        Returns
        -------
        SignificantClustering
            This estimator, fitted.

        Examples
        --------
        >>> from hcpval.estimator import SignificantClustering
        >>> X = [[0.0], [0.1], [0.3], [50.0], [50.2], [50.3]]
        >>> SignificantClustering(random_state=0).fit(X).labels_
        array([0, 0, 0, 1, 1, 1])
        """
        labels, subjects = (
            obs_columns(X, [it], name) if isinstance(it, str) else it
            for name, it in (("labels", labels), ("subjects", subjects))
        )
        source, checked, metric = self._read(X)
        #: For distances, the largest of them. A new observation that far from all is in no cluster.
        self._reach = _check_distances(checked).max() if is_precomputed(metric) else None
        rng = check_rng(self.random_state, "random_state")
        names = "alpha", "null", "min_size", "max_clusters", "n_resamples", "n_jobs", "whiten"
        options = self._options(*names)
        self.result_ = significant_clusters(
            source, labels=labels, subjects=subjects, metric=metric, rng=rng, **options
        )
        self.labels_, self.n_clusters_ = self.result_.labels.copy(), self.result_.n_clusters
        self._examples = None
        return self

    def predict(self, X: ArrayLike) -> Ints:
        """Return the most probable cluster of new observations, or -1 if none is near.

        The rule is that of `hcpval.SignificantClusters.predict`. With ``metric="precomputed"``, an
        observation takes the cluster of the nearest assigned training observation. It gets -1 if
        that is farther away than any two training observations are from each other.

        Parameters
        ----------
        X : array_like of shape (m, p) or (m, n)
            New observations, with the columns of `fit` in the same order, and with no missing or
            masked values. With ``metric="precomputed"``, their distances to the training
            observations, to which the columns of a DataFrame are matched by name.

        Returns
        -------
        ndarray of shape (m,)
            The cluster of each new observation.

        Examples
        --------
        >>> from hcpval.estimator import SignificantClustering
        >>> X = [[0.0], [0.1], [0.3], [50.0], [50.2], [50.3]]
        >>> SignificantClustering(random_state=0).fit(X).predict([[50.1], [0.2], [25.0]])
        array([ 1,  0, -1])
        """
        check_is_fitted(self)
        if self._reach is None:
            assigner, rows = self._read_new(X)
            return assigner.classify(rows)
        refuse_sparse(X, "X", are_distances=True)
        n, names = len(self.labels_), getattr(self, "feature_names_in_", self.result_._names()[0])
        X = in_column_order(as_table(X, None)[0], range(n) if names is None else names)
        _check_distances(validate_data(self, X, dtype=np.float64, reset=False))
        distances = read_new_rows(X, Axis(n, names)).values
        distances[:, self.labels_ < 0] = np.inf
        closest = self.labels_[distances.argmin(axis=1)]
        return np.where(distances.min(axis=1) > self._reach, -1, closest)

    def _result(self) -> SignificantClusters:
        return self.result_


def _check_distances(checked: Floats) -> Floats:
    slack = distance_slack(checked.max())
    check_non_negative(checked.min(axis=0) + slack, "X, which must hold distances")
    return checked
