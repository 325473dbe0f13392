"""What every temperature rule provides."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

from ..._input.types import Floats, Tau


class Law(Protocol):
    """A rule once it has seen the initial distances: how each step weighs the live pairs.

    The numbers may be floats or mpmath's.
    """

    def exponents(self, pairs: Any, values: Any) -> Any:
        """Return the log weights of ``values``, relative to the best of the live ``pairs``."""

    def temperature(self, pairs: Any, chosen: Any) -> Any:
        """Return the temperature at which ``chosen`` was drawn from the live ``pairs``."""


class Rule(ABC):
    """How much a merge may stray from the closest pair."""

    #: As the user gives it, and as a stored tree records it.
    tau: Tau
    #: Whether there is any randomization.
    is_random = True
    #: What the compiled replay takes for `Plan.tau`.
    code: float

    @abstractmethod
    def law(self, pairs: Any, log_n: Any) -> Law:
        """Return the law for these condensed initial distances, floats or mpmath's."""

    @abstractmethod
    def level(self, pairs: Floats, n: int) -> float:
        """Return what the compiled sampler takes for ``tau``, in O(n²) with no copy."""

    def switches(self, pairs: Any) -> list[Any]:
        """Return smooth functions of the initial distances, at whose zeros the law has a kink."""
        return []
