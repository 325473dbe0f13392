"""Where SciPy has drawn each merge of a tree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._common.input.arguments import check_choice
from .._common.tree import read_children
from .._common.types import Floats


class Links:
    """The links of the dendrogram ``R`` of ``Z``, in data coordinates.

    A link is found from the leaves under it, so ties and inversions of the heights do no harm.
    """

    def __init__(self, R: Any, Z: Any, orientation: str) -> None:
        check_choice("orientation", orientation, ("top", "bottom", "left", "right"))
        if not isinstance(R, Mapping) or R.get("leaves") is None or "icoord" not in R:
            raise ValueError(
                "R must be the dict that scipy.cluster.hierarchy.dendrogram returns, with "
                "get_leaves=True. For a seaborn clustermap g, pass g.dendrogram_row.dendrogram."
            )
        if np.ndim(Z) != 2 or np.shape(Z)[1] != 4:
            raise ValueError("Z must be the linkage matrix that was drawn, of shape (n - 1, 4).")
        self.Z: Floats = np.array(Z, dtype=np.float64)
        n = len(self.Z) + 1
        self.children = read_children(Z, n)
        #: The axis, 0 for x or 1 for y, along which the height grows.
        self.height_axis = int(orientation in ("top", "bottom"))
        places = {node: 5.0 + 10.0 * k for k, node in enumerate(R["leaves"])}
        #: The drawn leaves in order, which may be whole clusters, and the place of each drawn node.
        self.leaves: list[int] = list(R["leaves"])
        self.places = places
        #: The middle of each drawn link, by row.
        self.middles: dict[int, tuple[float, float]] = {}
        found = []
        for row, (left, right) in enumerate(self.children.tolist()):
            if left in places and right in places:
                place = places[n + row] = (places[left] + places[right]) / 2
                height = float(self.Z[row, 2])
                self.middles[row] = self.point(place, height)
                found.append((place, height))
        along, up = (np.array(R[key], dtype=float).reshape(-1, 4) for key in ("icoord", "dcoord"))
        drawn = list(zip((along[:, 1] + along[:, 2]) / 2, up[:, 1], strict=True))
        if sorted(found) != sorted(drawn):
            raise ValueError("R is not a dendrogram of Z. Pass the same Z that was drawn.")
        #: The four corners of each link, (links, 4, 2).
        self.corners: Floats = np.stack([along, up] if self.height_axis else [up, along], axis=-1)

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
        if self.Z[:, 2].max() <= max(limits) < height:
            limits[limits.index(max(limits))] = height
        elif height < min(limits) <= 0:
            limits[limits.index(min(limits))] = height
        else:
            return
        (ax.set_ylim if self.height_axis else ax.set_xlim)(limits)
