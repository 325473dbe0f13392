"""The rotation tests from the root of a tree down, with a share of alpha for each node."""

import math
from collections.abc import Callable

import numpy as np

from ..._common.tree import renumber
from ..._common.types import Floats, Ints
from ..._review.division import Search
from ..._review.rotation import ROTATION, RotationTest, SampledTest
from ..._valleys.layout import Layout
from .._findings import Tested


def rotate_nodes(
    points: Floats, layout: Layout, null: str, search: Search, sampled: SampledTest
) -> list[Tested]:
    """Test each node that the descent reaches, and a significant one against the uniform too."""
    tests, (n_resamples, seed, monitor, apply, design) = [], sampled

    def is_significant(node: int) -> bool:
        rows = np.sort(layout.under(node))
        test = RotationTest(points[rows], None if design is None else design[rows])
        level = search.alpha * (len(rows) / len(points))
        # The seed follows from the rows, so that it does not matter how the tree is numbered.
        draws = max(n_resamples, math.ceil(2 / level)), [*seed, rows[0], len(rows)], monitor, apply
        pvalue, is_floor = outcome = test.run(null, *draws)
        found = Tested(node - len(points), "rotation", test.statistic, pvalue, level, "", is_floor)
        if pvalue <= level:
            uniform = outcome if null == "uniform" else test.run("uniform", *draws)
            found = found._replace(ground=ROTATION, uniform=uniform)
        tests.append(found)
        return pvalue <= level

    label_branches(layout, search.min_size, is_significant)
    return sorted(tests, reverse=True)


def label_branches(layout: Layout, min_size: int, is_split: Callable[[int], bool]) -> Ints:
    """Go down the nodes that are split, and return the labels. Small sides on the way get -1."""
    groups, forks, waiting = np.full(layout.n_leaves, -1), layout.forks(min_size), [layout.root]
    while waiting:
        node = waiting.pop()
        if layout.size(node) < 2 * min_size or not is_split(node):
            groups[layout.under(node)] = node
        elif node in forks:
            waiting += layout.sides(node)
        else:
            # A pure chain has no fork, and would be wholly unassigned.
            waiting.append(
                layout.first_fork(node, forks) or max(layout.sides(node), key=layout.size)
            )
    return renumber(groups.tolist())
