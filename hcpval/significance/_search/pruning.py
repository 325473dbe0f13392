"""Keep only the strongest splits, for a user who wants fewer clusters than are significant."""

import bisect
import heapq
from collections.abc import Callable

from ..._common.types import Floats, Ints
from ..._valleys.layout import Layout


def strongest_first(layout: Layout, nodes: Ints, pvalue: Floats, heights: Floats) -> list[int]:
    """Order the split ``nodes`` by p-value, then by height, with each after those above it.

    A split counts as strong as the strongest one beneath it, which cannot be kept without it.
    """
    keys = {int(it): (float(p), -float(h)) for it, p, h in zip(nodes, pvalue, heights, strict=True)}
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


def splits_to_undo(
    ordered: list[int], max_clusters: int, labels_without: Callable[[list[int]], Ints]
) -> list[int]:
    """Return the fewest of the last splits that leave ``max_clusters`` clusters at most."""
    too_many = bisect.bisect_right(
        range(len(ordered) + 1),
        max_clusters,
        key=lambda k: int(labels_without(ordered[k:]).max()) + 1,
    )
    return ordered[too_many - 1 :]
