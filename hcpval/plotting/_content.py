"""Read the arguments that say what to show on a tree, and check them before anything is drawn."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties

from .._common.input.arguments import check_rows
from .._common.types import Adjustment, Floats
from .._views import Result, TreeView, view_of
from ..inference import merge_pvalues
from ._colours import Palette, cluster_colours
from ._cut import Cut, find_cut
from ._groups import Strip
from ._verdicts import N_TOP, Verdicts, read_pvalues


class Content(NamedTuple):
    """The verdicts, clusters and strips of one tree, and how to show them."""

    view: TreeView
    verdicts: Verdicts
    cut: Cut
    palette: dict[int, str]
    rows: list[int] | None  # the merges to label, from the top, if the user chose them
    boxes: bool
    strips: Sequence[Strip] = ()
    numbers: bool = False
    fontsize: float | str = "small"
    legend: bool = False
    is_coloured: bool = True  # whether the links have the palette's colours
    is_margin: bool = False  # of a heat map, which shows clusters, strips and the cut's name itself
    # Cramped axes have neighbours on every side. They get fewer and narrower labels, inside them.
    is_cramped: bool = False

    @property
    def size(self) -> float:
        """The size of the text, in points."""
        return FontProperties(size=self.fontsize).get_size_in_points()


def read_content(
    result: Any,
    Z: Floats,
    adjust: Adjustment | None,
    palette: Palette,
    rows: Any = None,
    cut_height: Any = None,
    alpha: float | None = None,
    boxes: bool = False,
) -> Content:
    """Return what a result, or an array of p-values, says about the tree ``Z``."""
    if isinstance(result, Result):
        view, evidence = result._tree_view(), result._evidence()
        is_own = view.linkage is Z
        if not (is_own or np.array_equal(np.sort(view.linkage[:, :2]), np.sort(Z[:, :2]))):
            raise ValueError("pvalues are the tests of another tree than Z. Pass that tree's Z.")
    else:
        view, evidence = TreeView(Z), read_pvalues(result, len(Z))
    view, verdicts = view._replace(linkage=Z), Verdicts(evidence, alpha, adjust)
    cut = find_cut(cut_height, view, verdicts, alpha is not None)
    if boxes and cut.labels is None:
        raise ValueError(
            "boxes=True needs clusters. Pass a ClusterEstimate, a Consensus, a "
            "SignificantClusters or a cut_height."
        )
    colours = cluster_colours(0 if cut.labels is None else cut.labels.max() + 1, palette)
    asked = None if rows is None else sorted(set(check_rows(rows, len(Z)).tolist()), reverse=True)
    return Content(view, verdicts, cut, colours, asked, boxes)


def with_tests(result: Any, caller: str, argument: str, rows: Any = None) -> tuple[Result, Floats]:
    """Return a result and its tree. A log that can be tested is replaced by its tests."""
    Z = view_of(result, caller, argument).linkage
    if len(Z) == 0:
        raise ValueError("labels held a single group, so there is no tree to draw.")
    evidence = result._evidence()
    if evidence.awaits_tests and (rows is not None or not evidence.notes):
        result = merge_pvalues(result, slice(-N_TOP, None) if rows is None else rows)
    return result, Z
