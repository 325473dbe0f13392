"""The trees of a consensus, which are drawn only as they are needed.

Tree i depends on seed i alone, so neither the workers nor the number of trees can change it. It is
a tree of all the observations, or of its own random sample of them. A sample is drawn without
looking at the values, so a sample of Gaussian observations is Gaussian and its tests stay exact.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from .._common.input.observations import MAX_OBSERVATIONS, Observations
from .._common.numerics.distances import check_defined
from .._common.numerics.metrics import canonical
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._randomized import ensemble
from .._randomized.trees.sampling import TreeSampler
from ._settings import Settings

Item = TypeVar("Item")
Result = TypeVar("Result")


class Merges(NamedTuple):
    """All that is kept of one tree."""

    linkage: Floats
    temperature: Floats
    rows: Ints | None  # the observation at each leaf, or None if the leaves are all of them


def take_rows(given: Observations, rows: Ints) -> Observations:
    """Return some rows of a table, without their names."""
    return Observations(given.values[rows], len(rows), None, given.feature_names, None)


def _sampler(
    given: Observations, settings: Settings, check_memory: Callable[[TreeSampler], object]
) -> TreeSampler:
    """Return a sampler that issues no warnings, since the review follows what they tell of."""
    method, metric, tau = settings.method, settings.metric, settings.tau
    return TreeSampler(given, method, metric, tau, check_memory, warns=False)


def _draw(sampler: TreeSampler, seed: Sequence[int]) -> Merges:
    drawn = ensemble.draw_tree(sampler, seed)
    return Merges(drawn.linkage, drawn.temperature, None)


def _draw_on_sample(settings: Settings, job: tuple[Sequence[int], Ints, Observations]) -> Merges:
    seed, rows, sample = job
    return _draw(_sampler(sample, settings, lambda _: None), seed)._replace(rows=rows)


class Forest:
    """The trees of some observations. A forest that would not fit in memory is refused at once.

    Attributes
    ----------
    trees : those that have been drawn so far, each from one of the ``seeds``, which ``rng`` gives.
    seed : the seed of everything but the trees.
    reference : the observations over which the trees are averaged, or None if each has them all.
    sampler : that of all the observations, or else that of the reference set.
    min_size : the fewest leaves of one tree that make a cluster.
    """

    def __init__(
        self,
        given: Observations,
        settings: Settings,
        seed: int,
        rng: np.random.Generator,
        n_workers: int,
        monitor: Monitor,
    ) -> None:
        self.given, self.settings, self.seed, self.monitor = given, settings, seed, monitor
        self.n_leaves, self.min_size = settings.n_leaves(given.n), settings.fewest_leaves(given.n)
        if self.n_leaves > MAX_OBSERVATIONS:
            raise ValueError(
                f"Each tree would have {self.n_leaves:,} observations, past the limit of "
                f"{MAX_OBSERVATIONS:,}. Its distances alone would need "
                f'{4e-9 * self.n_leaves**2:,.1f} GB of memory. Pass sample_size="auto", or a '
                "smaller number."
            )
        self.seeds = ensemble.draw_seeds(rng, settings.counts(given.n)[-1])
        self.trees: list[Merges] = []
        self.reference = self._sample_rows([seed]) if self.n_leaves < given.n else None
        if self.reference is not None:
            check_defined(given.values, canonical(settings.metric))  # so errors name the true row
            given = take_rows(given, self.reference)
        fit = partial(
            ensemble.fit_workers, "consensus_clusters", "n_trees", len(self.seeds), n_workers, True
        )
        self.sampler = _sampler(given, settings, fit)
        self._n_workers = fit(self.sampler)

    def grow(self, count: int, after_each: Callable[[], None] = lambda: None) -> None:
        """Draw trees until there are ``count``."""
        seeds = self.seeds[len(self.trees) : count].tolist()
        if self.reference is None:
            drawn = self.spread(partial(_draw, self.sampler), seeds, len(seeds))
        else:
            # The samples are taken here, so that no worker needs a copy of the whole table.
            samples = zip(seeds, map(self._sample_rows, seeds), strict=True)
            jobs = ((seed, rows, take_rows(self.given, rows)) for seed, rows in samples)
            drawn = self.spread(partial(_draw_on_sample, self.settings), jobs, len(seeds))
        for merges in drawn:
            self.trees.append(merges)
            after_each()

    def spread(
        self, work: Callable[[Item], Result], items: Iterable[Item], count: int
    ) -> Iterator[Result]:
        """Yield ``work(item)`` for ``count`` items in order, from the workers."""
        return ensemble.in_batches(work, items, count, self._n_workers, self.monitor, "")

    def _sample_rows(self, seed: list[int]) -> Ints:
        rng = np.random.default_rng([*seed, 1])
        return np.sort(rng.choice(self.given.n, self.n_leaves, replace=False))
