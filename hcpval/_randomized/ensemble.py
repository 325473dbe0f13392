"""Many randomized trees of one data set: drawing them, and how they agree with a clustering."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from .._common.runtime import memory
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import spread, uses_threads
from .._common.types import Floats, Ints
from .trees.drawn import DrawnTree
from .trees.sampling import TreeSampler
from .weight.memory_need import MemoryNeed

Item = TypeVar("Item")
Result = TypeVar("Result")

#: The peak of a summary of the trees, in condensed matrices.
_SUMMARY = 3.1
#: What is kept of a tree for each of its rows, and besides, in bytes.
_BYTES_PER_ROW, _BYTES_PER_TREE = 40.0, 500
#: A worker gets about this many batches. Each batch for another process carries the data along.
_BATCHES_PER_THREAD, _BATCHES_PER_PROCESS = 16, 4


def fit_workers(
    job: str, counted: str, n_trees: int, n_workers: int, tests: bool, sampler: TreeSampler
) -> int:
    """Return how many workers fit, or refuse a job whose trees or whose summary would not.

    ``counted`` is the name of the argument that gave ``n_trees``.
    """
    n, values = sampler.n, sampler.given.values
    kept = n_trees * (_BYTES_PER_ROW * n + _BYTES_PER_TREE)
    memory.require(
        f"Keeping {counted}={n_trees:,} trees", kept, "Use fewer runs; 100 are usually enough."
    )
    job, held = f"{job} on {n:,} observations", sampler.held if sampler.holds_distances else 0.0
    memory.require(job, kept + _SUMMARY * memory.condensed(n) - held)
    shared, each = kept + sampler.held - held, sampler.per_draw
    if tests and values.ndim == 2:
        need = MemoryNeed.for_data(values.shape, sampler.method, sampler.metric)
        shared, each = shared + need.tree, max(each, need.path + need.thread)
    return memory.fit_workers(job, shared, each, n_workers)


def in_batches(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    count: int,
    n_workers: int,
    monitor: Monitor,
    unit: str,
) -> Iterator[Result]:
    """Yield ``work(item)`` for ``count`` items in order, and count each as one ``unit``."""
    n_batches = n_workers * (_BATCHES_PER_THREAD if uses_threads() else _BATCHES_PER_PROCESS)
    size, waiting = -(-count // n_batches), iter(items)
    batches = (list(itertools.islice(waiting, size)) for _ in range(0, count, max(size, 1)))
    for batch in spread(partial(_work_through, work, monitor), batches, n_workers):
        monitor.tick(len(batch), unit)
        yield from batch


def _work_through(
    work: Callable[[Item], Result], monitor: Monitor, batch: list[Item]
) -> list[Result]:
    results = []
    for item in batch:
        monitor.tick()
        results.append(work(item))
    return results


def draw_seeds(rng: np.random.Generator, count: int) -> Ints:
    """Return a seed for each tree, so that no tree depends on the workers or on the count."""
    return rng.integers(2**63, size=(count, 2))


def draw_tree(sampler: TreeSampler, seed: Sequence[int]) -> DrawnTree:
    """Return the tree of one seed."""
    return sampler.draw(DrawnTree, np.random.default_rng(seed))


class Agreement(NamedTuple):
    """How well the cuts of many trees agree with one clustering."""

    support: Floats  # for each cluster, its mean best Jaccard overlap with a cluster of a cut
    confidence: Floats  # for each row, the share of its cluster that a cut keeps it with


def agreement(labels: Ints, cuts: Iterable[Ints], min_size: int = 2) -> Agreement:
    """Compare ``labels`` with the labels of each cut, in O(n) for each.

    A row that is alone, or has the label -1, gets the share of cuts in which its cluster has fewer
    than ``min_size`` rows.
    """
    sizes, n_cuts = np.bincount(labels + 1), 0
    overlaps = np.zeros(len(sizes))
    together, apart = np.zeros((2, len(labels)), dtype=np.int64)
    for cut in cuts:
        own_sizes = np.bincount(cut)
        cells, cell_of_row, counts = np.unique(
            (labels + 1) * len(own_sizes) + cut, return_inverse=True, return_counts=True
        )
        ours, theirs = np.divmod(cells, len(own_sizes))
        best = np.zeros(len(sizes))
        np.maximum.at(best, ours, counts / (sizes[ours] + own_sizes[theirs] - counts))
        overlaps += best
        together += counts[cell_of_row] - 1
        apart += own_sizes[cut] < min_size
        n_cuts += 1
    n_others = (sizes[labels + 1] - 1) * (labels >= 0)
    confidence = np.where(n_others > 0, together / np.maximum(n_others, 1), apart)
    return Agreement(overlaps[1:] / n_cuts, confidence / n_cuts)
