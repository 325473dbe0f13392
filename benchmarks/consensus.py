"""Measure consensus_clusters: its error rate, its K, its dependence on the seed, and its speed.

Usage: python -m benchmarks.consensus [--draws 100] [section ...]

Run the section ``speed`` alone on a quiet machine. For data of your own, see collection.py.
"""

import io
import time
import timeit
import tracemalloc
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks.real import real_data
from benchmarks.report import generators, in_parallel, run_sections
from hcpval.estimator import RandomizedAgglomerativeClustering
from tests.support.cases import blobs
from tests.support.made import TRIANGLE, around, simplex
from tests.support.null_models import NOISES

Row = dict[str, object]

MADE = {
    "3 of 10, 8 apart": (3, lambda rng: around(8 * TRIANGLE, 10, rng)),
    "12 of 10, all 20 apart": (12, lambda rng: around(simplex(12, 12, 20), 10, rng)),
    "12 of 10 in a row, 20 apart": (
        12,
        lambda rng: around(np.arange(12)[:, None] * [20, 0], 10, rng),
    ),
}
SHARES = {
    "30 × 1, complete linkage, known variance": (
        (30, 1),
        {"method": "complete", "covariance": 1.0},
    ),
    "30 × 1": ((30, 1), {}),
    "30 × 2": ((30, 2), {}),
    "400 × 2, in samples of 40": ((400, 2), {"sample_size": 40}),
    "400 × 10, in samples of 40": ((400, 10), {"sample_size": 40}),
    "60 × 200, whitened": ((60, 200), {"whiten": True}),
}
#: The sizes of the groups, and the distance between any two of them.
LARGE = {
    "70%, 25%, 4% and 1%; 8 apart": ([70_000, 25_000, 4000, 1000], 8),
    "two halves, 4 apart": ([50_000, 50_000], 4),
    "correlated noise": ([100_000], 0),
    "a group of 0.05%, 8 apart": ([99_950, 50], 8),
    "a group of 0.05%, 20 apart": ([99_950, 50], 20),
}
PAIRS = {
    "one Gaussian, 80 × 2, cut in two": (2, lambda rng: rng.normal(size=(80, 2))),
    "one Gaussian, 80 × 2, cut in three": (3, lambda rng: rng.normal(size=(80, 2))),
    "one Gaussian, 120 × 5, cut in three": (3, lambda rng: rng.normal(size=(120, 5))),
    "2 of 40, 5 apart, p = 2": (2, lambda rng: around(simplex(2, 2, 5), 40, rng)),
    "2 of 40, 5 apart, p = 5": (2, lambda rng: around(simplex(2, 5, 5), 40, rng)),
}


def pooled(X: np.ndarray, rng: object, **options: object) -> hcpval.Consensus:
    with warnings.catch_warnings(action="ignore"):
        return hcpval.consensus_clusters(X, rng=rng, **options)


def one_tree(X: np.ndarray, rng: object) -> int:
    with warnings.catch_warnings(action="ignore"):
        log = hcpval.randomized_linkage(X, "ward", rng=rng)[1]
        return hcpval.estimate_n_clusters(log).n_clusters


def _noise(kind: str, n: int, p: int, draws: int) -> Row:
    sets = ((NOISES[kind](rng.normal(size=(n, p)), rng), rng) for rng in generators(kind, draws))
    n_split = sum(pooled(*it, max_clusters=2).n_clusters > 1 for it in sets)
    return {"noise": kind, "rows × columns": f"{n} × {p}", "K > 1": f"{n_split} of {draws}"}


def noise(draws: int) -> Iterator[Row]:
    """Gaussian noise: how often K > 1"""
    shapes = [("spherical", 12, 2), ("spherical", 100, 5), ("correlated", 60, 5)]
    return in_parallel(_noise, [(*it, draws) for it in [*shapes, ("three factors", 40, 300)]])


def _made(name: str, draws: int) -> Row:
    k, make = MADE[name]
    sets = [(make(rng), rng) for rng in generators(name, draws)]
    found = [pooled(*it) for it in sets]
    wrong = [it for it in found if it.n_clusters != k]
    return {
        "data": name,
        "consensus": f"{1 - len(wrong) / draws:.0%}",
        "wrong, and called borderline": f"{sum(it.is_borderline for it in wrong)} of {len(wrong)}",
        "one tree": f"{np.mean([one_tree(*it) == k for it in sets]):.0%}",
    }


