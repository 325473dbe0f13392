"""Code compiled from other sources is never run."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import hcpval
from hcpval._kernels import jit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

#: A kernel in one file that calls a kernel in another.
CALLEE = "from .jit import hot\n@hot\ndef factor(): return {}\n"
CALLER = (
    "from .jit import hot\nfrom .callee import factor\n@hot\ndef scale(x): return factor() * x\n"
)
CALL = "from hcpval._kernels.caller import scale; print(scale(1), len(scale.stats.cache_hits))"


@pytest.fixture
def kernels(tmp_path):
    """Return a copy of the folder of kernels, in a package that holds nothing else."""
    source, copy = Path(jit.__file__).parent, tmp_path / "hcpval" / "_kernels"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy.parent / "__init__.py").touch()
    return copy


def value_and_cache_hits(kernels, factor):
    (kernels / "callee.py").write_text(CALLEE.format(factor), encoding="utf-8")
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", CALL]
    return [*map(int, subprocess.check_output(command, cwd=kernels.parents[1], env=env).split())]


@pytest.mark.slow
def test_a_change_in_a_callee_reaches_its_callers(kernels):
    (kernels / "caller.py").write_text(CALLER, encoding="utf-8")
    source, digest = (kernels / "jit.py").read_text("utf-8"), "function.__qualname__ +="
    assert digest in source
    # The first release left a cache whose names have no digest.
    (kernels / "jit.py").write_text(source.replace(digest, f"# {digest}"), encoding="utf-8")
    assert value_and_cache_hits(kernels, 2) == [2, 0]
    (kernels / "jit.py").write_text(source, encoding="utf-8")
    assert value_and_cache_hits(kernels, 3) == [3, 0]
    assert value_and_cache_hits(kernels, 3) == [3, 1]
    assert value_and_cache_hits(kernels, 2) == [2, 0]


def test_every_kernel_file_counts(kernels, monkeypatch):
    monkeypatch.setattr(jit, "__file__", str(kernels / "jit.py"))
    seen = [jit._fingerprint()]
    for path in kernels.rglob("*.py"):
        path.write_bytes(path.read_bytes() + b"#")
        seen.append(jit._fingerprint())
    assert seen[0] == jit._FINGERPRINT
    assert len(set(seen)) == len(seen) > 10


def test_every_kernel_lives_where_the_fingerprint_looks():
    modules = pkgutil.walk_packages(hcpval.__path__, "hcpval.")
    values = [
        it for module in modules for it in vars(importlib.import_module(module.name)).values()
    ]
    functions = [it.py_func for it in values if numba.extending.is_jitted(it)]
    assert len(functions) > 30
    for function in functions:
        assert function.__module__.startswith("hcpval._kernels.")
        assert function.__qualname__.endswith(jit._FINGERPRINT)
