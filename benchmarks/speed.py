"""Time hcpval against SciPy, fastcluster and a direct transcription of the paper.

Usage: python -m benchmarks.speed [--shrink 10] [section ...]

Rivals are timed in turns, and each keeps its best time. Memory is the peak that tracemalloc
sees in a run of its own, in condensed matrices of 4 n (n - 1) bytes.
"""

import argparse
import cProfile
import itertools
import multiprocessing
import pstats
import queue
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import fastcluster
import numpy as np
from scipy.cluster.hierarchy import linkage
from sklearn.mixture import GaussianMixture

import hcpval
from benchmarks import baseline, peers
from benchmarks.report import print_table
from hcpval._valleys import ordinary
from tests.support.cases import blobs, tree
from tests.support.made import chain_of

MAIN = ("complete", "average", "ward")
METHODS = (*MAIN, "single", "weighted", "centroid", "median", "minimax")
Rows = Iterator[dict[str, object]]


def race(*jobs: Callable[[], object], rounds: int = 3) -> tuple[np.ndarray, list]:
    """Return each job's best time, and its result. Rounds stop after 20 s."""
    times, results, start = np.full(len(jobs), np.inf), [], time.perf_counter()
    for _ in range(rounds):
        results = []
        for i, job in enumerate(jobs):
            before = time.perf_counter()
            results.append(job())
            times[i] = min(times[i], time.perf_counter() - before)
        if time.perf_counter() - start > 20:
            break
    return times, results


