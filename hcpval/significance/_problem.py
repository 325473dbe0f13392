"""Turn a checked request into points, and find what is wrong with them or with the given tree."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common.assumptions.dependence import tight_groups
from .._common.assumptions.shape import repeated, unequal_depths, unfit
from .._common.assumptions.ties import coarse_distances
from .._common.report.alerts import Alert, Kind, listing
from .._common.runtime.monitor import Monitor
from .._common.types import Floats
from .._coordinates.constants import BENT
from .._coordinates.dissimilarities import ABSOLUTE, Dissimilarities
from .._coordinates.placement import Placement
from .._coordinates.principal import euclidean_coordinates
from .._prepare.stage import Prepared, distances_of, place
from .._randomized.engine.alerts import unfit_with_covariates
from .._valleys.hidden_gaps import faint_components
from ._request import AUTO, UNIMODAL, Request
from ._trees.origin import FirstPairs, foreign_tree, ignored_signs

#: With this share of negative eigenvalues, principal coordinates distort the distances much.
_MANY_NEGATIVE = 0.35
#: The print names a column whose ties were jittered if it has this many values at most.
_FEW_VALUES = 10
#: Tight groups among distances are looked for in this many principal coordinates.
_LEADING_AXES = 100


class Problem(NamedTuple):
    """What the searches need."""

    request: Request
    prepared: Prepared
    null: str  # "auto" only for Euclidean distances
    data: Floats  # the units, or their coordinates
    placed: Placement
    alerts: list[Alert]
    n_components: int  # the number that were whitened, or 0


def set_up(
    request: Request,
    prepared: Prepared,
    n_components: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Problem:
    """Place the units, and whiten ``n_components`` if that is not 0."""
    units = prepared.units
    distances = None if request.metric is None else distances_of(units, request.metric)
    data = _as_rows(units.values) if distances is None else None
    plain, placed = place(units, request.metric, n_components, rng, monitor, prepared.recorded)
    data = plain.points if data is None else data
    if request.null == AUTO and plain.negative_share > BENT:
        request = request._replace(null=UNIMODAL)
    whitened = placed if n_components else None
    alerts = _input_alerts(request, prepared, distances, data, plain, whitened)
    monitor.tick()
    n_whitened = placed.points.shape[1] if n_components else 0
    return Problem(request, prepared, request.null, data, placed, alerts, n_whitened)


def _as_rows(values: Floats) -> Floats:
    """Return a table as it is, and condensed Euclidean distances as coordinates."""
    if values.ndim == 2:
        return values
    data = euclidean_coordinates(values)
    if data is None:
        raise ValueError(
            "X is 1-D, so it is read as condensed distances, but they are not Euclidean. "
            'Pass metric="precomputed", which takes any distances, or the (n, p) observations.'
        )
    return data


def _input_alerts(
    request: Request,
    prepared: Prepared,
    distances: Dissimilarities | None,
    data: Floats,
    placed: Placement,
    whitened: Placement | None,
) -> list[Alert]:
    """Return what is wrong with the data, or with the tree that was given for them."""
    found = [None if whitened is None else faint_components(whitened.n_faint)]
    linkage, log, units, recorded = request.linkage, request.log, prepared.units, prepared.recorded
    is_own_tree = log is not None and np.array_equal(log._values, units.values)
    metric = log.metric if log is not None and is_own_tree else "euclidean"
    is_table = distances is None and units.values.ndim == 2
    if linkage is not None and not is_own_tree:
        pairs = FirstPairs(data, linkage)
        if pairs.fit(distances):
            metric = pairs.likely_metric() if is_table else metric
        elif whitened is None or not FirstPairs(whitened.points, linkage).fit():
            found.append(foreign_tree())
    if metric == ABSOLUTE:
        found.append(ignored_signs())
    if placed.has_grid and not is_table:
        found.append(coarse_distances())
    elif distances is None and recorded is not None:
        found += unfit_with_covariates(recorded, data, metric, units.feature_names)
    elif distances is None:
        found += unfit(data, metric, units.feature_names)
    if not is_table:
        found.append(tight_groups(placed.draws[0][:, :_LEADING_AXES]))
    if not (is_table or placed.has_grid) and data.any():
        found.append(repeated(round(placed.repeats * len(data)), len(data)))
    if request.metric is not None and request.is_table:
        found.append(unequal_depths(units.values, request.metric))
    is_jittered = request.null in (AUTO, UNIMODAL)
    if is_jittered and is_table and _is_one_binary_column(placed):
        message = (
            "X is one column of two values. Nothing can tell whether those are two groups or the "
            "steps of one scale. They were taken for steps, so K = 1 says nothing about the data."
        )
        found.append(Alert(Kind.TWO_VALUES, message))
    if placed.negative_share > _MANY_NEGATIVE:
        message = (
            f"These distances are far from Euclidean: {placed.negative_share:.0%} of the "
            "eigenvalues' total is negative, and was left out of the coordinates in which valleys "
            "are sought. Check the result with plot_split, or use a more nearly Euclidean metric."
        )
        found.append(Alert(Kind.NEGATIVE_EIGENVALUES, message))
    # Valleys are sought with the ties jittered, so coarse data do them no harm.
    kinds = {it.kind: it for it in found if it}
    if is_jittered:
        kinds.pop(Kind.DISCRETE_VALUES, None)
    return list(kinds.values())


def _is_one_binary_column(placed: Placement) -> bool:
    return placed.points.shape[1] == 1 and list((placed.n_values or {}).values()) == [2]


def describe_ties(placed: Placement, names: Sequence[Any] | None) -> str:
    """Return a sentence on the discrete values whose steps were not counted as valleys, if any."""
    if placed.has_grid:
        return "The distances show discrete values, whose steps were not counted as valleys."
    coarse = sorted(j for j, count in (placed.n_values or {}).items() if count <= _FEW_VALUES)
    if not coarse:
        return ""
    columns = listing([repr(names[j] if names else j) for j in coarse], 5)
    return f"The few values of column {columns} were taken for steps of a scale, not for groups."
