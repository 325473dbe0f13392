"""Find the clusters in any tree, among given groups, or in any distances."""

from ._find import significant_clusters
from ._result import SignificantClusters

__all__ = ["SignificantClusters", "significant_clusters"]
