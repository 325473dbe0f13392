"""The stages of a consensus, in order."""

from functools import partial

import numpy as np

from .._common import tree
from .._common.assumptions.ties import coarse_distances
from .._common.input.dataset import Dataset
from .._common.input.observations import Observations
from .._common.report.alerts import Alert, warn_each
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._coordinates.principal import euclidean_coordinates
from .._prepare.stage import Prepared, prepare, whiten
from .._review.decisions import explained_alerts
from ._alerts import data_alerts, obstacle_alerts
from ._counting import Examiner, Outcome
from ._extension import add_rare_groups, extend
from ._forest import Forest
from ._result import Consensus
from ._reviewed import Reviewed, is_moot, review_consensus
from ._settings import Settings
from ._summary import Summary, average_trees, summarise


def find_consensus(
    dataset: Dataset, settings: Settings, rng: np.random.Generator, n_workers: int, monitor: Monitor
) -> Consensus:
    """Return the consensus, and issue its warnings."""
    prepared, forest = _plant(dataset, settings, rng, n_workers, monitor, needs_rows=True)
    outcomes = _count_clusters(prepared, forest)
    average = add_rare_groups(forest, average_trees(forest, len(outcomes)))
    reviewed = review_consensus(prepared, forest, average, outcomes)
    whole = extend(forest, reviewed.summary, average.reference)
    found = _report(prepared, forest, outcomes, reviewed, whole, average.reference)
    warn_each(_result_alerts(found, prepared, reviewed, outcomes))
    return found


def cut_consensus(
    given: Observations,
    settings: Settings,
    n_clusters: int,
    rng: np.random.Generator,
    n_workers: int,
) -> tuple[Summary, Ints | None]:
    """Return ``n_clusters`` clusters, and the reference set if the trees were drawn on samples.

    Nothing is tested. Small groups of outliers get the label -1 and do not count, unless no cut of
    the tree has enough clusters without them.
    """
    if given.values.ndim == 1:  # Distances have no columns from which to label the other rows.
        settings = settings._replace(sample_size=None, n_components=0)
    if n_clusters > settings.n_leaves(given.n):
        raise ValueError(
            f"n_clusters={n_clusters} is more than the {settings.n_leaves(given.n)} observations "
            "of each tree. Raise sample_size."
        )
    with Monitor() as monitor:
        forest = _plant(Dataset(given), settings, rng, n_workers, monitor, needs_rows=False)[1]
        forest.grow(settings.counts(given.n)[0])
        summary = summarise(forest, average_trees(forest, n_clusters))
        if len(summary.support) < n_clusters:
            linkage, unknown = summary.linkage, np.full(forest.n_leaves, np.nan)
            labels = tree.cut(linkage[:, :2].astype(np.int64), n_clusters)
            height = tree.cut_height(linkage, n_clusters)
            summary = Summary(linkage, labels, height, unknown[:n_clusters], unknown)
        return extend(forest, summary, forest.reference), forest.reference


def _plant(
    dataset: Dataset,
    settings: Settings,
    rng: np.random.Generator,
    n_workers: int,
    monitor: Monitor,
    needs_rows: bool,
) -> tuple[Prepared, Forest]:
    """Return the units and their forest, under whose settings later tests whiten them alike.

    If the caller ``needs_rows``, as the tests do, distances become coordinates.
    """
    coordinates, seed = None, int(rng.integers(2**63))
    if dataset.rows.values.ndim == 1 and needs_rows:
        settings = settings._replace(metric="euclidean")
        coordinates = _recover_rows(dataset.rows, settings)
    prepared = prepare(dataset, settings.metric, np.random.default_rng([seed, 2]), coordinates)
    points, n_components, steps = whiten(prepared, settings.n_components)
    settings = settings._replace(n_components=n_components, steps=steps)
    return prepared, Forest(points, settings, seed, rng, n_workers, monitor)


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


def _count_clusters(prepared: Prepared, forest: Forest) -> list[Outcome]:
    """Check the data, and test each number of clusters. The scratch space is freed on return."""
    examiner = Examiner(forest, prepared.unit_design, is_moot=partial(is_moot, prepared, forest))
    warn_each(data_alerts(prepared, forest.settings))
    forest.monitor.begin(0, "test")
    return examiner.count_clusters()


def _report(
    prepared: Prepared,
    forest: Forest,
    outcomes: list[Outcome],
    reviewed: Reviewed,
    whole: Summary,
    reference: Ints | None,
) -> Consensus:
    """Return the result, in which merges are numbered in the tree of all the units."""
    settings, shift, rows = forest.settings, whole.n_attached, reviewed.rows
    pooled, pvalues = [it.pooled for it in outcomes], np.full(len(whole.linkage), np.nan)
    pvalues[shift : shift + len(reviewed.valleys)] = reviewed.valleys
    is_table = prepared.dataset.rows.values.ndim == 2
    return Consensus(
        n_clusters=len(whole.support),
        labels=prepared.by_row(whole.labels),
        linkage=whole.linkage,
        cut_height=whole.cut_height,
        alpha=settings.alpha,
        log_pvalue=np.array([it.log_pvalue for it in pooled]),
        share=np.array([it.share for it in pooled]),
        n_trees=np.array([it.n_trees for it in pooled]),
        row=np.where(rows < 0, -1, rows + shift),
        support=whole.support,
        confidence=prepared.by_row(whole.confidence),
        sample_size=None if reference is None else settings.sample_size,
        _dataset=prepared.dataset.kept(is_table),
        _correction=prepared.correction,
        _coordinates=None if is_table else prepared.rows,
        _settings=settings._asdict(),
        _seed=forest.seed,
        _moot=tuple(i for i, it in enumerate(pooled) if it.is_moot),
        _is_capped=len(pooled) == settings.max_clusters,
        _valleys=pvalues,
        _decisions=tuple(it._replace(row=it.row + shift) for it in reviewed.decisions),
        _scene=reviewed.scene,
        _n_averaged=len(forest.trees),
        _reference=reference,
        _n_attached=shift,
    )


def _result_alerts(
    found: Consensus, prepared: Prepared, reviewed: Reviewed, outcomes: list[Outcome]
) -> list[Alert]:
    """Return what may be wrong with the answer."""
    is_coarse = reviewed.has_grid and prepared.dataset.rows.values.ndim == 1
    alerts, labels = [coarse_distances()] if is_coarse else [], found._unit_labels()
    could_split = np.bincount(labels + 1)[1:].max() >= 2 * found._options.min_size
    for k, outcome in enumerate(outcomes, 1):
        matters = k == found.n_clusters and (could_split or k == 1)
        alerts += obstacle_alerts(outcome, f"K = {k} is enough", found._options, matters)
    return alerts + prepared.alerts(labels) + explained_alerts(found._decisions)
