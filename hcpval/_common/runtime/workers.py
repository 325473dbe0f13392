"""Spread work over joblib's workers, or over standing threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib

from ..scalars import unwrap

Item = TypeVar("Item")
Result = TypeVar("Result")


def count_workers(n_jobs: int | None) -> int:
    """Return the number of workers that ``n_jobs`` stands for under the active joblib backend."""
    n_jobs = unwrap(n_jobs)
    if n_jobs is not None and (type(n_jobs) is not int or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be None or an integer other than 0, got {n_jobs!r}. Use -1 for all cores."
        )
    # Asked to prefer threads, joblib would forget an n_jobs that was configured without a backend.
    configured = joblib.parallel.get_active_backend()[1]
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    wanted = n_jobs or configured or backend.default_n_jobs
    if wanted < 0:
        return int(max(backend.effective_n_jobs(-1) + 1 + wanted, 1))
    return int(min(wanted, backend.effective_n_jobs(wanted)))  # Dask answers with all that it has


def uses_threads() -> bool:
    """Tell whether joblib's workers would share this process's memory."""
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    return bool(getattr(backend, "uses_threads", False))


def spread(
    function: Callable[[Item], Result], items: Iterable[Item], n_workers: int
) -> Iterator[Result]:
    """Yield ``function(item)`` in order, from threads unless joblib is configured otherwise."""
    if n_workers == 1:
        return map(function, items)
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    return_as = "generator" if backend.supports_return_generator else "list"
    options: dict[str, Any] = {"prefer": "threads", "return_as": return_as, "max_nbytes": None}
    if backend.effective_n_jobs(n_workers) > n_workers:  # then allow only n_workers tasks at once
        options |= {"pre_dispatch": n_workers, "batch_size": 1}
    pool = joblib.Parallel(n_workers, **options)
    results: Iterable[Result] = pool(joblib.delayed(function)(item) for item in items)
    return iter(results)


@contextmanager
def standing_threads(n_threads: int) -> Iterator[Callable[..., Any]]:
    """Provide a `map` for many short rounds of work. joblib would sleep up to 10 ms in each."""
    if n_threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(n_threads if uses_threads() else min(n_threads, joblib.cpu_count()))
    try:
        yield pool.map
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def look_ahead(
    apply: Callable[..., Any], reach: int, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Yield ``function(item)`` in order, never ``reach`` or more items ahead of the reader."""
    waiting: deque[Iterator[Result]] = deque()
    for item in items:
        waiting.append(apply(function, [item]))
        if len(waiting) == reach:
            yield next(waiting.popleft())
    yield from map(next, waiting)
