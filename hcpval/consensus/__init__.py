"""One answer from many randomized trees, whatever the seed."""

from ._find import consensus_clusters
from ._result import Consensus

__all__ = ["Consensus", "consensus_clusters"]
