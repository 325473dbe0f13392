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

#: A kernel in one file that calls a kernel in another. It prints a tail, and its cache hits.
TAIL = """
import numpy as np
from hcpval._kernels.quadrature import null_density, integration
x, curve = np.linspace(-1, 9, 11), null_density.Curve(null_density.LENGTH, 1.0, 0.0, 1.0)
print(integration.assess(curve, x, 0 * x, 1e-6)[0], len(integration._assess.stats.cache_hits))
"""


@pytest.fixture
def kernels(tmp_path):
    source = Path(hcpval.__file__).parent
    shutil.copytree(source, tmp_path / "hcpval", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "hcpval" / "_kernels"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def tail(kernels):
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", TAIL]
    return [*map(float, subprocess.check_output(command, cwd=kernels.parents[1], env=env).split())]


@pytest.mark.slow
def test_a_change_in_a_callee_reaches_its_callers(kernels):
    first_release = "    function.__qualname__ +=", "    # function.__qualname__ +="
    change = "(density.observed + 0.5 * x)", "(density.observed + 0.6 * x)"
    edit(kernels / "jit.py", *first_release)
    edit(kernels / "quadrature" / "null_density.py", *change)
    assert tail(kernels)[0] < -0.51
    edit(kernels / "jit.py", *first_release[::-1])
    edit(kernels / "quadrature" / "null_density.py", *change[::-1])
    assert tail(kernels) == pytest.approx([-0.5, 0])
    assert tail(kernels) == pytest.approx([-0.5, 1])
    edit(kernels / "quadrature" / "null_density.py", *change)
    assert tail(kernels)[0] < -0.51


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
