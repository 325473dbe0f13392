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


def run_sections(description: str, usual: int, *sections: Callable[[int], Iterable]) -> None:
    """Print the tables that the command line names, or else all. Each takes a number of draws."""
    named = {it.__name__: it for it in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=", ".join(named))
    parser.add_argument("--draws", type=int, default=usual)
    arguments = parser.parse_args()
    for name in arguments.sections or named:
        print_table(named[name].__doc__, named[name](arguments.draws))


def generators(name: object, count: int) -> Iterator[np.random.Generator]:
    """Yield a generator for each draw. The seeds follow from the name of the line."""
    return (np.random.default_rng([draw, *str(name).encode()]) for draw in range(count))


def in_parallel(measure: Callable, cells: Iterable[tuple]) -> Iterator:
    """Yield ``measure(*cell)`` for each cell in order, from all cores."""
    return joblib.Parallel(-1, return_as="generator")(joblib.delayed(measure)(*it) for it in cells)
