"""Are these clusters real? SciPy's hierarchical clustering, with an exact p-value for each merge.

`randomized_linkage` replaces SciPy's ``linkage``, and `merge_pvalues` tests the merges of its tree.
`consensus_clusters` pools many such trees into the number of clusters to report.
`significant_clusters` tests a tree, labels or distances that were made elsewhere.

Examples
--------
>>> import hcpval, numpy as np
>>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
>>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
>>> bool(hcpval.merge_pvalues(log).pvalue[-1] < 0.001)
True

One tree changes with the seed. The consensus of many trees seldom does, and its
``is_borderline`` says when another seed is likely to give another number of clusters:

>>> hcpval.plot_dendrogram(hcpval.consensus_clusters(X, rng=0)).cut_line.get_label()
'K = 2, α = 0.05'

For a tree, labels or distances that you already have:

>>> hcpval.significant_clusters(X, null="unimodal", rng=0).n_clusters
2
"""

import importlib as _importlib
import typing as _typing

from ._common.migrations import register_old_paths as _register_old_paths
from ._common.report.warning_types import (
    AssumptionWarning,
    ConfoundingWarning,
    DependenceWarning,
    DistributionWarning,
    HcpvalWarning,
    MissedClustersWarning,
    WarningKind,
)
from .consensus import Consensus, consensus_clusters
from .export import NamedTree, from_newick, to_newick
from .hierarchy import randomized_linkage
from .inference import (
    ClusterComparisons,
    FeatureComparisons,
    MergeTests,
    compare_clusters,
    compare_features,
    merge_pvalues,
)
from .markers import Markers, find_markers
from .merge_log import MergeLog
from .n_clusters import ClusterEstimate, Stability, cluster_stability, estimate_n_clusters
from .significance import SignificantClusters, significant_clusters

if _typing.TYPE_CHECKING:
    from .plotting import (
        DendrogramAnnotations,
        Heatmap,
        annotate_dendrogram,
        plot_dendrogram,
        plot_features,
        plot_heatmap,
        plot_split,
        plot_stability,
    )

__version__ = "0.4.0"

__all__ = [
    "AssumptionWarning",
    "ClusterComparisons",
    "ClusterEstimate",
    "ConfoundingWarning",
    "Consensus",
    "DendrogramAnnotations",
    "DependenceWarning",
    "DistributionWarning",
    "FeatureComparisons",
    "HcpvalWarning",
    "Heatmap",
    "Markers",
    "MergeLog",
    "MergeTests",
    "MissedClustersWarning",
    "NamedTree",
    "SignificantClusters",
    "Stability",
    "WarningKind",
    "annotate_dendrogram",
    "cluster_stability",
    "compare_clusters",
    "compare_features",
    "consensus_clusters",
    "estimate_n_clusters",
    "find_markers",
    "from_newick",
    "merge_pvalues",
    "plot_dendrogram",
    "plot_features",
    "plot_heatmap",
    "plot_split",
    "plot_stability",
    "randomized_linkage",
    "significant_clusters",
    "to_newick",
]

# Pickles and tracebacks name each class as users import it, so that its file is free to move.
for _public in map(globals().get, __all__):
    if isinstance(_public, type) and not _public.__module__.startswith("hcpval.plotting"):
        _public.__module__ = __name__
_register_old_paths()


def __getattr__(name: str) -> object:
    """Import, on first use, a module that needs an extra or Matplotlib."""
    if name in ("estimator", "plotting", "testing"):
        return _importlib.import_module(f".{name}", __name__)
    if name in __all__:
        return getattr(__getattr__("plotting"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
