"""Decorators that compile a kernel with numba, each with the options for one kind of code.

Compiled code is cached on disk under a digest of this whole folder. With ``NUMBA_DISABLE_JIT=1``
the decorators leave the kernels as Python functions, which is how their coverage is measured.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .cache import protect
from .compiling import guarded
from .linking import ForLinking, Lean, pair

Function = TypeVar("Function", bound=Callable[..., Any])


def _fingerprint() -> str:
    """Return a digest of the source of every kernel."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()


_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def _for_kernels(function: Function, **options: Any) -> Function:
    # A cached kernel holds the code of all that it calls, but numba checks only the kernel's own
    # file, and pip leaves old caches behind. numba names its files after `__qualname__`, so with
    # the digest there, code compiled from any other sources is never even opened.
    function.__qualname__ += f"_{_FINGERPRINT}"
    compile_it = numba.njit(
        pipeline_class=ForLinking, no_cpython_wrapper=True, **_COMMON, **options
    )
    return cast(Function, compile_it(function))


def _for_python(twin: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return twin
    try:
        kernel = numba.njit(cache=True, pipeline_class=Lean, **_COMMON, **options)(
            interpreted(twin)
        )
    except (RuntimeError, OSError):
        # Neither the package's folder nor the user's cache is writable.
        kernel = numba.njit(pipeline_class=Lean, **_COMMON, **options)(interpreted(twin))
    kernel.compile = guarded(kernel)
    protect(kernel)
    pair(kernel, twin)
    return cast(Function, kernel)


def hot(function: Function) -> Function:
    """Compile a loop that allocates nothing and never meets an infinity or a NaN.

    Python may call it, and so may other kernels, which get it as an `inner` one.
    Fast math lets sums vectorise. Reference counting is off because each array view would
    otherwise cost two atomic operations, on counters that all threads share. Calls are inlined,
    since passing a tuple of arrays costs as much as a short loop.
    """
    return _for_python(inner(function), fastmath=True, nogil=True)


def inner(function: Function) -> Function:
    """Compile as `hot`, for calls from other kernels only. A call from Python would crash."""
    return _for_kernels(function, fastmath=True, forceinline=True)


def strict(function: Function) -> Function:
    """Compile with IEEE arithmetic, for code that handles infinities. It may not allocate.

    It keeps the GIL: these calls are shorter than the wait to get it back.
    """
    return _for_python(strict_inner(function), fastmath=False)


def strict_inner(function: Function) -> Function:
    """Compile as `strict`, for calls from other kernels only, which takes less time."""
    return _for_kernels(function, fastmath=False)


def interpreted(function: Function) -> Function:
    """Return a kernel's Python source, which also runs on arrays of mpmath numbers."""
    return cast(Function, getattr(function, "py_func", function))
