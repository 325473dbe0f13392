"""The features that mark each cluster, tested with allowance for the clustering."""

from ._find import find_markers
from ._result import Markers

__all__ = ["Markers", "find_markers"]
