"""What the benchmarks share: their options, their seeds, and tables in Markdown."""

import argparse
from collections.abc import Callable, Iterable, Iterator

import joblib
import numpy as np


def print_table(title: str, rows: Iterable[dict[str, object]]) -> None:
    """Print each row as soon as it is ready."""
    print(f"\n## {title}\n")
    for i, row in enumerate(rows):
        if i == 0:
            print("| " + " | ".join(row) + " |\n" + "|---" * len(row) + "|")
        print("| " + " | ".join(map(str, row.values())) + " |", flush=True)


def draws_wanted(description: str, usual: int) -> int:
    """Return the number of data sets for each line, from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--draws", type=int, default=usual)
    return parser.parse_args().draws


def generators(name: object, count: int) -> Iterator[np.random.Generator]:
    """Yield a generator for each draw. The seeds follow from the name of the line."""
    return (np.random.default_rng([draw, *str(name).encode()]) for draw in range(count))


def in_parallel(measure: Callable, cells: Iterable[tuple]) -> Iterator:
    """Yield ``measure(*cell)`` for each cell in order, from all cores."""
    return joblib.Parallel(-1, return_as="generator")(joblib.delayed(measure)(*it) for it in cells)
