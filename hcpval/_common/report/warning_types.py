"""The public warning classes, and the kinds that tell one warning from another."""

import enum
from typing import Self

from scipy.cluster.hierarchy import ClusterWarning


class HcpvalWarning(UserWarning):
    """The base class of every warning that this package issues.

    A result keeps the warnings that were issued while it was computed, as ``result.warnings``.

    Attributes
    ----------
    kind : WarningKind
        What the warning is about.
    message : str
        Its text, which names the cause and a remedy.

    See Also
    --------
    AssumptionWarning : The warnings that put a result's meaning in doubt.

    Examples
    --------
    >>> import hcpval
    >>> issubclass(hcpval.AssumptionWarning, hcpval.HcpvalWarning)
    True
    """

    kind: "WarningKind | None" = None

    @property
    def message(self) -> str:
        """The text of the warning."""
        return str(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, HcpvalWarning):
            return NotImplemented
        return (type(self), self.kind, self.args) == (type(other), other.kind, other.args)

    def __hash__(self) -> int:
        return hash((type(self), self.kind, self.args))


class AssumptionWarning(HcpvalWarning):
    """The data or the tree break an assumption, so a result may not mean what it seems to.

    Each message names the cause and a remedy. To stop at any of them, make them errors.

    See Also
    --------
    DistributionWarning, DependenceWarning, ConfoundingWarning, MissedClustersWarning
        Its subclasses, which can be filtered one by one.

    Examples
    --------
    >>> import hcpval, numpy as np, warnings
    >>> twice = np.repeat(np.random.default_rng(0).normal(size=(20, 3)), 2, axis=0)
    >>> Z, log = hcpval.randomized_linkage(twice, "ward", rng=0)
    >>> with warnings.catch_warnings(action="error", category=hcpval.AssumptionWarning):
    ...     hcpval.merge_pvalues(log, -1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    hcpval.DependenceWarning: 20 of the 40 rows repeat an earlier row...
    """


class DistributionWarning(AssumptionWarning):
    """The values are discrete, or otherwise unlike the distribution that the test assumes.

    See Also
    --------
    significant_clusters : By default it assumes much less about the distribution.

    Examples
    --------
    >>> import hcpval, numpy as np, warnings
    >>> indicators = np.random.default_rng(0).integers(2, size=(30, 3))
    >>> Z, log = hcpval.randomized_linkage(indicators, "ward", rng=0)
    >>> with warnings.catch_warnings(action="ignore"):
    ...     result = hcpval.merge_pvalues(log, -1)
    >>> any(isinstance(it, hcpval.DistributionWarning) for it in result.warnings)
    True
    """


class DependenceWarning(AssumptionWarning):
    """The observations do not seem to be independent, so repeats may be taken for clusters.

    See Also
    --------
    consensus_clusters : Its argument `subjects` averages repeated measurements.

    Examples
    --------
    >>> import hcpval, numpy as np, warnings
    >>> twice = np.repeat(np.random.default_rng(0).normal(size=(20, 3)), 2, axis=0)
    >>> Z, log = hcpval.randomized_linkage(twice, "ward", rng=0)
    >>> with warnings.catch_warnings(action="ignore"):
    ...     result = hcpval.merge_pvalues(log, -1)
    >>> any(isinstance(it, hcpval.DependenceWarning) for it in result.warnings)
    True
    """


class ConfoundingWarning(AssumptionWarning):
    """The effect of a covariate cannot be, or was not, told apart from the clusters.

    See Also
    --------
    consensus_clusters : It estimates the effects of covariates together with the groups.

    Examples
    --------
    >>> import hcpval, numpy as np, warnings
    >>> X = np.random.default_rng(0).normal(size=(60, 2))
    >>> X[:20, 0] += 12
    >>> batch = np.repeat(["both groups", "one group"], [40, 20])
    >>> with warnings.catch_warnings(action="ignore"):
    ...     result = hcpval.consensus_clusters(X, covariates=batch, rng=0)
    >>> any(isinstance(it, hcpval.ConfoundingWarning) for it in result.warnings)
    True
    """


class MissedClustersWarning(AssumptionWarning):
    """There are probably more clusters than the result reports.

    See Also
    --------
    significant_clusters : By default it looks for gaps directly.

    Examples
    --------
    >>> import hcpval, numpy as np, warnings
    >>> too_few = np.random.default_rng(0).normal(size=(5, 2))
    >>> with warnings.catch_warnings(action="ignore"):
    ...     result = hcpval.consensus_clusters(too_few, rng=0)
    >>> any(isinstance(it, hcpval.MissedClustersWarning) for it in result.warnings)
    True
    """


class SquareMatrixWarning(HcpvalWarning, ClusterWarning):  # type: ignore[misc]
    """A filter that was written for SciPy's warning about a square matrix also catches this one."""


