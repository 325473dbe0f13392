"""The values of a heat map, from a table or from markers, checked before anything is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common.input.containers import is_pandas
from .._common.input.matching import Axis, align_columns, align_rows, look_up
from .._common.input.observations import read_values
from .._common.types import Floats, Ints
from .._views import FeatureResult, FeatureView, TreeView
from ._content import Content

#: A cluster's block is chosen among this many of its best markers, whose values a result keeps.
_MOST_CANDIDATES = 50


class Cells(NamedTuple):
    """The values of a heat map, with the rows in the order of the result's observations."""

    values: Floats
    row_names: Sequence[Any] | None
    column_names: Sequence[Any] | None
    name: str = ""  # what was done to the values


def read_cells(X: Any, rows: TreeView, columns: TreeView | None) -> Cells:
    """Return the values of ``X``, or else of the results' own data, matched to their trees."""
    if X is not None:
        cells = Cells(*read_values(X, "X"))
    elif rows.data is not None:
        cells = Cells(rows.data, rows.row_names, rows.feature_names, rows.data_name)
    elif columns is not None and columns.data is not None:
        cells = Cells(columns.data.T, columns.feature_names, columns.row_names, columns.data_name)
    else:
        raise ValueError(
            "This result does not hold its data: it was made from distances or from very many "
            "rows, or stored by an earlier release. Pass the values to show as X."
        )
    values, names, features, name = cells
    if values is not rows.data:
        order = align_rows(Axis(len(values), names), rows.axis, "X")
        values, names = values[order], rows.row_names or (names and [names[i] for i in order])
    if columns is not None:
        order = align_columns(Axis(values.shape[1], features), columns.axis, "X")
        values = values[:, order]
        features = columns.row_names or (features and [features[j] for j in order])
    return Cells(values, names, features, name)


def read_markers(
    markers: Any, count: int, rows: Content, clusters: Ints
) -> tuple[Cells, Ints, Ints]:
    """Return the best markers of these clusters, in turn: values, clusters, and their positions."""
    view = markers._feature_view() if isinstance(markers, FeatureResult) else None
    if view is None or view.top is None or view.values is None or view.labels is None:
        raise TypeError(f"markers must come from find_markers, got {type(markers).__name__}.")
    labels = rows.verdicts.evidence.labels
    if labels is None or not np.array_equal(view.labels, labels):
        raise ValueError(
            "markers belong to other clusters than those of this result. Pass the result that was "
            "given to find_markers."
        )
    order = list(dict.fromkeys(clusters.tolist()))
    chosen = _choose_markers(view, view.top(max(count, _MOST_CANDIDATES)), count)
    blocks = {it: chosen[it] for it in order if chosen.get(it)}
    if not blocks:
        raise ValueError(
            "No feature is significantly higher in any cluster, so there are no markers to draw. "
            "plot_features(markers) shows the strongest differences."
        )
    tests = np.concatenate(list(blocks.values()))
    marked = np.repeat(list(blocks), [len(it) for it in blocks.values()])
    features = [view.feature[i] for i in tests]
    cells = Cells(view.values(tests), rows.view.row_names, features, view.data_name)
    return cells, marked, tests % (len(view.feature) // view.n_comparisons)


def _choose_markers(
    view: FeatureView, best: Mapping[int, Ints], count: int
) -> dict[int, list[int]]:
    """Return up to ``count`` significant tests of each cluster, with no feature twice.

    A feature that several clusters share goes to the one in which it is highest, if that has room.
    """
    n_features = len(view.feature) // view.n_comparisons
    is_significant = np.exp(view.log_adjusted_pvalue) < 1 - view.confidence_level
    sizes = np.where(is_significant, view.difference, -np.inf).reshape(-1, n_features)
    is_highest = (sizes == sizes.max(axis=0)).ravel()
    chosen: dict[int, list[int]] = {cluster: [] for cluster in best}
    is_shown = np.zeros(n_features, dtype=bool)
    for is_eligible in (is_significant & is_highest, is_significant):
        for cluster, tests in best.items():
            free = tests[is_eligible[tests] & ~is_shown[tests % n_features]]
            free = free[: count - len(chosen[cluster])]
            is_shown[free % n_features] = True
            chosen[cluster] += free.tolist()
    return chosen


def match_marker_groups(groups: Any, features: Sequence[Any]) -> Any:
    """Return the groups of the chosen markers, which can only be matched by name."""
    if is_pandas(groups) and not set(groups.index).isdisjoint(features):
        return groups.iloc[look_up(tuple(groups.index), features, "column_groups")]
    if not (groups is None or isinstance(groups, Mapping)):
        raise ValueError(
            "With markers, the columns are chosen and put in a new order, so column_groups must be "
            "matched by name. Pass a dict, or a Series whose index holds the features, such as "
            f"{features[0]!r}."
        )
    return groups
