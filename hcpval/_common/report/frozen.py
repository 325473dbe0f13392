"""The base class of the results, which makes their arrays read-only and versions their pickles.

A pickle holds a result's attributes together with `PICKLE_FORMAT`. Those written before version
0.3.0 hold no number, and count as format 0.
"""

import pickle
from typing import Any, TypeVar

import numpy as np

from ..types import Floats

Value = TypeVar("Value")

#: Raise this whenever earlier versions of the package would misread a new pickle.
PICKLE_FORMAT = 1


def read_only(value: Value) -> Value:
    """Make an array that this package owns read-only. Return anything else unchanged."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value


def probabilities(logs: Floats) -> Floats:
    """Return exp(logs), read-only."""
    with np.errstate(under="ignore"):
        return read_only(np.exp(logs))


class Frozen:
    """Makes a frozen dataclass's arrays read-only when it is built, copied or unpickled."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            read_only(value)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pickle_format": PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        stored = state.pop("_pickle_format", 0)
        if stored > PICKLE_FORMAT:
            raise pickle.UnpicklingError(
                f"This {type(self).__name__} was saved by a later version of hcpval, in format "
                f"{stored}. This version reads formats up to {PICKLE_FORMAT}. Upgrade it with "
                "`pip install --upgrade hcpval`."
            )
        vars(self).update(state)
        self.__post_init__()