class WarningKind(enum.Enum):
    """What a warning is about. Test this in a script, since the wording of a message may change.

    ``PASSED_OVER``, ``FEWER_IN_TREE``, ``RARE_GROUP`` and ``NO_EVIDENCE`` occur only in results
    that were stored by earlier releases.

    Attributes
    ----------
    SQUARE_MATRIX, NAMED_VECTOR, SIMILARITIES, CATEGORY_CODES, NEGATIVE_EIGENVALUES, ROW_ORDER
        The input may not be what it was taken for.
    INDEX_COLUMN
        A column that is used as a feature seems to hold row numbers.
    IMPROBABLE_TREE, FOREIGN_TREE, IGNORED_SIGNS, UNEQUAL_SCALES, GROSS_OUTLIERS, METRIC_MISMATCH
        The tree, its metric or its temperature does not suit the data.
    DISCRETE_VALUES, TWO_VALUES, POINT_MASS, UNEQUAL_DEPTHS, EQUAL_LENGTHS
        The values are far from Gaussian in a way that makes p-values too small.
    COVARIANCE_MISFIT, NO_VALLEY, NON_GAUSSIAN_CLUSTERS
        The clusters do not have the shape that the test assumes.
    REPEATED_ROWS, TIGHT_GROUPS
        The observations do not seem to be independent.
    CONFOUNDED, GROUPS_REMOVED
        The effect of a covariate cannot be, or was not, told apart from the clusters.
    UNTESTED, NO_VARIANCE, PASSED_OVER, FEWER_IN_TREE
        A test could not be made or followed, so there may be more clusters.
    VALLEY_INSIDE, MISSED_GAP, HIDDEN_GAP, RARE_GROUP
        There is evidence of a group that the result does not show.
    FAINT_COMPONENT
        Whitening left out a component that may hold groups, or only the rounding of the data.
    UNASSIGNED, SMALL_CLUSTERS, NO_EVIDENCE
        The cut leaves observations outside the clusters, or has a split that no test supports.
    FEWER_DIGITS, TOLERANCE_MISSED, FEW_SLICES
        A numerical result is less accurate than was asked for.
    OUTPUT_CHANGED
        A figure or an export leaves out or renames something.

    See Also
    --------
    HcpvalWarning : The base class of the warnings, each of which has a `kind`.

    Examples
    --------
    >>> import hcpval, numpy as np, warnings
    >>> twice = np.repeat(np.random.default_rng(0).normal(size=(20, 3)), 2, axis=0)
    >>> Z, log = hcpval.randomized_linkage(twice, "ward", rng=0)
    >>> with warnings.catch_warnings(action="ignore"):
    ...     tests = hcpval.merge_pvalues(log, -1)
    >>> hcpval.WarningKind.REPEATED_ROWS in [warning.kind for warning in tests.warnings]
    True
    """

    _category: type[HcpvalWarning]

    def __new__(cls, value: str, category: type[HcpvalWarning] = AssumptionWarning) -> Self:
        kind = object.__new__(cls)
        kind._value_, kind._category = value, category
        return kind

    # Each kind has a value, which pickles store and so never changes, and the class of its warning.
    SQUARE_MATRIX = "square_matrix", SquareMatrixWarning
    NAMED_VECTOR = "named_vector", AssumptionWarning
    SIMILARITIES = "similarities", AssumptionWarning
    CATEGORY_CODES = "category_codes", AssumptionWarning
    INDEX_COLUMN = "index_column", AssumptionWarning
    NEGATIVE_EIGENVALUES = "negative_eigenvalues", AssumptionWarning
    ROW_ORDER = "row_order", AssumptionWarning

    IMPROBABLE_TREE = "improbable_tree", HcpvalWarning
    FOREIGN_TREE = "foreign_tree", AssumptionWarning
    IGNORED_SIGNS = "ignored_signs", AssumptionWarning
    UNEQUAL_SCALES = "unequal_scales", AssumptionWarning
    GROSS_OUTLIERS = "gross_outliers", AssumptionWarning
    METRIC_MISMATCH = "metric_mismatch", AssumptionWarning

    DISCRETE_VALUES = "discrete_values", DistributionWarning
    TWO_VALUES = "two_values", DistributionWarning
    POINT_MASS = "point_mass", DistributionWarning
    UNEQUAL_DEPTHS = "unequal_depths", DistributionWarning
    EQUAL_LENGTHS = "equal_lengths", DistributionWarning

    COVARIANCE_MISFIT = "covariance_misfit", DistributionWarning
    NO_VALLEY = "no_valley", DistributionWarning
    NON_GAUSSIAN_CLUSTERS = "non_gaussian_clusters", DistributionWarning

    REPEATED_ROWS = "repeated_rows", DependenceWarning
    TIGHT_GROUPS = "tight_groups", DependenceWarning

    CONFOUNDED = "confounded", ConfoundingWarning
    GROUPS_REMOVED = "groups_removed", ConfoundingWarning

    UNTESTED = "untested", MissedClustersWarning
    NO_VARIANCE = "no_variance", MissedClustersWarning
    PASSED_OVER = "passed_over", MissedClustersWarning
    FEWER_IN_TREE = "fewer_in_tree", MissedClustersWarning

    VALLEY_INSIDE = "valley_inside", MissedClustersWarning
    MISSED_GAP = "missed_gap", MissedClustersWarning
    HIDDEN_GAP = "hidden_gap", MissedClustersWarning
    RARE_GROUP = "rare_group", MissedClustersWarning
    FAINT_COMPONENT = "faint_component", MissedClustersWarning

    UNASSIGNED = "unassigned", AssumptionWarning
    SMALL_CLUSTERS = "small_clusters", AssumptionWarning
    NO_EVIDENCE = "no_evidence", AssumptionWarning

    FEWER_DIGITS = "fewer_digits", HcpvalWarning
    TOLERANCE_MISSED = "tolerance_missed", HcpvalWarning
    FEW_SLICES = "few_slices", AssumptionWarning

    OUTPUT_CHANGED = "output_changed", HcpvalWarning
