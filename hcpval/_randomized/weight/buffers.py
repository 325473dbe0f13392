"""A pool of scratch space for replays. For a small path, allocating it would dominate."""

from collections.abc import Callable, Hashable
from typing import Any

from ..._common.types import Floats
from ..._kernels import lanes


class Buffers:
    """The scratch space of one thread, which any evaluator may use."""

    def __init__(self) -> None:
        self._pairs = lanes.allocate(0)
        self._kept: dict[Hashable, Any] = {}

    def pairs(self, n_rows: int, n_columns: int) -> Floats:
        """Return a matrix for distances, in the memory of the last one."""
        if self._pairs.size < n_rows * n_columns:
            del self._pairs  # keeps the peak of memory down
            self._pairs = lanes.allocate(-(-n_rows * n_columns // lanes.WIDTH))
        return self._pairs.reshape(-1)[: n_rows * n_columns].reshape(n_rows, n_columns)

    def kept(self, allocate: Callable[[int], Any], n: int) -> Any:
        """Return ``allocate(n)``, which is called only the first time."""
        if allocate not in self._kept:
            self._kept[allocate] = allocate(n)
        return self._kept[allocate]


class Pool:
    """The `Buffers` for one tree that no thread is using. A copy in another process is empty."""

    def __init__(self) -> None:
        self._idle: list[Buffers] = []

    def __reduce__(self) -> tuple[type["Pool"], tuple[()]]:
        return Pool, ()

    def take(self) -> Buffers:
        """Return buffers that are the calling thread's until it gives them back."""
        try:
            return self._idle.pop()
        except IndexError:
            return Buffers()

    def give_back(self, buffers: Buffers) -> None:
        """Keep buffers for the next taker."""
        self._idle.append(buffers)
