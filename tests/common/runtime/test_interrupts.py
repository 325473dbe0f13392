"""Ctrl-C stops the workers."""

import gc
import signal
import sys
import threading
from types import SimpleNamespace

import numba
import pytest

import hcpval
from hcpval._kernels import jit
from hcpval._randomized.precise import metrics
from hcpval._randomized.weight import choice
from hcpval._randomized.weight.evaluators import EVALUATORS
from hcpval._randomized.weight.spaces import MetricSpace
from hcpval._review.rotation import RotationTest
from tests.support.cases import blobs, tree

X = blobs(24, 3, 6)[0]


@pytest.fixture(autouse=True)
def default_handler():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.collect()
    gc.disable()  # Python drops an interrupt that lands in a finaliser
    yield
    gc.enable()
    signal.signal(signal.SIGINT, previous)


def press_ctrl_c():
    if hasattr(signal, "pthread_kill"):  # this also wakes a main thread that waits on a lock
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)


def calls_after_ctrl_c(job, owner, name, monkeypatch):
    """Interrupt ``job`` in a worker's first call of a function; count the calls that follow.

    Workers are held in that call until the job has ended, so at most one call can slip through.
    """
    function, late, first = getattr(owner, name), [], threading.Lock()
    ended, before = threading.Event(), set(threading.enumerate())

    def interrupting(*arguments):
        if ended.is_set():
            late.append(1)
        elif threading.current_thread() is not threading.main_thread():
            if first.acquire(blocking=False):
                press_ctrl_c()
            assert ended.wait(60)
        return function(*arguments)

    monkeypatch.setattr(owner, name, interrupting)
    with pytest.raises(KeyboardInterrupt):
        job()
    ended.set()
    for thread in set(threading.enumerate()) - before:
        if thread.is_alive():
            thread.join(60)
    return len(late)


def manhattan(u, v):
    return abs(u - v).sum()


JOBS = {
    "merges": lambda log: hcpval.merge_pvalues(log, [-1, -2], n_jobs=2),
    "pairs": lambda log: hcpval.compare_clusters(log, 3, n_jobs=2),
    "features": lambda log: hcpval.compare_features(log, 3, n_jobs=2),
    "runs": lambda log: hcpval.cluster_stability(X, "average", manhattan, rng=0, n_jobs=2),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_worker_abandons_the_path_that_it_is_on(job, monkeypatch):
    log = tree(X, "average", metric=manhattan)
    assert calls_after_ctrl_c(lambda: JOBS[job](log), MetricSpace, "_fill", monkeypatch) <= 1


def test_mpmath_is_abandoned_within_a_row_of_distances(monkeypatch):
    log, functions = tree(X, "average"), SimpleNamespace(euclidean=metrics._METRICS["euclidean"])
    monkeypatch.setitem(metrics._METRICS, "euclidean", lambda u, v: functions.euclidean(u, v))

    def job():
        hcpval.merge_pvalues(log, [-1, -2], dps=30, n_jobs=2)

    assert calls_after_ctrl_c(job, functions, "euclidean", monkeypatch) < len(X)


@pytest.mark.skipif(sys.platform == "win32", reason="the wait for a held worker is not woken")
def test_no_more_frames_are_drawn(monkeypatch):
    def job():
        hcpval.significant_clusters(blobs(60, 2, 9)[0], n_resamples=10**6, n_jobs=2)

    assert calls_after_ctrl_c(job, RotationTest, "_measure", monkeypatch) <= 1


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("rows", [-1, None])
@pytest.mark.parametrize("kernel", [choice.NODES, choice.LANES])
def test_ctrl_c_stops_the_workers(n_jobs, rows, kernel, monkeypatch):
    monkeypatch.setattr(choice, "_FEWEST_FOR_LANES", 999 if kernel == choice.NODES else 100)
    log, calls, follow = tree(blobs(700, 10, 6)[0], "complete"), [], EVALUATORS[kernel]
    before = set(threading.enumerate())

    def interrupting(*arguments):
        calls.append(len(arguments[2]))
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return follow(*arguments)

    monkeypatch.setitem(EVALUATORS, kernel, interrupting)
    with pytest.raises(KeyboardInterrupt):
        hcpval.merge_pvalues(log, rows, n_jobs=n_jobs)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
    assert sum(calls) < (60 if rows == -1 else 2000)  # of over 100, and of over 20,000


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("where", ["_raw_object_cache_notify", "run_pass"])
def test_ctrl_c_while_compiling_is_a_keyboard_interrupt(where, tmp_path, monkeypatch):
    def interrupt(frame, kind, _):
        if kind == "call" and frame.f_code.co_name == where:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel = jit.hot(lambda x: 2 * x)
    sys.setprofile(interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            kernel(2.0)
    finally:
        sys.setprofile(None)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert kernel(2.0) == 4
