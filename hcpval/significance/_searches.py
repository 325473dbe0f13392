"""Run the search of an explicit null on one tree."""

import numpy as np

from .._common.numerics.points import Points
from .._common.types import Floats, Ints
from .._review.division import Search
from .._review.rotation import SampledTest
from .._valleys import ordinary
from .._valleys.forks import scan_forks
from .._valleys.layout import lay_out
from ._findings import Findings
from ._problem import Problem
from ._request import UNIMODAL
from ._search.decision import decide
from ._search.descent import label_branches, rotate_nodes
from ._search.labelling import find_labels
from ._search.pruning import keep_to
from ._trees.building import build_tree, choose_cells
from ._trees.division import build_whitened_tree


def search_under_null(
    problem: Problem, search: Search, sampled: SampledTest, rng: np.random.Generator
) -> Findings:
    """Test every fork for a valley under "unimodal", and otherwise make the rotation tests."""
    placed, monitor, exact = search.placed, search.monitor, None
    if problem.null != UNIMODAL:
        values = placed.points if problem.n_components else problem.data
        exact = Points(values).narrowed("euclidean")
    linkage, leaf_of_row = _choose_tree(problem, search, exact, rng)
    layout = lay_out(linkage, leaf_of_row, rng.permutation(placed.order))
    forks = scan_forks(placed.draws, layout, search.min_size, monitor)
    monitor.begin(0, "draw")
    if exact is None:
        tests = decide(placed, layout, forks, search.alpha, sampled)
    else:
        tests = rotate_nodes(exact.values, layout, problem.null, search, sampled)

    def label(splits: set[int]) -> Ints:
        if exact is not None:
            return label_branches(layout, search.min_size, lambda node: node in splits)
        grounds = [it.ground if it.row + layout.n_leaves in splits else "" for it in tests]
        return find_labels(placed.draws, layout, forks, np.array(grounds, str), monitor)

    labels, marked = keep_to(search.max_clusters, tests, layout, linkage[:, 2], label)
    return Findings(linkage, leaf_of_row, layout, forks, labels, marked)


def _choose_tree(
    problem: Problem, search: Search, exact: Points | None, rng: np.random.Generator
) -> tuple[Floats, Ints | None]:
    """Return the given tree or else Ward's, and each unit's leaf unless it is its own."""
    request, placed, monitor = problem.request, search.placed, search.monitor
    if request.linkage is not None:
        return ordinary.with_heights(request.linkage, placed.points, placed.exponent), None
    leaves = None if request.groups is None else request.groups.codes
    if leaves is None and exact is None:
        leaves = choose_cells(placed, rng, monitor)
    if problem.n_components:
        return build_whitened_tree(placed, leaves, search.min_size, monitor), leaves
    if exact is None:
        return build_tree(placed, leaves, monitor), leaves
    linkage = ordinary.ward(exact.values, monitor.tick)
    linkage[:, 2] = np.ldexp(linkage[:, 2], exact.exponent)
    return linkage, None
