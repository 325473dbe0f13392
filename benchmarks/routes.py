"""Compare every way of choosing K on the same data sets, for "Which function should I use?".

Usage: python -m benchmarks.routes [--draws 40] [section ...]

Run the section ``seconds`` alone on a quiet machine.
"""

import time
import warnings
from collections.abc import Iterator

import numpy as np

import hcpval
from benchmarks.peers import MOST, best_mixture
from benchmarks.report import generators, in_parallel, run_sections
from gallery.paper.gap import gap_k
from tests.support.made import CLEAR, OVERLAPPING, TRIANGLE, around, simplex

Row = dict[str, object]


def one_tree(X: np.ndarray, rng: np.random.Generator) -> int:
    return hcpval.estimate_n_clusters(hcpval.randomized_linkage(X, "ward", rng=rng)[1]).n_clusters


ROUTES = {
    "consensus": lambda X, rng: hcpval.consensus_clusters(X, rng=rng).n_clusters,
    "one tree": one_tree,
    **{
        f"{null} null": lambda X, rng, null=null: (
            hcpval.significant_clusters(X, null=null, rng=rng).n_clusters
        )
        for null in ("gaussian", "unimodal", "uniform")
    },
}
PEERS = {
    "gap statistic": lambda X, rng: gap_k(X, rng, MOST, "ward")[1],
    "mixture by BIC": lambda X, rng: best_mixture(X, rng).n_components,
}
#: The true K, and the data as a function of a generator.
CASES = {
    "one Gaussian, 100 × 5": (1, lambda rng: rng.normal(size=(100, 5))),
    "one exponential, 200 × 3": (1, lambda rng: rng.exponential(size=(200, 3))),
    "one box, 200 × 2": (1, lambda rng: rng.random((200, 2))),
    **{name: case for name, case in CLEAR.items() if not name.startswith(("12 of", "3 × 3"))},
    "2 of 50, 4 apart": (2, lambda rng: around(4 * TRIANGLE[:2], 50, rng)),
    **{name: OVERLAPPING[name] for name in ("2 of 50, 3 apart", "3 of 10, 4 apart")},
}


def _right(name: str, draws: int) -> Row:
    k, make = CASES[name]
    sets = [(make(rng), rng) for rng in generators(name, draws)]
    with warnings.catch_warnings(action="ignore"):
        return {"data": name} | {
            route: f"{np.mean([choose(*it) == k for it in sets]):.0%}"
            for route, choose in (ROUTES | PEERS).items()
        }


def right(draws: int) -> Iterator[Row]:
    """How often K is right"""
    return in_parallel(_right, [(name, draws) for name in CASES])


def seconds(draws: int) -> Iterator[Row]:
    """Seconds on one core, warm, for three groups that are 8 apart in 10 dimensions"""
    for n in (300, 2000) if draws >= 40 else (60,):
        row: Row = {"observations": n}
        rng = np.random.default_rng(0)
        X = around(simplex(3, 10, 8), n // 3, rng)
        for route, choose in ROUTES.items():
            with warnings.catch_warnings(action="ignore"):
                choose(X[:: n // 60], rng)
                start = time.perf_counter()
                choose(X, rng)
            row[route] = f"{time.perf_counter() - start:.2g}"
        yield row


if __name__ == "__main__":
    run_sections(__doc__, 40, right, seconds)
