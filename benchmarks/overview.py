"""Time every public function against a peer in the same run, on a small and a large table.

Usage: python -m benchmarks.overview [--draws 3] [section ...]

The tables hold four groups of unequal size, 7 σ apart in six dimensions. The best time of the
draws counts, with one worker. A single draw uses tiny tables. Run this alone on a quiet machine.
"""

import io
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import seaborn
from Bio import Phylo
from scipy.cluster.hierarchy import dendrogram, linkage
from scipy.stats import ttest_ind
from sklearn.cluster import AgglomerativeClustering
from sklearn.mixture import GaussianMixture

import hcpval
from benchmarks.defaults import mixture_by_bic
from benchmarks.report import run_sections
from hcpval.estimator import RandomizedAgglomerativeClustering, SignificantClustering
from tests.support.made import around, simplex

Row = dict[str, object]
Job = Callable[[], object]
#: A line of the table takes n, and returns hcpval's job and the peer's.
Line = Callable[[int], tuple[Job, Job]]


@cache
def table(n: int) -> np.ndarray:
    sizes = (n * np.array([0.4, 0.3, 0.2, 0.1])).astype(int)
    return around(simplex(4, 6, 7), sizes, np.random.default_rng(n))


@cache
def log(n: int) -> hcpval.MergeLog:
    return hcpval.randomized_linkage(table(n), "ward", rng=0)[1]


@cache
def found(n: int) -> hcpval.SignificantClusters:
    return hcpval.significant_clusters(table(n), rng=0)


def on_table(function: Callable, peer: Callable, *arguments: object, **options: object) -> Line:
    return lambda n: (partial(function, table(n), *arguments, **options), partial(peer, table(n)))


def on_log(function: Callable, *arguments: object) -> Line:
    return lambda n: (partial(function, log(n), *arguments), partial(ward, table(n)))


def drawn(plot: Callable, *arguments: object) -> Job:
    def draw() -> None:
        plot(*arguments)
        plt.savefig(io.BytesIO())
        plt.close("all")

    return draw


def figure(plot: Callable, result: Callable[[int], object]) -> Line:
    return lambda n: (drawn(plot, result(n)), drawn(plain_tree, log(n).linkage))


def annotate(n: int) -> tuple[Job, Job]:
    Z, tests = log(n).linkage, hcpval.merge_pvalues(log(n), slice(-3, None))
    return drawn(lambda: hcpval.annotate_dendrogram(plain_tree(Z), Z, tests)), drawn(plain_tree, Z)


def predict(n: int) -> tuple[Job, Job]:
    mixture = GaussianMixture(4, random_state=0).fit(table(2000))
    return partial(found(2000).predict, table(n)), partial(mixture.predict, table(n))


def markers(n: int) -> tuple[Job, Job]:
    X, labels = table(n), found(n).labels
    return partial(hcpval.find_markers, found(n), rng=0), lambda: [
        ttest_ind(X[labels == k], X[labels != k], equal_var=False) for k in range(labels.max() + 1)
    ]


def newick(is_reading: bool, n: int) -> tuple[Job, Job]:
    text = hcpval.to_newick(log(n))

    def read() -> object:
        return Phylo.read(io.StringIO(text), "newick")

    if is_reading:
        return partial(hcpval.from_newick, text), read
    return partial(hcpval.to_newick, log(n)), partial(read().format, "newick")


