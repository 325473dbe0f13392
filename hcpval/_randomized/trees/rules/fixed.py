"""The paper's rule: the temperature is tau times the mean dissimilarity of the live pairs."""

from typing import Any, NamedTuple

from ...._common.types import Floats
from ...._kernels.linkage.temperature import GREEDY
from .base import Law, Rule, Settings


class Softmax(NamedTuple):
    """Weights exp(-d / T), with T in proportion to the mean of the live pairs."""

    tau: Any

    def exponents(self, pairs: Any, values: Any) -> Any:
        """See `Law`."""
        mean = pairs.sum() / pairs.size
        return (
            (values - pairs.min()) / -mean / max(self.tau, 1 / GREEDY) if mean > 0 else values * 0
        )

    def temperature(self, pairs: Any, chosen: Any) -> Any:
        """See `Law`."""
        return self.tau * pairs.sum() / pairs.size


class Fixed(Rule):
    """A tau that the user chose."""

    def __init__(self, tau: float) -> None:
        self.tau = self.code = tau
        self.is_random = tau > 0

    def law(self, pairs: Any, log_n: Any) -> Law:
        return Softmax(self.tau)

    def settings(self, pairs: Floats, n: int) -> Settings:
        return Settings(self.code)
