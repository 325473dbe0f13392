"""Selective tests of merges and of pairs of clusters."""

from ._comparisons import ClusterComparisons, compare_clusters
from ._merges import MergeTests, merge_pvalues

__all__ = ["ClusterComparisons", "MergeTests", "compare_clusters", "merge_pvalues"]
