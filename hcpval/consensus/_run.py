"""The stages of a consensus, in order."""

import math
from typing import NamedTuple

import numpy as np

from .._common.assumptions.shape import unfit
from .._common.assumptions.ties import coarse_distances
from .._common.input.dataset import Dataset
from .._common.report.alerts import Alert, warn_each
from .._common.runtime.monitor import Monitor
from .._coordinates.placement import Placement
from .._prepare.confounding import interaction_alerts
from .._prepare.stage import place
from .._randomized.engine.alerts import unfit_with_covariates
from . import _alerts as alerts
from ._counting import Outcome
from ._extension import Extension, extend
from ._forest import take_rows
from ._result import Consensus
from ._settings import Settings
from ._stages import examiner_for, plant_forest
from ._study import Study, set_up
from ._summary import Summary, rows_of_tests, summarise
from ._valleys import Valleys, find_hidden_gap, find_valleys


class Proposal(NamedTuple):
    """What the trees say about the reference set, which without sampling is all the units."""

    outcomes: list[Outcome]  # the test of each k
    summary: Summary  # the consensus tree, and its cut
    placed: Placement  # the points among which valleys are sought
    n_averaged: int  # the number of trees in the consensus tree
    scales: list[Alert]  # the sampler's alerts about unequal scales
    local_helps: bool  # whether tau="local" finds more clusters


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
    own = np.random.default_rng(study.seed)
    proposal = _propose(study, max_clusters, own, n_workers, monitor)
    summary = proposal.summary
    valleys = find_valleys(proposal.placed, summary, study.design, study.min_size, own, monitor)
    whole = extend(summary, study.points.values, study.reference, study.settings, monitor)
    found = _report(study, proposal, valleys, whole, max_clusters)
    warn_each(_result_alerts(found, study, proposal, valleys, whole))
    return found


def _propose(
    study: Study, max_clusters: float, rng: np.random.Generator, n_workers: int, monitor: Monitor
) -> Proposal:
    """Draw the trees, test each number of clusters, and cut the average of the trees."""
    settings, reference, design = study.settings, study.reference, study.prepared.unit_design
    forest = plant_forest(study.points, settings, study.seeds, reference, n_workers, monitor)
    examiner = examiner_for(forest, settings, design)
    scales = forest.sampler.scale_alerts("", reference)
    placed = _place(study, rng, monitor)
    warn_each(_data_alerts(study, placed))
    monitor.begin(0, "test")
    outcomes = examiner.count_clusters(max_clusters)
    del examiner  # This frees its scratch space for the summary.
    local_helps = bool(scales and not outcomes[-1].pooled.rejects) and alerts.local_rule_finds_more(
        forest, settings, design, reference, len(outcomes)
    )
    summary = summarise(forest, reference, len(outcomes), study.min_size)
    return Proposal(outcomes, summary, placed, len(forest.trees), scales, local_helps)


def _place(study: Study, rng: np.random.Generator, monitor: Monitor) -> Placement:
    """Return the reference set as points. Distances that nothing changed still show their ties."""
    prepared, settings = study.prepared, study.settings
    sample = prepared.units
    if study.reference is not None:
        sample = take_rows(sample, study.reference)
    elif sample.values is prepared.rows:
        sample = prepared.dataset.rows
    n_components = min(settings.n_components, study.points.values.shape[1])
    return place(sample, settings.metric, n_components, rng, monitor)[1]


def _data_alerts(study: Study, placed: Placement) -> list[Alert]:
    prepared, metric = study.prepared, study.settings.metric
    given, _, subjects = prepared.dataset
    if given.values.ndim == 1 and placed.has_grid:
        return [coarse_distances()]
    if prepared.correction is None:
        return unfit(prepared.units.values, metric, given.feature_names)
    raw = prepared.rows if subjects is None else subjects.average(prepared.rows)
    return unfit_with_covariates(raw, prepared.units.values, metric, given.feature_names)


def _report(
    study: Study, proposal: Proposal, valleys: Valleys, whole: Extension, max_clusters: float
) -> Consensus:
    """Return the result, in which merges are numbered in the tree of all the units."""
    prepared, summary, shift = study.prepared, whole.summary, whole.n_attached
    pooled = [it.pooled for it in proposal.outcomes]
    rows = rows_of_tests(proposal.summary.linkage, len(pooled), study.min_size)
    pvalues = np.full(len(summary.linkage), math.nan)
    pvalues[shift : shift + len(valleys.pvalues)] = valleys.pvalues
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
        sample_size=None if study.reference is None else len(study.reference),
        _dataset=prepared.dataset.kept(is_table),
        _correction=prepared.correction,
        _coordinates=None if is_table else prepared.rows,
        _settings=study.settings._asdict(),
        _seed=study.seed,
        _is_capped=len(pooled) == max_clusters,
        _valleys=pvalues,
        _rows_with_valleys=valleys.rows_inside + shift,
        _scene=valleys.scene,
        _n_averaged=proposal.n_averaged,
        _reference=study.reference,
        _n_attached=shift,
    )


def _result_alerts(
    found: Consensus, study: Study, proposal: Proposal, valleys: Valleys, whole: Extension
) -> list[Alert]:
    """Return what may be wrong with the answer."""
    settings, labels, late = study.settings, proposal.summary.labels, []
    could_split = np.bincount(labels + 1)[1:].max() >= 2 * study.min_size
    for k, outcome in enumerate(proposal.outcomes, 1):
        claim = f"K = {k} is enough"
        late += alerts.obstacle_alerts(outcome, claim, settings, could_split or k == 1)
    gap = None
    if not (proposal.outcomes[-1].pooled.rejects or settings.n_components or proposal.local_helps):
        own_effects = study.design if valleys.rows_confounded.size else None
        gap = find_hidden_gap(proposal.placed, labels, own_effects, study.min_size)
    holds_groups = bool(gap) or found._holds_valley()
    late += alerts.scale_alerts(proposal.scales, proposal.local_helps, holds_groups)
    late += [gap] if gap else []
    unit = "observation" if found._subjects is None else "subject"
    late += alerts.rare_group_alerts(whole.rare_groups, study.points.n, len(labels), unit)
    late += study.prepared.alerts(whole.summary.labels)
    return late + interaction_alerts(valleys.rows_confounded + whole.n_attached) + found._alerts()
