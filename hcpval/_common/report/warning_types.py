"""The public warning classes, and the kinds that tell one warning from another."""

import enum


class WarningKind(enum.Enum):
    """What a warning is about. Test this in a script, since the wording of a message may change.

    ``PASSED_OVER``, ``FEWER_IN_TREE``, ``RARE_GROUP``, ``SMALL_CLUSTERS`` and ``NO_EVIDENCE`` occur
    only in results that were stored by earlier releases.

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

    # Pickles store these values, so a value never changes.
    SQUARE_MATRIX = "square_matrix"
    NAMED_VECTOR = "named_vector"
    SIMILARITIES = "similarities"
    CATEGORY_CODES = "category_codes"
    INDEX_COLUMN = "index_column"
    NEGATIVE_EIGENVALUES = "negative_eigenvalues"
    ROW_ORDER = "row_order"

    IMPROBABLE_TREE = "improbable_tree"
    FOREIGN_TREE = "foreign_tree"
    IGNORED_SIGNS = "ignored_signs"
    UNEQUAL_SCALES = "unequal_scales"
    GROSS_OUTLIERS = "gross_outliers"
    METRIC_MISMATCH = "metric_mismatch"

    DISCRETE_VALUES = "discrete_values"
    TWO_VALUES = "two_values"
    POINT_MASS = "point_mass"
    UNEQUAL_DEPTHS = "unequal_depths"
    EQUAL_LENGTHS = "equal_lengths"

    COVARIANCE_MISFIT = "covariance_misfit"
    NO_VALLEY = "no_valley"
    NON_GAUSSIAN_CLUSTERS = "non_gaussian_clusters"

    REPEATED_ROWS = "repeated_rows"
    TIGHT_GROUPS = "tight_groups"

    CONFOUNDED = "confounded"
    GROUPS_REMOVED = "groups_removed"

    UNTESTED = "untested"
    NO_VARIANCE = "no_variance"
    PASSED_OVER = "passed_over"
    FEWER_IN_TREE = "fewer_in_tree"

    VALLEY_INSIDE = "valley_inside"
    MISSED_GAP = "missed_gap"
    HIDDEN_GAP = "hidden_gap"
    RARE_GROUP = "rare_group"
    FAINT_COMPONENT = "faint_component"

    UNASSIGNED = "unassigned"
    SMALL_CLUSTERS = "small_clusters"
    NO_EVIDENCE = "no_evidence"

    FEWER_DIGITS = "fewer_digits"
    TOLERANCE_MISSED = "tolerance_missed"
    FEW_SLICES = "few_slices"

    OUTPUT_CHANGED = "output_changed"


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

    kind: WarningKind | None = None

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
