"""The base of the result objects, whose arrays cannot be written to."""

from typing import Any, TypeVar

import numpy as np

from ..types import Floats

Value = TypeVar("Value")


def read_only(value: Value) -> Value:
    """Lock an array that this package owns; pass anything else through."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value


def probabilities(logs: Floats) -> Floats:
    """Return exp(logs), read-only."""
    with np.errstate(under="ignore"):
        return read_only(np.exp(logs))


class Frozen:
    """Locks a frozen dataclass's arrays when it is built, copied or unpickled."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            read_only(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()
