"""Measure significant_clusters on counts, ratings and indicators, by each route.

Usage: python -m benchmarks.ties [--draws 20] [section ...]
"""

from collections import Counter
from collections.abc import Callable, Iterator

from benchmarks.real import real_data
from benchmarks.report import generators, in_parallel, run_sections
from benchmarks.valleys import search
from tests.support.discrete import GAPS, LARGE_NOISE, NOISE

Row = dict[str, object]


def _right(name: str, k: int, case: Callable, draws: int) -> Row:
    sets = ((*case(rng), rng) for rng in generators(name, draws))
    found = [search(X, rng, **options)[0].n_clusters for X, options, rng in sets]
    return {"data and route": name, "K is right": f"{found.count(k)} of {draws}"}


def noise(draws: int) -> Iterator[Row]:
    """One cluster on a lattice"""
    cases = NOISE | LARGE_NOISE
    return in_parallel(_right, [(name, 1, case, draws) for name, case in cases.items()])


def gaps(draws: int) -> Iterator[Row]:
    """Gaps that smoothing or principal coordinates could erase"""
    return in_parallel(_right, [(name, *case, draws) for name, case in GAPS.items()])


def seeds(draws: int) -> Iterator[Row]:
    """Rounded real data: K over twice as many seeds as draws"""
    for name in ("iris", "wine", "penguins"):
        found = (search(real_data(name)[0], seed)[0].n_clusters for seed in range(2 * draws))
        yield {"data": name, "K": dict(Counter(found))}


if __name__ == "__main__":
    run_sections(__doc__, 20, noise, gaps, seeds)
