"""SciPy's continuous metrics, on mpmath numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._common.numerics.metrics import name_of
from ..._common.types import Metric


def _cosine(u: Any, v: Any) -> Any:
    return max(1 - u @ v / np.sqrt((u @ u) * (v @ v)), u[0] * 0)


_METRICS: dict[str, Callable[[Any, Any], Any]] = {
    "sqeuclidean": lambda u, v: (u - v) @ (u - v),
    "cityblock": lambda u, v: abs(u - v).sum(),
    "chebyshev": lambda u, v: abs(u - v).max(),
    "cosine": _cosine,
    "correlation": lambda u, v: _cosine(u - u.sum() / len(u), v - v.sum() / len(v)),
    "braycurtis": lambda u, v: abs(u - v).sum() / abs(u + v).sum(),
    "canberra": lambda u, v: sum(
        (abs(a - b) / (abs(a) + abs(b)) for a, b in zip(u, v, strict=True) if a or b), u[0] * 0
    ),
}
_METRICS |= dict.fromkeys(
    ("euclidean", "minkowski", "seuclidean", "mahalanobis"),
    lambda u, v: np.sqrt((u - v) @ (u - v)),  # the last two after whitening the data
)
PRECISE_METRICS = tuple(sorted(_METRICS))


def has_precise_form(metric: Metric) -> bool:
    """Tell whether a metric can be computed in mpmath."""
    return name_of(metric) in _METRICS


def square_distances(
    context: Any, data: Any, varying: Any, metric: Metric, tick: Callable[[], None]
) -> Any:
    """Return the square matrix of distances. ``varying`` masks the columns that vary."""
    metric = name_of(metric)
    if metric in ("seuclidean", "mahalanobis"):
        data = data[:, varying]
        data = data - data.sum(axis=0) / len(data)
        for k in range(data.shape[1]):  # Whiten by Gram-Schmidt, and restore the scale below.
            for earlier in range(k if metric == "mahalanobis" else 0):
                data[:, k] -= data[:, earlier] * (data[:, earlier] @ data[:, k])
            data[:, k] /= np.sqrt(data[:, k] @ data[:, k])
        data = data * context.sqrt(len(data) - 1)
    square = np.full((len(data), len(data)), context.zero, dtype=object)
    for i in range(len(data)):
        tick()
        square[i, :i] = square[:i, i] = [_METRICS[metric](data[j], data[i]) for j in range(i)]
    return square
