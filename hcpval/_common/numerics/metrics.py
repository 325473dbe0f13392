"""Resolve the names of metrics, and tell which properties the distances of each one have."""

from typing import Any

from scipy.spatial import distance

from ..scalars import unwrap
from ..types import Method, Metric

_ALIASES = {
    **dict.fromkeys(("e", "eu", "euclid", "l2"), "euclidean"),
    **dict.fromkeys(("c", "cb", "cblock", "l1", "manhattan"), "cityblock"),
    **dict.fromkeys(("ch", "cheb", "cheby", "chebychev"), "chebyshev"),
    **dict.fromkeys(("sqe", "sqeuclid"), "sqeuclidean"),
    **dict.fromkeys(("m", "mi", "pnorm"), "minkowski"),
    **dict.fromkeys(("s", "se"), "seuclidean"),
    **dict.fromkeys(("mah", "mahal"), "mahalanobis"),
    **dict.fromkeys(("h", "ha", "hamm", "matching"), "hamming"),
    **dict.fromkeys(("j", "ja", "jacc"), "jaccard"),
    "co": "correlation",
    "cos": "cosine",
    "js": "jensenshannon",
}
#: Metrics that square the data, with the power of the data's unit that they carry.
DEGREE = {"euclidean": 1, "minkowski": 1, "sqeuclidean": 2}
DEGREE |= dict.fromkeys(("seuclidean", "mahalanobis", "cosine", "correlation"), 0)
#: Metrics known to depend on two rows alone. For the rest, moving one row may change every pair.
_PAIRWISE = frozenset(DEGREE) - {"seuclidean", "mahalanobis"}
_PAIRWISE |= {"cityblock", "chebyshev", "canberra", "braycurtis", "jensenshannon"}
_DISCRETE = frozenset({"dice", "hamming", "jaccard", "kulczynski1", "rogerstanimoto", "yule"})
_DISCRETE |= {"russellrao", "sokalmichener", "sokalsneath"}
_KNOWN = {*DEGREE, *_PAIRWISE, *_DISCRETE}
#: Names that people try, and what to use for each.
_POINTERS = {
    "pearson": "Use metric='correlation', which is one minus Pearson's correlation.",
    "spearman": "Rank each row, by scipy.stats.rankdata(X, axis=1), and use metric='correlation'.",
    "precomputed": "Pass the distances condensed, as scipy.spatial.distance.squareform(D), and no "
    "metric. P-values need the observations themselves; significant_clusters does not.",
}


def canonical(metric: Metric) -> Metric:
    """Return a metric's full name, also for one of SciPy's own functions; or else the callable."""
    if isinstance(metric, str):
        return _ALIASES.get(metric.lower(), metric.lower())
    name = getattr(metric, "__name__", "")
    return name if name in _KNOWN and getattr(distance, name, None) is metric else metric


def name_of(metric: Metric) -> str:
    """Return a metric's full name, or "" for a function of the user's own."""
    found = canonical(metric)
    return found if isinstance(found, str) else ""


def is_pairwise(metric: Metric) -> bool:
    """Tell whether a distance is sure to depend on nothing but its own two rows."""
    return name_of(metric) in _PAIRWISE


def is_discrete(metric: Metric) -> bool:
    """Tell whether a metric is one for binary or categorical data."""
    return name_of(metric) in _DISCRETE


def check_metric(metric: Any, method: Method | None = None, condensed: bool = False) -> Metric:
    """Return the metric, if it suits the method.

    For ``condensed`` distances the metric only records where they came from. It is never computed,
    so a name that means nothing has to be refused here.
    """
    checked: Metric = unwrap(metric)
    if not (isinstance(checked, str) or callable(checked)):
        raise TypeError(f"metric must be a name that pdist knows or a callable, got {checked!r}.")
    if not condensed and name_of(checked) in _POINTERS:
        raise ValueError(f"metric={checked!r} is not one of SciPy's. {_POINTERS[name_of(checked)]}")
    if condensed and name_of(checked) not in {*_KNOWN, *_POINTERS} and not callable(checked):
        raise ValueError(
            f"metric={checked!r} is not a metric that scipy.spatial.distance.pdist knows. The data "
            "are distances already, so leave metric out."
        )
    geometric = method in ("ward", "centroid", "median")
    if geometric and not condensed and canonical(checked) != "euclidean":
        raise ValueError(
            f"method={method!r} is defined for metric='euclidean' only, got metric={checked!r}. "
            "Use 'average' or 'complete' with this metric."
        )
    return checked
