"""Write a tree and its p-values in a form that other programs read."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ._input.types import Floats
from ._report.display import label_texts, spell_probability
from .inference import MergeTests
from .merge_log import MergeLog
from .n_clusters import ClusterEstimate
from .significance import SignificantClusters

__all__ = ["to_newick"]


def to_newick(
    result: MergeLog | MergeTests | ClusterEstimate | SignificantClusters,
    *,
    labels: Iterable[Any] | None = None,
) -> str:
    """Return a tree in the Newick format, with its p-values as the labels of inner nodes.

    A branch's length is the height of its parent less its own. Every leaf's name is quoted, with
    any quote in it doubled, so that it may hold any text. The tree may be of any depth.

    Parameters
    ----------
    result : MergeLog, MergeTests, ClusterEstimate or SignificantClusters
        Merges that it did not test get no label. P-values have four digits, and keep them below
        the range of a float.
    labels : sequence, optional
        A name for each observation. By default the index of the data, or else the row numbers.

    Returns
    -------
    str
        One tree, ending in a semicolon.

    Examples
    --------
    >>> import hcpval
    >>> Z, log = hcpval.randomized_linkage([[0], [1], [9]], "single", rng=0)
    >>> hcpval.to_newick(log, labels=["a", "b", "c's"])
    "('c''s':8.0,('a':1.0,'b':1.0):7.0);"
    """
    Z, names, log_pvalues = _unpack(result)
    n = len(Z) + 1
    texts = label_texts((names or range(n)) if labels is None else labels)
    if len(texts) != n:
        raise ValueError(f"labels has {len(texts)} names, but the tree has {n} leaves.")
    children, heights = Z[:, :2].astype(np.int64).tolist(), [0.0] * n + Z[:, 2].tolist()
    pieces: list[str] = []
    waiting: list[int | str] = [";", 2 * n - 2]
    while waiting:
        node = waiting.pop()
        if isinstance(node, str):
            pieces.append(node)
        elif node < n:
            pieces.append("'" + texts[node].replace("'", "''") + "'")
        else:
            left, right = children[node - n]
            log_pvalue = log_pvalues.get(node - n, math.nan)
            label = "" if math.isnan(log_pvalue) else spell_probability(log_pvalue)
            to_left, to_right = (heights[node] - heights[child] for child in (left, right))
            waiting += [f":{to_right!r}){label}", right, f":{to_left!r},", left, "("]
    return "".join(pieces)


def _unpack(result: Any) -> tuple[Floats, tuple[Any, ...] | None, dict[int, float]]:
    """Return the linkage matrix, the leaves' names, and the log p-values by row."""
    result = result.tests if isinstance(result, ClusterEstimate) else result
    if isinstance(result, MergeLog):
        return result.linkage, result.leaf_labels, {}
    if isinstance(result, MergeTests):
        Z, names, logs = result._log.linkage, result._log.leaf_labels, result.log_pvalue
    elif isinstance(result, SignificantClusters):
        Z, names, logs = result.linkage, result._leaf_labels, np.log(result.pvalue)
    else:
        raise TypeError(
            "result must be a MergeLog, a MergeTests, a ClusterEstimate or a SignificantClusters, "
            f"got {type(result).__name__}."
        )
    return Z, names, dict(zip(result.row.tolist(), logs.tolist(), strict=True))
