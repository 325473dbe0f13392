"""Check the arguments that say what is to be tested."""

from typing import Any, NamedTuple

import numpy as np

from .._common.input import observations
from .._common.input.arguments import check_choice
from .._common.input.columns import Classes, classify, read_column
from .._common.input.containers import is_distance_container, is_pandas
from .._common.input.dataset import read_dataset
from .._common.input.matching import align_rows, reordering
from .._common.input.matrices import PRECOMPUTED, is_precomputed, read_matrix
from .._common.input.observations import Observations
from .._common.input.subjects import Subjects, refuse_discrete_metric
from .._common.input.trees import read_tree
from .._common.numerics.metrics import name_of
from .._common.scalars import unwrap
from .._common.tree import relabel_leaves
from .._common.types import Floats, Metric
from .._coordinates import dissimilarities
from .._coordinates.dissimilarities import Dissimilarities
from .._valleys import ordinary
from ..merge_log import MergeLog
from ._search.rotation import NULLS
from ._subjects import average_subjects, group_subjects

AUTO, UNIMODAL = "auto", "unimodal"


class Request(NamedTuple):
    """The checked data arguments of `significant_clusters`.

    With subjects, everything but ``rows`` and ``subjects`` describes the subjects' means.
    """

    given: Observations  # what is clustered
    null: str
    distances: Dissimilarities | None  # None for the rows as they are
    linkage: Floats | None
    tree_metric: Metric | None  # the tree's, if it is known to have been built from these data
    groups: Classes | None
    metric: Metric | None
    rows: Observations  # as the user gave them
    subjects: Subjects | None

    @property
    def table(self) -> Floats | None:
        """The observations, unless only their distances were given."""
        is_table = self.given.values.ndim == 2 and not is_precomputed(self.metric)
        return self.given.values if is_table else None

    @property
    def uses_columns(self) -> bool:
        """Whether the columns are searched as they are, and not coordinates of some distances."""
        return self.distances is None and self.given.values.ndim == 2


def read_request(X: Any, Z: Any, labels: Any, metric: Any, null: Any, subjects: Any) -> Request:
    """Check the arguments that say what is to be tested."""
    metric = unwrap(metric)
    if metric is None and is_distance_container(X):
        metric = PRECOMPUTED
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
    log = X if isinstance(X, MergeLog) else Z if isinstance(Z, MergeLog) else None
    if log is not None and log.corrected_data is not None:
        raise ValueError(
            f"{'X' if log is X else 'Z'} is a MergeLog that was made with covariates, but "
            "significant_clusters cannot allow for them. Use consensus_clusters(X, "
            "covariates=...), which does. To test the residuals as if they were raw data, pass "
            "log.corrected_data and log.linkage."
        )
    if isinstance(X, MergeLog):
        given = X._given()
    elif is_precomputed(metric):
        given = read_matrix(X, "X")
    else:
        given = observations.read(X, "X", limited=False)
    if null == UNIMODAL:
        metric = _choose_metric(given, metric, log)
    groups, units = None, read_dataset(X, None, subjects, given).subjects
    if labels is not None:
        groups = _read_groups(labels, X, given)
        if given.leaf_labels is None and is_pandas(labels):  # X has no names but the labels'
            given = given._replace(leaf_labels=tuple(labels.index), pandas_index=labels.index)
    rows = given
    if units is not None:
        are_distances = is_precomputed(metric) or rows.values.ndim == 1
        if metric is not None and not are_distances:
            refuse_discrete_metric(metric)
        given = average_subjects(rows, units, are_distances)
        groups = None if groups is None else group_subjects(groups, units)
    distances = None
    if is_precomputed(metric):
        distances = dissimilarities.from_matrix(given)
    elif metric is not None and name_of(metric) != "euclidean":
        distances = dissimilarities.from_metric(given.values, metric)
    linkage = _read_linkage(Z, log, given, units is not None)
    tree_metric = log.metric if log and np.array_equal(log._values, given.values) else None
    return Request(given, null, distances, linkage, tree_metric, groups, metric, rows, units)


def _read_linkage(
    Z: Any, log: MergeLog | None, given: Observations, has_subjects: bool
) -> Floats | None:
    try:
        if log is None:
            tree = read_tree(Z, given.leaf_labels, given.n)
        else:
            tree = _tree_of_log(log, given, has_subjects)
        return None if tree is None else ordinary.as_given(tree, given.n)
    except ValueError as error:
        if not has_subjects:
            raise
        raise ValueError(
            f"With subjects=, the leaves of the tree are the {given.n} subjects, in order of first "
            "appearance, but the given tree does not fit them. Pass the observations without a "
            "tree, and Ward's tree is built on the subjects' means."
        ) from error


def _tree_of_log(log: MergeLog, given: Observations, has_subjects: bool) -> Floats:
    """Return the tree of a log, with its leaves matched to the observations or the subjects."""
    leaves = log._given().axis
    if has_subjects:
        rows = reordering(given.leaf_labels, leaves.names)
    else:
        rows = align_rows(given.axis, leaves, "X") if leaves.size == given.n else None
    return log.linkage if rows is None else relabel_leaves(log.linkage, rows)


def _choose_null(null: Any, labels: Any, metric: Any) -> str:
    chosen = str(check_choice("null", null, (AUTO, *NULLS, UNIMODAL)))
    if labels is None and metric is None:
        return "gaussian" if chosen == AUTO else chosen
    if chosen in (AUTO, UNIMODAL):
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
        if is_precomputed(metric) and log is not None and given.values is log.data:
            raise ValueError('metric="precomputed", but this MergeLog holds observations.')
        return log.metric if metric is None and log is not None else metric
    if metric is not None and not is_precomputed(metric):
        raise ValueError(
            f"X is 1-D, so it is read as condensed distances, but metric={metric!r} needs "
            'observations. Pass metric="precomputed".'
        )
    return PRECOMPUTED


def _read_groups(labels: Any, X: Any, given: Observations) -> Classes:
    column = read_column(labels, "labels", given.axis, X)
    groups = classify(column, "labels", also_missing=(-1, "-1"))
    if not groups.names:
        raise ValueError("labels puts no row in any group: each is -1 or missing.")
    return groups
