"""Where a tree is cut: at one height or, if none gives its clusters, on each branch."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster

from .._common import tree
from .._common.scalars import is_real, unwrap
from .._common.types import Floats, Ints
from .._views import Evidence, TreeView
from ._links import Links
from ._placement import box_of, overlaps, stroke_boxes
from ._style import faded, write
from ._verdicts import Verdicts


class Cut(NamedTuple):
    """The clusters that a figure shows, and the line that gives them. Either may be absent."""

    labels: Ints | None
    height: float | None
    name: str
    overruled: str = ""  # the name of the result's own cut, if another is drawn


def find_cut(height: Any, view: TreeView, verdicts: Verdicts, alpha_given: bool) -> Cut:
    """Return the cut at a height given by hand, or else the result's own."""
    height, Z, evidence = unwrap(height), view.linkage, verdicts.evidence
    own, level = Cut(None, None, ""), f", α = {verdicts.alpha:g}"
    if evidence.labels is not None:
        at = _own_height(Z, evidence, labels := view.by_leaf(evidence.labels))
        name = f"K = {evidence.labels.max() + 1}{level}"
        name += f" ({evidence.caveat})" if evidence.caveat else ""
        own = Cut(labels, None if math.isnan(at) else at, name)
    if height is None or (isinstance(height, float) and math.isnan(height)):
        return own
    if not is_real(height):
        raise ValueError(f"cut_height must be a finite number or None, got {height!r}.")
    flat = fcluster(Z, height, "distance")
    if own.height is not None and np.array_equal(fcluster(Z, own.height, "distance"), flat):
        return own._replace(height=float(height))
    name = f"K = {flat.max()}" + (level if alpha_given and own.labels is None else "")
    return Cut(tree.renumber(flat.tolist()), float(height), name, own.name)


def _own_height(Z: Floats, evidence: Evidence, labels: Ints) -> float:
    """Return the height that gives a result's clusters in ``Z``, whose heights may be new."""
    if not evidence.n_branches:
        return evidence.cut_height
    assigned = tree.renumber(labels[labels >= 0].tolist())
    for height in (tree.cut_height(Z, evidence.n_branches), evidence.cut_height):
        flat = fcluster(Z, height, "distance")[labels >= 0]
        if not math.isnan(height) and np.array_equal(tree.renumber(flat.tolist()), assigned):
            return height
    return math.nan


def _style(ax: Any) -> dict[str, Any]:
    return {"color": faded(ax, 0.7), "linestyle": "--", "linewidth": 1}


def draw_cut(ax: Any, links: Links, height: float, name: str) -> Any:
    """Draw the cut line, which on polar axes is a ring."""
    if links.is_circular:
        return draw_strokes(ax, links, [[(0, height), (2 * math.pi, height)]], name)
    return (ax.axhline if links.height_axis else ax.axvline)(height, label=name, **_style(ax))


def draw_strokes(ax: Any, links: Links, strokes: Any, name: str) -> Any:
    """Draw the strokes of a cut as one line, which is broken between them."""
    line = np.vstack([it for ends in strokes for it in (links.path(ends), [np.nan] * 2)][:-1])
    return ax.plot(*line.T, label=name, scalex=False, scaley=False, **_style(ax))[0]


def name_cut(ax: Any, links: Links, height: float, name: str, size: float) -> Any:
    """Write the name of the cut on its line, where it crosses the fewest links."""
    transform = ax.get_yaxis_transform() if links.height_axis else ax.get_xaxis_transform()
    rotation = 0 if links.height_axis else 90
    text = write(ax, name, (0, 0), size, xycoords=transform, rotation=rotation)
    along = 1 - links.height_axis
    text.set_annotation_clip(False)
    half = min(0.5, 0.01 + 0.5 * text.get_window_extent().size[along] / ax.bbox.size[along])
    strokes = stroke_boxes(ax, links.corners)

    def crossings(spot: tuple[float, int]) -> int:
        place, side = spot
        # The text is held by its outer end, so that it stays inside axes that later shrink.
        is_far = place > 0.5
        place += (half - 0.01) * (1 if is_far else -1)
        ends = ("left", "right") if links.height_axis else ("bottom", "top")
        text.set(**{"ha" if links.height_axis else "va": ends[int(is_far)]})
        text.xy = (place, height) if links.height_axis else (height, place)
        text.xyann = (0, 0.85 * size * side) if links.height_axis else (0.85 * size * side, 0)
        return int(overlaps(box_of(text)[None], strokes)[0])

    places = [1 - half, half, *np.linspace(1 - half, half, 15)[1:-1]]
    crossings(min(((place, side) for place in places for side in (1, -1)), key=crossings))
    return text
