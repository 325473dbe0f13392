"""The paper's rule, with a tau that follows from n and from the spread of the distances."""

import math
from typing import Any

from ...._common.types import Floats
from ...._kernels.jit import interpreted
from ...._kernels.linkage.temperature import AUTO, PERCENT_BOUNDS, automatic_tau, percent_spread
from ...._kernels.vector import sums
from .base import Law, Rule, Settings
from .fixed import Softmax


class Automatic(Rule):
    """``tau="auto"``."""

    tau, code = "auto", AUTO

    def law(self, pairs: Any, log_n: Any) -> Law:
        return Softmax(interpreted(automatic_tau)(_spread(pairs), log_n))

    def settings(self, pairs: Floats, n: int) -> Settings:
        spread = percent_spread(*(it / pairs.size for it in sums(pairs)))
        return Settings(float(automatic_tau(spread, math.log(n))))

    def switches(self, pairs: Any) -> list[Any]:
        return [_spread(pairs) - bound for bound in PERCENT_BOUNDS]


def _spread(pairs: Any) -> Any:
    largest = pairs.max()
    relative = pairs / largest if largest > 0 else pairs
    moments = relative.sum() / pairs.size, (relative * relative).sum() / pairs.size
    return interpreted(percent_spread)(*moments)
