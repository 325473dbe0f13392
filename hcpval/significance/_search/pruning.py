"""Keep only the strongest splits, for a user who wants fewer clusters than are significant."""

import bisect
import heapq
from collections.abc import Callable

from ..._common.types import Floats, Ints
from ..._review.joining import CAPPED
from ..._valleys.layout import Layout
from .._findings import Tested


def keep_to(
    max_clusters: float,
    tests: list[Tested],
    layout: Layout,
    heights: Floats,
    label: Callable[[set[int]], Ints],
) -> tuple[Ints, list[Tested]]:
    """Undo the fewest of the weakest splits, and return the labels and the tests as they then are.

    ``label`` returns the labels that some split nodes give.
    """
    # Where no draw matched the data, the p-value tells only how many draws there were.
    keys = {
        it.row + layout.n_leaves: (0.0 if it.is_floor else it.pvalue, -heights[it.row])
        for it in tests
        if it.ground
    }
    if (labels := label(set(keys))).max() < max_clusters:
        return labels, tests
    ordered = _strongest_first(layout, keys)
    too_many = bisect.bisect_right(
        range(len(ordered) + 1), max_clusters, key=lambda k: int(label(set(ordered[:k])).max()) + 1
    )
    undone = {node - layout.n_leaves for node in ordered[too_many - 1 :]}
    tests = [it._replace(ground=CAPPED) if it.row in undone else it for it in tests]
    return label(set(ordered[: too_many - 1])), tests


def _strongest_first(layout: Layout, keys: dict[int, tuple[float, float]]) -> list[int]:
    """Order the split nodes by their ``keys``, with each after those above it.

    A split counts as strong as the strongest one beneath it, which cannot be kept without it.
    """
    beneath: dict[int, list[int]] = {}  # for each node, the highest splits under it
    for node, sides in enumerate(layout.children.tolist(), layout.n_leaves):
        beneath[node] = [
            it for side in sides for it in ([side] if side in keys else beneath.get(side, []))
        ]
        if node in keys:
            keys[node] = min(keys[it] for it in (node, *beneath[node]))
    tops = [layout.root] if layout.root in keys else beneath.get(layout.root, [])
    waiting, ordered = sorted((keys[it], it) for it in tops), []
    while waiting:
        ordered.append(heapq.heappop(waiting)[1])
        for node in beneath[ordered[-1]]:
            heapq.heappush(waiting, (keys[node], node))
    return ordered
