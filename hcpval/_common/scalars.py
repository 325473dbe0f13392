"""Single values as users pass them."""

import math
import numbers
from typing import Any

import numpy as np


def unwrap(value: Any) -> Any:
    """Return the Python scalar inside a 0-d array, which is how `numpy.load` returns one."""
    is_scalar = isinstance(value, np.ndarray | np.generic) and value.ndim == 0
    return value.item() if is_scalar else value


def is_real(value: Any) -> bool:
    """Tell whether a value is a finite real number, and not a bool."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
