"""Compile half of the kernels for trees in a second process, while this one compiles the rest.

numba compiles one function at a time, so only another process can use another core. That process
leaves its code in the cache on disk. If it fails, its kernels are compiled when they are needed.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import numba
import numpy as np

from . import compiling
from .quadrature import integration, nodes, null_density
from .replay import euclidean, lane_replay, slots
from .replay.background import NO_BACKGROUND
from .separation import valley
from .vector import sums

#: What the second process runs. To save time it collects no garbage, even at its end, and it skips
#: the package's ``__init__``, which imports far more than it needs.
_PROGRAM = """
import gc, os, sys
gc.disable()
sys.path[:] = sys.argv[1:]
from importlib.util import find_spec, module_from_spec
sys.modules["hcpval"] = module_from_spec(find_spec("hcpval"))
from hcpval._kernels import ahead
for kernel, signature in ahead.signatures().items():
    kernel.compile(signature)
os._exit(0)
"""

#: These are needed before the second process ends. It compiles them first, so none is waited for.
_EARLY = {euclidean.fill_squares, sums}


def signatures() -> dict[Any, tuple[Any, ...]]:
    """Return the kernels of the second process, with the types that they will be called with."""
    ints, (vector, matrix, cube) = np.empty(1, np.int64), (np.empty([1] * k) for k in (1, 2, 3))
    plan, curve = slots.Plan(0, 0, 0.0, ints, 0.0, 0.0), null_density.Curve(0, 0.0, 0.0, 0.0)
    geometry = euclidean.Geometry(vector, vector, cube, vector, True)
    panels, lanes = integration.Work(cube, matrix, matrix, vector), lane_replay.allocate(2)
    examples = {
        euclidean.fill_squares: (matrix, 0, vector),
        sums: (vector,),
        lane_replay.run: (geometry, matrix, plan, vector, NO_BACKGROUND, lanes, None, matrix),
        euclidean.fill_pairs: (geometry, 0, matrix, matrix, matrix),
        integration.write_table: (curve, vector, vector, vector, 0.0, panels, matrix),
        nodes.write_nodes: (vector, matrix, 0.0, 0, vector, vector, ints, vector),
        nodes.write_probes: (vector, matrix, 0.0, vector),
        null_density.log_density: (curve, 0.0),
        null_density.write_coefficients: (curve, vector, matrix),
        valley.deepest: (vector, 0.0, 0.0, 0),
    }
    return {kernel: tuple(map(numba.typeof, it)) for kernel, it in examples.items()}


@cache
def start() -> None:
    """Start the second process, unless any program has already done so for this cache."""
    kernel: Any = lane_replay.run
    # In a frozen or embedded program, the executable would be that whole program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if (
        numba.config.DISABLE_JIT
        or not (is_python and kernel.stats.cache_path)
        or joblib.cpu_count() == 1
    ):
        return
    with suppress(OSError):
        name = f"{kernel.__qualname__}.{sys.implementation.cache_tag}.started"
        Path(kernel.stats.cache_path, name).touch(exist_ok=False)
        process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "NUMBA_CACHE_DIR": numba.config.CACHE_DIR},
        )
        atexit.register(process.wait)
        atexit.register(process.kill)
        compiling.awaited.update(dict.fromkeys(signatures().keys() - _EARLY, process))
