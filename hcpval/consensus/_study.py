"""Prepare a dataset for a consensus, and choose its seeds and its reference set."""

from typing import NamedTuple

import numpy as np

from .._common.input.dataset import Dataset
from .._common.input.observations import Observations
from .._common.types import Floats, Ints
from .._coordinates.principal import euclidean_coordinates
from .._prepare.stage import Prepared, prepare, whiten
from .._randomized import ensemble
from ._settings import Settings
from ._stages import choose_reference


class Study(NamedTuple):
    """Everything that is fixed before the first tree is drawn."""

    prepared: Prepared
    points: Observations  # the m units in the coordinates in which the trees are drawn
    settings: Settings  # under which later tests whiten the same components
    seed: int  # for everything but the trees
    seeds: Ints  # one for each tree
    reference: Ints | None  # the units over which the trees are averaged, or None for all

    @property
    def min_size(self) -> int:
        """The fewest leaves of one tree that make a cluster."""
        return self.settings.fewest_leaves(self.points.n)

    @property
    def design(self) -> Floats | None:
        """The covariates of the reference set."""
        design = self.prepared.unit_design
        return design if design is None or self.reference is None else design[self.reference]


def set_up(
    dataset: Dataset, settings: Settings, rng: np.random.Generator, needs_rows: bool = True
) -> Study:
    """Return the study. If it ``needs_rows``, as the tests do, distances become coordinates."""
    coordinates, seed = None, int(rng.integers(2**63))
    if dataset.rows.values.ndim == 1 and needs_rows:
        settings = settings._replace(metric="euclidean")
        coordinates = _recover_rows(dataset.rows, settings)
    prepared = prepare(dataset, settings.metric, np.random.default_rng([seed, 2]), coordinates)
    points, n_components, steps = whiten(prepared, settings.n_components)
    settings = settings._replace(n_components=n_components, steps=steps)
    seeds = ensemble.draw_seeds(rng, settings.counts(points.n)[-1])
    return Study(
        prepared, points, settings, seed, seeds, choose_reference(points.n, settings, seed)
    )


def _recover_rows(given: Observations, settings: Settings) -> Floats:
    """Return observations that have some condensed distances. No test can tell which were used."""
    if settings.describes_columns:
        raise ValueError(
            "X holds condensed distances, but this covariance describes the columns of the "
            "observations. Pass the (n, p) matrix itself, or leave covariance out."
        )
    rows = euclidean_coordinates(given.values)
    if rows is None:
        raise ValueError(
            "P-values need the observations, but X holds condensed distances that are not "
            "Euclidean. Pass the (n, p) matrix itself with `metric=`, or give these distances to "
            'significant_clusters with metric="precomputed".'
        )
    return rows if rows.size else np.zeros((given.n, 1))
