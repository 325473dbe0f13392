"""What importing and running the package needs."""

import subprocess
import sys
import threading
from pathlib import Path

import numba
import pytest

import hcpval
from hcpval._kernels import compiling, jit

WITHOUT_EXTRAS = """
import sys
absent = "pandas sklearn hypothesis dask seaborn dendropy".split()
sys.modules.update(dict.fromkeys(absent))
import hcpval
assert "matplotlib" not in sys.modules
tests = hcpval.merge_pvalues(hcpval.randomized_linkage([[0], [1], [5]], rng=0)[1])
hcpval.plot_dendrogram(tests)
newick = hcpval.to_newick(tests)
assert sorted(hcpval.from_newick(newick).names) == ["0", "1", "2"]
nexus = "hcpval.from_newick('#NEXUS begin trees; tree t = ' + newick)"
for code in ("tests.to_frame()", "hcpval.estimator", "import hcpval.testing", nexus):
    try:
        exec(code)
    except ImportError as error:
        print(error)
"""


@pytest.mark.slow
def test_extras_are_optional_and_named_when_missing():
    folder = Path(hcpval.__file__).parents[1]
    lines = subprocess.check_output([sys.executable, "-c", WITHOUT_EXTRAS], cwd=folder, text=True)
    extras = "pandas", "sklearn", "testing", "newick"
    for line, extra in zip(lines.splitlines(), extras, strict=True):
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


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_full_disk_costs_only_the_cache(tmp_path, monkeypatch):
    def refuse(*args, **kwargs):
        raise OSError(28, "No space left on device")

    def double(x):
        return 2 * x

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", refuse)
    assert jit.hot(double)(2.0) == 4


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize(("terminal", "spent"), [(True, 0), (False, -99), (False, 2)])
def test_compiling_is_announced_once_and_loading_never(
    terminal, spent, tmp_path, monkeypatch, capsys
):
    def notices(*values):
        def double(x):
            return 2 * x

        monkeypatch.setattr(compiling, "_first_notice", threading.Lock())
        assert [*map(jit.hot(double), values)] == [2 * it for it in values]
        return capsys.readouterr().err.count("compiling")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(compiling, "_spent", [spent])
    assert [notices(1, 2.5), notices(1, 2.5)] == [spent >= 0, 0]


COMPILED = """
import gc, hcpval, numba, numpy as np
X = np.random.default_rng(0).normal(size=(60, 2))
hcpval.{}
kernels = [it for it in gc.get_objects() if issubclass(type(it), numba.core.registry.CPUDispatcher)]
used = {{it.py_func.__module__.rpartition(".")[2] for it in kernels if it.signatures}}
large = "node_replay lane_replay local_replay sampler ward_chain wilks valley nodes".split()
print(*sorted(used.intersection(large)))
"""


@pytest.mark.slow
@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (
            "estimate_n_clusters(hcpval.randomized_linkage(X, 'ward', rng=0)[1])",
            "node_replay nodes sampler valley",
        ),
        ("significant_clusters(X, null='unimodal', rng=0).gaussian_pvalue", "valley wilks"),
    ],
)
def test_a_call_compiles_only_what_it_uses(call, expected):
    folder = Path(hcpval.__file__).parents[1]
    printed = subprocess.check_output(
        [sys.executable, "-c", COMPILED.format(call)], cwd=folder, text=True
    )
    assert printed.strip() == expected
