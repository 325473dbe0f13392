"""The ordinary Ward tree by chains of nearest neighbours, from centroids: O(n p) memory.

Live clusters fill the first columns of the arrays. Each cluster on the chain is the nearest of the
one before it, so the last two are merged as soon as each is the other's nearest.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import hot, inner
from ..vector import FAR, smallest

#: Clusters measured at once: few enough for their distances to stay in the first cache.
_BLOCK = 1024


class Chain(NamedTuple):
    """The state of the search, and its merges in the order found."""

    centroids: Floats  # (p, n)
    inverse_sizes: Floats  # (n,)
    nodes: Ints  # (n,): a leaf's number, or n plus the number of the merge
    links: Ints  # (n,): the columns on the chain
    counts: Ints  # (2,): merges made, length of the chain
    block: Floats  # (_BLOCK,): scratch
    children: Ints  # (n - 1, 2)
    heights: Floats  # (n - 1,)


def start(points: Floats, sizes: Ints) -> Chain:
    """Return clusters of these sizes, (n,), at the points, (n, p)."""
    n = len(points)
    return Chain(
        np.array(points.T, order="C"),
        1.0 / sizes,
        np.arange(n, dtype=np.int64),
        np.empty(n, np.int64),
        np.zeros(2, np.int64),
        np.empty(_BLOCK),
        np.empty((n - 1, 2), np.int64),
        np.empty(n - 1),
    )


@inner
def _nearest(chain: Chain, own: int, previous: int, n_live: int) -> tuple[int, float]:
    """Return the nearest cluster and the growth in the sum of squares. ``previous`` wins a tie."""
    best, least, to_previous = own, FAR, FAR
    for first in range(0, n_live, _BLOCK):
        costs = chain.block[: min(_BLOCK, n_live - first)]
        for k in range(costs.size):
            costs[k] = 0.0
        for feature in range(chain.centroids.shape[0]):
            place, places = chain.centroids[feature, own], chain.centroids[feature][first:]
            for k in range(costs.size):
                costs[k] += (place - places[k]) * (place - places[k])
        inverse, inverses = chain.inverse_sizes[own], chain.inverse_sizes[first:]
        for k in range(costs.size):
            costs[k] /= inverse + inverses[k]
        if first <= own < first + costs.size:
            costs[own - first] = FAR
        if first <= previous < first + costs.size:
            to_previous = costs[previous - first]
        if smallest(costs) < least:
            for k in range(costs.size):
                if costs[k] < least:
                    best, least = first + k, costs[k]
    # Within rounding, so that the chain can never go round in a circle.
    return (previous if to_previous <= least * (1.0 + 1e-13) else best), least


@hot
def advance(chain: Chain, n_searches: int) -> None:
    """Look for a nearest neighbour this many times, in O(n p) each, or until the tree is whole."""
    n, links, counts, inverse = chain.nodes.size, chain.links, chain.counts, chain.inverse_sizes
    for _ in range(n_searches):
        step, last = counts[0], n - counts[0] - 1
        if last == 0:
            return
        if counts[1] == 0:
            links[0], counts[1] = 0, 1
        own = links[counts[1] - 1]
        previous = links[counts[1] - 2] if counts[1] > 1 else -1
        nearest, cost = _nearest(chain, own, previous, last + 1)
        if nearest != previous:
            links[counts[1]] = nearest
            counts[1] += 1
            continue
        kept, freed = min(own, nearest), max(own, nearest)
        chain.children[step, 0], chain.children[step, 1] = chain.nodes[kept], chain.nodes[freed]
        chain.heights[step] = math.sqrt(2.0 * cost)
        share = inverse[kept] / (inverse[kept] + inverse[freed])
        for feature in range(chain.centroids.shape[0]):
            places = chain.centroids[feature]
            places[kept] += share * (places[freed] - places[kept])
            places[freed] = places[last]
        inverse[kept] = share * inverse[freed]
        inverse[freed] = inverse[last]
        chain.nodes[kept] = n + step
        chain.nodes[freed] = chain.nodes[last]
        counts[0], counts[1] = step + 1, counts[1] - 2
        for k in range(counts[1]):
            links[k] = freed if links[k] == last else links[k]
