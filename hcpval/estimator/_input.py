"""What both estimators do to their data before scikit-learn checks them."""

from typing import Any

from .._common.input.containers import as_frame, is_distance_container, is_pandas
from .._common.input.matching import reordering
from .._common.input.matrices import PRECOMPUTED, is_precomputed
from .._common.input.observations import refuse_sparse
from .._common.numerics.metrics import check_metric
from .._common.report.display import make_frame


def prepare(X: Any, metric: Any) -> tuple[Any, Any]:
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
    order = reordering(X.columns, X.index) if is_pandas(X) and X.ndim == 2 else None
    return X if order is None else X.iloc[:, order], metric


def with_names(X: Any, checked: Any) -> Any:
    """Return the data as given if they have names or a mask, and else scikit-learn's copy."""
    return X if hasattr(X, "columns") or hasattr(X, "mask") else checked
