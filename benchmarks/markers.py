"""Measure find_markers: its error rates, its intervals, its power, its stability and its speed.

Usage: python -m benchmarks.markers [SECTION ...] [--draws 1000] [--folder FOLDER]

The found labels are Ward's cut at the true number of clusters, which includes data sets in which
the clusters are wrong. The sections "pipeline" and "labelled" use significant_clusters instead. The
last of these needs a folder of data sets, as in benchmarks.collection.

Pairs of figures are for find_markers / Welch's t-test on the found labels. The type I error is for
a feature with the same mean in all groups and a correlation of 0.5 with the one that separates
them, at the level of 5%.
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse, stats
from scipy.cluster.vq import kmeans2

import hcpval
from benchmarks.report import generators, in_parallel, print_table
from tests.support import marker_models as models
from tests.support.marker_models import Labelled, Line, Sample, quiet_markers

Row = dict[str, object]
Model = Callable[[np.random.Generator], Sample]

TARGETS = {
    "100 rows, 4 σ apart": Line((50, 50), 4),
    "400 rows, 3 σ apart": Line((200, 200), 3),
    "sizes 40 and 160, 4 σ": Line((40, 160), 4),
    "spreads 1 and 2, 100 rows, 6 σ": Line((50, 50), 6, spreads=(1, 2)),
}
STRAINS = {
    "30 rows, 4 σ": Line((15, 15), 4),
    "sizes 10 and 190, 5 σ": Line((10, 190), 5),
    "400 rows, 2 σ": Line((200, 200), 2),
    "K = 3, 50 each, 4 σ": Line((50,) * 3, 4),
    "K = 4, 50 each, 4 σ": Line((50,) * 4, 4),
    "K = 5, 50 each, 4 σ": Line((50,) * 5, 4),
    "heavy tails (t5), 100 rows, 4 σ": Line((50, 50), 4, noise=models.heavy_tailed),
    "heavy tails (t5), 400 rows, 3 σ": Line((200, 200), 3, noise=models.heavy_tailed),
    "48 more columns, 100 rows, 4 σ": Line((50, 50), 4, n_irrelevant=48),
    "48 more columns, 400 rows, 3 σ": Line((200, 200), 3, n_irrelevant=48),
    "feature not clustered, 400 rows, 3 σ": Line((200, 200), 3, n_irrelevant=1, is_clustered=False),
    "one Gaussian cut in two, 100 rows": Line((50, 50), 0),
}


def lognormal(rng: np.random.Generator, size: tuple, sigma: float = 0.8) -> np.ndarray:
    law = stats.lognorm(sigma)
    return (law.rvs(size, random_state=rng) - law.mean()) / law.std()


def skew_normal(rng: np.random.Generator, size: tuple) -> np.ndarray:
    law = stats.skewnorm(-8)
    return (law.rvs(size, random_state=rng) - law.mean()) / law.std()


def shared_depth(rng: np.random.Generator) -> Sample:
    """Return two groups of counts in four columns that share a depth. The first one differs."""
    groups, means = np.repeat([0, 1], 150), np.array([[6, 10], [24, 10]])
    rates = np.c_[means[groups], np.full((300, 2), 3)] * rng.gamma(12, 1 / 12, (300, 1))
    X = rng.poisson(rates).astype(float)
    return Sample(X, X[:, :2], groups, means)


def rotated(model: Model, rng: np.random.Generator) -> Sample:
    sample = model(rng)
    rotation = stats.ortho_group.rvs(sample.points.shape[1], random_state=rng)
    return sample._replace(points=sample.points @ rotation)


def wide_skewed(rng: np.random.Generator, sizes: tuple[int, int]) -> Sample:
    """Return 600 lognormal features with a shared factor. The first 80 are 2.5 times as large."""
    groups, means = np.repeat([0, 1], sizes), np.ones((2, 600))
    means[0, :40] = means[1, 40:80] = 2.5
    logs = 0.6 * rng.normal(size=(len(groups), 600)) + 0.2 * rng.normal(size=(len(groups), 1))
    X = means[groups] * np.exp(logs)
    return Sample(X, X, groups, means)


GAMMA_2, EXPONENTIAL = partial(models.skewed, shape=2), partial(models.skewed, shape=1)
SKEWED = {
    "gamma 4, 100 rows, 4 σ": Line((50, 50), 4, noise=models.skewed),
    "gamma 4, 400 rows, 3 σ": Line((200, 200), 3, noise=models.skewed),
    "exponential, 400 rows, 3 σ": Line((200, 200), 3, noise=EXPONENTIAL),
    "gamma 2, feature not clustered": Line((200, 200), 3, noise=GAMMA_2, is_clustered=False),
    # The rest did not guide the design.
    "lognormal 0.8, sizes 80 and 160, 4 σ": Line((80, 160), 4, noise=lognormal),
    "skew-normal to the left, 300 rows, 3 σ": Line((150, 150), 3, noise=skew_normal),
    "gamma 2, K = 3, 80 each, 3.5 σ": Line((80,) * 3, 3.5, noise=GAMMA_2),
    "gamma 2, spreads 1 and 2, 5 σ": Line((100, 100), 5, spreads=(1, 2), noise=GAMMA_2),
    "exponential, 5 rotated columns": partial(
        rotated, Line((120, 120), 3.5, noise=EXPONENTIAL, n_irrelevant=3)
    ),
    "counts that share a depth": shared_depth,
}
WIDE = {
    "100 markers of 1.5 σ": models.wide,
    "100 markers of 1 σ": partial(models.wide, shift=1.0),
    "30 markers of 1.5 σ": partial(models.wide, n_markers=30),
    "100 markers of 0.5 σ": partial(models.wide, shift=0.5),
    "100 markers of 1.5 σ, strong factors": partial(models.wide, loading=0.5),
    "20 and 60 rows, lognormal noise": partial(wide_skewed, sizes=(20, 60)),
    "100 markers that share a factor, 3 σ apart along it": models.wide_overlap,
}


def by_ward(sample: Sample, rng: np.random.Generator) -> Labelled:
    return Labelled(sample.points, models.ward_labels(sample.points, len(sample.means)))


def by_k_means(sample: Sample, rng: np.random.Generator) -> Labelled:
    return Labelled(
        sample.points, kmeans2(sample.points, len(sample.means), minit="++", rng=rng)[1]
    )


def by_default(sample: Sample, rng: np.random.Generator) -> hcpval.SignificantClusters:
    with warnings.catch_warnings(action="ignore"):
        return hcpval.significant_clusters(sample.points, rng=rng)


def trials(name: str, model: Model, draws: int, cluster: Callable) -> Iterator[tuple]:
    """Yield the markers and the true differences of each data set whose K was found."""
    for rng in generators(name, draws):
        sample = model(rng)
        found = cluster(sample, rng)
        if found.labels.max() + 1 == len(sample.means):
            markers = quiet_markers(found, sample.features, rng=rng)
            yield markers, models.true_differences(sample, found.labels).ravel()


def both(ours: object, naive: object) -> str:
    return f"{np.mean(ours):.1%} / {np.mean(naive):.1%}"


def error_rates(name: str, model: Model, draws: int, cluster: Callable = by_ward) -> Row:
    ours, naive, covered, warned = [], [], [], []
    for markers, truth in trials(name, model, draws, cluster):
        is_null = markers.feature == 1
        ours.append(markers.pvalue[is_null] < 0.05)
        naive.append(markers.naive_pvalue[is_null] < 0.05)
        covered.append(((markers.ci_low <= truth) & (truth <= markers.ci_high))[~is_null])
        warned.append(bool(markers.warnings))
    return {
        "data": name,
        "data sets": len(ours),
        "type I error": both(ours, naive),
        "coverage, null feature": f"{1 - np.mean(ours):.1%}",
        "coverage, separating feature": f"{np.mean(covered):.1%}",
        "warned": f"{np.mean(warned):.0%}",
    }


def discoveries(name: str, model: Model, draws: int, cluster: Callable = by_ward) -> Row:
    rates, warned = [], []
    for markers, truth in trials(name, model, draws, cluster):
        n_tests = len(markers) // (2 if len(markers.sizes) == 2 else 1)
        found = np.array([markers.adjusted_pvalue, n_tests * markers.naive_pvalue]) < 0.05
        each = np.array([markers.pvalue, markers.naive_pvalue]) < 0.05
        is_null = abs(truth) < 1e-9
        rates.append(
            [found[:, ~is_null].mean(1), found[:, is_null].any(1), each[:, is_null].mean(1)]
        )
        warned.append(bool(markers.warnings))
    power, family, single = np.transpose(rates, (1, 2, 0))
    return {
        "data": name,
        "data sets": len(rates),
        "markers found after correction": both(*power),
        "any false marker": both(*family),
        "type I error": both(*single),
        "warned": f"{np.mean(warned):.0%}",
    }


def gaussian(draws: int) -> Iterator[Row]:
    """Two Gaussian groups"""
    return in_parallel(error_rates, [(*it, draws) for it in TARGETS.items()])


def strained(draws: int) -> Iterator[Row]:
    """Small, many and heavy-tailed groups (half as many data sets)"""
    return in_parallel(error_rates, [(*it, draws // 2) for it in STRAINS.items()])


def skewed(draws: int) -> Iterator[Row]:
    """Overlapping skewed groups"""
    return in_parallel(error_rates, [(*it, draws) for it in SKEWED.items()])


def power(draws: int) -> Iterator[Row]:
    """A weak marker that is correlated with the feature that separates the groups"""
    noises = {"Gaussian": models.gaussian, "gamma 4": models.skewed, "exponential": EXPONENTIAL}
    for name, noise in noises.items():
        runs = trials(name, Line((200, 200), 3, noise=noise, shift=0.5), draws, by_ward)
        yield {"data": name, "power": f"{np.mean([it.pvalue[1] < 0.05 for it, _ in runs]):.0%}"}


def large(draws: int) -> Iterator[Row]:
    """Large tables, cut by k-means (a tenth as many data sets)"""
    lines = {
        "5,000 rows, 3 σ": Line((2500, 2500), 3),
        "sizes 2,000 and 18,000, 4 σ": Line((2000, 18_000), 4),
        "skewed (gamma 4), 5,000 rows, 6 σ": Line((2500, 2500), 6, noise=models.skewed),
    }
    return in_parallel(error_rates, [(*it, draws // 10, by_k_means) for it in lines.items()])


def wide(draws: int) -> Iterator[Row]:
    """80 × 1,000 with three shared factors (a fifth as many data sets)"""
    return in_parallel(discoveries, [(*it, draws // 5) for it in WIDE.items()])


def counts(draws: int) -> Iterator[Row]:
    """log(1 + count) of 500 genes, clustered on 10 components (a tenth as many data sets)"""
    lines = {
        "sizes 150 and 150, fold change 4": partial(models.counts, sizes=(150, 150), fold=4),
        "sizes 150 and 150, fold change 2": partial(models.counts, sizes=(150, 150), fold=2),
        "sizes 150 and 150, fold change 2.5": partial(models.counts, sizes=(150, 150), fold=2.5),
        "sizes 20 and 280, fold change 8": partial(models.counts, sizes=(20, 280), fold=8),
    }
    return in_parallel(discoveries, [(*it, draws // 10) for it in lines.items()])


def pipeline(draws: int) -> Iterator[Row]:
    """The clusters of significant_clusters, where it finds the true K"""
    lines = [*list(TARGETS.items())[::3], *list(SKEWED.items())[:3]]
    return in_parallel(error_rates, [(*it, draws, by_default) for it in lines])


def _two_seeds(path: Path) -> Row:
    with np.load(path) as data:
        X = data["X"][np.random.default_rng(0).permutation(len(data["X"]))[:400]]
    found = by_default(Sample(X, X, None, None), np.random.default_rng(0))
    line = {"data": path.stem, "K": found.n_clusters}
    if found.n_clusters == 1:
        return line | dict.fromkeys(("markers", "shared", "top 10 shared", "agreement"), "-")
    runs = [quiet_markers(found, rng=seed) for seed in (0, 1)]
    first, second = (it.adjusted_pvalue < 0.05 for it in runs)
    tops = [{(k, name) for k, names in it.top(10).items() for name in names} for it in runs]
    return line | {
        "markers": f"{first.sum()}, {second.sum()}",
        "shared": f"{(first & second).sum() / max(first.sum(), second.sum(), 1):.0%}",
        "top 10 shared": f"{len(tops[0] & tops[1]) / max(map(len, tops)):.0%}",
        "agreement": f"{runs[0].agreement:.1%}",
    }


def labelled(folder: Path) -> Iterator[Row]:
    """Two seeds of find_markers, on the significant clusters of at most 400 rows"""
    return in_parallel(_two_seeds, [(it,) for it in sorted(folder.glob("*.npz"))])


def _seconds(run: Callable[[], object]) -> float:
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        run()
    return time.process_time() - start


def _timing(name: str, found: Labelled, X: object, peer_name: str, peer: Callable) -> Row:
    ours, theirs = _seconds(lambda: hcpval.find_markers(found, X, rng=0)), _seconds(peer)
    tracemalloc.start()
    agreement = quiet_markers(found, X, rng=0).agreement
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "data": name,
        "agreement": f"{agreement:.1%}",
        "seconds": f"{ours:.2f}",
        "peak MB": round(peak / 1e6),
        "peer": f"{peer_name}, {theirs:.2f} s",
        "ratio": f"{ours / theirs:.1f}",
    }


def _against_scipy(name: str, X: np.ndarray, labels: np.ndarray) -> Row:
    def peer() -> None:
        for k in range(labels.max() + 1):
            stats.ttest_ind(X[labels == k], X[labels != k], equal_var=False)

    return _timing(name, Labelled(X, labels), None, "SciPy", peer)


def speed(draws: int) -> Iterator[Row]:
    """Processor time and memory, beside a t-test of each cluster against the others"""
    import anndata
    import scanpy

    rng = np.random.default_rng(0)
    labels = np.arange(200) % 4
    X = 0.2 * rng.normal(size=(4, 20_000))[labels] + rng.normal(size=(200, 20_000))
    yield _against_scipy("200 × 20,000, K = 4", X, labels)

    labels = np.arange(50_000) % 8
    points = 0.7 * rng.normal(size=(8, 30))[labels] + rng.normal(size=(50_000, 30))
    rates = 0.1 * np.exp(0.5 * rng.normal(size=(8, 2000)))
    parts = [sparse.csr_matrix(rng.poisson(rates[it])) for it in np.split(labels, 50)]
    genes = sparse.vstack(parts).astype(np.float32).log1p()
    cells = anndata.AnnData(genes)
    cells.obs["cluster"] = labels.astype(str)
    peer = partial(scanpy.tl.rank_genes_groups, cells, "cluster", method="t-test")
    _seconds(peer)  # scanpy compiles on its first call
    yield _timing("50,000 × 2,000 sparse, K = 8", Labelled(points, labels), genes, "scanpy", peer)


def million(draws: int) -> Iterator[Row]:
    """A million rows"""
    labels = np.arange(10**6) % 4
    X = 5 * np.eye(4, 10)[labels] + np.random.default_rng(0).normal(size=(10**6, 10))
    yield _against_scipy("1,000,000 × 10, K = 4", X, labels)


if __name__ == "__main__":
    usual = gaussian, strained, skewed, power, large, wide, counts, pipeline, speed, million
    sections = {it.__name__: it for it in (*usual, labelled)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    if "labelled" in arguments.sections and arguments.folder is None:
        parser.error("the section labelled needs --folder")
    for name in arguments.sections or [it.__name__ for it in usual]:
        argument = arguments.folder if name == "labelled" else max(arguments.draws, 20)
        print_table(sections[name].__doc__, sections[name](argument))
