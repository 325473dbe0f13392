"""Measure consensus_clusters: its error rate, its K, its dependence on the seed, and its speed.

Usage: python -m benchmarks.consensus [--draws 100] [section ...]

Run the section ``speed`` alone on a quiet machine. For data of your own, see collection.py.
"""

import time
import timeit
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks.real import real_data
from benchmarks.report import generators, in_parallel, run_sections
from tests.support.cases import blobs
from tests.support.made import CLEAR, TRIANGLE, around, simplex
from tests.support.null_models import NOISES

Row = dict[str, object]

MADE = {
    "3 of 10, 8 apart": (3, lambda rng: around(8 * TRIANGLE, 10, rng)),
    "2 of 50, 4 apart": (2, lambda rng: around(4 * TRIANGLE[:2], 50, rng)),
    **{name: case for name, case in CLEAR.items() if name.startswith(("150", "7 on", "8 of"))},
    "12 of 10, all 20 apart": (12, lambda rng: around(simplex(12, 12, 20), 10, rng)),
    "12 of 10 in a row, 20 apart": (
        12,
        lambda rng: around(np.arange(12)[:, None] * [20, 0], 10, rng),
    ),
    "one exponential cloud, 200 × 3": (1, lambda rng: rng.exponential(size=(200, 3))),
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
    """Gaussian noise: how often it is split"""
    shapes = [("spherical", 12, 2), ("spherical", 100, 5), ("correlated", 60, 5)]
    return in_parallel(_noise, [(*it, draws) for it in [*shapes, ("three factors", 40, 300)]])


def _made(name: str, draws: int) -> Row:
    k, make = MADE[name]
    sets = [(make(rng), rng) for rng in generators(name, draws)]
    found = [pooled(*it) for it in sets]
    wrong = [str(it) for it in found if it.n_clusters != k]
    n_remarks = sum("clear valley" in it or "skewed cloud" in it for it in wrong)
    return {
        "data": name,
        "consensus": f"{1 - len(wrong) / draws:.0%}",
        "wrong, with a remark": f"{n_remarks} of {len(wrong)}",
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


def speed(draws: int) -> Iterator[Row]:
    """Seconds on all cores, warm"""
    sets = {"penguins": real_data("penguins")[0]}
    sets |= {f"{n} rows, 3 groups": blobs(n, 5, 8)[0] for n in (1000, 2000) if draws >= 100}
    pooled(sets["penguins"], 0, n_trees=5, n_jobs=-1)
    for name, X in sets.items():
        start = time.perf_counter()
        found = pooled(X, 0, n_jobs=-1)
        seconds = time.perf_counter() - start
        peer = min(timeit.repeat(lambda X=X: linkage(X, "ward"), number=1))
        yield {
            "data": name,
            "trees for each k": found.n_trees.tolist(),
            "seconds": f"{seconds:.1f}",
            "times SciPy's linkage": f"{seconds / peer:,.0f}",
        }


if __name__ == "__main__":
    run_sections(__doc__, 100, noise, made, seeds, speed)
