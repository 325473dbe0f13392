"""Measure significant_clusters: the error rates of its exact test, and its K beside others'.

Usage: python -m benchmarks.choosing [--draws 2000] [section ...]

The sections on power take a tenth of the draws, and that on other clouds a quarter.
"""

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks.peers import MOST, best_mixture
from benchmarks.real import NAMES, real_data
from benchmarks.report import generators, in_parallel, run_sections
from gallery.paper.gap import gap_k
from tests.support.cases import blobs, tree
from tests.support.made import CLEAR, CLOUDS, OVERLAPPING
from tests.support.null_models import NOISES

METHODS = ("ward", "complete", "average", "single")
Row = dict[str, object]


def significant(
    X: np.ndarray, rng: np.random.Generator, method: str = "ward", **options: object
) -> object:
    """Search the tree of one linkage, under the Gaussian null unless another is given."""
    options = {"null": "gaussian"} | options
    with warnings.catch_warnings(action="ignore"):
        return hcpval.significant_clusters(X, linkage(X, method), rng=rng, **options)


def by_default(X: np.ndarray, rng: np.random.Generator) -> hcpval.SignificantClusters:
    with warnings.catch_warnings(action="ignore"):
        return hcpval.significant_clusters(X, rng=rng)


def estimated(X: np.ndarray, rng: np.random.Generator, **options: object) -> int:
    with warnings.catch_warnings(action="ignore"):
        return hcpval.estimate_n_clusters(tree(X, seed=rng), **options).n_clusters


RIVALS = {
    "significant_clusters": lambda X, rng: by_default(X, rng).n_clusters,
    'null="gaussian"': lambda X, rng: significant(X, rng).n_clusters,
    'null="uniform"': lambda X, rng: significant(X, rng, null="uniform").n_clusters,
    "estimate_n_clusters": estimated,
    "gap statistic": lambda X, rng: gap_k(X, rng, MOST, "ward")[1],
    "mixture by BIC": lambda X, rng: best_mixture(X, rng).n_components,
}


def _noise(noise: str, n: int, p: int, draws: int) -> Row:
    pvalues, split = [], Counter()
    for rng in generators((noise, n, p), draws):
        X = NOISES[noise](rng.normal(size=(n, p)), rng)
        seed = int(rng.integers(2**31))
        for method in METHODS:  # the root's test is the same for every tree
            found = significant(X, np.random.default_rng(seed), method)
            split[method] += found.n_clusters > 1
            if not found.significant[0]:
                break
        pvalues.append(found.pvalue[0])
    row = {"noise": noise, "n, p": f"{n}, {p}"}
    row |= {f"p ≤ {it}": f"{np.mean(np.array(pvalues) <= it):.1%}" for it in (0.01, 0.05, 0.2, 0.5)}
    return row | {f"K > 1, {it}": f"{split[it] / draws:.1%}" for it in METHODS}


def noise(draws: int) -> Iterator[Row]:
    """Gaussian noise under the Gaussian null: the root's p-value, and K > 1"""
    shapes = [
        (it, n, 5) for it in ("spherical", "correlated", "unequal scales") for n in (6, 30, 500)
    ]
    shapes += [("three factors", n, 600) for n in (6, 30, 500)]
    return in_parallel(_noise, [(*it, draws) for it in shapes])


def _distant(method: str, draws: int) -> Row:
    found = [
        significant(blobs(60, 3, 30, rng)[0], rng, method) for rng in generators(method, draws)
    ]
    return {"linkage": method, "K > 3": f"{np.mean([it.n_clusters > 3 for it in found]):.1%}"}


def distant(draws: int) -> Iterator[Row]:
    """Three clusters of 20, 30 apart, under the Gaussian null"""
    return in_parallel(_distant, [(it, draws) for it in METHODS])


def _cloud(name: str, draws: int) -> Row:
    row = {"cloud": name}
    for n, p in ((30, 2), (200, 2), (200, 5)):
        clouds = [(CLOUDS[name](rng, n, p), rng) for rng in generators((name, n, p), draws)]
        rates = (
            np.mean([significant(*it, null=null, n_resamples=399).n_clusters > 1 for it in clouds])
            for null in ("uniform", "gaussian")
        )
        row[f"n = {n}, p = {p}"] = "{:.1%} / {:.1%}".format(*rates)
    return row


def clouds(draws: int) -> Iterator[Row]:
    """One cloud that is not Gaussian: K > 1 under the uniform / the Gaussian null"""
    return in_parallel(_cloud, [(it, max(draws // 4, 1)) for it in CLOUDS])


def _made(name: str, draws: int) -> Row:
    k, make = (CLEAR | OVERLAPPING)[name]
    sets = [(make(rng), rng) for rng in generators(name, draws)]
    return {"data": name} | {
        rival: f"{np.mean([choose(*it) == k for it in sets]):.0%}"
        for rival, choose in RIVALS.items()
    }


def made(draws: int) -> Iterator[Row]:
    """How often K is right, with Ward"""
    return in_parallel(_made, [(it, max(draws // 10, 1)) for it in CLEAR | OVERLAPPING])


def _real(name: str, draws: int) -> Row:
    X, classes = real_data(name)
    row = {"data": name, "classes": len(set(classes))}
    for rival, choose in RIVALS.items():
        row[rival] = Counter(choose(X, rng) for rng in generators(name, draws)).most_common(1)[0][0]
    labels = by_default(X, np.random.default_rng(0)).labels
    return row | {"ARI of the first": f"{adjusted_rand_score(classes, labels):.2f}"}


def real(draws: int) -> Iterator[Row]:
    """The commonest K over five seeds, with Ward"""
    return in_parallel(
        _real, [(it, 5 if draws >= 100 else 1) for it in NAMES[: max(draws // 4, 1)]]
    )


if __name__ == "__main__":
    run_sections(__doc__, 2000, noise, distant, clouds, made, real)
