"""What both estimators share: reading their data, predicting, and pickling."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._clusters.assignment import Assigner, Rule
from .._clusters.result import Clusters
from .._common.input.containers import as_frame, is_distance_container, is_pandas
from .._common.input.matching import Axis, reordering
from .._common.input.matrices import PRECOMPUTED, is_precomputed
from .._common.input.observations import read_new_rows, refuse_sparse
from .._common.migrations import migrate, stamp
from .._common.numerics.metrics import check_metric
from .._common.report.display import make_frame
from .._common.types import Floats, Ints


class Clusterer(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """An estimator that predicts as its result does, or else from examples of its own."""

    metric: Any
    #: Observations, their labels, the fields of a `Rule`, and the names of the columns.
    _examples: tuple[Floats, Ints, dict[str, Any], tuple[Any, ...] | None] | None

    def __getstate__(self) -> dict[str, Any]:
        return stamp(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(self, state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_precomputed(self.metric)
        return tags

    def _result(self) -> Clusters | None:
        """Return the fitted result, if there is one that can predict."""
        raise NotImplementedError

    def _options(self, *names: str) -> dict[str, Any]:
        """Return some of the parameters, as the keyword arguments of a function."""
        return {name: getattr(self, name) for name in names}

    def _read(self, X: Any) -> tuple[Any, Floats, Any]:
        """Return the data to cluster, scikit-learn's checked copy, and the metric they imply."""
        X, metric = as_table(X, self.metric)
        checked = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        return _with_names(X, checked), checked, metric

    def _read_new(self, X: Any) -> tuple[Assigner, Floats]:
        """Return the fitted rule, and new observations that pass scikit-learn's checks and ours."""
        check_is_fitted(self)
        result = self._result() if self._examples is None else None
        if result is None and self._examples is None:
            raise ValueError("This estimator kept no observations to predict from. Fit it again.")
        X = as_frame(X, "X")
        X = _with_names(X, validate_data(self, X, reset=False))
        if result is not None:
            new = result._read_new(X, None)
            return result._assigner, new
        assert self._examples is not None
        rows, labels, rule, names = self._examples
        new = read_new_rows(X, Axis(rows.shape[1], names)).values
        return Assigner(rows, labels, Rule(**rule)), new


def as_table(X: Any, metric: Any) -> tuple[Any, Any]:
    """Return the data in a form that scikit-learn takes, and the metric that they imply.

    A DataFrame stays one, so that its index names the rows. If it holds distances, its columns are
    put in the order of its rows.
    """
    if is_distance_container(X):
        if metric is not None:
            check_metric(metric, condensed=True)
        names = list(X.ids)
        columns = dict(zip(names, X.redundant_form().T, strict=True))
        return make_frame(columns, names, "A DistanceMatrix"), PRECOMPUTED
    X = as_frame(X, "X")
    if not is_precomputed(metric):
        return X, metric
    refuse_sparse(X, "X", are_distances=True)
    return in_column_order(X, X.index if is_pandas(X) else None), metric


def in_column_order(X: Any, names: Any) -> Any:
    """Return a DataFrame with its columns in the order of these names, if it has just those."""
    order = reordering(X.columns, names) if is_pandas(X) and X.ndim == 2 else None
    return X if order is None else X.iloc[:, order]


def _with_names(X: Any, checked: Any) -> Any:
    """Return the data as given if they may have names or a mask, and else scikit-learn's copy."""
    return X if hasattr(X, "columns") or hasattr(X, "mask") or isinstance(X, list) else checked
