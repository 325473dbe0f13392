"""The public function: check the arguments, draw the labels, and test the features in blocks."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._common.analysis import Analysis
from .._common.input.arguments import check_fraction, check_pair, check_rng
from .._common.report.alerts import records_warnings, warn_each
from .._common.types import Seed
from ._alerts import comparison_alerts, drift_alerts, unrelated_alerts
from ._features import Features, read_features
from ._groups import list_comparisons
from ._kept import N_KEPT, store_columns
from ._result import Markers
from ._testing import Tester
from ._units import Units


class Clustering(Protocol):
    """A result whose clusters can be analysed further."""

    def _analysis(self) -> Analysis:
        """Return the labels, and the data that they came from."""


@records_warnings
def find_markers(
    found: Clustering,
    X: Any = None,
    *,
    pair: tuple[int, int] | None = None,
    confidence_level: float = 0.95,
    rng: Seed = None,
) -> Markers:
    """Find the features that distinguish each cluster, allowing for how the clusters were found.

    A t-test on the found labels finds false markers, because observations near a boundary were
    assigned by the very values that are tested. This function treats the true labels as missing
    data. It draws them many times from mixtures of skewed distributions, makes Welch's t-test under
    each draw, and combines the draws by Rubin's rules for multiple imputation. Where the clusters
    are far apart, every draw is the same and the result is Welch's test. For a skewed feature,
    whose long tail the smaller group may lack by chance, the variance is at least the pooled one.

    Parameters
    ----------
    found : SignificantClusters, Consensus or ClusterEstimate
        A result with at least two clusters. Its covariates are adjusted for, and its subjects are
        counted in place of its observations. Unassigned observations are left out.
    X : array_like, sparse matrix, DataFrame or AnnData, optional
        The features to test, with one row for each observation: for example the genes, if their
        principal components were clustered. By default it is the clustered table, if the result
        kept one. Rows are matched by name if both tables have names, and `X` may then have further
        rows. Otherwise they are matched by position. A sparse matrix is never made dense as a
        whole, and a large matrix that is backed by a file or by Dask is read in parts.
    pair : tuple of two int, optional
        Two labels. If given, the first cluster is compared with the second. By default each
        cluster is compared with all the others together.
    confidence_level : float, default 0.95
        The level of the confidence intervals.
    rng : int, numpy.random.Generator or None, optional
        The source of the draws. Another seed changes the result only where labels are in doubt.

    Returns
    -------
    Markers
        The difference in means, its interval and its p-value, for each cluster and feature.

    Raises
    ------
    ValueError
        If there is only one cluster, if `X` has missing values, or if its rows do not match the
        observations.

    Warns
    -----
    DistributionWarning
        If under 85% of the drawn labels agree with the found ones, or if a cluster changes most of
        its members. The clusters then overlap much, or the mixtures do not describe them well.
    ConfoundingWarning
        If the covariates alone separate two groups that are compared, or almost do.
    AssumptionWarning
        If a cluster is too small to be tested, or if a table without row names seems unrelated to
        the clusters.

    See Also
    --------
    plot_heatmap, plot_features : They draw the best markers.
    compare_clusters : Whether two clusters differ at all.
    compare_features : A selective test on one randomized tree, which has far less power.

    Notes
    -----
    The test is calibrated by simulation, and is not exact. It is this package's own method. It
    assumes that the clusters are real, and roughly Gaussian after a power transformation of the
    clustered coordinates. It cannot show that they are real: the pieces of one Gaussian, or of a
    gradient, have markers too. Establish the clusters first, with `significant_clusters`.

    For n observations, K clusters and q components (20 at most, unless K is larger), the draws
    cost O(n K q²), and each feature costs O(n (K + q)).

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(90, 6))
    >>> X[:30, 4] += 10
    >>> X[30:60, 1] += 10
    >>> X[60:, 3] += 10
    >>> found = hcpval.consensus_clusters(X, rng=0)
    >>> hcpval.find_markers(found, rng=0).top(1)
    {0: [4], 1: [1], 2: [3]}
    >>> hcpval.find_markers(found, pair=(2, 0), rng=0).top(1)
    {2: [3], 0: [4]}
    """
    analysis = _check_found(found)
    n_clusters = int(analysis.labels.max()) + 1
    pair = None if pair is None else _check_pair(pair, n_clusters)
    level, generator = check_fraction("confidence_level", confidence_level, 0.95), check_rng(rng)
    features, units = read_features(X, analysis), Units(analysis)
    tester = Tester(units, list_comparisons(n_clusters, pair), generator)
    blocks = features.blocks(analysis.labels >= 0, units.takes_sparse)
    tests = tester.test(map(units.gather, blocks), level)

    alerts = drift_alerts(tester) + comparison_alerts(tester, pair, units.noun)
    if not features.is_order_known and features.n_columns >= analysis.points.shape[1]:
        alerts += unrelated_alerts(tester, tests)
    warn_each(alerts)
    columns = {name: it.ravel() for name, it in tests._asdict().items()}
    markers = Markers(
        cluster=np.repeat(np.arange(n_clusters) if pair is None else pair[0], features.n_columns),
        feature=np.tile(_names(features), len(tests.difference)),
        pair=pair,
        sizes=np.bincount(units.labels),
        confidence_level=level,
        agreement=tester.agreement,
        _lead=columns.pop("lead"),
        _unit=units.noun,
        _labels=np.array(analysis.labels),
        _design=units.row_design,
        _kept_columns=np.zeros(0, dtype=np.int64),
        _kept_values=(),
        **columns,
    )
    kept = np.unique(np.concatenate(list(markers._best(N_KEPT).values())) % features.n_columns)
    return replace(markers, _kept_columns=kept, _kept_values=store_columns(features, kept))


def _check_found(found: Clustering) -> Analysis:
    if not hasattr(found, "_analysis"):
        raise TypeError(
            f"found must be a SignificantClusters, a Consensus or a ClusterEstimate, got "
            f"{type(found).__name__}. Pass the result of significant_clusters(X), or of "
            "significant_clusters(X, labels=labels) for labels that you already have."
        )
    analysis = found._analysis()
    if analysis.labels.max() < 1:
        raise ValueError(
            "found has only one cluster, so there is nothing to compare it with. Markers need a "
            "result with at least two clusters."
        )
    return analysis


def _check_pair(pair: Any, n_clusters: int) -> tuple[int, int]:
    try:
        return check_pair(pair, n_clusters)
    except ValueError:
        raise ValueError(
            f"pair must be two different labels of found.labels, from 0 to {n_clusters - 1}, got "
            f"{pair!r}."
        ) from None


def _names(features: Features) -> NDArray[Any]:
    if features.names is None:
        return np.arange(features.n_columns)
    return np.fromiter(features.names, dtype=object)
