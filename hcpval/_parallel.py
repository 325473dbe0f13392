"""Spread work over joblib's workers, show its progress, and stop it on Ctrl-C."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib

from ._arguments import unwrap

Item = TypeVar("Item")
Result = TypeVar("Result")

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
                if self._asked or _is_watched():
                    from tqdm.auto import tqdm

                    self._bar = tqdm(
                        total=self._total, initial=self._done, unit=self._unit, miniters=0
                    )


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def count_workers(n_jobs: int | None) -> int:
    """Return the number of workers that ``n_jobs`` stands for under the active joblib backend."""
    n_jobs = unwrap(n_jobs)
    if n_jobs is not None and (type(n_jobs) is not int or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be None or an integer other than 0, got {n_jobs!r}. Use -1 for all cores."
        )
    backend, configured = joblib.parallel.get_active_backend(prefer="threads")
    return int(backend.effective_n_jobs(n_jobs or configured or backend.default_n_jobs))


def uses_threads() -> bool:
    """Tell whether joblib's workers would share this process's memory."""
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    return bool(getattr(backend, "uses_threads", False))


def spread(
    function: Callable[[Item], Result], items: Iterable[Item], n_workers: int
) -> Iterator[Result]:
    """Yield ``function(item)`` in order, from threads unless joblib is configured otherwise."""
    if n_workers == 1 and uses_threads():
        return map(function, items)
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    return_as = "generator" if backend.supports_return_generator else "list"
    pool = joblib.Parallel(n_workers, prefer="threads", return_as=return_as, max_nbytes=None)
    results: Iterable[Result] = pool(joblib.delayed(function)(item) for item in items)
    return iter(results)


@contextmanager
def standing_threads(n_threads: int) -> Iterator[Callable[..., Any]]:
    """Provide a `map` for many short rounds of work. joblib would sleep up to 10 ms in each."""
    if n_threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(n_threads)
    try:
        yield pool.map
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
