"""A fixed, evenly spread sample, so that a check is cheap and draws no random numbers."""

import math
from typing import Any

import numpy as np


def sample_of(count: int, most: int) -> Any:
    """Return an index of about ``most`` items, which follows no period that the data may have."""
    if count <= most:
        return slice(None)
    return np.unique((np.arange(most) * (math.sqrt(5) - 1) / 2 % 1 * count).astype(np.int64))
