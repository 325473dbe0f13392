"""The protocol through which figures and export read a result.

A result that has a tree implements the two methods of `Result`. `TreeView` holds the tree with its
names and data, and `Evidence` holds what the tests say about its merges. A result that compares
features implements `FeatureResult` instead. This module knows no result class, so a new kind of
result can be drawn and exported without any change to `plotting` or `export`.
"""

import enum
import math
from collections.abc import Callable, Mapping, Sequence
from operator import length_hint
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ._common.input.columns import read_column
from ._common.input.containers import is_pandas
from ._common.input.matching import Axis, has_all
from ._common.types import Floats, Ints
from ._valleys.scene import Picture


class TreeView(NamedTuple):
    """A tree over n observations. Each leaf is one observation, unless ``leaf_of_row`` is given."""

    linkage: Floats
    row_names: tuple[Any, ...] | None = None
    data: Floats | None = None  # (n, p): the values that a heat map shows by default
    feature_names: tuple[Any, ...] | None = None
    data_name: str = ""  # what was done to the data, such as "corrected for covariates"
    height_name: str = "height"
    has_sorted_heights: bool = False  # whether the heights differ from the merges' dissimilarities
    leaves: Literal["observations", "subjects", "groups", "cells"] = "observations"
    leaf_of_row: Ints | None = None  # (n,): each observation's leaf, or -1 if it is under none
    group_names: tuple[Any, ...] | None = None  # the leaves' names, if ``leaf_of_row`` is given

    @property
    def n_rows(self) -> int:
        """The number of observations."""
        return len(self.linkage) + 1 if self.leaf_of_row is None else len(self.leaf_of_row)

    @property
    def axis(self) -> Axis:
        """The observations, as something to match other rows to."""
        return Axis(self.n_rows, self.row_names)

    @property
    def leaf_names(self) -> tuple[Any, ...] | None:
        """The names of the leaves, if they have any."""
        return self.row_names if self.leaf_of_row is None else self.group_names

    def read_leaf_names(self, labels: Any) -> Sequence[Any]:
        """Return the names that ``labels`` gives to the leaves, or to the observations of each."""
        n = len(self.linkage) + 1
        is_by_row = not isinstance(labels, Mapping) and length_hint(labels) == self.n_rows != n
        if isinstance(labels, Mapping) or is_pandas(labels):  # which may have further rows
            keys = list(labels if isinstance(labels, Mapping) else labels.index)
            is_by_row |= len(keys) > n and has_all(keys, self.axis)
        if self.leaf_of_row is None or not is_by_row:
            return read_column(labels, "labels", Axis(n, self.leaf_names)).values
        values = read_column(labels, "labels", self.axis).values
        names: dict[int, Any] = {}
        for leaf, value in zip(self.leaf_of_row.tolist(), values, strict=True):
            if str(names.setdefault(leaf, value)) != str(value) and leaf >= 0:
                raise ValueError(
                    f"The leaves of this tree are {n:,} {self.leaves}, but labels gives two "
                    f"observations of one leaf the names {names[leaf]!r} and {value!r}. Pass one "
                    "name for each leaf."
                )
        return [names[leaf] for leaf in range(n)]

    def by_leaf(self, labels: Ints) -> Ints:
        """Return the cluster of each leaf, given the cluster of each observation."""
        if self.leaf_of_row is None:
            return labels
        clusters = np.full(len(self.linkage) + 2, -1)  # the last collects the rows under no leaf
        clusters[self.leaf_of_row] = labels
        return clusters[:-1]


class Verdict(enum.Enum):
    """What became of a merge. Each verdict has its own marker in a figure."""

    SIGNIFICANT = enum.auto()
    NO_CLEAR_GAP = enum.auto()  # significant, but with no clear gap between the two sides
    NOT_SIGNIFICANT = enum.auto()
    SET_ASIDE = enum.auto()  # significant, but one side is too small to be a cluster
    OPENED = enum.auto()  # split only to reach a significant merge below it
    JOINED = enum.auto()  # its p-value is small, but the review joined its sides
    ABOVE_THE_CUT = enum.auto()  # tested only after the clusters were chosen
    CONFOUNDED = enum.auto()  # the covariates alone tell the two sides apart
    UNTESTED = enum.auto()


