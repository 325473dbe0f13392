"""A second process compiles some of the kernels for the first."""

import subprocess
import sys
import threading
from unittest import mock

import numba
import pytest

import hcpval
from hcpval._kernels import ahead, compiling, jit
from tests.support.cases import blobs

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def popen(tmp_path, monkeypatch):
    """Return a stand-in for ``Popen``, on two cores and with a cache that nobody has used."""
    monkeypatch.setattr(ahead.lane_replay.run._cache, "_cache_path", str(tmp_path))
    monkeypatch.setattr(ahead, "subprocess", mock.Mock())
    monkeypatch.setattr(ahead, "atexit", mock.Mock())
    monkeypatch.setattr(ahead.joblib, "cpu_count", lambda: 2)
    monkeypatch.setattr(compiling, "awaited", {})
    return ahead.subprocess.Popen


def test_the_signatures_are_those_that_the_tests_of_a_tree_use():
    log = hcpval.randomized_linkage(blobs(120, 3, 8)[0], "ward", rng=0)[1]
    hcpval.merge_pvalues(log)
    hcpval.estimate_n_clusters(log)
    for kernel, signature in ahead.signatures().items():
        assert signature in kernel.signatures, kernel


def test_one_program_starts_the_process_for_each_cache_and_ends_it_with_itself(popen):
    ahead.start.__wrapped__()
    ahead.start.__wrapped__()
    assert popen.call_count == 1
    assert compiling.awaited == dict.fromkeys([*ahead.signatures()][2:], popen.return_value)
    ahead.atexit.register.assert_called_with(popen.return_value.kill)


@pytest.mark.slow
def test_the_program_of_the_process_runs(popen, tmp_path):
    ahead.start.__wrapped__()
    subprocess.run(
        *popen.call_args.args, env=popen.call_args.kwargs["env"], check=True, cwd=tmp_path
    )


@pytest.mark.parametrize(("executable", "cores"), [("qgis.exe", 2), (None, 2), ("python", 1)])
def test_nothing_starts_without_python_or_a_second_core(popen, monkeypatch, executable, cores):
    monkeypatch.setattr(sys, "executable", executable)
    monkeypatch.setattr(ahead.joblib, "cpu_count", lambda: cores)
    ahead.start.__wrapped__()
    assert not popen.called


def test_a_process_that_cannot_start_is_no_error(popen):
    popen.side_effect = PermissionError
    ahead.start.__wrapped__()
    assert popen.called
    assert not compiling.awaited


def test_a_kernel_waits_says_why_and_is_compiled_if_the_process_fails(
    tmp_path, monkeypatch, capsys
):
    def double(x):
        return 2 * x

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_first_notice", threading.Lock())
    monkeypatch.setattr(compiling, "_spent", [-99.0])
    kernel, process = jit.hot(double), mock.Mock(**{"poll.return_value": None})
    monkeypatch.setitem(compiling.awaited, kernel, process)
    assert kernel(2.0) == 4
    assert process.wait.called
    assert "compiling" in capsys.readouterr().err
