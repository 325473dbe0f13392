"""What is to be shown on a tree, checked before anything is drawn."""

from typing import Any, NamedTuple

import numpy as np

from .._common.types import Floats
from .._views import Result, TreeView
from ._colours import Palette, cluster_colours
from ._cut import Cut, find_cut
from ._groups import Groups
from ._verdicts import Verdicts, read_pvalues


class Style(NamedTuple):
    """The arguments of that name of `annotate_dendrogram`."""

    adjust: str | None
    palette: Palette
    group_palette: Palette
    numbers: bool = True


class Content(NamedTuple):
    """The verdicts, clusters and strips of one tree."""

    verdicts: Verdicts
    cut: Cut
    palette: dict[int, str]
    groups: Groups | None
    boxes: bool
    numbers: bool
    view: TreeView
    is_coloured: bool = True  # whether the links have the palette's colours

    @classmethod
    def of(
        cls,
        result: Any,
        Z: Floats,
        cut_height: Any,
        alpha: float | None,
        groups: Any,
        boxes: bool,
        style: Style,
    ) -> "Content":
        """Read the arguments of the public functions. A bare log has no p-values."""
        if isinstance(result, Result):
            view, evidence = result._tree_view(), result._evidence()
            if not np.array_equal(np.sort(view.linkage[:, :2]), np.sort(Z[:, :2])):
                raise ValueError("pvalues are the tests of another tree than Z. Pass its own Z.")
        else:
            view, evidence = TreeView(Z), read_pvalues(result, len(Z))
        verdicts = Verdicts(evidence, alpha, style.adjust)
        cut = find_cut(cut_height, Z, view, verdicts, alpha is not None)
        if boxes and cut.labels is None:
            raise ValueError(
                "boxes=True needs clusters. Pass a ClusterEstimate, a Consensus, a "
                "SignificantClusters or a cut_height."
            )
        palette = cluster_colours(0 if cut.labels is None else cut.labels.max() + 1, style.palette)
        known = None
        if groups is not None:
            known = Groups.of(
                groups, view.n_rows, view.row_names, view.leaf_of_row, style.group_palette
            )
        return cls(verdicts, cut, palette, known, boxes, style.numbers, view)
