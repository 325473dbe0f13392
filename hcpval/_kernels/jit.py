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

Function = TypeVar("Function", bound=Callable[..., Any])


def _fingerprint() -> str:
    """Return a digest of the source of every kernel."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    # A cached kernel holds the code of all that it calls, but numba checks only the kernel's own
    # file, and pip leaves old caches behind. numba names its files after `__qualname__`, so with
    # the digest there, code compiled from any other sources is never even opened.
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        kernel = numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):
        # Neither the package's folder nor the user's cache is writable.
        kernel = numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:
        kernel.compile = guarded(kernel.compile)
        protect(kernel)
    return cast(Function, kernel)


def hot(function: Function) -> Function:
    """Compile a loop that allocates nothing and never meets an infinity or a NaN.

    Fast math lets sums vectorise. Reference counting is off because each array view would
    otherwise cost two atomic operations, on counters that all threads share. Calls are inlined,
    since passing a tuple of arrays costs as much as a short loop.
    """
    return _compile(function, fastmath=True, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """Compile as `hot`, for calls from other kernels only. A call from Python would crash.

    Unpacking Python's arguments takes as long to compile as a short kernel does.
    """
    return _compile(function, fastmath=True, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def part(function: Function) -> Function:
    """Mark a long piece of a single `hot` kernel, so that it is compiled only as part of it."""
    return _compile(function, fastmath=True, _nrt=False, inline="always")


def strict(function: Function) -> Function:
    """Compile with IEEE arithmetic, for code that handles infinities. It may not allocate.

    It keeps the GIL: these calls are shorter than the wait to get it back.
    """
    return _compile(function, fastmath=False, _nrt=False, nogil=False)


def strict_inner(function: Function) -> Function:
    """Compile as `strict`, for calls from other kernels only, which takes less time."""
    return _compile(function, fastmath=False, _nrt=False, no_cpython_wrapper=True)


def interpreted(function: Function) -> Function:
    """Return a kernel's Python source, which also runs on arrays of mpmath numbers."""
    return cast(Function, getattr(function, "py_func", function))