def peak(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def memory(job: Callable[[], object], n: int) -> str:
    return f"{peak(job) / (4 * n * (n - 1)):.2f}"


def data(n: int) -> np.ndarray:
    return blobs(n, 10, 6)[0]


def peer(X: np.ndarray, method: str, function: Callable = linkage) -> Callable[[], object]:
    """SciPy has no minimax, which is set against complete linkage."""
    return partial(function, X, "complete" if method == "minimax" else method)


def evaluations(tests: hcpval.MergeTests) -> str:
    return f"{sum(answer.n_evaluations for answer in tests._answers):,}"


def trees(shrink: int) -> Rows:
    """randomized_linkage, as multiples of SciPy's time"""
    for method in METHODS:
        for n in (4000 // shrink, 10_000 // shrink):
            X = data(n)
            ours = partial(tree, X, method)
            rivals = peer(X, method), peer(X, method, fastcluster.linkage)
            (scipy, *others), _ = race(*rivals, ours, partial(ours, tau=1e-6))
            names = "fastcluster", "hcpval", "at tau=1e-6"
            row = {"method": method, "n": f"{n:,}", "SciPy": f"{scipy:.2f} s"}
            row |= {name: f"{it / scipy:.2f}×" for name, it in zip(names, others, strict=True)}
            yield row | {"memory": memory(ours, n)}


def against_scipy(n: int, work: Callable, methods: tuple[str, ...] = METHODS) -> Rows:
    for method in methods:
        X = data(n)
        job, scipy = partial(work, tree(X, method), n_jobs=2), peer(X, method)
        times, results = race(scipy, scipy, job, scipy)
        yield {
            "method": method,
            "SciPy": f"{1e3 * times[[0, 1, 3]].min():.0f} ms",
            "hcpval": f"{times[2]:.2f} s",
            "ratio": f"{times[2] / times[[0, 1, 3]].min():,.0f}×",
            "evaluations": evaluations(getattr(results[2], "tests", results[2])),
            "memory": memory(job, n),
        }


def root(shrink: int) -> Rows:
    """The root's p-value, n = 2,000, two workers"""
    return against_scipy(2000 // shrink, partial(hcpval.merge_pvalues, rows=-1))


def estimate(shrink: int) -> Rows:
    """estimate_n_clusters, n = 2,000, two workers"""
    return against_scipy(2000 // shrink, hcpval.estimate_n_clusters)


def large(shrink: int) -> Rows:
    """estimate_n_clusters, n = 10,000, two workers"""
    return against_scipy(10_000 // shrink, hcpval.estimate_n_clusters, MAIN)


def every_row(shrink: int) -> Rows:
    """All rows, n = 1,000, two workers"""
    return against_scipy(1000 // shrink, hcpval.merge_pvalues)


def growth(shrink: int) -> Rows:
    """All rows, two workers: time against n, and the fitted power of n"""
    for method in METHODS:
        row, sizes, times = {"method": method}, [], []
        for n in (250, 500, 1000, 2500):
            row[f"n = {n:,}"] = "not run"
            if method != "single" or n <= 1000:
                sizes.append(n // shrink)
                log = tree(data(sizes[-1]), method)
                times.append(race(partial(hcpval.merge_pvalues, log, n_jobs=2))[0][0])
                row[f"n = {n:,}"] = f"{times[-1]:.2f} s"
        yield row | {"power": f"{np.polyfit(np.log(sizes), np.log(times), 1)[0]:.2f}"}


def direct(shrink: int) -> Rows:
    """Against the direct transcription: the root at n = 30 (F, tau = 0.1), a tree at n = 500"""
    for method in MAIN:
        log, X = tree(data(30), method, tau=0.1), data(500 // shrink)
        (theirs, ours), ((log_pvalue, count), tests) = race(
            partial(baseline.log_pvalue, log.data, log.members(-1), log.children, method, 0.1),
            partial(hcpval.merge_pvalues, log, -1, covariance="spherical"),
            rounds=max(1, 10 // shrink),
        )
        times, _ = race(partial(baseline.draw_tree, X, method), partial(tree, X, method, tau=0.1))
        yield {
            "method": method,
            "baseline": f"{1e3 * theirs:.0f} ms",
            "hcpval": f"{1e3 * ours:.2f} ms",
            "speed-up": f"{theirs / ours:.0f}×",
            "evaluations": f"{count} and {evaluations(tests)}",
            "gap in log p": f"{abs(log_pvalue - tests.log_pvalue[0]):.0e}",
            "speed-up of the tree": f"{times[0] / times[1]:.0f}×",
        }


def width(shrink: int) -> Rows:
    """Time at p = 2,000 over time at p = 10 and separation 6 (n = 500, one worker)"""
    for method in MAIN:
        sets = (blobs(500 // shrink, *it)[0] for it in ((10, 6), (2000, 22.6), (2000, 6)))
        logs, row = [tree(X, method) for X in sets], {"method": method}
        for name, rows in (("root", -1), ("all rows", None)):
            times, _ = race(*(partial(hcpval.merge_pvalues, log, rows) for log in logs), rounds=7)
            row[f"{name}, separation 22.6"] = f"{times[1] / times[0]:.2f}×"
            row[f"{name}, separation 6"] = f"{times[2] / times[0]:.2f}×"
        yield row


def wide(shrink: int) -> Rows:
    """All rows at n = 200 with one worker: p = 20,000 against p = 200, less one Gram matrix"""
    for method, metric in (*((it, "euclidean") for it in MAIN), ("average", "correlation")):
        narrow, broad = (blobs(200 // min(shrink, 4), p // shrink, 0)[0] for p in (200, 20_000))
        jobs = (
            partial(hcpval.merge_pvalues, tree(X, method, metric=metric)) for X in (narrow, broad)
        )
        (few, many, gram), _ = race(*jobs, partial(np.matmul, broad, broad.T))
        row = {"method": method, "metric": metric, "p = 200": f"{few:.2f} s"}
        yield row | {"p = 20,000": f"{many:.2f} s", "ratio": f"{(many - gram) / few:.2f}×"}


def temperatures(shrink: int) -> Rows:
    """Time with the default tau, and with "local", over time with "auto"; two workers"""
    for tau, method in itertools.product(("robust", "local"), MAIN):
        row = {"tau": tau, "method": method}
        for name, n, work in (
            ("tree, n = 100", 100, None),
            ("all rows, n = 100", 100, partial(hcpval.merge_pvalues, n_jobs=2)),
            ("tree, n = 2,000", 2000, None),
            ("root, n = 2,000", 2000, partial(hcpval.merge_pvalues, rows=-1, n_jobs=2)),
            ("estimate, n = 2,000", 2000, partial(hcpval.estimate_n_clusters, n_jobs=2)),
        ):
            X = data(max(n // shrink, 30))
            jobs = [partial(tree, X, method, tau=it) for it in ("auto", tau)]
            times, _ = race(*(jobs if work is None else [partial(work, job()) for job in jobs]))
            row[name] = f"{times[1] / times[0]:.1f}×"
        yield row


def any_tree(shrink: int) -> Rows:
    """significant_clusters on a Ward tree that is given, two workers"""
    for n in (200, 1000, 10_000, 100_000):
        X = data(max(n // shrink, 30))
        (whole,), (found,) = race(
            partial(hcpval.significant_clusters, X, rng=0, n_jobs=2), rounds=1
        )
        job = partial(hcpval.significant_clusters, X, found.linkage, rng=0, n_jobs=2)
        times, _ = race(job, *[peer(X, "ward")] * (n <= 10_000))
        row = {"n": f"{n:,}", "K": found.n_clusters, "time": f"{times[0]:.2f} s"}
        row["against SciPy's linkage"] = f"{times[0] / times[1]:.1f}×" if n <= 10_000 else "-"
        yield row | {"memory": f"{peak(job) / 1e6:.0f} MB", "with Z=None": f"{whole:.2f} s"}


def tree_shapes(shrink: int) -> Rows:
    """null="unimodal" on a given tree: 20 features, and three clusters 8 apart"""
    trees = {
        "Ward's": lambda X: ordinary.ward(X, lambda: None),
        "balanced": lambda X: np.arange(2 * len(X) - 2).reshape(-1, 2),
        **{
            f"a chain of runs of {it}": lambda X, it=it: chain_of(len(X), it) for it in (3, 30, 300)
        },
    }
    sets = [blobs(n // shrink, 20, 8)[0] for n in (10_000, 100_000)]
    for name, build in trees.items():
        search = partial(hcpval.significant_clusters, null="unimodal", rng=0, n_jobs=2)
        (small, large), found = race(*(partial(search, X, build(X)) for X in sets), rounds=2)
        row = {"tree": name, "n = 10,000": f"{small:.1f} s", "n = 100,000": f"{large:.1f} s"}
        yield row | {"ratio": f"{large / small:.1f}", "K": found[1].n_clusters}


def _million(n: int) -> np.ndarray:
    X = blobs(n, 30, 8)[0]
    X[-n // 1000 :, 5] += 10
    return X


def _time_peer(name: str, n: int, results: object) -> None:
    X, rng = _million(n), np.random.default_rng(0)
    if name == "one mixture, told K":
        cluster = GaussianMixture(4, random_state=0).fit_predict
    else:
        cluster = partial(getattr(peers, name), rng=rng)
    cluster(X[:: n // 2000])  # compile
    results.put(None)
    (seconds,), (labels,) = race(partial(cluster, X), rounds=1)
    results.put((seconds, labels))


def million(shrink: int) -> Rows:
    """30 features: three clusters 8 apart, and 0.1% of the rows 10 away. A peer gets 90 s"""

    def line(name: str, n: int, seconds: float, labels: np.ndarray, most: str = "") -> dict:
        small = np.bincount(labels[-n // 1000 :] + 1).argmax() - 1
        is_found = small >= 0 and abs(np.count_nonzero(labels == small) * 1000 / n - 1) < 0.1
        row = {"method": name, "n": f"{n:,}", "time": f"{seconds:.1f} s", "memory": most}
        return row | {"K": len(set(labels) - {-1}), "small group found": is_found}

    for n in (100_000 // shrink, 300_000 // shrink, 1_000_000 // shrink):
        X = _million(n)
        given = np.where(np.arange(n) < n - n // 1000, np.arange(n) * 3 // n, 3) * 16
        given += (X[:, 10:14] > 0) @ [1, 2, 4, 8]
        for name, labels in (("hcpval, no tree", None), ("hcpval, 64 labels", given)):
            job = partial(hcpval.significant_clusters, X, labels=labels, null="unimodal", rng=0)
            (seconds,), (found,) = race(job, rounds=1)
            yield line(name, n, seconds, found.labels, f"{peak(job) / 1e6:.0f} MB")
    context = multiprocessing.get_context("spawn")
    for name in ("one mixture, told K", "isosplit", "hdbscan"):
        process = context.Process(target=_time_peer, args=(name, n, results := context.Queue()))
        process.start()
        results.get(timeout=300)
        try:
            yield line(name, n, *results.get(timeout=90))
        except queue.Empty:
            yield {"method": name, "n": f"{n:,}", "time": "over 90 s"}
        process.kill()


def features(shrink: int) -> Rows:
    """compare_features: 2,000 features at n = 200, two workers"""
    for method in MAIN:
        X = blobs(200 // min(shrink, 4), 2000 // shrink**2, 22.6, k=2)[0]
        log, row = tree(X, method), {"method": method}
        for name, covariance in (("estimated", "auto"), ("known", 1.0)):
            job = partial(hcpval.compare_features, log, 2, covariance=covariance, n_jobs=2)
            (ours,), (found,) = race(job, rounds=1)
            row[name] = f"{ours:.1f} s"
            row[f"evaluations, {name}"] = evaluations(found)
        yield row


def peaks(shrink: int) -> Rows:
    """Peak memory at n = 3,000 with Ward, in condensed matrices"""
    X = data(3000 // shrink)
    log, stability = tree(X), partial(hcpval.cluster_stability, X, "ward", n_runs=3, rng=0)
    jobs = {
        "estimate": partial(hcpval.estimate_n_clusters, log),
        "top 12 merges": partial(hcpval.merge_pvalues, log, slice(-12, None)),
        "stability": stability,
        "stability at a given K": partial(stability, n_clusters=3),
    }
    for name, job in jobs.items():
        found = {f"n_jobs={it}": memory(partial(job, n_jobs=it), len(X)) for it in (1, 2, 3)}
        yield {"call": name} | found


def shares(shrink: int) -> Rows:
    """Where one worker's time goes: all rows at n = 1,000, and the estimate at n = 10,000"""
    jobs = [(hcpval.merge_pvalues, method, 1000) for method in (*MAIN, "single")]
    for work, method, n in (*jobs, (hcpval.estimate_n_clusters, "ward", 10_000)):
        log, profile = tree(data(n // shrink), method), cProfile.Profile()
        tests = getattr(found := profile.runcall(work, log, n_jobs=1), "tests", found)
        parts = dict.fromkeys(("lane_replay", "node_replay", "other kernels", "Python"), 0.0)
        for (file, _, _), (_, _, own, *_) in pstats.Stats(profile).stats.items():
            name = Path(file).stem if "_kernels" in file else "Python"
            parts[name if name in parts else "other kernels"] += own
        sizes, n = log.sizes[tests.row], len(log.data)
        pairs = np.where(sizes > n // 2, n * (n - 1) // 2, sizes * n - sizes * (sizes + 1) // 2)
        visits = pairs @ [answer.n_evaluations for answer in tests._answers]
        total, scipy = sum(parts.values()), race(peer(log.data, method))[0][0]
        row = {"job": f"{work.__name__}, {method}", "time": f"{total:.1f} s"}
        row |= {name: f"{it / total:.0%}" for name, it in parts.items()}
        row["matrices replayed"] = f"{visits / (n * (n - 1) / 2):,.0f}"
        row["ns a pair"] = f"{1e9 * (parts['lane_replay'] + parts['node_replay']) / visits:.1f}"
        yield row | {"SciPy's ns a pair": f"{1e9 * scipy / (n * (n - 1) / 2):.0f}"}


def workers(shrink: int) -> Rows:
    """Speed-up from n_jobs=1 to n_jobs=2"""
    for method in MAIN:
        small, big = (tree(data(n // shrink), method) for n in (1000, 2000))
        jobs = {
            "all rows, n = 1,000": partial(hcpval.merge_pvalues, small),
            "root, n = 2,000": partial(hcpval.merge_pvalues, big, -1),
            "estimate, n = 2,000": partial(hcpval.estimate_n_clusters, big),
        }
        row = {"method": method}
        for name, job in jobs.items():
            times, _ = race(partial(job, n_jobs=1), partial(job, n_jobs=2), rounds=7)
            row[name] = f"{times[0] / times[1]:.2f}×"
        yield row


if __name__ == "__main__":
    every = trees, root, estimate, every_row, large, growth, direct, width, wide, temperatures
    every += any_tree, tree_shapes, million, features, peaks, shares, workers
    sections = {section.__name__: section for section in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--shrink", type=int, default=1, help="divide n by this, for a trial run")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", hcpval.AssumptionWarning)  # about tiny clusters, and the F test
    for name, tau in (("ward", "robust"), ("minimax", "robust"), ("ward", "local")):  # compile
        hcpval.merge_pvalues(tree(data(100), name, tau=tau))
    hcpval.significant_clusters(data(60), labels=np.arange(60) // 5)
    for name in arguments.sections or sections:
        print_table(sections[name].__doc__, sections[name](arguments.shrink))
