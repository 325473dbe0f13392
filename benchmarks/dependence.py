"""Measure subjects= in significant_clusters, the warning of tight groups, and smoothed noise.

Usage: python -m benchmarks.dependence [--draws 200] [section ...]
"""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

import hcpval
from benchmarks.report import generators, in_parallel, run_sections
from benchmarks.valleys import search
from hcpval._common.assumptions.dependence import tight_groups
from tests.support import made
from tests.support.cases import kinds, tree

Row = dict[str, object]
NULLS = "auto", "unimodal", "gaussian"


def _repeated(name: str, null: str, draws: int) -> Row:
    plain, averaged = [], []
    for i, rng in enumerate(generators(name, draws)):
        X, subjects = made.repeated_measurements(rng, *made.REPEATED[name])
        averaged.append(search(X, rng, null=null, subjects=subjects)[0].n_clusters == 1)
        if i % 10 == 0:  # these runs make many splits, and so are slow
            found = search(X, rng, null=null, n_resamples=99)[0]
            plain.append([found.n_clusters == 1, hcpval.WarningKind.TIGHT_GROUPS in kinds(found)])
    is_one, is_warned = np.sum(plain, axis=0)
    return {
        "data": name,
        "null": null,
        "K = 1 with subjects=": f"{np.mean(averaged):.1%} of {draws}",
        "K = 1 without": f"{is_one} of {len(plain)}",
        "warned without": f"{is_warned} of {len(plain)}",
    }


def repeated(draws: int) -> Iterator[Row]:
    """Repeated measurements of one population"""
    return in_parallel(_repeated, [(name, null, draws) for name in made.REPEATED for null in NULLS])


def _gaussian(rng: np.random.Generator) -> np.ndarray:
    n, p = rng.choice([16, 24, 40, 100, 600]), rng.choice([1, 2, 5, 20, 300])
    return rng.normal(size=(n, p)) * rng.lognormal(size=p) @ rng.normal(size=(p, p))


def warning(draws: int) -> Iterator[Row]:
    """How often the check for tight groups, which every route shares, gives its warning"""
    cases = {
        name: lambda rng, it=it: made.repeated_measurements(rng, *it)[0]
        for name, it in made.REPEATED.items()
    }
    cases["correlated Gaussian, 16 to 600 rows, 1 to 300 columns"] = _gaussian
    cases |= {name: make for name, (_, make) in made.CLEAR.items()}
    cases |= {name: lambda rng, it=it: it(rng, 200) for name, it in made.HILLS.items()}
    for name, make in cases.items():
        count = 10 * draws if make is _gaussian else draws
        alerts = sum(bool(tight_groups(1.0 * make(rng))) for rng in generators(name, count))
        yield {"data": name, "warned": f"{alerts} of {count}"}


def _smoothed(method: str, draws: int) -> Row:
    outcomes = []
    for rng in generators("smoothed", draws):
        noise = rng.normal(size=(100, 10))
        X = noise[cdist(noise, noise).argsort(axis=1)[:, :10]].mean(axis=1)
        with warnings.catch_warnings(action="ignore"):
            if method in NULLS:
                found = hcpval.significant_clusters(X, null=method, rng=rng)
            elif method == "consensus":
                found = hcpval.consensus_clusters(X, n_trees=25, max_clusters=2, rng=rng)
            else:
                found = hcpval.estimate_n_clusters(tree(X, seed=rng))
        outcomes.append([found.n_clusters > 1, bool(found.warnings)])
    split, warned = np.sum(outcomes, axis=0)
    return {"method": method, "K > 1": f"{split} of {draws}", "any warning": f"{warned} of {draws}"}


def smoothed(draws: int) -> Iterator[Row]:
    """100 × 10 Gaussian noise, with each row replaced by the mean of its 10 nearest rows"""
    methods = *NULLS, "one tree", "consensus"
    return in_parallel(_smoothed, [(it, max(draws // 4, 1)) for it in methods])


if __name__ == "__main__":
    run_sections(__doc__, 200, repeated, warning, smoothed)
