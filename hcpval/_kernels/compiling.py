"""Tell the user once that numba is compiling, and let Ctrl-C interrupt it safely.

LLVM calls back into Python, and an exception raised in such a call is lost, along with the code
that was being handed over. So the signal is held, and delivered between two of numba's passes.
"""

import gc
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from .console import is_watched

_NOTICE = "hcpval is compiling its fast code. That takes some seconds, and is kept for next time.\n"
_first_notice = threading.Lock()  # The thread that prints the notice takes this and keeps it.
_state = threading.local()


class _BetweenPasses(event.Listener):  # type: ignore[misc]
    """Calls a function before each pass of the compiler. A cached kernel has none."""

    def __init__(self, function: Callable[[], None]) -> None:
        self._function = function

    def on_start(self, _: Any) -> None:
        self._function()

    def on_end(self, _: Any) -> None:
        pass


def _announce() -> None:
    if _first_notice.acquire(blocking=False) and is_watched():
        sys.stderr.write(_NOTICE)
        sys.stderr.flush()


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


def guarded(compile_kernel: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Wrap a kernel's ``compile`` method, which also loads it from the cache."""

    def compile_guarded(signature: Any) -> Any:
        if getattr(_state, "is_compiling", False):  # a kernel that the outer one calls
            return compile_kernel(signature)
        # numba's list of listeners is shared, so it may change only while nothing else compiles.
        with global_compiler_lock, ExitStack() as stack:
            deliver = stack.enter_context(_signal_held())
            stack.callback(setattr, _state, "is_compiling", False)
            _state.is_compiling = True
            if gc.isenabled():  # numba makes so many objects that collecting takes a tenth longer
                stack.callback(gc.enable)
                gc.disable()
            for function in (_announce, deliver):
                stack.enter_context(
                    event.install_listener("numba:run_pass", _BetweenPasses(function))
                )
            return compile_kernel(signature)

    return compile_guarded
