"""Make numba's cache on disk safe to lose: any fault in it costs only a recompilation.

For each kernel, numba keeps an index file, which maps signatures to data files. It trusts both. An
empty or truncated file raises an error on every later run, and a data file with damaged machine
code crashes the process. So each entry is stored here with its key and a checksum. An entry that
fails these checks counts as missing, and is replaced when the kernel has been compiled again.
"""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core.serialize import dumps


class _CheckedFiles:
    """Stands in for the object that reads and writes the index and data files of one kernel."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        """Return the entry for this key, or None if it is missing or damaged."""
        try:
            checksum, payload = self._files.load(key)
            if hashlib.sha256(payload).digest() != checksum:
                return None
            stored_key, entry = pickle.loads(payload)
        except Exception:  # Unpickling arbitrary bytes can raise almost any exception.
            return None
        # Processes that compile at the same time can leave the index pointing at another's entry.
        return entry if stored_key == key else None

    def save(self, key: Any, entry: Any) -> None:
        """Store an entry, and start a new index if the present one cannot be used."""
        payload = dumps((key, entry))
        checked = hashlib.sha256(payload).digest(), payload
        try:
            self._files.save(key, checked)
        except Exception:
            self.flush()
            self._files.save(key, checked)

    def flush(self) -> None:
        """Empty the index."""
        self._files.flush()


def _ignoring_os_errors(use_cache: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a read or a write of the cache, so that a full disk or a long path is no error."""

    def try_cache(*arguments: Any) -> Any:
        try:
            return use_cache(*arguments)
        except OSError:
            return None

    return try_cache


def protect(kernel: Any) -> None:
    """Let a kernel survive a cache that is damaged, or that cannot be read or written."""
    cache = kernel._cache
    if hasattr(cache, "_cache_file"):  # A kernel that is not cached has no files.
        cache._cache_file = _CheckedFiles(cache._cache_file)
    cache.load_overload = _ignoring_os_errors(cache.load_overload)
    cache.save_overload = _ignoring_os_errors(cache.save_overload)
