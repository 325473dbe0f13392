"""The integrand with its density in mpmath and its weight from the compiled replays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._common.types import Floats
from ..integral.densities import Density


class CompiledPath:
    """The log of density · w along a path. ``weight`` gives log w for rows of coefficients.

    It is a thousand times as fast as a `PrecisePath`, and good to about ten digits. It knows of no
    kinks unless ``kinks`` is given, since evaluations are cheap enough for bisection to find them.
    """

    def __init__(
        self,
        context: Any,
        density: Density,
        weight: Callable[[Floats], Floats],
        kinks: Callable[[list[Any]], list[Any]] = lambda points: [],
    ) -> None:
        self.kinks = kinks
        self._context, self._density, self._weight = context, density, weight
        self._observed = context.mpf(density.observed)

    def ends(self) -> tuple[Any, Any]:
        """Return the two ends of the path."""
        return self._density.precise_ends(self._context, self._observed)

    def log_integrand(self, points: list[Any]) -> list[Any]:
        """Return log(density · w) at each point, with the density relative to its value at 0."""
        terms = [self._density.precise_terms(self._context, self._observed, x) for x in points]
        log_weights = self._weight(np.array([it[:2] for it in terms], dtype=np.float64))
        return [it[2] + weight for it, weight in zip(terms, log_weights.tolist(), strict=True)]
