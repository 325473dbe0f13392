"""What importing and running the package needs."""

import subprocess
import sys
from pathlib import Path

import numba
import pytest

import hcpval
from hcpval._kernels import jit

WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "sklearn", "hypothesis", "dask", "seaborn"]))
import hcpval
assert "matplotlib" not in sys.modules
tests = hcpval.merge_pvalues(hcpval.randomized_linkage([[0], [1], [5]], rng=0)[1])
hcpval.plot_dendrogram(tests)
for code in ("tests.to_frame()", "hcpval.estimator", "import hcpval.testing"):
    try:
        exec(code)
    except ImportError as error:
        print(error)
"""


def test_extras_are_optional_and_named_when_missing():
    folder = Path(hcpval.__file__).parents[1]
    lines = subprocess.check_output([sys.executable, "-c", WITHOUT_EXTRAS], cwd=folder, text=True)
    for line, extra in zip(lines.splitlines(), ("pandas", "sklearn", "testing"), strict=True):
        assert f"hcpval[{extra}]" in line


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError("read-only file system")

    def double(x):
        return 2 * x

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # numba's probe of each cache folder
    kernel = jit.hot(double)
    assert kernel(2.0) == 4
    assert kernel.stats.cache_path is None
