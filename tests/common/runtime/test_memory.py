"""A job that cannot fit is refused at once, and one that can stays within what it claimed."""

import subprocess
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from numpy.testing import assert_array_equal

import hcpval
from hcpval._common.numerics import distances
from hcpval._common.runtime import memory
from hcpval._randomized.engine import scheduling
from hcpval._randomized.weight import choice, path_weight
from tests.support.cases import blobs, tree

N = 1500
X = blobs(N, 3, 9)[0]
MATRIX = memory.condensed(N)


@pytest.fixture
def leave(monkeypatch):
    """Return a function that leaves a given number of condensed matrices of memory free."""
    for name in ("_TRIFLE", "_RESERVE", "_PER_THREAD"):
        monkeypatch.setattr(memory, name, 0)
    return lambda matrices: monkeypatch.setattr(memory, "available", lambda: matrices * MATRIX)


JOBS = {
    "tree": lambda log: tree(X),
    "minimax": lambda log: tree(X, "minimax"),
    "stored tree": lambda log: hcpval.MergeLog.from_linkage(X, log.linkage, "ward", tau="robust"),
    "root": lambda log: hcpval.merge_pvalues(log, -1),
    "estimate": hcpval.estimate_n_clusters,
    "feature": lambda log: hcpval.compare_features(log, 3, features=[0]),
    "stability": lambda log: hcpval.cluster_stability(X, "ward", n_runs=2, rng=0),
    "stability at a given K": lambda log: hcpval.cluster_stability(X, n_runs=2, n_clusters=3),
}


def peak(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / MATRIX
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_a_job_is_refused_before_any_work_if_its_peak_would_not_fit(name, leave, monkeypatch):
    log = tree(X)
    monkeypatch.setattr(choice, "MOST_IN_LANES", 50_000)  # as small a share as at a large n
    JOBS[name](log)  # compile
    used = peak(lambda: JOBS[name](log))
    assert used <= {"feature": 5, "stability at a given K": 3}.get(name, 4)
    leave(0.93 * used)  # the rest is small arrays, for which there is a reserve
    monkeypatch.setattr(distances, "measure", None)
    monkeypatch.setattr(path_weight.PathWeight, "_find", None)
    with pytest.raises(MemoryError, match=r"needs about.*GB.*subsample.*significant_clusters"):
        JOBS[name](log)


def test_optimal_ordering_counts(leave):
    leave(5)
    with pytest.raises(MemoryError, match="optimal_ordering"):
        tree(X, optimal_ordering=True)


def test_fewer_workers_are_used_where_only_they_fit(leave, monkeypatch):
    log, counts, start = tree(X), [], scheduling.standing_threads
    monkeypatch.setattr(scheduling, "standing_threads", lambda n: counts.append(n) or start(n))
    roomy = hcpval.merge_pvalues(log, -1, n_jobs=4)
    leave(12)
    assert_array_equal(hcpval.merge_pvalues(log, -1, n_jobs=4).log_pvalue, roomy.log_pvalue)
    assert counts == [4, 2]
    assert [memory.fit_workers("", MATRIX, it * MATRIX, 4) for it in (1, 3, 11)] == [4, 3, 1]


def test_absurd_counts_get_a_message():
    with pytest.raises(ValueError, match="rows holds 9999999999, but Z has 11 rows"):
        hcpval.merge_pvalues(tree(X[:12]), range(10**10))
    with pytest.raises(MemoryError, match=r"n_runs=10,000,000,000.*fewer runs"):
        hcpval.cluster_stability(X[:12], n_runs=10**10)


def test_too_many_pairs_are_refused(leave):
    log = tree(X)
    leave(20)
    with pytest.raises(MemoryError, match=r"1,124,250 pairs.*fewer clusters"):
        hcpval.compare_clusters(log, N)


@pytest.mark.parametrize(
    ("line", "folder", "limit", "used", "shared"),
    [
        ("0::/a/b", "a", "memory.max", "anon", "shmem"),
        ("4:memory:/a", "memory/a", "memory.limit_in_bytes", "total_rss", "total_shmem"),
    ],
)
def test_a_containers_limit_is_read(line, folder, limit, used, shared, tmp_path):
    (tmp_path / folder / "b").mkdir(parents=True)
    (tmp_path / "own").write_text(f"3:cpu:/\n{line}\n")
    (tmp_path / folder / "b" / limit).write_text("max\n")
    (tmp_path / folder / limit).write_text("1000\n")
    (tmp_path / folder / "memory.stat").write_text(f"file 600\n{used} 300\n{shared} 150\n")
    assert list(memory._container(tmp_path / "own", tmp_path)) == [550]


def test_the_machines_free_memory_counts_and_not_its_total(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=9e9, available=5e5))
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(total=9e9, free=1e5))
    assert memory.available() == 6e5


def test_a_wrong_figure_can_be_overridden(monkeypatch):
    monkeypatch.setattr(memory, "_machine", lambda: [1e9])
    with pytest.raises(MemoryError, match="HCPVAL_MEMORY_GB"):
        memory.require("This", 3e9)
    for text, n_workers in (("4", 1), ("inf", 2)):
        monkeypatch.setenv("HCPVAL_MEMORY_GB", text)
        assert memory.fit_workers("This", 0, 3e9, 2) == n_workers
    for text in ("lots", "-1", "nan"):
        monkeypatch.setenv("HCPVAL_MEMORY_GB", text)
        with pytest.raises(ValueError, match=f"HCPVAL_MEMORY_GB must be.*{text}"):
            memory.require("This", 3e9)


UNDER_A_LIMIT = """
import resource, numpy as np, hcpval
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2 * 10**9,) * 2)
try:
    hcpval.randomized_linkage(np.random.default_rng(0).normal(size=(18_000, 2)))
except MemoryError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_real_limit_on_the_address_space_is_seen():
    folder = Path(hcpval.__file__).parents[1]
    printed = subprocess.check_output([sys.executable, "-c", UNDER_A_LIMIT], cwd=folder, text=True)
    assert "needs about 2.6 GB of memory, but only 1.8 GB" in printed


def test_a_containers_soft_limit_counts(tmp_path):
    (tmp_path / "own").write_text("0::/\n")
    for name, text in (("max", "max"), ("high", "700"), ("stat", "anon 200")):
        (tmp_path / f"memory.{name}").write_text(f"{text}\n")
    assert set(memory._container(tmp_path / "own", tmp_path)) == {500}


def test_a_swap_size_that_cannot_be_read_leaves_the_guard_on(monkeypatch):
    def refuse():
        raise RuntimeError("no performance counters")

    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=5e5))
    monkeypatch.setattr(psutil, "swap_memory", refuse)
    assert memory.available() == 5e5
