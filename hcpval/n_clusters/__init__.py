"""The number of clusters in one randomized tree, and how it varies from one tree to the next."""

from ._find import ClusterEstimate, estimate_n_clusters
from ._stability import Stability, cluster_stability

__all__ = ["ClusterEstimate", "Stability", "cluster_stability", "estimate_n_clusters"]
