"""Measure the default temperature against "auto" and SciPy, on data with one scale and several.

Usage: python -m benchmarks.scales [distant rings power labelled] [--draws 200]

The section ``labelled`` reads the .npz files in the folder that ``HCPVAL_DATA`` names. Each holds
observations as ``X`` and their classes as ``y``.
"""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks.report import generators, in_parallel, run_sections
from tests.support import made
from tests.support.cases import tree

Row = dict[str, object]

#: The linkages, and a distance between two groups at which SciPy's tree nearly always finds them.
GAPS = {"ward": 6.0, "average": 7.0, "complete": 8.0, "single": 11.0}
RULES = {"SciPy": 0, "robust": "robust", "auto": "auto"}
HEXAGON = np.array([[np.cos(it), np.sin(it)] for it in np.arange(6) * np.pi / 3])
DISTANT = {
    "nothing": {},
    **{f"a group at {it:,}": {"others": [0, it]} for it in (100, 10_000)},
    **{f"an outlier at {it:,}": {"outlier": it} for it in (1000, 100_000)},
    **{f"six groups at {it:,}": {"others": it * HEXAGON} for it in (100, 10_000)},
    **{f"p = 200, a group at {it:,}": {"p": 200, "others": [0, it]} for it in (100, 10_000)},
}
#: The centres and the size of the groups, and the merge that is tested.
ONE_SCALE = {
    "2 of 15, 4 apart; p = 2": (made.simplex(2, 2, 4), 15, -1),
    "2 of 25, 6 apart; p = 1": (np.array([[0], [6]]), 25, -1),
    "2 of 50, 5 apart; p = 5": (made.simplex(2, 5, 5), 50, -1),
    "3 of 10, 6 apart; p = 2": (6 * made.TRIANGLE, 10, -2),
    "3 of 25, 6 apart; p = 3; the root": (made.simplex(3, 3, 6), 25, -1),
    "3 of 20, 8 apart; p = 10": (made.simplex(3, 10, 8), 20, -2),
    "3 of 15 in a row, 8 apart; the root": (np.outer(range(3), [8, 0]), 15, -1),
    "5 of 15 in a row, 8 apart; the root": (np.outer(range(5), [8, 0]), 15, -1),
    "2 of 25, 12 apart; p = 200": (made.simplex(2, 200, 12), 25, -1),
}


def quiet_tree(X: np.ndarray, method: str, rng: object, tau: object) -> hcpval.MergeLog:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return tree(X, method, rng, tau=tau)


def rejects(log: hcpval.MergeLog, row: int) -> bool:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return bool(hcpval.merge_pvalues(log, row, rtol=1e-2, n_jobs=1).pvalue[0] < 0.05)


def _distant(method: str, name: str, draws: int) -> Row:
    options, found = {"gap": GAPS[method]} | DISTANT[name], []
    if "p" in options:
        options["gap"] = 14.0
    for rng in generators(method, draws):
        X = made.two_near(rng, **options)
        logs = [quiet_tree(X, method, rng, tau) for tau in RULES.values()]
        rows, overlaps = zip(*map(made.best_merge, logs), strict=True)
        found.append([*overlaps, rejects(logs[1], rows[1])])
    *overlaps, power = np.mean(found, axis=0)
    cells = {rule: f"{it:.3f}" for rule, it in zip(RULES, overlaps, strict=True)}
    return {"linkage": method, "besides": name} | cells | {"power, robust": f"{power:.0%}"}


def distant(draws: int) -> Iterator[Row]:
    """The overlap of the best merge with two nearby groups, and its power at 0.05"""
    return in_parallel(_distant, [(method, it, draws) for method in GAPS for it in DISTANT])


def _index(X: np.ndarray, classes: np.ndarray, method: str, rng: object, tau: object) -> float:
    return adjusted_rand_score(classes, quiet_tree(X, method, rng, tau).cut(len(set(classes))))


def rings(draws: int) -> Iterator[Row]:
    """Single linkage on two concentric rings: the mean adjusted Rand index"""
    classes, row = np.repeat([0, 1], 100), {}
    for name, tau in RULES.items():
        found = [_index(made.rings(it), classes, "single", it, tau) for it in generators("", draws)]
        row[name] = f"{np.mean(found):.3f}"
    yield row


def _power(name: str, method: str, draws: int) -> np.ndarray:
    (centres, size, row), found = ONE_SCALE[name], []
    for rng in generators(name, draws):
        X = made.around(centres, size, rng)
        found.append([rejects(quiet_tree(X, method, rng, it), row) for it in ("robust", "auto")])
    return np.mean(found, axis=0)


def power(draws: int) -> Iterator[Row]:
    """Power at 0.05 on groups of one scale: robust, and then auto"""
    cells = [(name, method, draws) for name in ONE_SCALE for method in GAPS]
    found = np.reshape(list(in_parallel(_power, cells)), (len(ONE_SCALE), len(GAPS), 2))
    for name, line in zip([*ONE_SCALE, "mean"], [*found, found.mean(axis=0)], strict=True):
        yield {"data": name} | {
            it: f"{new:.0%}, {old:.0%}" for it, (new, old) in zip(GAPS, line, strict=True)
        }


def _labelled(path: Path, method: str, draws: int) -> list[float]:
    with np.load(path) as stored:
        X, classes = stored["X"].astype(float), stored["y"]
    seeds = range(min(draws, max(2, 20 * draws // len(X))))
    ordinary = quiet_tree(X, method, 0, 0).cut(len(set(classes)))
    found = [adjusted_rand_score(classes, ordinary)]
    for tau in ("robust", "auto"):
        cuts = [quiet_tree(X, method, seed, tau).cut(len(set(classes))) for seed in seeds]
        for truth in (classes, ordinary):
            found.append(np.mean([adjusted_rand_score(truth, cut) for cut in cuts]))
    return found


def labelled(draws: int) -> Iterator[Row]:
    """Real data cut at the number of classes: the mean adjusted Rand index"""
    paths = (
        sorted(Path(os.environ["HCPVAL_DATA"]).glob("*.npz")) if "HCPVAL_DATA" in os.environ else []
    )
    names = "SciPy", "robust", "robust with SciPy", "auto", "auto with SciPy"
    for method in GAPS if paths else ():
        found = np.mean(list(in_parallel(_labelled, [(it, method, draws) for it in paths])), axis=0)
        yield {"linkage": method} | {n: f"{it:.3f}" for n, it in zip(names, found, strict=True)}


if __name__ == "__main__":
    run_sections(__doc__, 200, distant, rings, power, labelled)
