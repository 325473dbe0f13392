"""A damaged cache costs one recompilation, after which the cache works again."""

import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from hcpval._kernels import jit
from tests.support.compiling import one_at_a_time

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def zero_the_machine_code(content):
    """Leave the file a valid pickle, as a bad sector in its longest string would."""
    start = len(content) // 8
    return content[:start] + bytes(200) + content[start + 200 :]


DAMAGE = {
    "emptied": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(0).bytes(len(content)),
    "another pickle": lambda content: b"\x80\x04K\x07.",
    "partly zeroed": zero_the_machine_code,
}


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Return a function that defines one kernel afresh, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def define():
        def halve(x):
            return x / 2

        return jit.hot(halve)

    return define


def is_loaded_from_cache(kernel, x):
    assert kernel(x) == x / 2
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(new_kernel, tmp_path, suffix, damage):
    assert not is_loaded_from_cache(new_kernel(), 3.0)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert not is_loaded_from_cache(new_kernel(), 3.0)
    assert is_loaded_from_cache(new_kernel(), 3.0)


def test_code_for_another_signature_is_never_run(new_kernel, tmp_path):
    kernel = new_kernel()
    kernel(3), kernel(3.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not is_loaded_from_cache(new_kernel(), 3.5)
    assert is_loaded_from_cache(new_kernel(), 3.5)
    assert is_loaded_from_cache(new_kernel(), 3)


def test_of_two_workers_that_need_a_kernel_at_once_only_one_compiles_it(tmp_path):
    stored = []

    def load_or_compile(kernel, signature):
        if not stored:
            time.sleep(0.1)
            stored.append(signature)

    kernel, locked = SimpleNamespace(py_func=jit.hot), one_at_a_time(load_or_compile, tmp_path)
    with ThreadPoolExecutor(2) as workers:
        list(workers.map(locked, [kernel] * 2, ["float64"] * 2))
    assert stored == ["float64"]
