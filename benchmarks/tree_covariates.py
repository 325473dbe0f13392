"""Measure one tree with covariates: its type I error, its warning, and its cost.

Usage: python -m benchmarks.tree_covariates [uniformity] [removed_groups] [cost] [--draws 1000]
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks.report import generators, in_parallel, run_sections
from tests.support.adjusted_nulls import AdjustedNull, mixed_batches, with_batches

NULLS = [
    *(
        AdjustedNull(n, p, n_batches, where)
        for n, p, n_batches in ((30, 3, 3), (90, 5, 30), (40, 300, 4), (90, 300, 30))
        for where in ("root", "lower")
    ),
    AdjustedNull(60, 3, 10, covariance="known"),
    AdjustedNull(60, 3, 10, method="average"),
    AdjustedNull(60, 3, 10, tau="local"),
    AdjustedNull(60, 3, 10, tau="auto"),
    AdjustedNull(60, 3, 10, "pair"),
    AdjustedNull(60, 3, 10, "feature", "known"),
    AdjustedNull(60, 3, 10, "feature"),
]
#: The number of observations of each group (columns) in each batch (rows).
MIXES = {
    "two batches, 48 : 12 and 12 : 48": [[48, 12], [12, 48]],
    "three batches, 25 : 10 : 5 in rotation": [np.roll([25, 10, 5], k) for k in range(3)],
    "three batches that each lack a group": [np.roll([20, 20, 0], k) for k in range(3)],
    "twelve donors, 8 : 2 to 2 : 8": [
        [k, 10 - k] for k in np.linspace(8, 2, 12).round().astype(int)
    ],
    "two batches, 36 : 24 and 24 : 36": [[36, 24], [24, 36]],
    "two balanced batches": [[30, 30]] * 2,
    "twelve balanced donors": [[5, 5]] * 12,
    "noise, 24 rows in 4 batches": [[6]] * 4,
    "noise, 90 rows in 30 batches": [[3]] * 30,
    "noise, 120 rows in 2 batches": [[60]] * 2,
}


def _uniformity(null: AdjustedNull, draws: int) -> dict[str, object]:
    exact, plain = null.pvalues(draws)
    return null._asdict() | {
        "tested": len(exact),
        "p < 0.05": f"{np.mean(exact < 0.05):.1%}",
        "Kolmogorov-Smirnov p": f"{stats.kstest(exact, 'uniform').pvalue:.2f}",
        "p < 0.05 if the correction is ignored": f"{np.mean(plain < 0.05):.1%}",
    }


def uniformity(draws: int) -> Iterator[dict[str, object]]:
    """The type I error with batches and a continuous covariate"""
    return in_parallel(_uniformity, [(null, draws) for null in NULLS])


def _removed_groups(name: str, draws: int) -> dict[str, object]:
    found = []
    for rng in generators(name, draws):
        X, batch, group = mixed_batches(MIXES[name], rng)
        with warnings.catch_warnings(action="ignore"):
            log = hcpval.randomized_linkage(X, "ward", rng=rng, covariates=batch)[1]
            cut = hcpval.estimate_n_clusters(log)
        warned = hcpval.WarningKind.GROUPS_REMOVED in [it.kind for it in log.warnings]
        is_right = cut.n_clusters == group.max() + 1
        found.append((warned, is_right, adjusted_rand_score(group, cut.labels)))
    warned, right, score = np.mean(found, axis=0)
    return {
        "data": name,
        "warned": f"{warned:.0%}",
        "one tree's K is right": f"{right:.0%}",
        "adjusted Rand index": f"{score:.2f}",
    }


def removed_groups(draws: int) -> Iterator[dict[str, object]]:
    """The warning that least squares has removed groups 8 σ apart, on a tenth of the draws"""
    return in_parallel(_removed_groups, [(name, max(draws // 10, 1)) for name in MIXES])


def _seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def cost(draws: int) -> Iterator[dict[str, object]]:
    """Seconds of processor time with ten batches and a trend, and for the same data without them"""
    for n, p in ((100, 5), (100, 5000), (1000, 10)):
        rng = np.random.default_rng(0)
        noise = rng.normal(size=(n, p))
        X, covariates, _ = with_batches(noise, 10, rng)
        row: dict[str, object] = {"n, p": f"{n}, {p}"}
        for name, data, given in (("without", noise, None), ("with", X, covariates)):
            draw = partial(hcpval.randomized_linkage, data, "ward", rng=0, covariates=given)
            row[f"tree, {name}"] = f"{_seconds(draw):.3f}"
            row[f"K, {name}"] = f"{_seconds(partial(hcpval.estimate_n_clusters, draw()[1])):.3f}"
        yield row


if __name__ == "__main__":
    run_sections(__doc__, 1000, uniformity, removed_groups, cost)
