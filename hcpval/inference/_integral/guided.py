"""Integrate with a guide: a cheap likeness of log w that has most of its kinks and cliffs.

The guide is evaluated at many fine nodes, and log w itself at a few coarse ones, from which their
difference is interpolated. Each has its own doubt, so a poor guide costs nodes, not accuracy.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._input.types import Floats
from ..._kernels import remainder
from .._statistics.densities import Density
from .refinement import Integral, Weight, allowance, first_nodes, next_nodes, refine, with_nodes

#: With more coarse nodes than this, the guide is of no help.
_MOST_COARSE = 200
#: The share of the tolerance that the fine nodes can count on.
_FINE_SHARE = 0.2
#: Until the coarse nodes are done, the fine ones aim at this share of their error; at first, this.
_AHEAD, _FIRST_AIM = 0.1, 0.1


class _Fine:
    """A guide, and its values so far."""

    def __init__(self, density: Density, guide: Weight) -> None:
        self._curve, self._guide = density.curve, guide
        self.x, self._y = first_nodes(density, guide)

    def at(self, nodes: Floats) -> Floats:
        """Return the guide at distinct nodes, which become fine ones if they are not."""
        new = nodes[self.x.searchsorted(nodes) == self.x.searchsorted(nodes, "right")]
        if len(new):
            self.x, self._y = with_nodes(self.x, self._y, new, self._guide)
        return self._y[self.x.searchsorted(nodes)]

    def integrate(self, rest: Callable[[Floats], Floats], rtol: float) -> Integral:
        """Integrate, as if log w were the guide plus ``rest``."""
        whole = self._guide._replace(at=lambda nodes: self.at(nodes) + rest(nodes))
        return refine(self._curve, whole, self.x, self._y + rest(self.x), rtol)


def integrate_guided(
    density: Density, weight: Weight, guide: Weight, rtol: float, log_level: float | None = None
) -> Integral:
    """Do as `integrate`, to which it falls back. The nodes of the result are the coarse ones.

    The guide must equal log w at 0. Only it is probed for second peaks, which are the small side's
    doing.
    """
    fine, goal = _Fine(density, guide), weight.goal(rtol)
    aim, x = max(_FIRST_AIM, goal), np.zeros(1)
    sketch = fine.integrate(np.zeros_like, aim)
    x, y = with_nodes(x, fine.at(x), remainder.first_coarse(sketch.nodes, sketch.survey), weight)
    while len(x) <= _MOST_COARSE:
        newtons, doubts = remainder.fit(x, y - fine.at(x))
        found = fine.integrate(partial(remainder.values, x, newtons), aim)
        error, survey = remainder.pool(x, doubts, found.nodes, found.survey)
        allowed = allowance(goal, found.log_pvalue, error + found.error, log_level)
        if error + found.error <= allowed:
            return Integral(found.log_pvalue, error + found.error + weight.noise, x, y, survey)
        if not found.error <= aim:
            break
        left = allowed - min(found.error, _FINE_SHARE * allowed)
        if error <= left:
            aim = min(allowed - error, 0.9 * aim)
            continue
        wanted = next_nodes(x, survey, error, left, weight)
        if len(wanted) == 0:
            break
        remainder.snap(wanted, x, fine.x)
        x, y = with_nodes(x, y, wanted, weight)
        aim = max(min(aim, _AHEAD * error), goal)
    return refine(density.curve, weight, x, y, rtol, log_level)