class Finding(NamedTuple):
    """The test that is drawn at one merge."""

    row: int  # of the linkage matrix
    log_pvalue: float  # NaN if the test could not be made
    log_level: float = math.nan
    verdict: Verdict | None = None  # None leaves it to the figure, which compares p with its alpha
    bound: float | None = None  # if given, the p-value is only known to be at most this
    log_combined: float | None = None  # a combined p-value that decided in its place, marked †
    k: int | None = None  # if given, this tests that k clusters are enough, and not the merge
    is_decisive: bool = True  # if not, the merge is labelled only on request
    reason: str = ""  # why it was split or joined, in a few words such as "one skewed group"


class SplitView(NamedTuple):
    """One panel of `plot_split`."""

    sizes: Sequence[int]  # the number of observations on each side of the merge
    verdict: str
    valley_pvalue: float
    picture: Picture | None  # of all those observations or of a sample; None if there is none


class Valleys(NamedTuple):
    """What `plot_split` can draw of a result."""

    null: str  # the null hypothesis in words
    min_size: int  # the fewest observations that each side of a drawn merge must have
    split_rows: Sequence[int]  # the merges that were split, from the root down
    other_rows: Sequence[int]  # merges that were not split, with the strongest evidence first
    view: Callable[[int], SplitView]  # from a non-negative row of the linkage matrix


class Evidence(NamedTuple):
    """What a result's tests say about its tree, and the words that explain it."""

    findings: Sequence[Finding] = ()
    legend: Mapping[Verdict, str] = MappingProxyType({})  # replaces the figure's own words
    notes: Sequence[str] = ()  # the lines of the legend's title
    # The next six are for a result that chose clusters.
    labels: Ints | None = None  # (n,): each observation's cluster, or -1
    alpha: float | None = None
    caveat: str = ""  # a word to add to the number of clusters, such as "borderline"
    cut_height: float = math.nan  # NaN if no horizontal line gives the clusters
    n_branches: int = 0  # if given, the cut can be found again in a copy with other heights
    recolours: bool = True  # whether annotating a tree that is already drawn colours its links
    valleys: Valleys | None = None
    # True for a `MergeLog`, which has no tests yet. Its notes, if any, say why it can have none.
    awaits_tests: bool = False


@runtime_checkable
class Result(Protocol):
    """A result that has a tree."""

    def _tree_view(self) -> TreeView:
        """Return the tree with its names and data."""

    def _evidence(self) -> Evidence:
        """Return the evidence to draw on the tree."""


class FeatureView(NamedTuple):
    """Differences in mean between clusters. The arrays have one entry for each test."""

    feature: Sequence[Any]
    difference: Floats
    ci_low: Floats
    ci_high: Floats
    log_pvalue: Floats
    log_adjusted_pvalue: Floats  # by Holm's method
    confidence_level: float
    contrast: str  # what was subtracted from what
    caveat: str = ""  # "approximate" or "calibrated", unless the tests are exact
    naive_interval: tuple[Floats, Floats] | None = None
    naive_difference: Floats | None = None  # between the clusters as labelled, if that differs
    # The rest are for markers. ``top(n)`` gives the positions of each cluster's n best tests, and
    # ``values(positions)`` gives the features of those tests as dense columns, (observations, m).
    top: Callable[[int], Mapping[int, Ints]] | None = None
    values: Callable[[Ints], Floats] | None = None
    labels: Ints | None = None  # the clusters that were compared
    n_comparisons: int = 1  # the arrays run through all the features once for each
    data_name: str = ""  # as in `TreeView`


@runtime_checkable
class FeatureResult(Protocol):
    """A result that compares clusters feature by feature."""

    def _feature_view(self) -> FeatureView:
        """Return the differences with their intervals."""


def view_of(result: Any, caller: str, argument: str = "result") -> TreeView:
    """Return the tree of a result, or raise an error that shows how to call ``caller``."""
    if isinstance(result, Result):
        return result._tree_view()
    remedy = "To test a plain Z, use significant_clusters; to label one, annotate_dendrogram."
    if isinstance(result, tuple) and result and isinstance(result[-1], Result):
        remedy = (
            "Pass the second value of `Z, log = hcpval.randomized_linkage(X, ...)`, as in "
            f"hcpval.{caller}(log)."
        )
    raise TypeError(
        f"{argument} must be a MergeLog, a MergeTests, a ClusterEstimate, a Consensus or a "
        f"SignificantClusters, got {type(result).__name__}. {remedy}"
    )
