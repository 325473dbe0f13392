"""Refuse a job that cannot fit in memory before it starts, or give it fewer workers."""

import contextlib
import itertools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

#: A smaller need is granted without asking the system, in bytes.
_TRIFLE = 50e6
#: What is kept back for the compiler and for small arrays, and for each further thread.
_RESERVE, _PER_THREAD = 200e6, 100e6
#: The environment variable that replaces what the system says is available.
_OVERRIDE = "HCPVAL_MEMORY_GB"
_PROBE_ERRORS = OSError, ValueError, KeyError, RuntimeError, psutil.Error
#: For each version of control groups: its folder, its files of limits, and its statistics of use.
_CGROUP_1 = "memory", ["memory.limit_in_bytes"], ["total_rss", "total_shmem"]
_CGROUP_2 = "", ["memory.max", "memory.high"], ["anon", "shmem"]

SUBSAMPLE = (
    "Use a random subsample of the rows, or hcpval.significant_clusters, whose memory grows only "
    "in proportion to them."
)


def condensed(n: int) -> float:
    """Return the bytes of one condensed distance matrix."""
    return 4.0 * n * (n - 1)


def require(job: str, need: float, remedy: str = SUBSAMPLE) -> None:
    """Raise `MemoryError` unless ``need`` more bytes can be had."""
    fit_workers(job, 0.0, need, 1, remedy)


def fit_workers(
    job: str, shared: float, each: float, n_workers: int, remedy: str = SUBSAMPLE
) -> int:
    """Return the most workers, up to ``n_workers``, that fit. Raise `MemoryError` if none does."""
    if shared + each * n_workers < _TRIFLE:
        return n_workers
    free = available() - _RESERVE
    if shared + each > max(free, _TRIFLE):
        workers = " even with one worker" if n_workers > 1 else ""
        raise MemoryError(
            f"{job} needs about {(shared + each) / 1e9:,.1f} GB of memory{workers}, but only "
            f"{max(free, 0) / 1e9:,.1f} GB is available. {remedy} If that figure is wrong, set the "
            f"environment variable {_OVERRIDE} to the right one."
        )
    return int(min(n_workers, 1 + max(min(free, 1e30) - shared - each, 0) // (each + _PER_THREAD)))


def available() -> float:
    """Return the bytes that this process can still take, as far as the system tells."""
    if os.environ.get(_OVERRIDE):
        return _overridden(os.environ[_OVERRIDE])
    limits = [math.inf]
    for probe in (_machine, _address_space, _container):
        with contextlib.suppress(*_PROBE_ERRORS):
            limits.extend(probe())
    return min(limits)


def _overridden(text: str) -> float:
    with contextlib.suppress(ValueError):
        if float(text) > 0:
            return 1e9 * float(text)
    raise ValueError(f"{_OVERRIDE} must be a positive number of gigabytes or inf, got {text!r}.")


def _machine() -> Iterator[float]:
    swap = 0
    # Some containers and Windows setups cannot tell.
    with contextlib.suppress(*_PROBE_ERRORS):
        swap = psutil.swap_memory().free
    yield psutil.virtual_memory().available + swap


def _address_space() -> Iterator[float]:
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - taken


def _container(
    own: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> Iterator[float]:
    """Yield the room in each control group above this process, which psutil does not see.

    Its file cache counts as free, but not the shared memory in that, which cannot be dropped. Past
    ``memory.high`` a process is not killed, but slowed to a crawl.
    """
    for line in own.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        top, limits, used = _CGROUP_1 if controllers else _CGROUP_2
        inner = Path(name.lstrip("/"))
        for group, limit in itertools.product((inner, *inner.parents), limits):
            with contextlib.suppress(OSError, ValueError):  # there is no limit here
                folder = root / top / group
                fields = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield int((folder / limit).read_text()) - sum(int(fields.get(it, 0)) for it in used)
