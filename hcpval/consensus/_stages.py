"""The first two stages of a consensus: draw the trees, and test each number of clusters."""

from functools import partial

import numpy as np

from .._common.input.observations import MAX_OBSERVATIONS, Observations
from .._common.numerics.distances import check_defined
from .._common.numerics.metrics import canonical
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._randomized import ensemble
from ._counting import Examiner
from ._forest import Forest, sample_rows, take_rows
from ._settings import Settings


def choose_reference(n: int, settings: Settings, seed: int) -> Ints | None:
    """Return the observations over which the trees are averaged, or None for all of them."""
    size = settings.n_leaves(n)
    return sample_rows(n, size, np.random.default_rng([seed, 1])) if size < n else None


def plant_forest(
    given: Observations,
    settings: Settings,
    seeds: Ints,
    reference: Ints | None,
    n_workers: int,
    monitor: Monitor,
) -> Forest:
    """Return the forest of some observations, or refuse at once one that would not fit in memory.

    No tree is drawn until a later stage asks for it.
    """
    recipe, sample = settings.recipe(given.n), given
    if (n_leaves := settings.n_leaves(given.n)) > MAX_OBSERVATIONS:
        raise ValueError(
            f"Each tree would have {n_leaves:,} observations, past the limit of "
            f"{MAX_OBSERVATIONS:,}. Its distances alone would need {4e-9 * n_leaves**2:,.1f} GB of "
            'memory. Pass sample_size="auto", or a smaller number.'
        )
    if reference is not None:
        check_defined(given.values, canonical(settings.metric))  # so that errors name the true row
        sample = take_rows(given, reference)
    fit = partial(
        ensemble.fit_workers, "consensus_clusters", "n_trees", len(seeds), n_workers, True
    )
    sampler = recipe.sampler(sample, fit)
    return Forest(given, recipe, sampler, seeds, fit(sampler), monitor)


def examiner_for(
    forest: Forest, settings: Settings, design: Floats | None, counts: list[int] | None = None
) -> Examiner:
    """Return what tests each k on the trees. ``counts`` replace those of the settings."""
    n = forest.given.n
    counts = counts or settings.counts(n)
    return Examiner(
        forest, settings.covariance, design, settings.fewest_leaves(n), counts, settings.alpha
    )
