"""Selective tests of merges, of pairs of clusters, and of single features."""

import sys as _sys

from .._engine import features as _feature_answers
from .._engine import questions as _answers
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

# Results that were pickled by an earlier release look for their answers under these names.
_sys.modules[f"{__name__}._engine.questions"] = _answers
_sys.modules[f"{__name__}._engine.features"] = _feature_answers
