"""What a table says of a merge besides its test: its height, its effect size and its members."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .numerics.rounding import near_one, varying_columns
from .tree import leaf_ranges
from .types import Floats, Ints


class MergeFacts(NamedTuple):
    """A tree, and the rows under each of its nodes."""

    linkage: Floats
    order: Ints  # the rows, in the order of the leaves
    edges: Ints  # (nodes, 2): where each node's rows start and stop in ``order``
    data: Floats | None
    names: Sequence[Any] | None

    @classmethod
    def for_leaves(
        cls, linkage: Floats, data: Floats | None, names: Sequence[Any] | None
    ) -> "MergeFacts":
        """Return the facts of a tree whose leaves are the rows."""
        order, starts, stops = leaf_ranges(linkage[:, :2].astype(np.int64))
        return cls(linkage, order, np.column_stack([starts, stops]), data, names)

    def columns(self, rows: Ints, members: bool) -> dict[str, Any]:
        """Return the columns for some rows of the linkage matrix. A row of -1 is no merge."""
        spans = self.edges[self.linkage[rows, :2].astype(np.int64)] * (rows >= 0)[:, None, None]
        effects = np.full(len(rows), np.nan)
        if self.data is not None:
            points = near_one(self.data[:, varying_columns(self.data)][self.order])
            effects[:] = [effect_size(*(points[slice(*it)] for it in sides)) for sides in spans]
        heights = np.where(rows < 0, np.nan, self.linkage[rows, 2])
        columns: dict[str, Any] = {"height": heights, "effect_size": effects}
        if members:
            names = self.names or range(len(self.order))
            for title, side in (("left_members", spans[:, 0]), ("right_members", spans[:, 1])):
                lists = (
                    [names[i] for i in np.sort(self.order[slice(*it)]).tolist()] for it in side
                )
                columns[title] = np.fromiter(lists, dtype=object, count=len(rows))
        return columns


def effect_size(left: Floats, right: Floats) -> float:
    """Return Cohen's d along the line between the means of two sets of rows, or NaN."""
    degrees = len(left) + len(right) - 2
    if degrees < 1:
        return math.nan
    offsets = left - left[0], right - right[0]  # so that equal rows leave exact zeros
    gap = left[0] - right[0] + (offsets[0].mean(axis=0) - offsets[1].mean(axis=0))
    if not gap.any():
        return 0.0
    direction = near_one(gap)
    spread = math.sqrt(sum(len(it) * np.var(it @ direction) for it in offsets) / degrees)
    return float(gap @ direction) / spread if spread else math.inf
