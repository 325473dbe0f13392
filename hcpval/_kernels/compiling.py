"""Tell the user once that numba is compiling, speed it up, and let Ctrl-C interrupt it safely.

LLVM calls back into Python, and an exception raised in such a call is lost, along with the code
that was being handed over. So the signal is held, and delivered between two of numba's passes.
"""

import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from subprocess import Popen
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import BaseFunction

from .console import is_watched

_NOTICE = "hcpval is compiling its fast code. That takes some seconds, and is kept for next time.\n"
#: Where nobody is watching, as in a log file, the notice waits for this many seconds of compiling.
_PATIENCE = 2.0
_spent = [0.0]  # the seconds that earlier kernels took
_first_notice = threading.Lock()  # The thread that prints the notice takes this and keeps it.
_state = threading.local()
#: The kernels that another process is compiling for this one.
awaited: dict[Any, "Popen[bytes]"] = {}


class _BetweenPasses(event.Listener):  # type: ignore[misc]
    """Calls a function before each pass of the compiler. A cached kernel has none."""

    def __init__(self, function: Callable[[], None]) -> None:
        self._function = function

    def on_start(self, _: Any) -> None:
        self._function()

    def on_end(self, _: Any) -> None:
        pass


def _announce() -> None:
    """Print the notice, unless it has been printed."""
    if _first_notice.acquire(blocking=False):
        with suppress(AttributeError, ValueError, OSError):  # no stream, or a closed one
            sys.stderr.write(_NOTICE)
            sys.stderr.flush()


def _announce_if_due(started: float) -> None:
    if is_watched() or _spent[0] + time.monotonic() - started > _PATIENCE:
        _announce()


@contextmanager
def _signal_held() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C back until the block ends, or until the yielded function is called."""
    handler = signal.getsignal(signal.SIGINT)
    held: list[bool] = []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda: None
        return

    def deliver() -> None:
        if held:
            held.clear()
            handler(signal.SIGINT, None)

    signal.signal(signal.SIGINT, lambda *_: held.append(True))
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()


@contextmanager
def _typing_remembered() -> Iterator[None]:
    """Let numba work out the signature of each call once, and not in each sweep and pass.

    Nothing is kept for the next kernel, which may need ``min`` and ``max`` without fast math.
    """
    signatures: dict[Any, Any] = {}
    functions: Any = BaseFunction
    resolve = functions.get_call_type

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        key = id(function), id(context), *map(id, arguments)
        if key not in signatures:  # The entry keeps the types alive, and so their ids unique.
            signatures[key] = resolve(function, context, arguments, keywords), function, arguments
        return signatures[key][0]

    functions.get_call_type = remembered
    try:
        yield
    finally:
        functions.get_call_type = resolve


def guarded(kernel: Any) -> Callable[[Any], Any]:
    """Wrap a kernel's ``compile`` method, which also loads it from the cache."""
    compile_kernel = kernel.compile

    def compile_guarded(signature: Any) -> Any:
        if getattr(_state, "is_compiling", False):  # a kernel that the outer one calls
            return compile_kernel(signature)
        if kernel in awaited and awaited[kernel].poll() is None:
            _announce()
            awaited[kernel].wait()
        # numba's list of listeners is shared, so it may change only while nothing else compiles.
        with global_compiler_lock, ExitStack() as stack:
            deliver = stack.enter_context(_signal_held())
            stack.enter_context(_typing_remembered())
            stack.callback(setattr, _state, "is_compiling", False)
            _state.is_compiling = True
            if gc.isenabled():  # numba makes so many objects that collecting takes a tenth longer
                stack.callback(gc.enable)
                gc.disable()
            started = time.monotonic()
            for function in (partial(_announce_if_due, started), deliver):
                stack.enter_context(
                    event.install_listener("numba:run_pass", _BetweenPasses(function))
                )
            compiled = compile_kernel(signature)
            _spent[0] += time.monotonic() - started
            return compiled

    return compile_guarded
