"""The public function: check the arguments, pool the trees' tests, and look for valleys."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import tree
from .._common.assumptions.shape import unfit
from .._common.assumptions.ties import coarse_distances
from .._common.input import observations
from .._common.input.arguments import check_choice, check_fraction, check_integer, check_rng
from .._common.numerics.metrics import name_of
from .._common.report.alerts import records_warnings, warn_each
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers
from .._common.scalars import unwrap
from .._common.types import Floats, Ints, Method, Metric, Seed, Tau
from .._randomized.engine.questions import check_observed
from .._randomized.search import ensemble, pooling
from .._randomized.search.averaging import mean_tree, merges_kept
from .._randomized.search.forest import Forest
from .._randomized.statistics.model import Model
from .._randomized.trees.sampling import TreeSampler
from .._splits.coordinates.dissimilarities import from_matrix, from_metric
from .._splits.coordinates.placement import Placement, place_distances, place_table
from .._splits.coordinates.principal import euclidean_coordinates
from .._splits.search.disagreements import stand_out
from .._splits.trees.layout import lay_out
from .._splits.valley.forks import scan_forks
from .._splits.valley.scene import Scene
from ._result import Consensus

#: With fewer rows than this for each feature, Hotelling's test has so little power that the search
#: would stop there. The principal-components test, which is exact too, then takes its place.
_ROWS_PER_FEATURE = 2


@records_warnings
def consensus_clusters(
    X: ArrayLike,
    method: Method = "ward",
    metric: Metric = "euclidean",
    *,
    alpha: float = 0.05,
    n_trees: int | str = "auto",
    min_size: int = 3,
    max_clusters: int | None = None,
    tau: Tau = "auto",
    covariance: str | ArrayLike = "auto",
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Consensus:
    """Choose the clusters from many randomized trees, so that the seed hardly matters.

    For k = 1, 2, ... each tree gives the exact p-value of the merge that leaves k clusters. Twice
    the median of those tests that k clusters are enough, and K is the first k that is not rejected.
    One Gaussian cloud is split with probability at most `alpha`, and so, nearly, is one of several
    that the trees keep whole. The pooled p-values are valid but conservative. Each k costs about as
    much as `merge_pvalues` on one row of each tree, which is O(n²).

    Parameters
    ----------
    X : array_like
        Observations, in any form that `randomized_linkage` takes. Condensed distances will do if
        they are Euclidean, since the observations then follow from them.
    method : str or callable, default "ward"
        As in `randomized_linkage`, but for the default.
    metric, tau
        As in `randomized_linkage`.
    alpha : float, default 0.05
        The level of each test. The first that fails ends the search, so none need be adjusted.
    n_trees : int or "auto", default "auto"
        "auto" starts each k with 101 trees, and doubles them while its verdict is in doubt: up to
        1,601 for 500 rows or fewer, 401 for 1,000, and no further for more rows.
    min_size : int, default 3
        The fewest rows in a cluster, at least 2. Rows in smaller ones get the label -1.
    max_clusters : int, optional
        Stop at this K, even if more clusters are significant.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        As in `merge_pvalues`, except that "auto" keeps Hotelling's test for merges of 2p + 2
        observations or more. With fewer it has little power, and one weak test ends the search.
    rng : int, numpy.random.Generator or None
        The source of the trees. Another seed seldom changes K unless `is_borderline` is set.
    n_jobs, progress
        As in `merge_pvalues`. Under joblib's Dask backend the trees are spread over the cluster.

    Returns
    -------
    Consensus

    Warns
    -----
    AssumptionWarning
        As `randomized_linkage` and `merge_pvalues` do, once for all the trees; if most trees could
        not make a test; and if a cluster that was left whole holds a clear valley.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> centres = np.repeat([[0, 0], [12, 0], [0, 12]], [30, 20, 10], axis=0)
    >>> X = centres + np.random.default_rng(0).normal(size=(60, 2))
    >>> found = hcpval.consensus_clusters(X, rng=0)
    >>> found.n_clusters, np.bincount(found.labels).tolist(), found.is_borderline
    (3, [30, 20, 10], False)
    """
    alpha, min_size = check_fraction("alpha", alpha, 0.05), check_integer("min_size", min_size, 2)
    most = math.inf if max_clusters is None else check_integer("max_clusters", max_clusters, 1)
    n_workers, generator = count_workers(n_jobs), check_rng(rng)
    given = observations.read(X, "X")
    counts = _tree_counts(n_trees, given.n)
    rows = given if given.values.ndim == 2 else _recover_rows(given, covariance)
    metric = metric if rows is given else "euclidean"
    fit = partial(
        ensemble.fit_workers, "consensus_clusters", "n_trees", counts[-1], n_workers, True
    )
    sampler = TreeSampler(rows, method, metric, tau, fit)
    model = Model(
        check_observed(rows.values, sampler.rule), covariance, sampler.metric, _ROWS_PER_FEATURE
    )
    own = np.random.default_rng(generator.integers(2**63))
    with Monitor(progress, 0, "tree") as monitor:
        placed = _place(given, sampler.metric, own, monitor)
        is_coarse = rows is not given and placed.has_lattice
        warn_each(
            [coarse_distances()] if is_coarse else unfit(rows.values, metric, given.feature_names)
        )
        seeds = ensemble.draw_seeds(generator, counts[-1])
        forest = Forest(sampler, model, seeds, min_size, fit(sampler), monitor)
        ranks, alerts = forest.count_clusters(counts, alpha, most)
        trees = forest.release()
        linkage = mean_tree([it.linkage for it in trees], len(ranks), min_size, monitor)
        labels, n_undone = _cut(linkage, len(ranks), min_size)
        children = linkage[:, :2].astype(np.int64)
        layout = lay_out(children, None, own.permutation(placed.order))
        forks = scan_forks(placed.draws, layout, min_size, monitor)
    n_clusters = int(labels.max()) + 1
    cuts = (
        tree.cut(it.children, given.n - merges_kept(it.linkage, n_clusters, min_size))
        for it in trees
    )
    valleys = np.full(given.n - 1, np.nan)
    valleys[forks.nodes - given.n] = forks.pvalue
    inside = forks.nodes[stand_out(forks) & (forks.nodes < layout.root + 1 - n_undone)] - given.n
    found = Consensus(
        n_clusters=n_clusters,
        labels=labels,
        linkage=linkage,
        cut_height=tree.cut_height(linkage, n_undone + 1),
        alpha=alpha,
        log_pvalue=np.array([it.log_pvalue for it in ranks]),
        share=np.array([it.share for it in ranks]),
        n_trees=np.array([it.n_trees for it in ranks]),
        row=_rows_of_ranks(linkage, len(ranks), min_size),
        **ensemble.agreement(labels, cuts, min_size)._asdict(),
        _is_capped=len(ranks) == most,
        _valleys=valleys,
        _rows_with_valleys=inside,
        _min_size=min_size,
        _method=sampler.method if isinstance(sampler.method, str) else "",
        _scene=Scene.of(placed.draws[0], layout, forks).stored(),
        _data=given.values if rows is given else None,
        _feature_names=given.feature_names,
        _leaf_labels=given.leaf_labels,
        _index=given.pandas_index,
    )
    warn_each(alerts + found._alerts())
    return found


def _tree_counts(n_trees: Any, n: int) -> list[int]:
    n_trees = unwrap(n_trees)
    if isinstance(n_trees, str):
        check_choice("n_trees", n_trees, ["auto"], ", or a number of trees")
        return pooling.tree_counts(n)
    return [check_integer("n_trees", n_trees, 1)]


def _recover_rows(given: observations.Observations, covariance: Any) -> observations.Observations:
    """Return observations that have some condensed distances. No test can tell which were used."""
    if not isinstance(unwrap(covariance), str) or covariance == "spherical":
        raise ValueError(
            "X holds condensed distances, but this covariance describes the columns of the "
            "observations. Pass the (n, p) matrix itself, or leave covariance out."
        )
    rows = euclidean_coordinates(given.values)
    if rows is None:
        raise ValueError(
            "P-values need the observations, but X holds condensed distances that are not "
            "Euclidean. Pass the (n, p) matrix itself with `metric=`, or give these distances to "
            'significant_clusters with metric="precomputed".'
        )
    return given._replace(values=rows if rows.size else np.zeros((given.n, 1)))


def _place(
    given: observations.Observations, metric: Metric, rng: np.random.Generator, monitor: Monitor
) -> Placement:
    """Return the points among which valleys are looked for."""
    if given.values.ndim == 1:
        return place_distances(from_matrix(given), rng, monitor)
    if name_of(metric) == "euclidean":
        return place_table(given.values, rng, monitor)
    return place_distances(from_metric(given.values, metric), rng, monitor)


def _cut(linkage: Floats, n_clusters: int, min_size: int) -> tuple[Ints, int]:
    """Return the labels of the large clusters, and the number of merges that were undone."""
    n_undone = len(linkage) - merges_kept(linkage, n_clusters, min_size)
    labels = tree.cut(linkage[:, :2].astype(np.int64), n_undone + 1)
    is_large = np.bincount(labels)[labels] >= min(min_size, len(labels))
    return tree.renumber(np.where(is_large, labels, -1).tolist()), n_undone


def _rows_of_ranks(linkage: Floats, n_ranks: int, min_size: int) -> Ints:
    """Return for each rank k the highest merge from k + 1 large clusters to k, or else -1."""
    n_large = tree.count_large(tree.side_sizes(linkage), min_size)[0]
    befores = (np.flatnonzero(n_large == rank + 1) for rank in range(1, n_ranks + 1))
    return np.array([it[-1] + 1 if it.size else -1 for it in befores], dtype=np.int64)
