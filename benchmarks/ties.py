"""Measure significant_clusters on counts, ratings and indicators, by each route.

Each table compares the default with null="unimodal".

Usage: python -m benchmarks.ties [--draws 20] [section ...]
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.real import real_data
from benchmarks.report import generators, in_parallel, run_sections
from benchmarks.valleys import search
from tests.support.discrete import (
    GAPS,
    LARGE_NOISE,
    NOISE,
    OFF_GRID,
    routes,
    two_groups_of_indicators,
)

Row = dict[str, object]
NULLS = {"default": "auto", 'null="unimodal"': "unimodal"}


def _right(name: str, k: int, case: Callable, draws: int) -> Row:
    row: Row = {"data and route": name}
    for title, null in NULLS.items():
        sets = ((*case(rng), rng) for rng in generators(name, draws))
        found = [search(X, rng, null=null, **options)[0].n_clusters for X, options, rng in sets]
        row[f"K is right, {title}"] = f"{found.count(k)} of {draws}"
    return row


def noise(draws: int) -> Iterator[Row]:
    """One cluster of discrete values"""
    cases = NOISE | LARGE_NOISE
    return in_parallel(_right, [(name, 1, case, draws) for name, case in cases.items()])


def gaps(draws: int) -> Iterator[Row]:
    """Gaps that the jitter or principal coordinates could erase"""
    return in_parallel(_right, [(name, *case, draws) for name, case in GAPS.items()])


def off_grid(draws: int) -> Iterator[Row]:
    """One cluster of 600 × 2 binomial counts with a few cells off the grid; two under Jaccard"""
    cells = []
    for name, spoil in OFF_GRID.items():
        make = partial(_spoilt_counts, spoil)
        cells += [(it, 1, case, draws) for it, case in routes(name, make, "euclidean").items()]
    groups = routes("2 groups of 12 indicators", two_groups_of_indicators, "jaccard", "hamming")
    return in_parallel(_right, cells + [(name, 2, it, draws) for name, it in groups.items()])


def _spoilt_counts(spoil: Callable, rng: np.random.Generator) -> np.ndarray:
    return spoil(1.0 * rng.binomial(4, 0.5, (600, 2)), rng)


def seeds(draws: int) -> Iterator[Row]:
    """Rounded real data: K over twice as many seeds as draws"""
    for name in ("iris", "wine", "penguins"):
        X, row = real_data(name)[0], {"data": name}
        for title, null in NULLS.items():
            found = (search(X, seed, null=null)[0].n_clusters for seed in range(2 * draws))
            row[f"K, {title}"] = dict(Counter(found))
        yield row


if __name__ == "__main__":
    run_sections(__doc__, 20, noise, gaps, off_grid, seeds)
