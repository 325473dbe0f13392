"""Check a consensus against the valleys, or dips in density, among the reference observations."""

from typing import NamedTuple

import numpy as np

from .._common.input.observations import Observations
from .._common.numerics.metrics import name_of
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._splits.coordinates.dissimilarities import from_matrix, from_metric
from .._splits.coordinates.placement import (
    Placement,
    place_distances,
    place_table,
    whiten_placement,
)
from .._splits.search.disagreements import stand_out
from .._splits.trees.layout import lay_out
from .._splits.valley.forks import scan_forks
from .._splits.valley.scene import Scene, Stored
from .settings import Settings
from .summary import Summary


class Valleys(NamedTuple):
    """The valleys of a tree on m observations."""

    pvalues: Floats  # (m - 1,): for each merge, or NaN if it has a small side
    rows_inside: Ints  # the merges below the cut whose valley is clear
    scene: Stored


def place(
    given: Observations, settings: Settings, rng: np.random.Generator, monitor: Monitor
) -> Placement:
    """Return the points among which valleys are looked for. ``given`` is not yet whitened."""
    if given.values.ndim == 1:
        placed = place_distances(from_matrix(given), rng, monitor)
    elif name_of(settings.metric) == "euclidean":
        placed = place_table(given.values, rng, monitor)
    else:
        placed = place_distances(from_metric(given.values, settings.metric), rng, monitor)
    return whiten_placement(placed, settings.n_components) if settings.n_components else placed


def find_valleys(
    placed: Placement, summary: Summary, min_size: int, rng: np.random.Generator, monitor: Monitor
) -> Valleys:
    """Measure the valley at every merge of the summary's tree that joins two large clusters."""
    m, children = len(summary.labels), summary.linkage[:, :2].astype(np.int64)
    layout = lay_out(children, None, rng.permutation(placed.order))
    forks = scan_forks(placed.draws, layout, min_size, monitor)
    pvalues = np.full(m - 1, np.nan)
    pvalues[forks.nodes - m] = forks.pvalue
    is_inside = stand_out(forks) & (forks.nodes < layout.root + 1 - summary.n_undone)
    scene = Scene.of(placed.draws[0], layout, forks).stored()
    return Valleys(pvalues, forks.nodes[is_inside] - m, scene)
