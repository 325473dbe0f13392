"""What every temperature rule provides."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

from ...._common.types import Floats, Ints, Method, Tau
from ...._kernels.replay import node_replay


class Law(Protocol):
    """A rule once it has seen the initial distances: how each step weighs the live pairs.

    The numbers may be floats or mpmath's.
    """

    def exponents(self, pairs: Any, values: Any) -> Any:
        """Return the log weights of ``values``, relative to the best of the live ``pairs``."""

    def temperature(self, pairs: Any, chosen: Any) -> Any:
        """Return the temperature at which ``chosen`` was drawn from the live ``pairs``."""


class Settings(NamedTuple):
    """A rule once it has seen the initial distances, as the compiled sampler takes it."""

    level: float  # tau, or the local rule's power
    local_shift: float | None = None
    robust_shift: float = 0.0


class Rule(ABC):
    """How much a merge may stray from the closest pair."""

    #: As the user gives it, and as a stored tree records it.
    tau: Tau
    #: Whether there is any randomization.
    is_random = True
    #: The compiled replay, what it takes for `Plan.tau`, and whether it can replay some pairs
    #: only, and several points at once.
    run_replay = staticmethod(node_replay.run)
    code = 0.0
    has_shortcuts = True
    #: The advice to give if distant groups or outliers make the rule mix up nearby groups, or None
    #: if they cannot.
    remedy: str | None = 'Pass tau="robust", whose temperature ignores distant observations.'
    #: If the rule joins identical observations before it draws a merge: the first that equals each,
    #: and the number of those merges. It is then calibrated on the clusters that they leave.
    firsts: Ints | None = None
    n_certain = 0

    def for_linkage(self, method: Method) -> "Rule":
        """Return the rule with the constants that it has under this linkage."""
        return self

    def for_data(self, values: Floats, n: int) -> "Rule":
        """Return the rule for these n observations, or their condensed distances."""
        return self

    @abstractmethod
    def law(self, pairs: Any, log_n: Any) -> Law:
        """Return the law for these condensed initial distances, floats or mpmath's."""

    @abstractmethod
    def settings(self, pairs: Floats, n: int) -> Settings:
        """Return the compiled sampler's settings, in O(n²) with no copy."""

    def switches(self, pairs: Any) -> list[Any]:
        """Return smooth functions of the initial distances, at whose zeros the law has a kink."""
        return []
