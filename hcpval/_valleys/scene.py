"""What a result keeps of the valleys, so that `plot_split` can draw any of them later."""

from typing import NamedTuple

import numpy as np

from .._common.types import Floats, Ints
from .evidence import Line, Valley, line_through
from .forks import Forks, Pair
from .layout import Layout

#: Results store a scene as this plain tuple, so that their pickles name no private class.
Stored = tuple[Floats, Ints, Ints, Ints, Ints]


class Picture(NamedTuple):
    """One merge's rows along their split."""

    line: Line
    valley: Valley
    neighbours: Floats  # the scores of the other rows that lie in line


class Scene(NamedTuple):
    """The points, a `Layout` of them, and for each node the one that lends it neighbours."""

    points: Floats
    children: Ints
    order: Ints
    edges: Ints
    pools: Ints

    @property
    def layout(self) -> Layout:
        """The rows under each node."""
        return Layout(self.children, self.order, self.edges)

    def picture(self, row: int) -> Picture | None:
        """Return the picture of a merge, with its first child on the left. None if it has none."""
        layout, node = self.layout, row + len(self.children) + 1
        left, right = map(layout.spans, layout.sides(node))
        pair = Pair(layout, left, right, self.pools[node])
        members, n_left = pair.members()
        line = line_through(self.points[members], n_left)
        if line is None:
            return None
        others = self.points[layout.rows(pair.neighbours(), pair.rate)]
        _, is_in_line, scores = line.in_line(others)
        return Picture(line, max(line.valley(), line.valley_among(others)), scores[is_in_line])


def store_scene(points: Floats, layout: Layout, forks: Forks) -> Stored:
    """Return the arrays of a `Scene` as the plain tuple that a result keeps."""
    pools = np.full(layout.root + 1, layout.root)
    pools[forks.nodes] = forks.pools
    return points, layout.children, layout.order, layout.edges, pools
