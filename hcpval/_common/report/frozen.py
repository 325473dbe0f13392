"""The base class of the results, which makes their arrays read-only and versions their pickles."""

import pickle
from typing import Any, TypeVar

import numpy as np

from ..migrations import migrate, stamp
from ..types import Floats

Value = TypeVar("Value")

#: What a pickle holds in place of a setting that it lacks. Whatever needs the setting says so.
UNKNOWN = ""


def read_only(value: Value) -> Value:
    """Make an array that this package owns read-only. Return anything else unchanged."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value


def probabilities(logs: Floats) -> Floats:
    """Return exp(logs), read-only."""
    with np.errstate(under="ignore"):
        return read_only(np.exp(logs))


def storable(setting: Any) -> Any:
    """Return a setting that may be a function, or `UNKNOWN` if pickle cannot store it."""
    try:
        pickle.dumps(setting)
    except (pickle.PicklingError, AttributeError, TypeError):
        return UNKNOWN
    return setting


class Frozen:
    """Makes a frozen dataclass's arrays read-only when it is built, copied or unpickled."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            read_only(value)

    def __getstate__(self) -> dict[str, Any]:
        return stamp(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(self._restore(migrate(self, state)))
        self.__post_init__()

    def _restore(self, state: dict[str, Any]) -> dict[str, Any]:
        """Return the attributes, with any that were pickled as plain values made objects again."""
        return state
