"""Measure tau="local" against "auto" and SciPy, on data with one scale and with several.

Usage: python -m benchmarks.scales [--draws 1000]
"""

import warnings

import numpy as np
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks.report import draws_wanted, generators, in_parallel, print_table
from tests.support.cases import blobs, tree
from tests.support.made import far_apart

METHODS = ("ward", "average", "complete", "single", "weighted", "centroid", "median", "minimax")
FAR = {
    "plain": {},
    **{f"a group at {it:,}": {"group": it} for it in (20, 100, 10_000)},
    "a point at 5,000": {"point": 5000},
}
LEVEL = 0.0125


def trial(X: np.ndarray, k: int, method: str, tau: object, rng: np.random.Generator) -> list:
    """Return the ARI, whether the two nearest groups' merge is rejected, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        log = tree(X, method, rng, tau=tau)
    truth = np.arange(len(X)) * 3 // len(X)
    score = adjusted_rand_score(truth[:-1], log.cut(k)[:-1])  # the last row may be the outlier
    rejected = tau != 0 and hcpval.merge_pvalues(log, 1 - k).pvalue[0] < LEVEL
    return [score, rejected, bool(caught)]


def compare(method: str, name: str, draws: int) -> dict[str, object]:
    found, k = [], 3 + ("point" in FAR[name])
    for rng in generators(name, draws):
        X = far_apart(rng, **FAR[name])
        found.append([trial(X, k, method, tau, rng) for tau in (0, "auto", "local")])
    scores, power, warned = np.transpose(found)
    fell = scores[0] - scores[1] > 0.2
    row = {"linkage": method, "data": name}
    row |= {it: f"{scores[i].mean():.3f}" for i, it in enumerate(("SciPy", "auto", "local"))}
    row |= {f"power, {it}": f"{power[i].mean():.0%}" for i, it in ((1, "auto"), (2, "local"))}
    share = f"{warned[1][fell].mean():.0%} of {fell.sum()}" if fell.any() else "-"
    row |= {f"warned, {it}": f"{warned[i].mean():.0%}" for i, it in ((2, "local"), (1, "auto"))}
    return row | {"where the ARI fell by 0.2": share}


def false_alarms(n: int, p: int, draws: int) -> dict[str, object]:
    row = {"n, p": f"{n}, {p}"}
    for separation in (0, 6, 20, 100, 10_000):
        with warnings.catch_warnings(record=True, action="always") as caught:
            for seed in range(draws):
                tree(blobs(n, p, separation, seed)[0])
        row[f"{separation:,} apart"] = f"{len(caught) / draws:.1%}"
    return row


if __name__ == "__main__":
    draws = draws_wanted(__doc__, 1000)
    cells = [
        (it, name, draws) for it in METHODS for name in FAR if it in METHODS[:3] or not FAR[name]
    ]
    print_table(
        "The mean ARI, and the power at the near groups' merge", in_parallel(compare, cells)
    )
    shapes = [(n, p, draws) for n, p in ((30, 1), (30, 2), (75, 3), (300, 2), (60, 500))]
    print_table("Warnings on three equally spaced groups", in_parallel(false_alarms, shapes))
