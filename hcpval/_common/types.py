"""Type aliases shared across the package."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._kernels.arrays import Floats, Ints

__all__ = ["Floats", "Ints", "Mask", "Method", "Metric", "Seed", "Tau"]

Mask: TypeAlias = NDArray[np.bool_]
Method: TypeAlias = str | Callable[[Any, Any, Any], Any]
Metric: TypeAlias = str | Callable[[Any, Any], Any]
Tau: TypeAlias = float | str
Seed: TypeAlias = (
    int
    | np.integer[Any]
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.SeedSequence
    | np.random.RandomState
    | None
)