ward, plain_tree = partial(linkage, method="ward"), partial(dendrogram, no_labels=True)
significant = partial(hcpval.significant_clusters, rng=0)
stability = partial(hcpval.cluster_stability, method="ward", n_runs=10, rng=0)
LINKAGE, BIC, DENDROGRAM = "SciPy's `linkage`", "A mixture by BIC", "SciPy's `dendrogram`"
#: The call, its peer, the large size, and the two jobs.
LINES: list[tuple[str, str, int, Line]] = [
    ("`randomized_linkage`", LINKAGE, 5000, on_table(hcpval.randomized_linkage, ward, "ward")),
    (
        "`MergeLog.from_linkage`",
        LINKAGE,
        5000,
        on_log(lambda it: hcpval.MergeLog.from_linkage(it.data, it.linkage, "ward", tau=it.tau)),
    ),
    ("`merge_pvalues`, the root", LINKAGE, 2000, on_log(hcpval.merge_pvalues, -1)),
    ("`merge_pvalues`, every merge", LINKAGE, 1000, on_log(hcpval.merge_pvalues)),
    ("`estimate_n_clusters`", LINKAGE, 2000, on_log(hcpval.estimate_n_clusters)),
    ("`compare_clusters`, one tree", LINKAGE, 2000, on_log(hcpval.compare_clusters, 4)),
    ("`compare_features`", LINKAGE, 1000, on_log(hcpval.compare_features, 4)),
    ("`cluster_stability`, 10 runs", LINKAGE, 1000, on_table(stability, ward)),
    ("`significant_clusters`", BIC, 100_000, on_table(significant, mixture_by_bic)),
    (
        "The same, with three batches",
        BIC,
        100_000,
        lambda n: on_table(significant, mixture_by_bic, covariates=np.arange(n) % 3)(n),
    ),
    ("`consensus_clusters`", BIC, 1000, on_table(hcpval.consensus_clusters, mixture_by_bic, rng=0)),
    ("`SignificantClustering`", BIC, 2000, on_table(SignificantClustering().fit, mixture_by_bic)),
    (
        "`RandomizedAgglomerativeClustering(4)`",
        "`AgglomerativeClustering`",
        5000,
        on_table(RandomizedAgglomerativeClustering(4).fit, AgglomerativeClustering(4).fit),
    ),
    ("`predict`", "`GaussianMixture.predict`", 1_000_000, predict),
    ("`find_markers`", "SciPy's t-test", 100_000, markers),
    (
        "`compare_clusters`, found clusters",
        "SciPy's t-test",
        100_000,
        lambda n: (partial(hcpval.compare_clusters, found(n)), markers(n)[1]),
    ),
    ("`plot_dendrogram`", DENDROGRAM, 2000, figure(hcpval.plot_dendrogram, found)),
    ("`annotate_dendrogram`, with SciPy's", DENDROGRAM, 2000, annotate),
    ("`plot_split`", DENDROGRAM, 2000, figure(hcpval.plot_split, found)),
    (
        "`plot_features`",
        DENDROGRAM,
        2000,
        figure(hcpval.plot_features, lambda n: hcpval.find_markers(found(n), rng=0)),
    ),
    (
        "`plot_stability`",
        DENDROGRAM,
        2000,
        figure(hcpval.plot_stability, lambda n: stability(table(n), n_clusters=4)),
    ),
    (
        "`plot_heatmap`",
        "seaborn's `clustermap`",
        2000,
        lambda n: (drawn(hcpval.plot_heatmap, found(n)), drawn(seaborn.clustermap, table(n))),
    ),
    ("`to_newick`", "Biopython", 5000, partial(newick, False)),
    ("`from_newick`", "Biopython", 5000, partial(newick, True)),
]


def seconds(job: Job, draws: int) -> float:
    """Return the best time. A job that takes over a second is run only once."""
    times: list[float] = []
    while len(times) < draws and sum(times) < 1:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def _cell(ours: float, theirs: float) -> str:
    return f"{ours:.2g} s, {float(f'{ours / theirs:.2g}'):,g}×"


def warm(draws: int) -> Iterator[Row]:
    """With the compiled code loaded"""
    warnings.simplefilter("ignore")
    for call, peer, large, line in LINES:
        for job in line(100):
            job()
        sizes = (200, large) if draws > 1 else (100, 100)
        small, big = (_cell(*(seconds(job, draws) for job in line(n))) for n in sizes)
        yield {
            "Call": call,
            "Peer": peer,
            "200 rows": small,
            "Large": big,
            "Its rows": f"{large:,}",
        }


_START = "import numpy as np; X = np.random.default_rng(0).normal(size=(300, 4)); X[:100] += 4; "
_PEER = _START + "from scipy.cluster.hierarchy import linkage; linkage(X, 'ward')"
_FIRST_CALLS = {
    "A tree, its p-values and its cut": "log = hcpval.randomized_linkage(X, 'ward', rng=0)[1]; "
    "hcpval.merge_pvalues(log); hcpval.estimate_n_clusters(log)",
    "`significant_clusters` and `find_markers`": "hcpval.find_markers("
    "hcpval.significant_clusters(X, rng=0), rng=0)",
    "`consensus_clusters`": "hcpval.consensus_clusters(X, rng=0)",
}


def cold(draws: int) -> Iterator[Row]:
    """A new process on 300 rows, against one that imports and calls SciPy's linkage"""
    root = Path(__file__).parents[1]
    scripts = {name: ["-c", f"{_START}import hcpval; {it}"] for name, it in _FIRST_CALLS.items()}
    scripts["The quick start"] = [str(root / "gallery" / "quickstart.py")]
    for name, arguments in scripts.items():
        with tempfile.TemporaryDirectory() as folder:
            env = os.environ | {"NUMBA_CACHE_DIR": folder, "MPLBACKEND": "Agg"}
            run = partial(subprocess.run, cwd=folder, env=env, check=True, capture_output=True)
            peer = seconds(partial(run, [sys.executable, "-c", _PEER]), draws)
            first, second = (seconds(partial(run, [sys.executable, *arguments]), 1) for _ in "12")
        yield {"Script": name, "First run": _cell(first, peer), "Later runs": _cell(second, peer)}


if __name__ == "__main__":
    run_sections(__doc__, 3, warm, cold)
