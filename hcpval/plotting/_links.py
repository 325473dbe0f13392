"""Where SciPy has drawn each merge of a tree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input.arguments import check_choice
from .._input.types import Floats
from .._linkage.tree import read_children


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
        #: The middle of each drawn link, by row.
        self.middles: dict[int, tuple[float, float]] = {}
        found = []
        for row, (left, right) in enumerate(self.children.tolist()):
            if left in places and right in places:
                place = places[n + row] = (places[left] + places[right]) / 2
                height = float(self.Z[row, 2])
                self.middles[row] = (place, height) if self.height_axis else (height, place)
                found.append((place, height))
        along, up = (np.array(R[key], dtype=float).reshape(-1, 4) for key in ("icoord", "dcoord"))
        drawn = list(zip((along[:, 1] + along[:, 2]) / 2, up[:, 1], strict=True))
        if sorted(found) != sorted(drawn):
            raise ValueError("R is not a dendrogram of Z. Pass the same Z that was drawn.")
        #: The four corners of each link, (links, 4, 2).
        self.corners: Floats = np.stack([along, up] if self.height_axis else [up, along], axis=-1)

    def check_drawn_on(self, ax: Any) -> None:
        """Refuse axes that hold these links the other way round."""
        shapes = {link.tobytes() for link in self.corners}
        paths = [path.vertices for lines in ax.collections for path in lines.get_paths()]
        if not any(path.tobytes() in shapes for path in paths) and any(
            path[:, ::-1].tobytes() in shapes for path in paths
        ):
            others = "'left' or 'right'" if self.height_axis else "'top' or 'bottom'"
            raise ValueError(f"The dendrogram was drawn another way. Pass orientation={others}.")
