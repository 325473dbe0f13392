"""What every temperature rule provides."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

from ...._common.types import Floats, Method, Tau
from ...._kernels.replay import node_replay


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
    #: The compiled replay, what it takes for `Plan.tau`, and whether it can replay some pairs
    #: only, and several points at once.
    run_replay = staticmethod(node_replay.run)
    code = 0.0
    has_shortcuts = True
    #: The advice to give if distant groups or outliers make the rule mix up nearby groups.
    remedy = (
        'Pass tau="local", whose temperature follows each merge\'s own scale. It has much less '
        "power at the top merges, which join several groups."
    )

    def for_linkage(self, method: Method) -> "Rule":
        """Return the rule with the constants that it has under this linkage."""
        return self

    @abstractmethod
    def law(self, pairs: Any, log_n: Any) -> Law:
        """Return the law for these condensed initial distances, floats or mpmath's."""

    @abstractmethod
    def settings(self, pairs: Floats, n: int) -> tuple[float, float | None]:
        """Return the compiled sampler's ``level`` and ``shift``, in O(n²) with no copy."""

    def switches(self, pairs: Any) -> list[Any]:
        """Return smooth functions of the initial distances, at whose zeros the law has a kink."""
        return []
