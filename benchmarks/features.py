"""Measure compare_features: its error rates, its power, and the width of its intervals.

Usage: python -m benchmarks.features [--draws 2000] [--line 9]

The first feature separates the clusters, if there are any. The second never does, and has a
correlation of 0.5 with the first. Pairs of figures are for the first / the second.
"""

import argparse

import numpy as np

from benchmarks.report import in_parallel, print_table
from tests.support.feature_models import Cell

CELLS = [
    *(Cell(separation, k) for k in (2, 3) for separation in (0, 2, 4, 8)),
    *(Cell(separation, p=100) for separation in (0, 4, 8)),
    *(Cell(0, k, p=1) for k in (2, 3, 5)),
]


def measure(cell: Cell, covariance: str, draws: int) -> dict[str, object]:
    found = cell.outcomes(covariance, draws)

    def pair(values: np.ndarray, style: str = ".1%") -> str:
        return " / ".join(format(value, style) for value in values)

    return {
        "separation, K, p": f"{cell.separation}, {cell.n_clusters}, {cell.p}",
        "covariance": covariance,
        "rejected": pair(np.mean(found["pvalue"] < 0.05, axis=0)),
        "covered": pair(found["covers"].mean(axis=0)),
        "median width": pair(np.median(found["width"], axis=0), ".2f"),
        "naive: rejected": pair(np.mean(found["naive_pvalue"] < 0.05, axis=0), ".0%"),
        "naive: covered": pair(found["naive_covers"].mean(axis=0), ".0%"),
        "naive: width": pair(np.median(found["naive_width"], axis=0), ".2f"),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--line", type=int, help="only this line of the table, from 1")
    draws, line = vars(parser.parse_args()).values()
    cells = [(cell, covariance, draws) for cell in CELLS for covariance in ("known", "auto")]
    print_table("n = 30, Ward", in_parallel(measure, cells[line - 1 : line] if line else cells))
