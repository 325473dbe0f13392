"""Measure how often each way of choosing the clusters is right under its default settings.

Usage: python -m benchmarks.defaults [--draws 100] [section ...]

Right means the true K, and an adjusted Rand index above 0.5. The consensus takes a fifth of the
draws, and one tree takes half. Run the section ``speed`` alone on a quiet machine.
"""

import timeit
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage
from sklearn.mixture import GaussianMixture

import hcpval
from benchmarks.real import real_data
from benchmarks.report import generators, in_parallel, run_sections
from tests.support import tables
from tests.support.made import around, simplex

Row = dict[str, object]


def one_tree(X: np.ndarray, rng: object, method: str = "ward") -> hcpval.ClusterEstimate:
    return hcpval.estimate_n_clusters(hcpval.randomized_linkage(X, method, rng=rng)[1])


def quietly(choose: Callable[..., Any], X: np.ndarray, **options: object) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return choose(X, **options)


def _shares(name: str, make: Callable, routes: dict[str, Callable], draws: int) -> Row:
    row: Row = {"table": name, "draws": draws}
    for route, choose in routes.items():
        counts = Counter()
        for rng in generators(name, draws):
            X, truth = make(rng)
            found = quietly(choose, X, rng=rng)
            is_right = tables.is_right(found, truth)
            counts.update(right=is_right, warned=bool(found.warnings))
            counts.update(either=is_right or bool(found.warnings), borderline=found.is_borderline)
        row[route] = f"{counts['right'] / draws:.0%}"
        others = ("either",) if len(routes) > 1 else ("warned", "borderline")
        for it in others:
            title = f"{route}: right or warned" if it == "either" else it
            row[title] = f"{counts[it] / draws:.0%}"
    return row


def _all_tables(routes: dict[str, Callable], draws: int) -> Iterator[Row]:
    cells = [(name, make, routes, max(draws, 1)) for name, make in tables.TABLES.items()]
    return in_parallel(_shares, cells)


def significant(draws: int) -> Iterator[Row]:
    """significant_clusters"""
    return _all_tables({"right": hcpval.significant_clusters}, draws)


def consensus(draws: int) -> Iterator[Row]:
    """consensus_clusters"""
    return _all_tables({"right": hcpval.consensus_clusters}, draws // 5)


def trees(draws: int) -> Iterator[Row]:
    """estimate_n_clusters on one randomized tree"""
    routes = {it: partial(one_tree, method=it) for it in ("ward", "average")}
    return _all_tables(routes, draws // 2)


def limits(draws: int) -> Iterator[Row]:
    """significant_clusters on small populations that are not Gaussian"""
    cases = {
        "box, 40 × 2": lambda rng: rng.random((40, 2)),
        "line with noise, 80 × 3": lambda rng: rng.normal(rng.random((80, 1)) * [10, 0, 0], 0.3),
        "lognormal, 30 × 3": lambda rng: rng.lognormal(size=(30, 3)),
    }
    route = {"right": hcpval.significant_clusters}
    return in_parallel(
        _shares, [(k, tables.population(it), route, draws) for k, it in cases.items()]
    )


def _counts(name: str, make: Callable, choose: Callable, draws: int) -> Row:
    found = [quietly(choose, make(rng)[0], rng=rng).n_clusters for rng in generators(name, draws)]
    return {"table": name, "K": dict(sorted(Counter(found).items()))}


def named(draws: int) -> Iterator[Row]:
    """K in a fifth of the draws"""
    significant = hcpval.significant_clusters
    cases = {
        "penguins": (lambda _: real_data("penguins"), significant),
        "penguins, one Ward tree": (lambda _: real_data("penguins"), one_tree),
        "3 groups 8 σ apart, one single-linkage tree": (
            tables.mixture(simplex(3, 3, 8), 50),
            partial(one_tree, method="single"),
        ),
        "short texts, cosine": (
            tables.short_texts,
            partial(significant, metric="cosine"),
        ),
        "short texts, no metric": (tables.short_texts, significant),
        "4 autocorrelated blocks, correlation": (
            tables.autocorrelated_blocks,
            partial(significant, metric="correlation"),
        ),
    }
    return in_parallel(_counts, [(k, *it, max(draws // 5, 1)) for k, it in cases.items()])


def mixture_by_bic(X: np.ndarray) -> GaussianMixture:
    fits = (GaussianMixture(k, random_state=0).fit(X) for k in range(1, 11))
    return min(fits, key=lambda it: it.bic(X))


def _seconds(job: Callable, X: np.ndarray, **options: object) -> float:
    repeat = 3 if len(X) <= 2000 else 1
    return min(timeit.repeat(partial(quietly, job, X, **options), number=1, repeat=repeat))


def speed(draws: int) -> Iterator[Row]:
    """significant_clusters, warm, on three groups 8 σ apart in 10 dimensions"""
    rng, choose = np.random.default_rng(0), partial(hcpval.significant_clusters, rng=0)
    for n in (200, 2000, 100_000) if draws >= 100 else (60,):
        X = around(simplex(3, 10, 8), -(-n // 3), rng)[:n]
        own = _seconds(choose, X)
        scipy = f"{own / _seconds(partial(linkage, method='ward'), X):.1f}" if n <= 2000 else "-"
        clouds = [[_seconds(choose, it) for it in rng.random((7, n, p))] for p in (2, 10)]
        flat = np.median(clouds, axis=1) / own
        yield {
            "rows": f"{n:,}",
            "seconds": f"{own:.2g}",
            "times SciPy's linkage": scipy,
            "a mixture by BIC takes": f"{_seconds(mixture_by_bic, X) / own:.1f} times as long",
            "the median uniform cloud in 2 and 10 dimensions": "{:.1f} and {:.1f}".format(*flat),
        }


def rare(draws: int) -> Iterator[Row]:
    """A group of 0.1%, 10 σ away in 10 dimensions"""
    n = 1_000_000 if draws >= 100 else 30_000
    X = around(simplex(2, 10, 10), [n - n // 1000, n // 1000], np.random.default_rng(0))
    for null in ("auto", "unimodal"):
        start = timeit.default_timer()
        found = quietly(hcpval.significant_clusters, X, null=null, rng=0)
        seconds = f"{timeit.default_timer() - start:.1f}"
        yield {
            "null": null,
            "seconds": seconds,
            "sizes": np.bincount(found.labels + 1)[1:].tolist(),
        }


if __name__ == "__main__":
    run_sections(__doc__, 100, significant, consensus, trees, limits, named, speed, rare)
