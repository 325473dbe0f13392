"""The search for clusters that are set off by valleys: from the bottom up, and from the top down.

A *fork* is a merge with ``min_size`` rows or more on both sides.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..._common.runtime.monitor import Monitor
from ..._common.tree import renumber
from ..._common.types import Floats, Ints, Mask
from ..valley.branches import Branches
from ..valley.evidence import CLEAR, FEW, NO_VALLEY
from .rejoining import Part, part_of, rejoin
from .rotation import Outcome, SampledTest

HERE, BELOW, ROTATION = "valley here", "valley below", "rotation test"
#: The share of alpha that is spent from the bottom up. The rest is spent from the top down.
_UPWARD = 0.5
#: With this p-value, a valley is deep enough to keep each side's neighbours to itself.
_DEEP = 1e-6
#: Rows in no group may fill a gap, unseen by the rotation test. It is not made if they outnumber
#: this share of a node's rows.
_UNSEEN = 0.02
#: A side with under this share of the rows is not what that test responds to.
_NOTICED = 0.05


class Forks(NamedTuple):
    """The valley at every fork of a tree, from the root down."""

    nodes: Ints
    pvalue: Floats
    depth: Floats
    share: Floats  # of the smaller sides of all forks together

    def with_ancestors(self, chosen: Mask, branches: Branches) -> Mask:
        """Return the mask, over all nodes, of those that lie above one of the chosen forks."""
        above = np.zeros(len(branches.sizes), dtype=bool)
        for node in branches.parents[self.nodes[chosen]].tolist():
            while node >= 0 and not above[node]:
                above[node], node = True, branches.parents[node]
        return above


def scan_forks(branches: Branches, min_size: int, monitor: Monitor) -> Forks:
    """Test every fork for a valley. Threads gain nothing here: they wait for the GIL or BLAS."""
    smaller = branches.sizes[branches.children].min(axis=1)
    rows = np.flatnonzero(smaller >= min_size)[::-1]
    nodes = rows + branches.n_leaves

    pvalue, depth = np.empty(len(nodes)), np.empty(len(nodes))
    monitor.begin(len(nodes), "fork")
    i = 0
    for node in range(branches.root, branches.n_leaves - 1, -1):
        is_fork = i < len(nodes) and node == nodes[i]
        if is_fork:
            pvalue[i], depth[i] = branches.at_fork(node).valley[:2]
            monitor.tick(1, "fork")
        branches.descend(node, is_fork and pvalue[i] <= _DEEP)
        i += is_fork
    return Forks(nodes, pvalue, depth, smaller[rows] / max(smaller[rows].sum(), 1))


class ValleySearch:
    """Decides which forks of one tree are split. Its arrays are aligned with ``forks``.

    The rotation test takes a bend for a gap. So it is asked only if there is some sign of a valley,
    and in coordinates that are bent throughout, ``is_bent``, only if the valley is clear.
    """

    def __init__(
        self, branches: Branches, forks: Forks, alpha: float, is_bent: bool, sampled: SampledTest
    ) -> None:
        self._branches, self._forks, self._sampled = branches, forks, sampled
        self._alpha, self._is_bent = alpha, is_bent
        self._places = {node: i for i, node in enumerate(forks.nodes.tolist())}
        #: What the valley's p-value must reach, to split the fork unaided.
        self.level = _UPWARD * alpha * forks.share
        self._has_split_below = forks.with_ancestors(forks.pvalue <= self.level, branches)
        #: Why the fork was split, or "".
        self.ground = np.full(len(forks.nodes), "", dtype=object)
        #: The forks that the way down came to, and the rotation tests that were made there.
        self.reached = np.zeros(len(forks.nodes), dtype=bool)
        self.rotations: dict[int, Outcome] = {}

    def _first_fork(self, node: int) -> int | None:
        """Return the fork that decides about a node: the first down its larger side."""
        while node not in self._places and node >= self._branches.n_leaves:
            node = max(self._branches.sides(node), key=self._branches.sizes.__getitem__)
        return node if node in self._places else None

    def _ground(self, node: int) -> str:
        branches, i = self._branches, self._places[node]
        pvalue, self.reached[i] = self._forks.pvalue[i], True
        share = (1 - _UPWARD) * self._alpha * branches.sizes[node] / branches.sizes[-1]
        # Fisher's rule: two p-values are significant together if their product is below this.
        bound = float(np.exp(-chdtri(4, share) / 2))
        self.level[i] = max(self.level[i], bound)
        if pvalue <= self.level[i]:
            return HERE
        if self._has_split_below[node]:
            return BELOW
        if len(branches.ungrouped()) > _UNSEEN * branches.sizes[node]:
            return ""
        smaller = branches.sizes[list(branches.sides(node))].min()
        has_few = _NOTICED * branches.sizes[node] <= smaller < FEW
        if pvalue > (CLEAR if self._is_bent else 1.0 if has_few else NO_VALLEY):
            return ""
        self.rotations[i] = self._sampled.run(branches.rows(branches.spans(node)), "uniform")
        return ROTATION if pvalue * self.rotations[i].pvalue <= bound else ""

    def labels(self, monitor: Monitor) -> Ints:
        """Run the search. Return each row's cluster, or -1 for one that is in none."""
        branches, waiting = self._branches, [self._branches.root]
        splits: list[tuple[int, int]] = []
        parts: dict[int, list[Part]] = {}
        while waiting:
            monitor.tick()
            node = waiting.pop()
            fork = self._first_fork(node)
            if fork is not None and (ground := self._ground(fork)):
                self.ground[self._places[fork]] = ground
                splits.append((node, fork))
                waiting += branches.sides(fork)
            else:
                parts[node] = [part_of(branches, node)]
        for node, fork in reversed(splits):
            monitor.tick()
            left, right = (parts.pop(it) for it in branches.sides(fork))
            is_settled = len(left) == len(right) == 1 and not self._has_split_below[fork]
            if is_settled:
                parts[node] = [it._replace(is_set_off=True) for it in left + right]
            else:
                is_forced = self.ground[self._places[fork]] == BELOW
                parts[node] = rejoin(branches, fork, left, right, is_forced)
        groups = np.full(len(branches.points), -1)
        for number, part in enumerate(parts[branches.root]):
            groups[branches.rows(part.spans)] = number
        return renumber(groups.tolist())
