"""The warnings that a finished search calls for."""

import numpy as np

from .._common.input.assumptions import wide_sphere
from .._common.report.alerts import Caution
from .._common.types import Ints
from .._splits.search import disagreements
from .._splits.search.rotation import SampledTest
from .._splits.search.valleys import Forks
from .._splits.valley.branches import Branches
from ._problem import UNIMODAL, Problem, Request
from ._result import SignificantClusters

#: With this share of the rows set aside, the tree says little about the clusters.
_MANY_STRAGGLERS = 0.1


def cautions_of(
    found: SignificantClusters,
    request: Request,
    problem: Problem,
    branches: Branches,
    forks: Forks,
    clusters: list[Ints],
    sampled: SampledTest,
) -> list[Caution]:
    """Return what may be wrong with the answer. ``clusters`` holds the rows of each."""
    cautions = _of_labels(found, problem, len(forks.nodes))
    splits, nodes = found._is_split(), found.row + branches.n_leaves
    if found.null != UNIMODAL:
        is_embedded = request.given.values.ndim == 1 and 2 * problem.data.shape[1] > len(
            found.labels
        )
        is_split = np.isin(forks.nodes, nodes[splits])
        cautions += disagreements.of_null(found.null, branches, forks, is_split, is_embedded)
    unclear = splits & ~found.clear_gap
    if found.null == "gaussian" and unclear.any():
        cautions += wide_sphere(problem.data)
    if all(it.kind not in ("valley inside", "foreign tree") for it in cautions + problem.cautions):
        pairs = found.gradient_pairs
        cautions += disagreements.of_tree(branches, nodes[unclear], clusters, pairs, sampled)
    return cautions


def _of_labels(found: SignificantClusters, problem: Problem, n_forks: int) -> list[Caution]:
    min_size, is_straggler = found._min_size, found.labels < 0
    if problem.leaf_of_row is not None:
        is_straggler = is_straggler[problem.leaf_of_row >= 0]
    n, n_stragglers = len(is_straggler), np.count_nonzero(is_straggler)
    untested = "Nothing was tested, so K = 1 says nothing about the data: "
    chains = "Use a linkage that chains less, such as Ward's, which is the default."
    if n < 2 * min_size:
        reason = (
            f"{n} observations cannot make two clusters of min_size={min_size}. Lower min_size, "
            "to 2 at the least."
        )
        return [Caution("untested", untested + reason)]
    if n_forks == 0 and found.null == UNIMODAL:
        reason = f"no merge of the tree has min_size={min_size} rows on both sides. {chains}"
        if found.merged_groups is not None:
            reason = f"labels must hold two groups of min_size={min_size} rows or more."
        return [Caution("untested", untested + reason)]
    if n_stragglers >= max(_MANY_STRAGGLERS * n, 2 * min_size):
        message = (
            f"{n_stragglers} of the {n} rows were set aside as stragglers, with the label -1. The "
            f"tree adds rows a few at a time, which can hide clusters. {chains}"
        )
        return [Caution("stragglers", message)]
    return []
