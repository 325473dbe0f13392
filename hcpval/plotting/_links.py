"""Where each merge of a tree is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, get_args

import numpy as np
from matplotlib.collections import LineCollection

from .._common.input.arguments import check_choice
from .._common.tree import read_children, refuse_matlab
from .._common.types import Floats, Orientation


class Links:
    """The links of a tree whose leaves stand at given places, in data coordinates.

    A link is found from the leaves under it, so ties and inversions of the heights do no harm.
    """

    is_circular = False

    def __init__(self, Z: Any, leaves: Sequence[int], places: Floats, orientation: str) -> None:
        self.Z: Floats = np.array(Z, dtype=np.float64)
        n = len(self.Z) + 1
        self.children = read_children(Z, n)
        self.top = float(self.Z[:, 2].max())
        #: The axis, 0 for x or 1 for y, along which the height grows.
        self.height_axis = int(orientation in ("top", "bottom"))
        #: The drawn leaves in order, which may be whole clusters, and where each drawn node is.
        self.leaves: list[int] = list(leaves)
        self.places = dict(zip(self.leaves, places.tolist(), strict=True))
        self.heights = dict.fromkeys(self.leaves, 0.0)  # a folded branch ends where the leaves do
        #: The middle of each drawn link, by row.
        self.middles: dict[int, tuple[float, float]] = {}
        along, up = [], []
        for row, (left, right) in enumerate(self.children.tolist()):
            if left in self.places and right in self.places:
                place = self.places[n + row] = (self.places[left] + self.places[right]) / 2
                height = self.heights[n + row] = float(self.Z[row, 2])
                self.middles[row] = self.point(place, height)
                along.append([self.places[it] for it in (left, left, right, right)])
                up.append([self.heights[left], height, height, self.heights[right]])
        #: The four corners of each link, (links, 4, 2).
        self.corners: Floats = np.stack(self.point(np.array(along), np.array(up)), axis=-1)

    @classmethod
    def of(cls, R: Any, Z: Any, orientation: str) -> Self:
        """Return the links of SciPy's dendrogram ``R`` of ``Z``, with the corners in its order."""
        check_choice("orientation", orientation, get_args(Orientation))
        if not isinstance(R, Mapping) or R.get("leaves") is None or "icoord" not in R:
            raise ValueError(
                "R must be the dict that scipy.cluster.hierarchy.dendrogram returns, with "
                "get_leaves=True. For a seaborn clustermap g, pass g.dendrogram_row.dendrogram."
            )
        refuse_matlab(Z)
        if np.ndim(Z) != 2 or np.shape(Z)[1] != 4:
            raise ValueError("Z must be the linkage matrix that was drawn, of shape (n - 1, 4).")
        links = cls(Z, R["leaves"], 5.0 + 10.0 * np.arange(len(R["leaves"])), orientation)
        along, up = (np.array(R[key], dtype=float).reshape(-1, 4) for key in ("icoord", "dcoord"))
        middles = zip(*links.point(along[:, 1:3].mean(axis=1), up[:, 1]), strict=True)
        if sorted(links.middles.values()) != sorted(middles):
            raise ValueError("R is not a dendrogram of Z. Pass the same Z that was drawn.")
        links.corners = np.stack(links.point(along, up), axis=-1)
        return links

    def path(self, corners: Any) -> Floats:
        """Return the vertices of a line that is straight between these points of the data."""
        return np.asarray(corners, dtype=np.float64)

    def draw(self, ax: Any, colours: Sequence[Any], width: float) -> None:
        """Draw the links, given a colour for each entry of `corners`."""
        paths = [self.path(it) for it in self.corners]
        ax.add_collection(LineCollection(paths, colors=colours, linewidths=width), autolim=False)

    def point(self, place: Any, height: Any) -> Any:
        """Return (x, y) for a place along the leaves and a height."""
        return (place, height) if self.height_axis else (height, place)

    def check_drawn_on(self, ax: Any) -> None:
        """Refuse axes that do not hold this tree, or hold it the other way round."""
        strokes = [path.vertices for lines in ax.collections for path in lines.get_paths()]
        strokes += [np.asarray(line.get_xydata()) for line in ax.lines]
        vertices = np.vstack([np.empty((0, 2)), *strokes])
        root = self.corners[self.corners[:, 1, self.height_axis].argmax(), 1:3]

        def holds(corners: Floats) -> bool:
            return all(np.isclose(vertices, it, 1e-9, 0).all(axis=1).any() for it in corners)

        if holds(root):
            return
        if holds(root[:, ::-1]):
            others = "'left' or 'right'" if self.height_axis else "'top' or 'bottom'"
            raise ValueError(f"The dendrogram was drawn another way. Pass orientation={others}.")
        raise ValueError(
            "The axes do not hold this dendrogram. Pass ax=, the axes on which it is drawn; for a "
            "seaborn clustermap g, that is g.ax_row_dendrogram, with orientation='left'."
        )

    def extend_axis(self, ax: Any, height: float) -> None:
        """Lengthen the height axis to take in ``height``, unless the user has zoomed in."""
        axis = ax.yaxis if self.height_axis else ax.xaxis
        limits = [float(limit) for limit in axis.get_view_interval()]
        if self.top <= max(limits) < height:
            limits[limits.index(max(limits))] = height
        elif height < min(limits) <= 0:
            limits[limits.index(min(limits))] = height
        else:
            return
        (ax.set_ylim if self.height_axis else ax.set_xlim)(limits)
