"""From what the user passes to points and a tree over them."""

from typing import Any, NamedTuple

import numpy as np

from .._common.input import observations
from .._common.input.arguments import check_choice
from .._common.input.assumptions import repeated, unfit
from .._common.input.labels import Classes, classify, read_column
from .._common.input.metrics import name_of
from .._common.input.observations import Observations
from .._common.input.points import Points
from .._common.input.ties import coarse_distances
from .._common.report.alerts import Caution
from .._common.runtime.monitor import Monitor
from .._common.scalars import unwrap
from .._common.types import Floats, Ints, Metric
from .._splits.coordinates import dissimilarities
from .._splits.coordinates.dissimilarities import ABSOLUTE, Dissimilarities
from .._splits.coordinates.jitter import spread_ties
from .._splits.coordinates.principal import (
    Coordinates,
    euclidean_coordinates,
    principal_coordinates,
)
from .._splits.search.rotation import NULLS
from .._splits.trees import ordinary
from .._splits.trees.cells import MOST_WITHOUT_CELLS, find_cells, group_centres
from .._splits.trees.origin import FirstPairs, foreign_tree, ignored_signs
from ..merge_log import MergeLog

UNIMODAL = "unimodal"
#: With this share of negative eigenvalues, principal coordinates distort the distances much.
_MANY_NEGATIVE = 0.35
#: Noise with this standard deviation, in steps, leaves no valley between two steps of a grid.
_BLUR = 0.5


class Unnamed(str):
    """The default of ``null``, which gives way to ``labels`` and ``metric``."""


class Request(NamedTuple):
    """The checked data arguments of `significant_clusters`."""

    given: Observations
    null: str
    distances: Dissimilarities | None  # None for the rows as they are
    linkage: Floats | None
    tree_metric: Metric | None  # the tree's, if it is known to have been built from these data
    groups: Classes | None


def read_request(X: Any, Z: Any, labels: Any, metric: Any, null: Any) -> Request:
    """Check the arguments that say what is to be tested."""
    metric = unwrap(metric)
    if metric is None and dissimilarities.has_own_names(X):
        metric = dissimilarities.PRECOMPUTED
    null = _choose_null(null, labels, metric)
    if labels is not None and (Z is not None or isinstance(X, MergeLog)):
        raise ValueError(
            "Both a tree and labels are given, but the tree is built from the labels. Leave one "
            "out. To show known classes beside a tree, pass them to plot_dendrogram as groups=."
        )
    if isinstance(X, MergeLog) and Z is not None:
        raise ValueError(
            "X is a MergeLog, which brings its own tree, but Z is given too. Leave Z out, and "
            "pass alpha by name."
        )
    labels = _column_of(X, labels) if isinstance(labels, str) else labels
    log = X if isinstance(X, MergeLog) else Z if isinstance(Z, MergeLog) else None
    if isinstance(X, MergeLog):
        given = X._given()
    elif dissimilarities.is_precomputed(metric):
        given = dissimilarities.read_matrix(X, "X")
    else:
        given = observations.read(X, "X", limited=False)
    if null == UNIMODAL:
        metric = _choose_metric(given, metric, log)
    groups = None
    if labels is not None:
        groups = _read_groups(labels, given)
        if given.leaf_labels is None and hasattr(labels, "iloc"):  # X has no names but the labels'
            given = given._replace(leaf_labels=tuple(labels.index), pandas_index=labels.index)
    distances = None
    if dissimilarities.is_precomputed(metric):
        distances = dissimilarities.from_matrix(given)
    elif metric is not None and name_of(metric) != "euclidean":
        distances = dissimilarities.from_metric(given.values, metric)
    linkage = (
        None if Z is None and log is None else ordinary.as_given(log.linkage if log else Z, given.n)
    )
    tree_metric = log.metric if log and np.array_equal(log._values, given.values) else None
    return Request(given, null, distances, linkage, tree_metric, groups)


def _choose_null(null: Any, labels: Any, metric: Any) -> str:
    chosen = str(check_choice("null", null, (*NULLS, UNIMODAL)))
    if labels is None and metric is None:
        return chosen
    if isinstance(null, Unnamed) or chosen == UNIMODAL:
        return UNIMODAL
    if labels is None and name_of(metric) == "euclidean":
        return chosen
    argument, reason = "metric", "the coordinates of other distances are far from Gaussian"
    if labels is not None:
        argument, reason = "labels", "the other nulls need a tree on the rows"
    raise ValueError(
        f'{argument}= implies null="{UNIMODAL}", since {reason}, but null={chosen!r} is given. '
        "Leave null out."
    )


def _choose_metric(given: Observations, metric: Any, log: MergeLog | None) -> Any:
    """Return the metric in which to look for valleys."""
    if given.values.ndim == 2:
        if dissimilarities.is_precomputed(metric) and log is not None and given.values is log.data:
            raise ValueError('metric="precomputed", but this MergeLog holds observations.')
        return log.metric if metric is None and log is not None else metric
    if metric is not None and not dissimilarities.is_precomputed(metric):
        raise ValueError(
            f"X is 1-D, so it is read as condensed distances, but metric={metric!r} needs "
            'observations. Pass metric="precomputed".'
        )
    return dissimilarities.PRECOMPUTED


