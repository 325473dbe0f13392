"""Type aliases shared across the package.

An option that is a string has a `Literal` type, so that editors offer its values.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._kernels.arrays import Floats as Floats
from .._kernels.arrays import Ints as Ints

Mask: TypeAlias = NDArray[np.bool_]

MethodName: TypeAlias = Literal[
    "single", "complete", "average", "weighted", "centroid", "median", "ward", "minimax"
]
Method: TypeAlias = MethodName | Callable[[Any, Any, Any], Any]
#: The usual metrics. SciPy knows more names than these, so `Metric` admits any string.
MetricName: TypeAlias = Literal[
    "euclidean",
    "sqeuclidean",
    "seuclidean",
    "mahalanobis",
    "cityblock",
    "chebyshev",
    "minkowski",
    "cosine",
    "correlation",
    "braycurtis",
    "canberra",
    "jensenshannon",
]
Metric: TypeAlias = MetricName | str | Callable[[Any, Any], Any]
Tau: TypeAlias = Literal["robust", "auto", "local"] | float
Heights: TypeAlias = Literal["monotone", "raw"]
Covariance: TypeAlias = Literal["auto", "full", "principal", "spherical"] | ArrayLike
Spending: TypeAlias = Literal["even", "paper"] | ArrayLike
Adjustment: TypeAlias = Literal["holm", "bh", "by"]
Null: TypeAlias = Literal["auto", "unimodal", "gaussian", "uniform"]
Orientation: TypeAlias = Literal["top", "bottom", "left", "right"]
Seed: TypeAlias = (
    int
    | np.integer[Any]
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.SeedSequence
    | np.random.RandomState
    | None
)
