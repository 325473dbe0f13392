"""The consensus tree cut into a given number of clusters, for which nothing is tested."""

import numpy as np

from .._common import tree
from .._common.input.dataset import Dataset
from .._common.input.observations import Observations
from .._common.runtime.monitor import Monitor
from .._common.types import Ints
from ._extension import extend
from ._settings import Settings
from ._stages import plant_forest
from ._study import set_up
from ._summary import Summary, average_trees, summarise


def cut_consensus(
    given: Observations,
    settings: Settings,
    n_clusters: int,
    rng: np.random.Generator,
    n_workers: int,
) -> tuple[Summary, Ints | None]:
    """Return ``n_clusters`` clusters, and the reference set if the trees were drawn on samples.

    Small groups of outliers get the label -1 and do not count, unless no cut of the tree has enough
    clusters without them.
    """
    if given.values.ndim == 1:  # Distances have no columns from which to label the other rows.
        settings = settings._replace(sample_size=None, n_components=0)
    if n_clusters > settings.n_leaves(given.n):
        raise ValueError(
            f"n_clusters={n_clusters} is more than the {settings.n_leaves(given.n)} observations "
            "of each tree. Raise sample_size."
        )
    _, given, settings, _, seeds, reference = set_up(Dataset(given), settings, rng, False)
    with Monitor() as monitor:
        forest = plant_forest(given, settings, seeds, reference, n_workers, monitor)
        for _ in forest.grow(settings.counts(given.n)[0]):
            monitor.tick()
        summary = summarise(
            average_trees(forest, reference, n_clusters, settings.min_size), settings.min_size
        )
        if summary.n_clusters < n_clusters:
            linkage, m = summary.linkage, len(summary.labels)
            labels = tree.cut(linkage[:, :2].astype(np.int64), n_clusters)
            height, unknown = tree.cut_height(linkage, n_clusters), np.full(m, np.nan)
            summary = Summary(linkage, labels, height, unknown[:n_clusters], unknown)
        return extend(summary, given.values, reference, settings, monitor).summary, reference
