"""`significant_clusters` as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from .._common.input.arguments import check_rng
from .._common.input.containers import as_frame, is_pandas, obs_columns, unpack
from .._common.input.matching import Axis, reordering
from .._common.input.matrices import PRECOMPUTED, is_precomputed
from .._common.input.subjects import read_subjects
from .._common.numerics.metrics import name_of
from .._common.numerics.nearest import nearest
from .._common.numerics.rounding import distance_slack, extent, safe_exponent
from .._common.numerics.whitening import whiten_components
from .._common.types import Floats, Ints, Metric, Null, Seed
from .._coordinates import dissimilarities
from ..significance import significant_clusters
from ._input import prepare, with_names

#: `predict` keeps about ``_KEPT`` training rows, and ``_KEPT_OF_EACH`` or more of each cluster.
_KEPT, _KEPT_OF_EACH = 20_000, 50
_BLOCK = 200


class SignificantClustering(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Find as many clusters as the valleys in the data's density support.

    Fitting calls `hcpval.significant_clusters`, which builds Ward's tree and tests its merges.

    Parameters
    ----------
    alpha : float, default 0.05
        The overall level of the tests.
    null : {"unimodal", "gaussian", "uniform"}, default "unimodal"
        The distribution of one cluster. The default differs from that of the function.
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

    # These defaults serve an estimator that was pickled before it had the attribute.
    max_clusters: int | None = None
    whiten: bool | int = False
    _metric: dissimilarities.FittedMetric | None = None
    _projection: tuple[Floats, Floats] | None = None  # the mean and the weights that whiten

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        null: Null = "unimodal",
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (measure := state.pop("_measure", None)) is not None:
            state["_metric"] = dissimilarities.read_stored_measure(measure)
        super().__setstate__(state)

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
        source = X
        if isinstance(labels, str):
            labels = obs_columns(X, [labels], "labels")
        X, metric = prepare(X, self.metric)
        checked = self._validate(X, is_precomputed(metric), ensure_min_samples=2)
        row_names = tuple(X.index) if is_pandas(X) else None
        rows = Axis(len(checked), row_names)
        units = None if subjects is None else read_subjects(subjects, source, rows)
        rng = check_rng(self.random_state, "random_state")
        names = "alpha", "null", "min_size", "max_clusters", "n_resamples", "n_jobs", "whiten"
        options = {it: getattr(self, it) for it in names}
        if units is not None:
            options["subjects"] = [units.names[code] for code in units.codes.tolist()]
        self.result_ = significant_clusters(
            with_names(X, checked), labels=labels, metric=metric, rng=rng, **options
        )
        self.labels_, self.n_clusters_ = self.result_.labels.copy(), self.result_.n_clusters
        self._kept = _exemplars(self.labels_, rng)
        self._exemplars = self._metric = self._projection = None
        if is_precomputed(metric):
            return self
        self._exemplars = checked[self._kept]
        clustered = checked if units is None else units.average(checked)
        if metric is not None and name_of(metric) != "euclidean":
            self._metric = dissimilarities.fit_metric(clustered, metric)
        elif self.result_.n_components:
            whitening = whiten_components(clustered, self.result_.n_components)
            self._projection = whitening.mean, whitening.weights
        return self

    def predict(self, X: ArrayLike) -> Ints:
        """Give each new observation the cluster of the nearest assigned training observation.

        No observation is refused for being far away. Of more than 20,000 training observations, a
        sample is used. With ``whiten`` and the Euclidean metric, distances are measured in the
        whitened components. Other metrics are used as they are.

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
        >>> SignificantClustering(random_state=0).fit(X).predict([[47.0], [2.0]])
        array([1, 0])
        """
        check_is_fitted(self)
        exemplars = self._exemplars
        X = self._in_training_order(X) if exemplars is None else as_frame(X, "X")
        rows = self._validate(X, exemplars is None, reset=False)
        _refuse_masked(X)
        if exemplars is None:
            closest = rows[:, self._kept].argmin(axis=1)
            return np.asarray(self.labels_[self._kept][closest])
        self._check_columns(X)
        if self._projection is not None:
            mean, weights = self._projection
            closest = nearest((rows - mean) @ weights, (exemplars - mean) @ weights)[0]
        elif self._metric is None:
            exponent = safe_exponent(extent(exemplars - exemplars[0]))
            closest = nearest(np.ldexp(rows, -exponent), np.ldexp(exemplars, -exponent))[0]
        else:
            closest = np.empty(len(rows), dtype=np.int64)
            for start in range(0, len(rows), _BLOCK):
                block = rows[start : start + _BLOCK]
                distances = dissimilarities.measure_between(self._metric, block, exemplars)
                _check_finite(distances, start, self.metric)
                closest[start : start + _BLOCK] = distances.argmin(axis=1)
        return np.asarray(self.labels_[self._kept][closest])

    def _check_columns(self, X: Any) -> None:
        """Compare the names of the columns, which scikit-learn does only if they are strings."""
        fitted = self.result_._feature_names
        if fitted is None or not is_pandas(X) or hasattr(self, "feature_names_in_"):
            return
        for position, (name, expected) in enumerate(zip(X.columns, fitted, strict=True)):
            if name != expected:
                raise ValueError(
                    f"Column {position} of X is named {name!r}, but in fit it was {expected!r}. "
                    "Pass the same columns in the same order, or an array to match by position."
                )

    def _in_training_order(self, X: Any) -> Any:
        """Return distances with their columns in the order of the training rows, if named."""
        X, names = prepare(X, PRECOMPUTED)[0], self.result_._leaf_labels
        if not is_pandas(X) or X.ndim != 2:
            return X
        order = reordering(X.columns, names or range(len(self.labels_)))
        return X if order is None else X.iloc[:, order]

    def _validate(self, X: Any, are_distances: bool, **options: Any) -> Floats:
        checked: Floats = validate_data(self, X, dtype=np.float64, **options)
        if are_distances:
            slack = distance_slack(checked.max())
            check_non_negative(checked.min(axis=0) + slack, "X, which must hold distances")
        return checked

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_precomputed(self.metric)
        return tags


def _exemplars(labels: Ints, rng: np.random.Generator) -> Ints:
    """Return the training rows that new ones are compared with."""
    rows = np.flatnonzero(labels >= 0)
    chance = np.maximum(_KEPT / len(rows), _KEPT_OF_EACH / np.bincount(labels[rows])[labels[rows]])
    return rows[rng.random(len(rows)) < chance]


def _refuse_masked(X: Any) -> None:
    """Raise `ValueError` for masked cells, since scikit-learn would use the values beneath them."""
    cells = unpack(X, "X").cells
    if np.ma.is_masked(cells):
        mask = np.ma.getmaskarray(cells)
        row, column = np.argwhere(mask)[0]
        raise ValueError(
            f"X has a masked value at row {row}, column {column} ({mask.sum()} in all). Every "
            "value must be known: drop those rows, or impute the missing values."
        )


def _check_finite(distances: Floats, start: int, metric: Any) -> None:
    is_defined = np.isfinite(distances).all(axis=1)
    if not is_defined.all():
        raise ValueError(
            f"metric={metric!r} is undefined for row {start + is_defined.argmin()} of X. Drop rows "
            "that are empty or constant."
        )
