"""Selective tests of merges, of pairs of clusters, and of single features, in one tree."""

from ._comparisons import ClusterComparisons, compare_clusters
from ._features import FeatureComparisons, compare_features
from ._merges import MergeTests, merge_pvalues

__all__ = [
    "ClusterComparisons",
    "FeatureComparisons",
    "MergeTests",
    "compare_clusters",
    "compare_features",
    "merge_pvalues",
]
