"""Measure whiten= in significant_clusters, and the warning of a hidden gap.

Usage: python -m benchmarks.hidden_gaps [--draws 100] [section ...]
"""

from collections.abc import Iterator

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.report import generators, in_parallel, run_sections
from benchmarks.valleys import search
from hcpval import SignificantClusters, WarningKind
from tests.support import made

Row = dict[str, object]
NULLS = "unimodal", "gaussian"
HIDDEN = {
    "90 × 1,500, three stronger factors": made.hidden_by_factors,
    "80 × 2, long parallel groups": made.long_parallel_groups,
}


def has_warning(found: SignificantClusters, kind: WarningKind) -> bool:
    return any(it.kind == kind for it in found.warnings)


def _groups(name: str, null: str, draws: int) -> Row:
    outcomes = []
    for rng in generators(name, draws):
        X = HIDDEN[name](rng)
        runs = [search(X, rng, null=null, whiten=it)[0] for it in (False, True)]
        scores = [adjusted_rand_score(np.arange(len(X)) % 2, it.labels) for it in runs]
        are_right = [
            it.n_clusters == 2 and score > 0.9 for it, score in zip(runs, scores, strict=True)
        ]
        outcomes.append([*are_right, has_warning(runs[0], WarningKind.HIDDEN_GAP)])
    shares = (f"{it:.0%}" for it in np.mean(outcomes, axis=0))
    titles = "found without whiten", "found with whiten=True", "warned without whiten"
    return {"data": name, "null": null} | dict(zip(titles, shares, strict=True))


def groups(draws: int) -> Iterator[Row]:
    """Two groups that stronger continuous variation hides"""
    return in_parallel(_groups, [(name, null, draws) for name in HIDDEN for null in NULLS])


def _noise(n: int, p: int, null: str, draws: int) -> Row:
    outcomes = []
    for rng in generators((n, p), draws):
        X = rng.normal(size=(n, p)) * rng.lognormal(size=p)
        plain, whitened = (search(X, rng, null=null, whiten=it)[0] for it in (False, True))
        outcomes.append([whitened.n_clusters > 1, has_warning(plain, WarningKind.HIDDEN_GAP)])
    split, warned = (f"{it:.1%}" for it in np.mean(outcomes, axis=0))
    row = {"data": f"{n} × {p}", "null": null, "draws": draws}
    return row | {"K > 1 with whiten=True": split, "warned without whiten": warned}


def noise(draws: int) -> Iterator[Row]:
    """One Gaussian with unequal variances"""
    shapes = (20, 2), (30, 300), (90, 10)
    return in_parallel(_noise, [(*it, null, 5 * draws) for it in shapes for null in NULLS])


if __name__ == "__main__":
    run_sections(__doc__, 100, groups, noise)
