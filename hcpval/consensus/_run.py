"""Run the stages of a consensus in order, and gather their results and warnings."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._common.assumptions.shape import unfit
from .._common.assumptions.ties import coarse_distances
from .._common.input.covariates import misread_alerts
from .._common.input.dataset import Dataset
from .._common.input.observations import Observations
from .._common.input.subjects import Subjects, refuse_discrete_metric
from .._common.numerics.whitening import limit_components, whiten_components
from .._common.report.alerts import Alert, warn_each
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._randomized.engine.alerts import unfit_with_covariates
from .._valleys.hidden_gaps import faint_components
from . import _alerts as alerts
from . import _stages as stages
from ._counting import Outcome
from ._extension import Extension, extend
from ._forest import take_rows
from .._prepare.covariates import Correction, average_units, estimate_correction, recover_rows, unit_steps
from ._result import Consensus
from ._settings import Settings
from ._summary import rows_of_tests, summarise
from ._valleys import Valleys, find_hidden_gap, find_valleys, place


class _Units(NamedTuple):
    """The independent units: observations, or the means of subjects, free of any covariates."""

    table: Observations
    rows: Floats  # the observations as given, or coordinates that have the given distances
    correction: Correction | None
    rivals: tuple[Ints, ...]


def find_consensus(
    study: Dataset,
    settings: Settings,
    max_clusters: float,
    rng: np.random.Generator,
    n_workers: int,
    monitor: Monitor,
) -> Consensus:
    """Return the consensus, and issue its warnings."""
    n = study.rows.n if study.subjects is None else len(study.subjects.names)
    if study.rows.values.ndim == 1:
        settings = settings._replace(metric="euclidean")
    if study.subjects is not None:
        refuse_discrete_metric(settings.metric)
    seed, seeds = stages.split_seed(rng, settings, n)
    own_rng, min_size = np.random.default_rng(seed), settings.fewest_leaves(n)
    units = _prepare(study, settings, seed)
    points = units.table
    if settings.n_components:
        points, settings = _whiten(study, units, settings)
    design = None if units.correction is None else units.correction.unit_design
    reference = stages.choose_reference(n, settings, seed)

    forest = stages.plant_forest(points, settings, seeds, reference, n_workers, monitor)
    examiner = stages.examiner_for(forest, settings, design)
    scales = forest.sampler.scale_alerts("", reference)
    sample = units.table if reference is None else take_rows(units.table, reference)
    keeps_distances = sample.values is units.rows and study.rows.values.ndim == 1
    as_kept = settings._replace(n_components=min(settings.n_components, points.values.shape[1]))
    placed = place(study.rows if keeps_distances else sample, as_kept, own_rng, monitor)
    is_coarse = study.rows.values.ndim == 1 and placed.has_grid
    warn_each([coarse_distances()] if is_coarse else _data_alerts(study, units, settings))

    monitor.begin(0, "test")
    outcomes = examiner.count_clusters(max_clusters)
    del examiner  # This frees its scratch space for the summary.
    is_complete = not outcomes[-1].pooled.rejects
    local_helps = bool(scales and is_complete) and alerts.local_rule_finds_more(
        forest, settings, design, reference, len(outcomes)
    )
    summary = summarise(forest, reference, len(outcomes), min_size)
    sample_design = design if design is None or reference is None else design[reference]
    valleys = find_valleys(placed, summary, sample_design, min_size, own_rng, monitor)
    whole = extend(summary, points.values, reference, settings, monitor)

    rows = rows_of_tests(summary.linkage, len(outcomes), min_size)
    found = Consensus(
        **_tree_fields(whole, valleys, rows, study.subjects),
        **_test_fields(outcomes),
        **_data_fields(study, units),
        alpha=settings.alpha,
        sample_size=None if reference is None else len(reference),
        _is_capped=len(outcomes) == max_clusters,
        _min_size=settings.min_size,
        _method=settings.method if isinstance(settings.method, str) else "",
        _settings=settings._asdict(),
        _seed=seed,
        _n_averaged=len(forest.trees),
        _reference=reference,
    )

    late: list[Alert] = []
    could_split = np.bincount(summary.labels + 1)[1:].max() >= 2 * min_size
    for k, outcome in enumerate(outcomes, 1):
        late += alerts.obstacle_alerts(
            outcome, f"K = {k} is enough", settings, could_split or k == 1
        )
    gap = None
    if is_complete and not settings.n_components and not local_helps:
        own_effects = sample_design if valleys.rows_confounded.size else None
        gap = find_hidden_gap(placed, summary.labels, own_effects, min_size)
    late += alerts.scale_alerts(scales, local_helps, bool(gap) or found._holds_valley())
    late += [gap] if gap else []
    unit = "observation" if study.subjects is None else "subject"
    late += alerts.rare_group_alerts(whole.rare_groups, n, len(summary.labels), unit)
    if study.covariates is not None:
        late += alerts.confounding_alerts(study.covariates.factors, found.labels)
        late += alerts.interaction_alerts(valleys.rows_confounded + whole.n_attached)
        late += alerts.rival_alerts(units.rivals, whole.summary.labels)
    warn_each(late + found._alerts())
    return found


def _prepare(study: Dataset, settings: Settings, seed: int) -> _Units:
    given, subjects = study.rows, study.subjects
    rows = given.values if given.values.ndim == 2 else recover_rows(given, settings)
    corrected, correction = rows, None
    rivals: tuple[Ints, ...] = ()
    if study.covariates is not None:
        rng = np.random.default_rng([seed, 2])
        correction, rivals = estimate_correction(rows, study.covariates.design, subjects, rng)
        corrected = correction.apply_to_fitted(rows)
        warn_each(misread_alerts(study.covariates, corrected))
    if subjects is None:
        return _Units(given._replace(values=corrected), rows, correction, rivals)
    means = subjects.average(corrected)
    table = Observations(means, len(means), subjects.names, given.feature_names, None)
    return _Units(table, rows, correction, rivals)


def _whiten(study: Dataset, units: _Units, settings: Settings) -> tuple[Observations, Settings]:
    """Return the whitened units, and settings under which later tests whiten no rounding either."""
    n_faint = 0
    if study.rows.values.ndim == 1:
        n_components, n_faint = limit_components(units.rows, settings.n_components)
        settings = settings._replace(n_components=n_components)
    elif study.covariates is not None or study.subjects is not None:
        settings = settings._replace(steps=unit_steps(units.rows, study.subjects))
    whitening = whiten_components(units.table.values, settings.n_components, settings.steps)
    if alert := faint_components(n_faint + whitening.n_faint):
        warn_each([alert])
    return units.table._replace(values=whitening.points), settings


def _data_alerts(study: Dataset, units: _Units, settings: Settings) -> list[Alert]:
    values, names = units.table.values, study.rows.feature_names
    if units.correction is None:
        return unfit(values, settings.metric, names)
    raw = average_units(units.rows, None if study.subjects is None else study.subjects.codes)
    return unfit_with_covariates(raw, values, settings.metric, names)


def _tree_fields(
    whole: Extension, valleys: Valleys, rows: Ints, subjects: Subjects | None
) -> dict[str, Any]:
    """Return the fields about the clusters and the tree, with merges numbered in the whole tree."""
    summary, shift = whole.summary, whole.n_attached
    unit_of_row = slice(None) if subjects is None else subjects.codes
    pvalues = np.full(len(summary.linkage), math.nan)
    pvalues[shift : shift + len(valleys.pvalues)] = valleys.pvalues
    return {
        "n_clusters": summary.n_clusters,
        "labels": summary.labels[unit_of_row],
        "linkage": summary.linkage,
        "cut_height": summary.cut_height,
        "row": np.where(rows < 0, -1, rows + shift),
        "support": summary.support,
        "confidence": summary.confidence[unit_of_row],
        "_valleys": pvalues,
        "_rows_with_valleys": valleys.rows_inside + shift,
        "_scene": valleys.scene,
        "_n_attached": shift,
    }


def _test_fields(outcomes: list[Outcome]) -> dict[str, Any]:
    names = "log_pvalue", "share", "n_trees"
    return {name: np.array([getattr(it.pooled, name) for it in outcomes]) for name in names}


def _data_fields(study: Dataset, units: _Units) -> dict[str, Any]:
    given, covariates, subjects = study
    is_table = given.values.ndim == 2
    return {
        "_data": units.rows if is_table else None,
        "_coordinates": None if is_table else units.rows,
        "_feature_names": given.feature_names,
        "_leaf_labels": given.leaf_labels,
        "_index": given.pandas_index,
        "_coding": None if covariates is None else covariates.coding,
        "_correction": None if units.correction is None else tuple(units.correction),
        "_subject_of_row": None if subjects is None else subjects.codes,
        "_subject_names": None if subjects is None else subjects.names,
    }
