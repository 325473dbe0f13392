"""Are these clusters real? SciPy's hierarchical clustering, with an exact p-value for each merge.

Examples
--------
>>> import hcpval, numpy as np
>>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
>>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
>>> bool(hcpval.merge_pvalues(log).pvalue[-1] < 0.001)
True

Many such trees together give a number of clusters that does not depend on the seed:

>>> hcpval.plot_dendrogram(hcpval.consensus_clusters(X, rng=0)).cut_line.get_label()
'K = 2, α = 0.05'

For a tree, labels or distances that you already have:

>>> hcpval.significant_clusters(X, null="unimodal", rng=0).n_clusters
2
"""

import importlib as _importlib

from ._common.report.warning_types import (
    AssumptionWarning,
    ConfoundingWarning,
    DependenceWarning,
    DistributionWarning,
    HcpvalWarning,
    MissedClustersWarning,
    WarningKind,
)
from ._compat import register_old_paths as _register_old_paths
from .consensus import Consensus, consensus_clusters
from .export import from_newick, to_newick
from .hierarchy import randomized_linkage
from .inference import (
    ClusterComparisons,
    FeatureComparisons,
    MergeTests,
    compare_clusters,
    compare_features,
    merge_pvalues,
)
from .merge_log import MergeLog
from .n_clusters import ClusterEstimate, estimate_n_clusters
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
from .significance import SignificantClusters, significant_clusters
from .stability import Stability, cluster_stability

__version__ = "0.2.0"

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
    "MergeLog",
    "MergeTests",
    "MissedClustersWarning",
    "SignificantClusters",
    "Stability",
    "WarningKind",
    "annotate_dendrogram",
    "cluster_stability",
    "compare_clusters",
    "compare_features",
    "consensus_clusters",
    "estimate_n_clusters",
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

_register_old_paths()


def __getattr__(name: str) -> object:
    """Import, on first use, a module that needs an extra."""
    if name in ("estimator", "testing"):
        return _importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