def _column_of(X: Any, name: str) -> Any:
    if not hasattr(X, "obs"):
        raise ValueError(
            f"labels={name!r} names a column of an AnnData's obs, but X is a {type(X).__name__}. "
            "Pass the labels themselves, one for each row."
        )
    if name not in X.obs:
        raise ValueError(f"labels={name!r} is not a column of X.obs, which has {list(X.obs)}.")
    return X.obs[name]


def _read_groups(labels: Any, given: Observations) -> Classes:
    column = read_column(labels, "labels", given.n, given.leaf_labels)
    groups = classify(column, "labels", also_missing=(-1, "-1"))
    if not groups.names:
        raise ValueError("labels puts no row in any group: each is -1 or missing.")
    return groups


class Problem(NamedTuple):
    """What the searches need."""

    data: Floats  # the observations, or their coordinates
    points: Floats  # the same geometry, in few columns and safe units
    smoothed: Floats  # those, with ties spread out
    linkage: Floats
    leaf_of_row: Ints | None  # None if the leaves are the rows
    negative_share: float
    cautions: list[Caution]


def pose(request: Request, rng: np.random.Generator, monitor: Monitor) -> Problem:
    """Place the rows, and build the tree if none was given."""
    placed = _place(request, rng, monitor)
    data = request.given.values if placed is None else placed.values
    whole = Points(data)
    points = whole.narrowed("euclidean")
    cautions = _question(request, data, placed)
    monitor.tick()
    if placed is None:
        spread = spread_ties(whole.values, rng)
        smoothed = points.values if spread is whole.values else _narrowed(spread)
    elif placed.step:
        blur = _BLUR * np.ldexp(placed.step, -points.exponent)
        smoothed = points.values + blur * rng.standard_normal(points.values.shape)
    else:
        smoothed = points.values
    leaf_of_row = None if request.groups is None else request.groups.codes
    if request.linkage is not None:
        linkage = ordinary.with_heights(request.linkage, points.values, points.exponent)
    else:
        if leaf_of_row is None and request.null == UNIMODAL and len(data) > MOST_WITHOUT_CELLS:
            leaf_of_row = find_cells(_at_least_one_column(smoothed), rng, monitor)
        if leaf_of_row is None:
            linkage = ordinary.ward(points.values, monitor.tick)
        else:
            centres, sizes = group_centres(points.values, leaf_of_row)
            linkage = ordinary.ward(centres, monitor.tick, sizes)
        linkage[:, 2] = np.ldexp(linkage[:, 2], points.exponent)
    share = 0.0 if placed is None else placed.negative_share
    smoothed = _at_least_one_column(smoothed)
    return Problem(data, points.values, smoothed, linkage, leaf_of_row, share, cautions)


def _narrowed(values: Floats) -> Floats:
    return Points(values).narrowed("euclidean").values


def _at_least_one_column(values: Floats) -> Floats:
    return values if values.shape[1] else np.zeros((len(values), 1))


def _place(request: Request, rng: np.random.Generator, monitor: Monitor) -> Coordinates | None:
    """Return the coordinates of distances, or None for rows that are used as they are."""
    given = request.given
    if request.distances is None:
        return euclidean_coordinates(given.values, "X") if given.values.ndim == 1 else None
    monitor.begin(given.n, "row")
    return principal_coordinates(request.distances, rng, lambda count: monitor.tick(count, "row"))


def _question(request: Request, data: Floats, placed: Coordinates | None) -> list[Caution]:
    """Return what is wrong with the data, or with the tree that was given for them."""
    found: list[Caution | None] = []
    linkage, metric = request.linkage, request.tree_metric or "euclidean"
    if linkage is not None and request.tree_metric is None:
        pairs = FirstPairs(data, linkage)
        if not pairs.fit(request.distances):
            found.append(foreign_tree())
        elif placed is None:
            metric = pairs.likely_metric()
    if metric == ABSOLUTE:
        found.append(ignored_signs())
    if placed is not None and placed.step:
        found.append(coarse_distances())
    elif request.distances is None:
        found += unfit(data, metric, request.given.feature_names)
    if placed is not None and not placed.step and data.any():
        found.append(repeated(round(placed.repeats * len(data)), len(data)))
    if placed is not None and placed.negative_share > _MANY_NEGATIVE:
        message = (
            f"These distances are far from Euclidean: {placed.negative_share:.0%} of the "
            "eigenvalues' total is negative, and was left out of the coordinates in which valleys "
            "are sought. Check the result with plot_split, or use a truer metric."
        )
        found.append(Caution("negative", message))
    # Valleys are sought with the ties spread out, so coarse data do them no harm.
    kinds = {it.kind: it for it in found if it and (it.kind, request.null) != ("coarse", UNIMODAL)}
    return list(kinds.values())
