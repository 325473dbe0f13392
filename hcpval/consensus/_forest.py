"""The trees of a consensus, which are drawn only as they are needed.

Tree i depends on seed i alone, so neither the workers nor the number of trees can change it. It is
a tree of all the observations, or of its own random sample of them. A sample is drawn without
looking at the values, so a sample of Gaussian observations is Gaussian and its tests stay exact.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from .._common.input.observations import Observations
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints, Method, Metric, Tau
from .._randomized import ensemble
from .._randomized.trees.sampling import TreeSampler

Item = TypeVar("Item")
Result = TypeVar("Result")


class Recipe(NamedTuple):
    """How each tree is drawn."""

    method: Method
    metric: Metric
    tau: Tau
    sample_size: int | None = None  # None for all the observations

    def sampler(
        self, given: Observations, check_memory: Callable[[TreeSampler], object] = lambda _: None
    ) -> TreeSampler:
        """Return a sampler that issues no warnings, since the review follows what they tell of."""
        return TreeSampler(given, self.method, self.metric, self.tau, check_memory, warns=False)


class Merges(NamedTuple):
    """All that is kept of one tree."""

    linkage: Floats
    temperature: Floats
    rows: Ints | None  # the observation at each leaf, or None if the leaves are all of them

    @property
    def children(self) -> Ints:
        """The two clusters of each merge."""
        return self.linkage[:, :2].astype(np.int64)


def sample_rows(n: int, size: int, rng: np.random.Generator) -> Ints:
    """Return ``size`` of n row numbers, drawn without replacement and sorted."""
    return np.sort(rng.choice(n, size, replace=False))


def take_rows(given: Observations, rows: Ints) -> Observations:
    """Return some rows of a table, without their names."""
    return Observations(given.values[rows], len(rows), None, given.feature_names, None)


def _draw(sampler: TreeSampler, seed: Sequence[int]) -> Merges:
    drawn = ensemble.draw_tree(sampler, seed)
    return Merges(drawn.linkage, drawn.temperature, None)


def _draw_on_sample(recipe: Recipe, job: tuple[Sequence[int], Ints, Observations]) -> Merges:
    seed, rows, sample = job
    return _draw(recipe.sampler(sample), seed)._replace(rows=rows)


class Forest:
    """One tree for each seed, of which ``trees`` holds those that have been drawn.

    ``sampler`` is that of all the observations or, if the recipe has a sample size, of any sample.
    """

    def __init__(
        self,
        given: Observations,
        recipe: Recipe,
        sampler: TreeSampler,
        seeds: Ints,
        n_workers: int,
        monitor: Monitor,
    ) -> None:
        self.given, self.recipe, self.sampler, self.monitor = given, recipe, sampler, monitor
        self.seeds, self.n_workers = seeds, n_workers
        self.trees: list[Merges] = []

    def grow(self, count: int) -> Iterator[None]:
        """Draw trees until there are ``count``, and yield after each so that it can be counted."""
        seeds = self.seeds[len(self.trees) : count].tolist()
        if self.recipe.sample_size is None:
            drawn = self.spread(partial(_draw, self.sampler), seeds, len(seeds))
        else:
            # The samples are taken here, so that no worker needs a copy of the whole table.
            jobs = map(self._sample, seeds)
            drawn = self.spread(partial(_draw_on_sample, self.recipe), jobs, len(seeds))
        for merges in drawn:
            self.trees.append(merges)
            yield

    def spread(
        self, work: Callable[[Item], Result], items: Iterable[Item], count: int
    ) -> Iterator[Result]:
        """Yield ``work(item)`` for ``count`` items in order, from the workers."""
        return ensemble.in_batches(work, items, count, self.n_workers, self.monitor, "")

    def _sample(self, seed: list[int]) -> tuple[list[int], Ints, Observations]:
        rows = sample_rows(self.given.n, self.sampler.n, np.random.default_rng([*seed, 1]))
        return seed, rows, take_rows(self.given, rows)
