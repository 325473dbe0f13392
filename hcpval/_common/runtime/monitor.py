"""Show the progress of a call, and stop its workers on Ctrl-C."""

import sys
import threading
import time
from typing import Any

from ..._kernels.console import is_watched
from ..scalars import unwrap

_PATIENCE = 3.0  # seconds before a bar appears unasked


class _Abandoned(Exception):
    """Ends a worker thread whose result is no longer wanted."""


class Monitor:
    """The progress bar and the stop signal of one call. A copy in another process is inert."""

    def __init__(self, progress: bool | None = False, total: int = 0, unit: str = "") -> None:
        progress = unwrap(progress)
        if progress is not None and not isinstance(progress, bool):
            raise ValueError(f"progress must be None, True or False, got {progress!r}.")
        self._due = None if progress is False else time.monotonic() + _PATIENCE * (not progress)
        self._asked = progress
        self._total, self._unit, self._done = total, unit, 0
        self._bar: Any = None
        self._lock = threading.Lock()
        self._closed = False

    def __reduce__(self) -> tuple[type["Monitor"], tuple[()]]:
        return Monitor, ()

    def __enter__(self) -> "Monitor":
        self.tick()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            if self._bar is not None:
                self._bar.close()

    def begin(self, total: int, unit: str) -> None:
        """Start the count again, for the next stage of the work."""
        with self._lock:
            self._total, self._unit, self._done = total, unit, 0
            if self._bar is not None:
                self._bar.unit = unit
                self._bar.reset(total)

    def tick(self, finished: int = 0, unit: str = "") -> None:
        """Count finished items of the bar's unit, keep it alive, and end the worker if told to."""
        finished *= unit == self._unit
        with self._lock:
            if self._closed:
                raise _Abandoned
            self._done += finished
            if self._bar is not None:
                self._bar.update(finished)
            elif self._due is not None and time.monotonic() >= self._due:
                self._due = None
                if sys.stderr is not None and (self._asked or is_watched()):
                    from tqdm.auto import tqdm

                    self._bar = tqdm(
                        total=self._total, initial=self._done, unit=self._unit, miniters=0
                    )
