"""Hierarchical clustering with an exact p-value for each merge."""

from .hierarchy import randomized_linkage
from .inference import ClusterComparisons, MergeTests, compare_clusters, merge_pvalues
from .merge_log import MergeLog
from .n_clusters import ClusterEstimate, estimate_n_clusters

__version__ = "0.1.0"
