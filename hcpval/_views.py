"""The tree of any result, with its names and data, for the figures and the export."""

from typing import Any, NamedTuple

import numpy as np

from ._common.types import Floats, Ints
from .consensus import Consensus
from .inference import MergeTests
from .merge_log import MergeLog
from .n_clusters import ClusterEstimate
from .significance import SignificantClusters

Result = MergeLog | MergeTests | ClusterEstimate | Consensus | SignificantClusters


class View(NamedTuple):
    """What every result that has a tree can tell."""

    linkage: Floats
    leaf_names: tuple[Any, ...] | None
    row_names: tuple[Any, ...] | None
    data: Floats | None
    feature_names: tuple[Any, ...] | None
    height_name: str = "height"
    leaf_of_row: Ints | None = None  # None if the leaves are the rows
    n_cells: int = 0  # the number of leaves, if they are k-means cells

    @property
    def n_rows(self) -> int:
        """The number of observations."""
        return len(self.linkage) + 1 if self.leaf_of_row is None else len(self.leaf_of_row)


def view_of(result: Any, caller: str, argument: str = "result") -> View:
    """Return the view of a result, or raise an error that shows how to call ``caller``."""
    if isinstance(result, SignificantClusters):
        names = result._leaf_names(), result._leaf_labels
        view = View(result.linkage, *names, result._data, result._feature_names)
        return view._replace(leaf_of_row=result._leaf_of_row, n_cells=result.n_cells)
    if isinstance(result, Consensus):
        names, title = (result._leaf_labels, result._leaf_labels), "mean height"
        title += f" ({result._method})" * bool(result._method)
        return View(result.linkage, *names, result._data, result._feature_names, title)
    log = result.tests if isinstance(result, ClusterEstimate) else result
    log = log._log if isinstance(log, MergeTests) else log
    if isinstance(log, MergeLog):
        is_sorted = not np.allclose(log.linkage[:, 2], log.dissimilarity, rtol=1e-9, atol=1e-300)
        title = "sorted " * is_sorted + "height" + f" ({log.method})" * isinstance(log.method, str)
        names = log.leaf_labels, log.leaf_labels
        return View(log.linkage, *names, log.data, log.feature_names, title)
    remedy = "To test a plain Z, use significant_clusters; to label one, annotate_dendrogram."
    if isinstance(result, tuple) and result and isinstance(result[-1], MergeLog):
        remedy = (
            "Pass the second value of `Z, log = hcpval.randomized_linkage(X, ...)`, as in "
            f"hcpval.{caller}(log)."
        )
    raise TypeError(
        f"{argument} must be a MergeLog, a MergeTests, a ClusterEstimate, a Consensus or a "
        f"SignificantClusters, got {type(result).__name__}. {remedy}"
    )
