"""Set up the compiled replay of a tree's merges.

The leaves are put in the order in which merges empty their slots, so that the replay works on a
shrinking part of one condensed matrix.
"""

from typing import NamedTuple

import numpy as np

from ..._common.tree import node_sizes
from ..._common.types import Floats, Ints, Method
from ..._kernels.linkage import minimax, robust_scale
from ..._kernels.linkage.lance_williams import METHODS, MINIMAX
from ..._kernels.linkage.temperature import ROBUST
from ..._kernels.replay import slots
from ..._kernels.replay.background import LATE, NO_BACKGROUND, Background
from ..._kernels.vector import sums
from .rules import Rule

#: float64 holds a step's total weight no better than this.
TIGHTEST = 1e-13


def working_matrices(method: Method) -> int:
    """Return how many condensed matrices a linkage needs, beyond the distances, to draw a tree."""
    return 9 if callable(method) else 2 if method == "minimax" else 1


def replay_matrices(method: Method) -> int:
    """Return how many a replay needs. Minimax linkage also keeps the radii of its clusters."""
    return working_matrices(method) + (1 if method == "minimax" else 0)


class Observed(NamedTuple):
    """The full replay of the observed data."""

    all_pairs: Background
    radii: Floats  # minimax only


class Schedule:
    """The order in which a tree's merges empty the slots of its leaves."""

    def __init__(self, children: Ints, method: str, rule: Rule) -> None:
        self.n = len(children) + 1
        self.method = METHODS.index(method)
        self.rule = rule
        self._n_radii = int(node_sizes(children)[self.n :].sum()) if method == "minimax" else 0
        # A union takes the slot that has been reused less. Its column reaches back over every slot
        # that falls empty before its own, so long-lived slots would mean long, slow columns.
        leaf, reuses, emptied = list(range(self.n)), [0] * self.n, []
        for kept, other in children.tolist():
            if (reuses[other], leaf[other]) < (reuses[kept], leaf[kept]):
                kept, other = other, kept
            emptied.append(leaf[other])
            leaf.append(leaf[kept])
            reuses.append(reuses[kept] + 1)
        #: The leaves in the order of a full replay.
        self.order = np.array([*emptied, leaf[-1]], dtype=np.int64)
        self._kept = np.array(leaf[self.n :], dtype=np.int64)

    def arrange(
        self, moving: Ints | None, n_steps: int, tolerance: float, margin: float = 0.0
    ) -> tuple[Ints, slots.Plan]:
        """Return the order of the leaves and the plan for replaying the pairs of ``moving``.

        ``moving`` must be a union of clusters after ``n_steps`` merges, or None for all leaves.
        ``tolerance`` is the error allowed in the log probability of those merges together.
        """
        order = self.order
        if moving is not None:
            moves = np.zeros(self.n, dtype=bool)
            moves[moving] = True
            order = np.concatenate([order[moves[order]], order[~moves[order]][::-1]])
        slot = np.empty(self.n, dtype=np.int64)
        slot[order] = np.arange(self.n)
        n_moving = self.n if moving is None else len(moving)
        per_step = max(tolerance / (3 * self.n), TIGHTEST)
        keep = slot[self._kept[:n_steps]]
        plan = slots.Plan(n_moving, self.method, self.rule.code, keep, per_step, margin)
        return order, plan._replace(n_certain=self.rule.n_certain)

    def observe(
        self,
        pairs: Floats,
        tolerance: float,
        margin: float = 0.0,
        lead: float = 0.0,
        n_steps: int | None = None,
    ) -> Observed:
        """Replay the tree on distances in the order ``self.order``, overwriting them."""
        plan = self.arrange(None, n_steps or self.n - 1, tolerance, margin)[1]
        plan = plan._replace(lead=lead, rate=robust_scale.first_guess(pairs))
        work = slots.allocate(self.n)
        work = work._replace(record=work.record[: len(plan.keep)])
        if margin > 0 and self.rule.code == ROBUST:
            size = min(LATE, self.n)
            work = work._replace(late=np.zeros((size + 1, size * (size - 1) // 2)))
        square_sum = sums(pairs)[1]
        out = np.empty((1, 3))
        state = minimax.allocate(self.n, self._n_radii) if self.method == MINIMAX else None
        radii = np.empty(0) if state is None else state.history
        self.rule.run_replay(pairs[None], plan, NO_BACKGROUND, work, state, out)
        return Observed(Background(work.record, square_sum, work.expansion, work.late), radii)
