"""Measure significant_clusters with labels= and with metric=.

Usage: python -m benchmarks.given [--draws 200] [section ...]
"""

import random
from collections.abc import Callable, Iterator
from functools import partial

import igraph
import numpy as np
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans
from sklearn.neighbors import kneighbors_graph

from benchmarks.report import generators, in_parallel, run_sections
from benchmarks.valleys import Row, made, search


def leiden(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cluster the graph of 15 nearest neighbours, at a resolution of 2."""
    random.seed(int(rng.integers(2**31)))  # igraph draws from Python's generator
    graph = igraph.Graph(len(X), np.transpose(kneighbors_graph(X, 15).nonzero())).simplify()
    return np.array(graph.community_leiden("modularity", resolution=2).membership)


def k_means(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return KMeans(20, n_init=1, random_state=int(rng.integers(2**31))).fit_predict(X)


SETS = {
    **{name: (1, partial(make, n=2000)) for name, make in made.HILLS.items() if "wide" not in name},
    "Gaussian, p = 30": (1, lambda rng: rng.normal(size=(2000, 30))),
    "5 of 400; p = 30, 8 apart": (5, lambda rng: made.around(made.simplex(5, 30, 8), 400, rng)),
    "1,500, 400 and 100; p = 10, 8 apart": (
        3,
        lambda rng: made.around(made.simplex(3, 10, 8), [1500, 400, 100], rng),
    ),
    "3 exponential clouds of 700": (
        3,
        lambda rng: np.repeat(12 * made.TRIANGLE, 700, axis=0) + rng.exponential(size=(2100, 2)),
    ),
}


def _labels(name: str, draws: int) -> Row:
    (k, make), row = SETS[name], {"data": name, "draws": draws}
    for cluster in (leiden, k_means):
        right, counts = [], []
        for rng in generators(name, draws):
            X = make(rng).astype(float)
            given = cluster(X, rng)
            right.append(search(X, rng, labels=given)[0].n_clusters == k)
            counts.append(len(set(given)))
        row[cluster.__name__] = f"{np.mean(right):.0%}, from {np.median(counts):.0f} groups"
    return row


def labels(draws: int) -> Iterator[Row]:
    """Over-clustered data: how often K is right"""
    return in_parallel(_labels, [(it, max(draws // 2, 1)) for it in SETS])


COMMUNITIES = {
    "Dirichlet-multinomial": made.dirichlet_communities,
    "lognormal": made.lognormal_communities,
    "lognormal, a few taxa dominant": partial(made.lognormal_communities, spread=2),
}
DISTANCES = {
    **{
        f"{len(sizes)} {name}": (len(sizes), partial(make, sizes=sizes), "braycurtis")
        for sizes in ([90], [30, 30, 30])
        for name, make in COMMUNITIES.items()
    },
    **{
        f"100 × 8 binary, {it}": (1, lambda rng, it=it: pdist(rng.random((100, 8)) < 0.5, it), None)
        for it in ("euclidean", "hamming", "jaccard")
    },
    "returns": (3, made.returns, "correlation"),
    "returns, some short": (3, partial(made.returns, signs=True), "abscorrelation"),
    "Gaussian, 200 × 3": (1, lambda rng: rng.normal(size=(200, 3)), "cityblock"),
    "square roots of those": (
        1,
        lambda rng: np.sqrt(pdist(rng.normal(size=(200, 3)), "cityblock")),
        None,
    ),
}


def _distances(name: str, k: int, make: Callable, metric: str | None, draws: int) -> Row:
    metric = metric or "precomputed"
    runs = [
        search(make(rng), rng, metric=metric, null="auto")[0] for rng in generators(name, draws)
    ]
    right = np.mean([it.n_clusters == k for it in runs])
    return {"data": name, "metric": metric, "K is right": f"{right:.1%}"}


def distances(draws: int) -> Iterator[Row]:
    """Other distances"""
    return in_parallel(_distances, [(name, *it, draws) for name, it in DISTANCES.items()])


if __name__ == "__main__":
    run_sections(__doc__, 200, labels, distances)
