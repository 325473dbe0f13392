"""The stages of a consensus, in order."""

import numpy as np

from .._common.assumptions.shape import unfit
from .._common.assumptions.ties import coarse_distances
from .._common.input.dataset import Dataset
from .._common.report.alerts import Alert, warn_each
from .._common.runtime.monitor import Monitor
from .._coordinates.placement import Placement
from .._prepare.stage import place
from .._randomized.engine.alerts import unfit_with_covariates
from .._review.decisions import explained_alerts
from .._review.division import Search
from ._alerts import obstacle_alerts
from ._counting import Outcome
from ._extension import Extension, add_rare_groups, extend
from ._forest import take_rows
from ._result import Consensus
from ._reviewed import Reviewed, review_consensus
from ._settings import Settings
from ._stages import examiner_for, plant_forest
from ._study import Study, set_up
from ._summary import Average, average_trees


def find_consensus(
    dataset: Dataset,
    settings: Settings,
    max_clusters: float,
    rng: np.random.Generator,
    n_workers: int,
    monitor: Monitor,
) -> Consensus:
    """Return the consensus, and issue its warnings."""
    study = set_up(dataset, settings, rng)
    outcomes, average = _propose(study, max_clusters, n_workers, monitor)
    if study.reference is not None:
        average, reference = add_rare_groups(
            average, study.points.values, study.reference, study.settings
        )
        study = study._replace(reference=reference)
    search = _search(study, max_clusters, monitor)
    reviewed = review_consensus(search, average, outcomes, settings.rule.is_chained)
    whole = extend(reviewed.summary, study.points.values, study.reference, study.settings, monitor)
    found = _report(study, outcomes, reviewed, whole, len(average.trees), max_clusters)
    warn_each(_result_alerts(found, study, search.placed, outcomes))
    return found


def _propose(
    study: Study, max_clusters: float, n_workers: int, monitor: Monitor
) -> tuple[list[Outcome], Average]:
    """Draw the trees, test each number of clusters, and cut the average of the trees."""
    settings, reference = study.settings, study.reference
    forest = plant_forest(study.points, settings, study.seeds, reference, n_workers, monitor)
    examiner = examiner_for(forest, settings, study.prepared.unit_design)
    warn_each(_data_alerts(study))
    monitor.begin(0, "test")
    outcomes = examiner.count_clusters(max_clusters)
    del examiner  # This frees its scratch space for the average.
    return outcomes, average_trees(forest, reference, len(outcomes), study.min_size)


def _search(study: Study, max_clusters: float, monitor: Monitor) -> Search:
    """Set up the review of the reference set. Distances that nothing changed show their ties."""
    prepared, settings, rng = study.prepared, study.settings, np.random.default_rng(study.seed)
    sample, recorded = prepared.units, prepared.recorded
    if study.reference is not None:
        sample = take_rows(sample, study.reference)
        recorded = None if recorded is None else recorded[study.reference]
    elif sample.values is prepared.rows:
        sample = prepared.dataset.rows
    n_components = min(settings.n_components, study.points.values.shape[1])
    placed = place(sample, settings.metric, n_components, rng, monitor, recorded)[1]
    order = rng.permutation(placed.order)
    return Search(
        placed, order, settings.alpha, study.min_size, monitor, study.design, max_clusters
    )


def _data_alerts(study: Study) -> list[Alert]:
    prepared, metric = study.prepared, study.settings.metric
    values, names = prepared.units.values, prepared.dataset.rows.feature_names
    if prepared.recorded is None:
        return unfit(values, metric, names)
    return unfit_with_covariates(prepared.recorded, values, metric, names)


def _report(
    study: Study,
    outcomes: list[Outcome],
    reviewed: Reviewed,
    whole: Extension,
    n_averaged: int,
    max_clusters: float,
) -> Consensus:
    """Return the result, in which merges are numbered in the tree of all the units."""
    prepared, summary, shift = study.prepared, whole.summary, whole.n_attached
    pooled, rows = [it.pooled for it in outcomes], reviewed.rows
    pvalues = np.full(len(summary.linkage), np.nan)
    pvalues[shift : shift + len(reviewed.valleys)] = reviewed.valleys
    is_table = prepared.dataset.rows.values.ndim == 2
    return Consensus(
        n_clusters=summary.n_clusters,
        labels=prepared.by_row(summary.labels),
        linkage=summary.linkage,
        cut_height=summary.cut_height,
        alpha=study.settings.alpha,
        log_pvalue=np.array([it.log_pvalue for it in pooled]),
        share=np.array([it.share for it in pooled]),
        n_trees=np.array([it.n_trees for it in pooled]),
        row=np.where(rows < 0, -1, rows + shift),
        support=summary.support,
        confidence=prepared.by_row(summary.confidence),
        sample_size=None if study.reference is None else study.settings.sample_size,
        _dataset=prepared.dataset.kept(is_table),
        _correction=prepared.correction,
        _coordinates=None if is_table else prepared.rows,
        _settings=study.settings._asdict(),
        _seed=study.seed,
        _is_capped=len(pooled) == max_clusters,
        _valleys=pvalues,
        _decisions=tuple(it._replace(row=it.row + shift) for it in reviewed.decisions),
        _scene=reviewed.scene,
        _n_averaged=n_averaged,
        _reference=study.reference,
        _n_attached=shift,
    )


def _result_alerts(
    found: Consensus, study: Study, placed: Placement, outcomes: list[Outcome]
) -> list[Alert]:
    """Return what may be wrong with the answer."""
    is_coarse = placed.has_grid and study.prepared.dataset.rows.values.ndim == 1
    alerts, labels = [coarse_distances()] if is_coarse else [], found._unit_labels()
    could_split = np.bincount(labels + 1)[1:].max() >= 2 * study.settings.min_size
    for k, outcome in enumerate(outcomes, 1):
        matters = k == found.n_clusters and (could_split or k == 1)
        alerts += obstacle_alerts(outcome, f"K = {k} is enough", study.settings, matters)
    return alerts + study.prepared.alerts(labels) + explained_alerts(found._decisions)
