"""Check the arguments that say what is to be tested."""

from typing import Any, NamedTuple

from .._common.input import observations
from .._common.input.arguments import check_choice
from .._common.input.columns import Classes, classify, read_column
from .._common.input.containers import is_distance_container, is_pandas
from .._common.input.dataset import Dataset, read_dataset
from .._common.input.matching import Axis, align_rows, reordering
from .._common.input.matrices import PRECOMPUTED, is_precomputed, read_matrix
from .._common.input.observations import Observations
from .._common.input.trees import read_tree
from .._common.numerics.metrics import name_of
from .._common.scalars import unwrap
from .._common.tree import relabel_leaves
from .._common.types import Floats, Metric
from .._prepare.subjects import group_subjects
from .._review.rotation import NULLS
from .._valleys import ordinary
from ..merge_log import MergeLog

AUTO, UNIMODAL = "auto", "unimodal"


class Request(NamedTuple):
    """The checked data arguments of `significant_clusters`.

    With subjects, the tree and the groups are those of the subjects.
    """

    dataset: Dataset
    null: str
    metric: Metric | None
    linkage: Floats | None
    log: MergeLog | None  # if it brought the tree
    groups: Classes | None

    @property
    def is_table(self) -> bool:
        """Whether observations were given, and not only their distances."""
        return self.dataset.rows.values.ndim == 2 and not is_precomputed(self.metric)


def read_request(
    X: Any, Z: Any, labels: Any, metric: Any, null: Any, subjects: Any, covariates: Any
) -> Request:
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
            "least squares removed them before its tree was drawn. Pass the observations with "
            "covariates=, so that their effects are estimated together with the groups."
        )
    if isinstance(X, MergeLog):
        given = X._given()
    elif is_precomputed(metric):
        given = read_matrix(X, "X")
    else:
        given = observations.read(X, "X", limited=False)
    if null == AUTO and metric is None and log is not None and log.data is not None:
        null = _choose_null(null, labels, log.metric)
    if null == UNIMODAL or (null == AUTO and metric is not None):
        metric = _choose_metric(given, metric, log)
    dataset, groups, leaves = read_dataset(X, covariates, subjects, given), None, given.axis
    if labels is not None:
        groups = _read_groups(labels, X, given)
        if given.leaf_labels is None and is_pandas(labels):  # X has no names but the labels'
            given = given._replace(leaf_labels=tuple(labels.index), pandas_index=labels.index)
            dataset = dataset._replace(rows=given)
    if (units := dataset.subjects) is not None:
        leaves = Axis(len(units.names), units.names)
        groups = None if groups is None else group_subjects(groups, units)
    linkage = _read_linkage(Z, log, leaves, units is not None)
    return Request(dataset, null, metric, linkage, log, groups)


def _read_linkage(Z: Any, log: MergeLog | None, units: Axis, has_subjects: bool) -> Floats | None:
    try:
        if log is None:
            tree = read_tree(Z, units.names, units.size)
        else:
            tree = _tree_of_log(log, units, has_subjects)
        return None if tree is None else ordinary.as_given(tree, units.size)
    except ValueError as error:
        if not has_subjects:
            raise
        raise ValueError(
            f"With subjects=, the leaves of the tree are the {units.size} subjects, in order of "
            "first appearance, but the given tree does not fit them. Pass the observations without "
            "a tree, and Ward's tree is built on the subjects' means."
        ) from error


def _tree_of_log(log: MergeLog, units: Axis, has_subjects: bool) -> Floats:
    """Return the tree of a log, with its leaves matched to the observations or the subjects."""
    leaves = log._given().axis
    if has_subjects:
        rows = reordering(units.names, leaves.names)
    else:
        rows = align_rows(units, leaves, "X") if leaves.size == units.size else None
    return log.linkage if rows is None else relabel_leaves(log.linkage, rows)


def _choose_null(null: Any, labels: Any, metric: Any) -> str:
    chosen = str(check_choice("null", null, (AUTO, *NULLS, UNIMODAL)))
    if labels is None and (metric is None or name_of(metric) == "euclidean"):
        return chosen
    if chosen == AUTO and labels is None and is_precomputed(metric):
        return AUTO  # until the distances turn out not to be Euclidean
    if chosen in (AUTO, UNIMODAL):
        return UNIMODAL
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
