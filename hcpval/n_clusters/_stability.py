"""How the clusters vary over many randomized trees of the same data."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .._common import tree
from .._common.assumptions.shape import unfit
from .._common.input.arguments import check_integer, check_rng
from .._common.input.observations import Observations, read
from .._common.report.alerts import Alert, Kind, Warned, records_warnings, warn, warn_each
from .._common.report.display import Table, Tabulated, make_frame
from .._common.report.frozen import Frozen
from .._common.report.membership import Labelled
from .._common.runtime.monitor import Monitor
from .._common.runtime.workers import count_workers
from .._common.types import Covariance, Floats, Ints, Method, Metric, Seed, Spending, Tau
from .._randomized import ensemble
from .._randomized.engine.questions import check_observed
from .._randomized.engine.solving import MeanSolver
from .._randomized.statistics.model import Model
from .._randomized.trees.sampling import TreeSampler
from .._review.division import Search
from ._choice import choose, set_up_review
from ._spending import SpendingRule

__all__ = ["Stability", "cluster_stability"]


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Frozen, Warned, Tabulated, Labelled):
    """A summary of many randomized trees. It describes them, and carries no guarantee.

    Attributes
    ----------
    n_clusters : int
        K, as given or else the commonest estimate (the smallest, in a tie).
    estimates : ndarray of shape (n_runs,)
        Each run's estimate of K, or the given K.
    cooccurrence : ndarray of shape (n, n)
        The share of trees that put two observations together when cut into K clusters.
    labels : ndarray of shape (n,)
        The K consensus clusters: average linkage on one minus `cooccurrence`. If K was estimated,
        a group that is too small to be a cluster has the label -1.
    confidence : ndarray of shape (n,)
        An observation's mean co-occurrence with the rest of its consensus cluster. If it is
        alone there, the share of trees in which it is alone.
    order : ndarray of shape (n,)
        An order of the observations in which `cooccurrence` shows the clusters as blocks.
    is_estimated : bool
        Whether each run estimated K. If not, K was given.

    See Also
    --------
    cluster_stability : The function that returns this result.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> stability = hcpval.cluster_stability(X, "ward", n_runs=20, rng=0)
    >>> np.bincount(stability.labels).tolist(), float(stability.confidence.min())
    ([20, 20], 1.0)
    """

    n_clusters: int
    estimates: Ints
    cooccurrence: Floats
    labels: Ints
    confidence: Floats
    _order: Ints  # the leaves of the consensus tree
    _estimated: bool
    _leaf_labels: tuple[Any, ...] | None
    _index: Any = None

    @property
    def order(self) -> Ints:
        """An order of the observations in which `cooccurrence` shows the clusters as blocks."""
        return self._order

    @property
    def is_estimated(self) -> bool:
        """Whether each run estimated K. If not, K was given."""
        return self._estimated

    def to_frame(self) -> Any:
        """Return each observation's consensus label and confidence as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            Indexed like the data, if those were a DataFrame.

        Examples
        --------
        >>> import hcpval
        >>> stability = hcpval.cluster_stability([[0], [1], [50], [51]], n_clusters=2, rng=0)
        >>> stability.to_frame()["label"].tolist()
        [0, 0, 1, 1]
        """
        return make_frame({"label": self.labels, "confidence": self.confidence}, self._row_index())

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        return self._leaf_labels, self._index

    def _table(self) -> Table:
        values, counts = np.unique(self.estimates, return_counts=True)
        origin = ", ".join(f"{k} in {count}" for k, count in zip(values, counts, strict=True))
        origin = f"the estimate was {origin}" if self._estimated else "as given"

        def line(label: int) -> dict[str, str]:
            own = self.confidence[self.labels == label]
            cells = {"cluster": str(label), "size": str(own.size)}
            return cells | {"mean_confidence": f"{own.mean():.2f}", "least": f"{own.min():.2f}"}

        title = f"Stability over {len(self.estimates)} runs: K = {self.n_clusters} ({origin})"
        return Table([title], self.n_clusters, line)


class _Run(NamedTuple):
    linkage: Floats
    n_clusters: int
    alerts: list[Alert]


@records_warnings
def cluster_stability(
    X: ArrayLike,
    method: Method = "single",
    metric: Metric = "euclidean",
    *,
    n_runs: int = 100,
    n_clusters: int | None = None,
    tau: Tau = "robust",
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    spending: Spending = "even",
    n_min: float | None = None,
    n_star: float | None = None,
    covariance: Covariance = "auto",
) -> Stability:
    """Draw many trees from the same data, and summarise how K and the clusters vary.

    Parameters
    ----------
    X : array_like
        Observations. Condensed distances will do if `n_clusters` is given.
    method : str or callable, default "single"
        The linkage, as in `randomized_linkage`.
    metric : str or callable, default "euclidean"
        The distance, as in `randomized_linkage`.
    n_runs : int, default 100
        The number of trees.
    n_clusters : int, optional
        Cut every tree into this many clusters, and test nothing. By default K is estimated in
        each run, and every tree is cut at the commonest estimate.
    tau : {"robust", "auto", "local"} or float, default "robust"
        The amount of randomization, as in `randomized_linkage`.
    rng : int, numpy.random.Generator or None, optional
        The source of the trees.
    n_jobs : int, optional
        The number of workers, as in `merge_pvalues`.
    progress : bool, optional
        Whether to show a progress bar, as in `merge_pvalues`.
    alpha : float, default 0.05
        The bound on each run's chance of reporting too many clusters.
    spending : {"even", "paper"} or array_like, default "even"
        How a run divides `alpha` among its tests, as in `estimate_n_clusters`.
    n_min, n_star : float, optional
        The sizes that decide which merges a run tests, as in `estimate_n_clusters`.
    covariance : {"auto", "full", "principal", "spherical"} or array_like, default "auto"
        What is known about the noise, as in `merge_pvalues`.

    Returns
    -------
    Stability
        Each run's K, and how often any two observations share a cluster.

    See Also
    --------
    significant_clusters : The clusters to publish.
    plot_stability : Draw the result.

    Notes
    -----
    This shows how much of a result is owed to one random tree. It says nothing about new data. Each
    run assumes what `estimate_n_clusters` does and has its guarantee, but the commonest estimate
    has none. A run costs as much as one tree and one estimate.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> hcpval.cluster_stability(X, "ward", n_runs=20, rng=0).n_clusters
    2
    """
    n_runs, n_workers = check_integer("n_runs", n_runs, 1), count_workers(n_jobs)
    generator, tests = check_rng(rng), n_clusters is None
    fit = partial(ensemble.fit_workers, "cluster_stability", "n_runs", n_runs, n_workers, tests)
    sampler = TreeSampler(read(X, "X"), method, metric, tau, fit)
    observations, n_workers = sampler.given, fit(sampler)
    rule = SpendingRule(sampler.n, alpha, spending, n_min, n_star)
    given = None if n_clusters is None else check_integer("n_clusters", n_clusters, 1, sampler.n)
    model = None
    if given is None:
        data = check_observed(observations.values, sampler.rule)
        model = Model(data, covariance, sampler.metric, names=observations.feature_names)
        warn_each(unfit(data, sampler.metric, observations.feature_names))
    seeds = ensemble.draw_seeds(generator, n_runs).tolist()
    with Monitor(progress, n_runs, "run") as monitor:
        review = set_up_review(rule, observations, sampler.metric, monitor) if tests else None
        monitor.begin(n_runs, "run")
        review = review and review._replace(monitor=Monitor(False))
        work = partial(_run, sampler, given, rule, model, review, monitor)
        runs = list(ensemble.in_batches(work, seeds, n_runs, n_workers, monitor, "run"))
    sampler.release()
    alerts = [alert for run in runs for alert in run.alerts]
    for kind, count in Counter(alert.kind for alert in alerts).items():
        if kind is Kind.HIDDEN_GAP and 2 * count < n_runs:
            continue  # Most trees found the gap, and they decide the result.
        first = next(alert for alert in alerts if alert.kind == kind)
        warn(kind, f"In {count} of {n_runs} runs: {first.message}")
    return _summarise(runs, tests, rule.min_size if review else 0, observations)


def _run(
    sampler: TreeSampler,
    given: int | None,
    rule: SpendingRule,
    model: Model | None,
    review: Search | None,
    monitor: Monitor,
    seed: list[int],
) -> _Run:
    log = ensemble.draw_tree(sampler, seed)
    if model is None:
        return _Run(log.linkage, given or 1, [])
    found = choose(MeanSolver(log, model), rule, review, 1, monitor)
    return _Run(log.linkage, int(found.labels.max()) + 1, found.alerts)


def _summarise(runs: list[_Run], estimated: bool, min_size: int, given: Observations) -> Stability:
    estimates = np.array([run.n_clusters for run in runs], dtype=np.int64)
    n_clusters, n = int(np.bincount(estimates).argmax()), len(runs[0].linkage) + 1

    def cut(linkage: Floats) -> Ints:
        """Branches of fewer than ``min_size`` observations did not count in the estimates."""
        n_kept = tree.merges_kept(linkage, n_clusters, min_size) if min_size else n - n_clusters
        return tree.cut(linkage[:, :2].astype(np.int64), n - n_kept)

    together = np.zeros((n, n), dtype=np.min_scalar_type(len(runs)))
    for run in runs:
        labels = cut(run.linkage)
        together += labels[:, None] == labels
    # The distances are gone again before the co-occurrence, twice their size, is made.
    consensus = hierarchy.linkage(1 - squareform(together, checks=False) / len(runs), "average")
    children = consensus[:, :2].astype(np.int64)
    labels = tree.cut_large(consensus, n_clusters, min_size) if min_size else cut(consensus)
    cuts = (cut(run.linkage) for run in runs)
    confidence = ensemble.agreement(labels, cuts).confidence
    order = tree.leaf_ranges(children)[0]
    order = order[np.argsort(labels[order], kind="stable")]
    return Stability(
        n_clusters=n_clusters,
        estimates=estimates,
        cooccurrence=together / len(runs),
        labels=labels,
        confidence=confidence,
        _order=order,
        _estimated=estimated,
        _leaf_labels=given.leaf_labels,
        _index=given.pandas_index,
    )
