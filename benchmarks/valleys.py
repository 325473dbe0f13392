"""Measure null="unimodal": its error rates, its power, its warnings, and its peers on real data.

Usage: python -m benchmarks.valleys [--draws 400] [section ...]

Larger data take fewer draws, as the tables say.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from joblib.externals.loky import BrokenProcessPool, get_reusable_executor
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks import peers
from benchmarks.real import NAMES, real_data
from benchmarks.report import generators, in_parallel, run_sections
from tests.support import made

Row = dict[str, object]


def search(X: np.ndarray, rng: np.random.Generator, Z: object = None, **options: object) -> tuple:
    """Return the result, under the unimodal null unless another is given, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = hcpval.significant_clusters(X, Z, rng=rng, **({"null": "unimodal"} | options))
    return found, " ".join(str(it.message) for it in caught)


def _unimodal(name: str, method: str, draws: int) -> Row:
    row = {"distribution": name, "linkage": method}
    for n, count in ((30, draws), (300, draws // 2), (3000, draws // 8)):
        count, whole = max(count // (1 if method == "ward" else 5), 1), []
        for rng in generators((name, n, method), count):
            X = made.HILLS[name](rng, n)
            whole.append(search(X, rng, linkage(X, method))[0].n_clusters == 1)
        row[f"n = {n:,}"] = f"{np.mean(whole):.0%} of {count}"
    return row


def unimodal(draws: int) -> Iterator[Row]:
    """One unimodal cluster: how often K is 1"""
    methods = "ward", "average", "complete", "single"
    return in_parallel(_unimodal, [(name, it, draws) for it in methods for name in made.HILLS])


def _groups(name: str, k: int, make: Callable, draws: int) -> Row:
    row: Row = {"data": name, "draws": draws}
    for null in ("unimodal", "gaussian")[: 1 + (len(make(np.random.default_rng())) < 1000)]:
        is_slow = null == "gaussian" and ("boxes" in name or "exponential" in name)  # many splits
        count = max(draws // 10, 1) if is_slow else draws
        runs = [search(make(rng), rng, null=null) for rng in generators(name, count)]
        row[null] = f"{np.mean([it.n_clusters == k for it, _ in runs]):.0%}"
        if null == "unimodal":
            row["gradient named"] = f"{np.mean([len(it.gradient_pairs) > 0 for it, _ in runs]):.1%}"
    warned = f"{np.mean(['valley' in text for _, text in runs]):.1%}"
    return row | ({"it warns": warned} if "gaussian" in row else {"gaussian": "-", "it warns": ""})


def groups(draws: int) -> Iterator[Row]:
    """How often K is right, with Ward"""
    cases = made.VALLEYS | made.CLEAR | made.OVERLAPPING
    cells = [(name, *case, max(draws // 2, 1)) for name, case in cases.items()]
    for n, count in ((3000, draws // 8), (20_000, draws // 20)):
        make = partial(made.around, 4 * made.TRIANGLE, n // 3)
        cells += [(f"3 of {n // 3:,}, 4 apart", 3, make, count)] * (count > 0)
    return in_parallel(_groups, cells)


def _curve(n: int, turn: float, draws: int) -> Row:
    runs = [search(made.curve(rng, n, turn), rng)[0] for rng in generators((n, turn), draws)]
    named = [len(it.gradient_pairs) > 0 for it in runs if it.n_clusters > 1]
    row = {"share of a circle": turn, "n": n, "draws": draws, "cut": f"{len(named) / draws:.0%}"}
    return row | {"of those, named as a gradient": f"{sum(named) / max(len(named), 1):.0%}"}


def curves(draws: int) -> Iterator[Row]:
    """Arcs and rings"""
    sizes = (100, draws // 2), (300, draws // 2), (1500, draws // 8)
    return in_parallel(_curve, [(n, it, max(k, 1)) for it in (0.5, 0.75, 1.0) for n, k in sizes])


def _reordered(order: Callable, rng: np.random.Generator) -> tuple:
    X = made.around(10 * made.TRIANGLE, [50, 30, 20], rng)
    return X[order(X, rng)], linkage(X, "ward")


def _other_metric(metric: str, rng: np.random.Generator) -> tuple:
    X = np.exp(made.around(rng.normal(size=(3, 30)), 30, rng) + rng.normal(size=(90, 1)))
    return X, linkage(X, "average", metric)


def _filled(rng: np.random.Generator) -> tuple:
    X = rng.normal(size=(60, 20))
    return np.where(rng.random(X.shape) < 0.1, X.min(axis=0), X), None


#: The data and the tree as a function of a generator, and the words of the warning.
FAULTS = {
    "rows shuffled": (
        partial(_reordered, lambda X, rng: rng.permutation(100)),
        "seem to be a tree",
    ),
    "rows sorted": (partial(_reordered, lambda X, rng: X[:, 0].argsort()), "seem to be a tree"),
    **{
        f"sound: a {it} tree": (partial(_other_metric, it), "seem to be a tree")
        for it in ("correlation", "cityblock", "canberra", "braycurtis", "mahalanobis")
    },
    "parallel clouds": (lambda rng: (made.parallel_clouds(rng), None), "gap that the tree misses"),
    "gaps filled with the minimum": (_filled, "pile"),
    "a box of 600": (lambda rng: (rng.random((600, 2)), None), "no valley at"),
    "sound: three clusters": (lambda rng: (made.around(8 * made.TRIANGLE, 50, rng), None), " "),
    "sound: noise": (lambda rng: (rng.normal(size=(200, 5)), None), " "),
}


def _fault(name: str, draws: int) -> Row:
    (make, words), row = FAULTS[name], {"data": name, "draws": draws}
    for null in ("gaussian", "unimodal"):
        if null == "gaussian" and "tree" in words:  # the tree is checked before any null matters
            row[null] = "the same"
            continue
        sets = [(*make(rng), rng) for rng in generators(name, draws)]
        texts = [search(X, rng, Z, null=null)[1] for X, Z, rng in sets]
        row[null] = f"{np.mean([words in it for it in texts]):.0%}"
    return row


def faults(draws: int) -> Iterator[Row]:
    """How often the warning is given"""
    return in_parallel(_fault, [(it, max(draws // 4, 1)) for it in FAULTS])


METHODS = {
    "default": lambda X, rng: search(X, rng, null="auto")[0].labels,
    "unimodal": lambda X, rng: search(X, rng)[0].labels,
    "gaussian": lambda X, rng: search(X, rng, null="gaussian")[0].labels,
    "HDBSCAN": peers.hdbscan,
    "mixture": peers.mixture,
    "ISO-SPLIT": peers.isosplit,
}


def _real(name: str) -> Row:
    if name in made.HILLS:
        X, classes = made.HILLS[name](np.random.default_rng(0), 1000), np.zeros(1000)
    elif name == "two moons":
        from sklearn.datasets import make_moons

        X, classes = make_moons(500, noise=0.06, random_state=0)
    else:
        X, classes = real_data(name)
    row = {"data": name, "classes": len(set(classes))}
    for method, cluster in METHODS.items():
        try:  # in another process, since ISO-SPLIT aborts on a singular covariance
            labels = get_reusable_executor(1).submit(cluster, X, np.random.default_rng(0)).result()
        except BrokenProcessPool:
            row[method] = "crashes"
            continue
        score = f" ({adjusted_rand_score(classes, labels):.2f})" if row["classes"] > 1 else ""
        row[method] = f"{max(len(set(labels) - {-1}), 1)}{score}"
    return row


def real(draws: int) -> Iterator[Row]:
    """K, and the adjusted Rand index, with the seed 0"""
    return map(_real, (*NAMES, "two moons", "box", "lognormal")[:draws])


if __name__ == "__main__":
    run_sections(__doc__, 400, unimodal, groups, curves, faults, real)
