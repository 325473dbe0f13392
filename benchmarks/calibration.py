"""Measure the tests' error rates on data with no clusters.

Usage: python -m benchmarks.calibration [--draws 2000] [section ...]
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import stats

from benchmarks.report import in_parallel, run_sections
from tests.support.null_models import TRANSFORMED, Null

TESTS = {
    "spherical": "F",
    "full": "Hotelling",
    "known": "χ",
    "principal": "principal",
    "auto": "auto",
}
OTHER_METHODS = ("single", "complete", "average", "weighted", "centroid", "median", "minimax")

WIDE = [
    (noise + how, n, p)
    for noise, n, p in (("three factors", 30, 500), ("lognormal scales", 6, 1000))
    for how in ("", ", standardised")
]

VALID = [
    *itertools.starmap(
        Null,
        itertools.product(
            ("spherical", "full", "known"), ("root", "lower", "pair"), ("robust", 0.1)
        ),
    ),
    *(Null(method=method) for method in OTHER_METHODS),
    *(Null("full", where, noise=noise) for noise in TRANSFORMED for where in ("root", "lower")),
    Null("known", noise="correlated"),
    Null(n=200),
    Null(where="lower", n=200),
    Null(p=100),
    *(
        Null(where=where, noise=noise, n=n, p=p)
        for noise, n, p in WIDE
        for where in ("root", n // 3 + 1)
    ),
    *(Null("principal", size, noise="correlated", p=8) for size in (3, 5, 7, 9, "root")),
    *(
        Null(it, where, "local")
        for it in ("full", "principal", "known")
        for where in ("root", "lower", "pair")
    ),
    *(Null(tau="local", method=method) for method in OTHER_METHODS),
    Null(tau="local", n=200),
    *(
        Null(where=where, method=it, p=1)
        for it in ("ward", "single")
        for where in ("root", "lower")
    ),
    *(Null(where=where, tau="auto") for where in ("root", "lower", "pair")),
]
INVALID = [
    *(Null("spherical", noise=noise) for noise in TRANSFORMED),
    Null("spherical", noise="three factors", p=500),
    *(Null(noise=noise, n=n, p=2) for noise in ("heavy tails", "uniform") for n in (30, 200)),
    Null(noise="heavy tails", method="average", p=2),
]
FAMILIES = [
    *(
        Null(it, rule, tau, p=2)
        for rule in ("even", "paper")
        for it, tau in (("auto", "robust"), ("spherical", 0.1))
    ),
    Null(where="even", noise="correlated"),
    *(Null(where="even", noise=it, n=200, p=2) for it in ("spherical", "heavy tails", "uniform")),
    *(Null(where="even", noise=noise, n=n, p=p) for noise, n, p in WIDE),
    Null(where="even", noise="two centred batches", p=200),
    Null(where="even", noise="scaled rows", p=500),
    Null("principal", "even", noise="correlated", p=8),
    Null(where="even", tau="local"),
]


def describe(null: Null, where: str) -> dict[str, object]:
    cells = {"test": TESTS[null.covariance], where: null.where, "noise": null.noise}
    return cells | {"linkage": null.method, "tau": null.tau, "n, p": f"{null.n}, {null.p}"}


def uniformity(null: Null, draws: int) -> dict[str, object]:
    selective, naive = null.pvalues(draws)
    return describe(null, "where") | {
        "rejected": f"{np.mean(selective < 0.05):.1%}",
        "KS p": f"{stats.kstest(selective, 'uniform').pvalue:.2g}",
        "naive": f"{np.mean(naive < 0.05):.0%}",
    }


def family_wise(null: Null, draws: int) -> dict[str, object]:
    selective, naive = null.false_discoveries(draws)
    return describe(null, "spending") | {"K > 1": f"{selective:.1%}", "naive": f"{naive:.0%}"}


def valid(draws: int) -> Iterator[dict[str, object]]:
    """Where the assumptions hold"""
    return in_parallel(uniformity, [(null, draws) for null in VALID])


def invalid(draws: int) -> Iterator[dict[str, object]]:
    """Where the assumptions do not hold"""
    return in_parallel(uniformity, [(null, draws) for null in INVALID])


def families(draws: int) -> Iterator[dict[str, object]]:
    """The number of clusters"""
    return in_parallel(family_wise, [(null, draws) for null in FAMILIES])


if __name__ == "__main__":
    run_sections(__doc__, 2000, valid, invalid, families)
