"""Estimate the memory that evaluating log w takes, and how many workers fit into it."""

from typing import NamedTuple

from ..._common.numerics.metrics import canonical
from ..._common.runtime import memory
from ..._common.types import Method, Metric
from ..._kernels.lanes import WIDTH
from ..trees.schedule import replay_matrices
from . import choice
from .spaces import FEW_FEATURES

#: A path on half the points keeps three quarters of the pairs, and all of them if it falls back.
_WITH_FALLBACK = 1.75


class MemoryNeed(NamedTuple):
    """The peak memory in bytes, in three parts."""

    tree: float  # shared by all paths
    path: float  # shared by the threads on one path
    thread: float  # each thread's own

    @classmethod
    def for_data(
        cls, shape: tuple[int, ...], method: Method, metric: Metric, n_paths: int = 1
    ) -> "MemoryNeed":
        """Return the need for data of this shape, with ``n_paths`` paths held together."""
        n, p = shape
        matrix, copies = memory.condensed(n), 8.0 * n * p
        tree, path, thread = 0.0, 3 * copies, matrix + 3 * copies
        if canonical(metric) == "euclidean":
            tree = 2 * matrix if p > FEW_FEATURES else 0.0
            path, thread = _WITH_FALLBACK * matrix + 2 * copies, 0.0
        thread += matrix * replay_matrices(method)
        lanes = WIDTH * choice.values_per_pair(method) * min(matrix, 8 * choice.MOST_IN_LANES)
        return cls(tree, n_paths * path, n_paths * thread + lanes)

    def require(self, n: int) -> None:
        """Raise `MemoryError` unless all of it fits, with one worker."""
        memory.require(_job(n), sum(self))

    def workers(self, n: int, n_workers: int, share_a_path: bool) -> int:
        """Return how many workers fit beside the tree's own share; raise if none does."""
        shared, each = (self.path, self.thread) if share_a_path else (0.0, self.path + self.thread)
        return memory.fit_workers(_job(n), shared, each, n_workers)


def _job(n: int) -> str:
    return f"Testing a tree on {n:,} observations"
