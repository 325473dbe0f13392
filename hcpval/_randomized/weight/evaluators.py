"""The three ways to evaluate log w: in SIMD lanes, node by node, and in Python.

A node is the two coefficients (s, t) of the data set X + s·B + t·W. Each evaluator takes m nodes,
and returns an (m, 3) array of log w, its error, and its ceiling. The last is an upper bound in
which no single merge counts for much, or else -inf.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform

from ..._common.numerics.distances import count_pairs
from ..._common.types import Floats
from ..._kernels.lanes import WIDTH
from ..._kernels.linkage import minimax
from ..._kernels.replay import lane_replay, node_replay, slots
from ..._kernels.replay.background import NO_BACKGROUND, Background, subtract
from ..._kernels.vector import sums
from ..statistics.path import Path
from ..trees import stepwise
from .buffers import Buffers
from .choice import LANES, NODES, PYTHON
from .spaces import PathDistances
from .tree_record import TreeRecord

#: Distances to hand to the kernel at once: enough to amortise the call, few enough to stay cached.
_BATCH, _MOST_NODES = 64_000, 16
#: The result at a node where the metric is undefined.
_UNDEFINED = np.array([-math.inf, 0.0, -math.inf])


class Replay(NamedTuple):
    """A path, laid out for replaying some of its pairs. It never changes."""

    n_steps: int
    distances: PathDistances
    plan: slots.Plan | None = None  # None for a callable linkage
    background: Background = NO_BACKGROUND  # the other pairs


def lay_out(tree: TreeRecord, path: Path, n_steps: int, n_moving: int, buffers: Buffers) -> Replay:
    """Return the replay of the path's own pairs, or of all pairs if ``n_moving`` is n."""
    if tree.schedule is None:
        return Replay(n_steps, tree.space.along(path, np.arange(tree.n), tree.n))
    moving = path.members if n_moving < tree.n else None
    order, plan = tree.schedule.arrange(moving, n_steps, tree.tolerance)
    plan = plan._replace(lead=tree.lead, rate=tree.rate)
    replay = Replay(n_steps, tree.space.along(path, order, n_moving), plan)
    if moving is None:
        return replay
    # The other pairs' totals are the observed ones, less those of the moving pairs there.
    assert tree.observed is not None
    pairs = buffers.pairs(1, count_pairs(tree.n, n_moving))
    replay.distances.fill(np.zeros((1, 2)), pairs)
    everything, square_sum = tree.observed.all_pairs, sums(pairs[0])[1]
    work, state = _workspace(tree, plan, buffers)
    node_replay.run(pairs, plan._replace(follows=True), everything, work, state, np.empty((1, 3)))
    own = Background(work.record, square_sum, work.expansion, work.late)
    moves = np.zeros(tree.n, dtype=bool)
    moves[moving] = True
    return replay._replace(background=subtract(everything, own, moves[tree.schedule.order]))


def _workspace(
    tree: TreeRecord, plan: slots.Plan, buffers: Buffers
) -> tuple[slots.Workspace, minimax.Minimax | None]:
    work, state = buffers.kept(slots.allocate, tree.n), None
    if tree.log.method == "minimax":
        state = buffers.kept(minimax.allocate, tree.n)
        if tree.observed is not None and plan.n_moving < tree.n:
            state = state._replace(history=tree.observed.radii)
    return work._replace(record=work.record[: len(plan.keep)]), state


def in_lanes(tree: TreeRecord, replay: Replay, nodes: Floats, buffers: Buffers) -> Floats:
    """Replay ``WIDTH`` nodes at a time. The last node pads the last group."""
    plan, geometry = replay.plan, replay.distances.geometry
    assert plan is not None and geometry is not None and tree.spans is not None
    padded = nodes.take(np.arange(-(-len(nodes) // WIDTH) * WIDTH), 0, mode="clip")
    groups = padded.reshape(-1, WIDTH, 2).transpose(0, 2, 1).reshape(-1, WIDTH).copy()
    n_pairs, is_minimax = count_pairs(tree.n, plan.n_moving), tree.log.method == "minimax"
    rows = buffers.pairs(n_pairs + is_minimax * minimax.reach_size(tree.n, plan.n_moving), WIDTH)
    work = buffers.kept(lane_replay.allocate, tree.n)._replace(pairs=rows[:n_pairs])
    out, state = np.zeros((len(groups) // 2 * 3, WIDTH)), None
    if is_minimax and tree.observed is not None:
        state = buffers.kept(minimax.allocate_lanes, tree.n)
        state = state._replace(reach=rows[n_pairs:], history=tree.observed.radii)
    lane_replay.run(geometry, groups, plan, tree.spans, replay.background, work, state, out)
    return out.reshape(-1, 3, WIDTH).transpose(0, 2, 1).reshape(-1, 3)[: len(nodes)]


def node_by_node(tree: TreeRecord, replay: Replay, nodes: Floats, buffers: Buffers) -> Floats:
    """Replay one node after another, with series that adapt to each."""
    assert replay.plan is not None
    n_pairs, out = count_pairs(tree.n, replay.plan.n_moving), np.tile(_UNDEFINED, (len(nodes), 1))
    pairs = buffers.pairs(min(max(_BATCH // n_pairs, 1), _MOST_NODES), n_pairs)
    work, state = _workspace(tree, replay.plan, buffers)
    for start in range(0, len(nodes), len(pairs)):
        batch = pairs[: len(nodes) - start]
        undefined = replay.distances.fill(nodes[start:], batch)
        tree.rule.run_replay(batch, replay.plan, replay.background, work, state, out[start:])
        for i in undefined:
            out[start + i] = _UNDEFINED
    return out


def in_python(tree: TreeRecord, replay: Replay, nodes: Floats, buffers: Buffers) -> Floats:
    """Replay a linkage that is the user's own function."""
    out, batch = np.tile(_UNDEFINED, (len(nodes), 1)), buffers.pairs(1, count_pairs(tree.n, tree.n))
    merges = tree.log.children[: replay.n_steps]
    for i in range(len(nodes)):
        if replay.distances.fill(nodes[i:], batch):
            continue
        pairs = np.ldexp(batch[0], tree.space.unit_exponent)
        steps = stepwise.replay(squareform(pairs), tree.log.method, tree.rule, merges)
        out[i, 0] = sum(step[2] for step in steps)
    return out


EVALUATORS: dict[str, Callable[[TreeRecord, Replay, Floats, Buffers], Floats]] = {
    LANES: in_lanes,
    NODES: node_by_node,
    PYTHON: in_python,
}
