"""Workers change no digit, and long work shows a bar."""

import sys
import time
from functools import cache
from types import SimpleNamespace

import joblib
import pytest
from dask.distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_array_equal

import hcpval
from hcpval._common.runtime import monitor, workers
from tests.support.cases import blobs, consensus_digits, tree

X = blobs(60, 3, 6)[0]


def digits(**options):
    log = tree(X)
    stability = hcpval.cluster_stability(X, "ward", n_runs=12, rng=0, **options)
    return [
        hcpval.merge_pvalues(log, **options).log_pvalue,
        hcpval.compare_clusters(log, 4, **options).log_pvalue,
        hcpval.estimate_n_clusters(log, **options).tests.log_pvalue,
        hcpval.compare_features(log, 3, **options).ci_low,
        stability.estimates,
        stability.cooccurrence,
    ]


serial_digits = cache(digits)


def assert_all_equal(first, second):
    for a, b in zip(first, second, strict=True):
        assert_array_equal(a, b)


@pytest.mark.parametrize("n_jobs", [2, 3, -1])
def test_threads(n_jobs):
    assert_all_equal(digits(n_jobs=n_jobs), serial_digits())


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ward", "minimax"])
def test_threads_that_share_one_path(method):
    log = tree(blobs(700, 3, 6)[0], method)
    one, two = (hcpval.merge_pvalues(log, [-1, -3], n_jobs=it) for it in (1, 2))
    assert_all_equal([one.log_pvalue, one.error], [two.log_pvalue, two.error])


@pytest.mark.slow
def test_processes():
    expected = serial_digits()
    with joblib.parallel_config(backend="loky"):
        assert_all_equal(digits(n_jobs=2), expected)


@pytest.mark.slow
def test_a_dask_cluster():
    expected, log = serial_digits(), tree(X)
    pooled = consensus_digits()
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert_all_equal(digits(), expected)
        assert_all_equal([consensus_digits(n_jobs=2)], [pooled])
        for work in (
            lambda: hcpval.merge_pvalues(log),
            lambda: hcpval.cluster_stability(X, "ward", rng=0),
        ):
            with get_task_stream() as stream:
                work()
            assert len({task["worker"] for task in stream.data}) == 2
        assert [workers.count_workers(it) for it in (None, 1, 2, 9, -1, -2)] == [2, 1, 2, 2, 2, 1]
        with get_task_stream() as stream:
            hcpval.merge_pvalues(log, n_jobs=1)
        assert not stream.data


def nap(_):
    start = time.time()
    time.sleep(0.05)
    return start, time.time()


def test_under_dask_no_more_than_n_jobs_tasks_run_at_once():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "protocol": "tcp://",
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=6, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        naps = list(workers.spread(nap, range(18), workers.count_workers(2)))
    assert max(sum(start <= at < end for start, end in naps) for at, _ in naps) <= 2


@pytest.mark.parametrize("backend", [{}, {"backend": "threading"}, {"backend": "loky"}])
def test_a_configured_n_jobs_counts_unless_one_is_given(backend):
    with joblib.parallel_config(n_jobs=3, **backend):
        assert [workers.count_workers(it) for it in (None, 1, 2)] == [3, 1, 2]
    assert workers.count_workers(None) == 1


@pytest.mark.parametrize(
    ("progress", "terminal", "patience", "shown"),
    [
        (True, False, 1e9, True),
        (False, True, 0, False),
        (None, True, 0, True),
        (None, False, 0, False),
        (None, True, 1e9, False),
    ],
)
def test_the_bar(progress, terminal, patience, shown, capsys, monkeypatch):
    monkeypatch.setattr(monitor, "_PATIENCE", patience)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    hcpval.merge_pvalues(tree(X), progress=progress)
    assert ("59/59" in capsys.readouterr().err) == shown


@pytest.mark.parametrize("progress", [None, True])
@pytest.mark.parametrize("exists", [True, False])
def test_a_stand_in_for_stderr_will_do(progress, exists, monkeypatch):
    written = []
    stream = SimpleNamespace(write=written.append, flush=lambda: None)
    monkeypatch.setattr(monitor, "_PATIENCE", 0)
    monkeypatch.setattr(sys, "stderr", stream if exists else None)
    assert len(hcpval.merge_pvalues(tree(X), progress=progress)) == 59
    assert bool(written) == bool(progress and exists)
