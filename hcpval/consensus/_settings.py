"""The checked arguments of a consensus."""

import copy
import math
from typing import Any, NamedTuple

from .._clusters.assignment import Rule
from .._common.input.arguments import check_choice, check_fraction, check_integer, check_method
from .._common.numerics.metrics import check_metric, name_of
from .._common.numerics.whitening import check_whiten
from .._common.scalars import unwrap
from .._common.types import Floats, Method, Metric, Tau
from . import _pooling as pooling

#: Under ``sample_size="auto"``, no tree has more leaves than this.
AUTO_SAMPLE_SIZE = 2000
#: The default of ``min_size``. A larger one is scaled down to a sample, but not below this.
USUAL_MIN_SIZE = 3


class Settings(NamedTuple):
    """Everything but the data that decides a consensus. A result keeps these as a dict."""

    method: Method = "ward"
    metric: Metric = "euclidean"
    tau: Tau = "robust"
    covariance: Any = "auto"
    alpha: float = 0.05
    n_trees: int | None = None  # None for "auto"
    min_size: int = USUAL_MIN_SIZE
    sample_size: int | None = AUTO_SAMPLE_SIZE  # None for all the observations
    max_clusters: float = math.inf
    n_components: int = 0  # the number to whiten, or 0
    steps: Floats | None = None  # of the recorded columns, if the whitened units do not show them

    @property
    def describes_columns(self) -> bool:
        """Whether ``covariance`` says something that holds only of the columns as they are."""
        return not isinstance(self.covariance, str) or self.covariance == "spherical"

    @property
    def rule(self) -> Rule:
        """How new observations are to be compared with the clusters."""
        return Rule(self.metric, self.method == "single", self.n_components, self.steps)

    def n_leaves(self, n: int) -> int:
        """Return the number of leaves of each tree, for n observations."""
        return n if self.sample_size is None else min(n, self.sample_size)

    def counts(self, n: int) -> list[int]:
        """Return the numbers of trees that the test of each k may go through."""
        return pooling.tree_counts(self.n_leaves(n)) if self.n_trees is None else [self.n_trees]

    def fewest_leaves(self, n: int) -> int:
        """Return the number of leaves of a tree that stands for ``min_size`` of n observations."""
        scaled = math.ceil(self.min_size * self.n_leaves(n) / n)
        return max(scaled, min(self.min_size, USUAL_MIN_SIZE))


def check_settings(
    method: Any,
    metric: Any,
    tau: Any,
    n_trees: Any,
    sample_size: Any,
    whiten: Any,
    covariance: Any = "auto",
    alpha: Any = 0.05,
    min_size: Any = USUAL_MIN_SIZE,
    max_clusters: Any = None,
) -> Settings:
    """Return the settings, or raise an error that names the argument at fault."""
    n_trees, sample_size, covariance = unwrap(n_trees), unwrap(sample_size), unwrap(covariance)
    if isinstance(n_trees, str):
        check_choice("n_trees", n_trees, ["auto"], ", or a number of trees")
    if isinstance(sample_size, str):
        check_choice("sample_size", sample_size, ["auto"], ", a number of observations, or None")
        sample_size = AUTO_SAMPLE_SIZE
    settings = Settings(
        method=check_method(method),
        metric=check_metric(metric, condensed=True),
        tau=unwrap(tau),
        covariance=copy.deepcopy(covariance),
        alpha=check_fraction("alpha", alpha, 0.05),
        n_trees=None if isinstance(n_trees, str) else check_integer("n_trees", n_trees, 1),
        min_size=check_integer("min_size", min_size, 2),
        sample_size=None if sample_size is None else check_integer("sample_size", sample_size, 6),
        n_components=check_whiten(whiten),
    )
    if settings.n_components and settings.describes_columns:
        raise ValueError(
            "This covariance describes the columns of X, but whiten replaces those by principal "
            "components. Leave out one of covariance and whiten."
        )
    if settings.n_components and name_of(settings.metric) != "euclidean":
        raise ValueError(
            f"whiten compares principal components by their Euclidean distance, so it cannot be "
            f"combined with metric={metric!r}. Leave out one of metric and whiten."
        )
    if max_clusters is None:
        return settings
    return settings._replace(max_clusters=check_integer("max_clusters", max_clusters, 1))
