"""Show the progress of a call, and stop its workers on Ctrl-C."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
        delay = 0.0 if progress else _PATIENCE
        self._due = None if progress is False else time.monotonic() + delay
        self._asked, self._began = progress, time.monotonic()
        self._total, self._unit, self._done = total, unit, 0.0
        self._stage = ""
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

    def begin(self, total: int, unit: str, stage: str = "") -> None:
        """Start the count again, for the next stage of the work."""
        with self._lock:
            self._total, self._unit, self._done = total, unit, 0.0
            self._began, self._stage = time.monotonic(), stage
            if self._bar is not None:
                self._bar.unit, self._bar.desc = unit, stage
                self._bar.reset(total)

    def advance(self, done: float, left: float, stage: str) -> None:
        """Count work whose total is only an estimate: ``done`` more, and about ``left`` to come.

        The count goes on across stages, so the time left is that of the whole job as now foreseen.
        """
        with self._lock:
            self._done += done
            self._total, self._stage = math.ceil(self._done + left), stage
            if self._bar is not None:
                self._bar.total, self._bar.desc = self._total, stage
        self.tick()

    @contextmanager
    def part_of(self, unit: str) -> Iterator[Callable[[float], None]]:
        """Provide a function that moves the bar to a share of one long item, which is under way.

        That is taken back at the end, since whoever asked for the item then counts it whole.
        """
        shown = 0.0

        def report(share: float) -> None:
            nonlocal shown
            step = min(share, 0.99) - shown
            shown += step
            self.tick(step, unit)

        yield report
        report(0.0)

    def _show(self) -> None:
        count = round(self._done, 2)
        self._bar.n = int(count) if count.is_integer() else count
        self._bar.last_print_n = min(self._bar.last_print_n, self._bar.n)
        self._bar.update(0)  # which redraws it, at most ten times a second

    def tick(self, finished: float = 0, unit: str = "") -> None:
        """Count finished items of the bar's unit, keep it alive, and end the worker if told to."""
        with self._lock:
            if self._closed:
                raise _Abandoned
            if unit == self._unit:
                self._done += finished
            if self._bar is not None:
                self._show()
            elif self._due is not None and time.monotonic() >= self._due:
                self._due = None
                if sys.stderr is not None and (self._asked or is_watched()):
                    from tqdm.auto import tqdm

                    self._bar = tqdm(
                        desc=self._stage,
                        total=self._total,
                        unit=self._unit,
                        miniters=0,
                        smoothing=0,
                    )
                    # The time left follows from all the work so far, not just since the bar came.
                    self._bar.start_t = time.time() - (time.monotonic() - self._began)
                    self._show()