def made(draws: int) -> Iterator[Row]:
    """How often K is right, in a third of the draws"""
    return in_parallel(_made, [(it, max(draws // 3, 1)) for it in MADE])


def _seeds(name: str, n_seeds: int) -> Row:
    X, classes = real_data(name)
    found = [pooled(X, seed) for seed in range(n_seeds)]
    scores = [adjusted_rand_score(classes, it.labels) for it in found]
    return {
        "data": name,
        "K": dict(Counter(it.n_clusters for it in found)),
        "ARI": f"{min(scores):.2f} to {max(scores):.2f}, median {np.median(scores):.2f}",
        "K of one tree": dict(Counter(one_tree(X, seed) for seed in range(n_seeds))),
    }


def seeds(draws: int) -> Iterator[Row]:
    """Real data on several seeds, a tenth of the draws"""
    return in_parallel(_seeds, [(it, max(draws // 10, 1)) for it in ("penguins", "wine", "iris")])


def _shares(name: str, draws: int) -> Row:
    shape, options = SHARES[name]
    runs = [
        pooled(rng.normal(size=shape), rng, max_clusters=1, n_trees=25, **options)
        for rng in generators(name, draws)
    ]
    shares = np.array([it.share[0] for it in runs])
    return {
        "noise": name,
        "mean share": f"{shares.mean():.3f} ± {shares.std() / np.sqrt(draws):.3f}",
        "the pooled test rejects": f"{np.count_nonzero(shares > 0.5)} of {draws}",
    }


def shares(draws: int) -> Iterator[Row]:
    """The share of 25 trees that reject noise, whose mean should be 0.025; four times the draws"""
    return in_parallel(_shares, [(it, 4 * draws) for it in SHARES])


def _large(name: str, draws: int) -> Row:
    sizes, distance = LARGE[name]
    truth, centres = np.repeat(range(len(sizes)), sizes), simplex(len(sizes), 10, distance)
    runs = []
    for rng in generators(name, draws):
        X = around(centres, sizes, rng)
        runs.append(pooled(X if distance else X @ rng.normal(size=(10, 10)), rng))
    return {
        "100,000 × 10": name,
        "K": dict(Counter(it.n_clusters for it in runs)),
        "least ARI": f"{min(adjusted_rand_score(truth, it.labels) for it in runs):.3f}",
        "most unassigned": max(np.count_nonzero(it.labels < 0) for it in runs),
        "smallest cluster": min(np.bincount(it.labels + 1)[1:].min() for it in runs),
    }


def large(draws: int) -> Iterator[Row]:
    """Large tables, with trees on samples of 2,000, in a twentieth of the draws"""
    return in_parallel(_large, [(it, max(draws // 20, 1)) for it in LARGE])


def _pairs(name: str, draws: int) -> Row:
    k, make = PAIRS[name]
    pvalues = []
    for rng in generators(name, draws):
        X = make(rng)
        forced = RandomizedAgglomerativeClustering(k, n_trees=25, random_state=rng)
        with warnings.catch_warnings(action="ignore"):
            labels = forced.fit(X).labels_
            found = pooled(X, rng, max_clusters=1)
            compared = hcpval.compare_clusters(replace(found, labels=labels, n_clusters=k))
        pvalues.append((compared.pvalue.min(), compared.adjusted_pvalue.min()))
    plain, adjusted = np.mean(np.array(pvalues) <= 0.05, axis=0)
    return {"data": name, "any pair rejected": f"{plain:.1%}", "after Holm": f"{adjusted:.1%}"}


def pairs(draws: int) -> Iterator[Row]:
    """compare_clusters on a consensus tree that was cut into a given K, in twice the draws"""
    return in_parallel(_pairs, [(it, 2 * draws) for it in PAIRS])


def _timed(job: Callable[..., Any], *arguments: object, **options: object) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(*arguments, **options), time.perf_counter() - start


def _draw(plot: Callable[..., object], found: hcpval.Consensus) -> None:
    plot(found)
    plt.savefig(io.BytesIO())
    plt.close("all")


def speed(draws: int) -> Iterator[Row]:
    """Seconds on all cores, warm, for three groups 8 σ apart in 10 dimensions"""
    pooled(blobs(150, 10, 8)[0], 0, n_trees=5, n_jobs=-1, sample_size=120)
    for n in (150, 1000, 2000, 100_000, 1_000_000) if draws >= 100 else (150,):
        X, batch = blobs(n, 10, 8)[0], np.arange(n) % 3
        found, seconds = _timed(pooled, X, 0, n_jobs=-1)
        shifted = X + 5 * np.eye(10)[3 + batch]
        with_batches = _timed(pooled, shifted, 0, covariates=batch, n_jobs=-1)[1]
        ratio = "-"
        if n <= 2000:
            ratio = f"{seconds / min(timeit.repeat(partial(linkage, X, 'ward'), number=1)):,.0f}"
        yield {
            "rows": f"{n:,}",
            "trees for each k": found.n_trees.tolist(),
            "seconds": f"{seconds:.1f}",
            "times SciPy's linkage": ratio,
            "with three batches": f"{with_batches:.1f}",
            "compare_clusters": f"{_timed(hcpval.compare_clusters, found, n_jobs=-1)[1]:.1f}",
            "print": f"{_timed(str, found)[1]:.2f}",
            "plot_dendrogram": f"{_timed(_draw, hcpval.plot_dendrogram, found)[1]:.1f}",
            "plot_heatmap": f"{_timed(_draw, hcpval.plot_heatmap, found)[1]:.1f}",
        }


def memory(draws: int) -> Iterator[Row]:
    """The peak of the memory that one call allocates, on all cores"""
    for n in (2000, 1_000_000) if draws >= 100 else (150,):
        X = blobs(n, 10, 8)[0]
        tracemalloc.start()
        pooled(X, 0, n_jobs=-1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {"rows": f"{n:,}", "data": f"{X.nbytes / 1e6:.0f} MB", "peak": f"{peak / 1e6:.0f} MB"}


if __name__ == "__main__":
    run_sections(__doc__, 100, noise, shares, made, seeds, large, pairs, speed, memory)
