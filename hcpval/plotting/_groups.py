"""A strip of known classes under the leaves."""

from collections import Counter
from typing import Any

import numpy as np

from .._linkage.tree import leaf_ranges
from .._report.display import label_texts
from ._links import Links
from ._style import GROUP_PALETTE, faded

#: Where the strip begins and ends below the leaves, as shares of the tree's height.
_NEAR, _FAR = 0.012, 0.06
_MOST_CLASSES = 30
_MISSING = "missing"


class Groups:
    """The checked class of each of n observations, whose pandas ``index`` may be known."""

    def __init__(self, groups: Any, n: int, index: Any) -> None:
        self.title = str(getattr(groups, "name", None) or "")
        if hasattr(groups, "reindex") and index is not None and not groups.index.equals(index):
            # Labels decide the order if they can, as everywhere in pandas.
            is_labelled = groups.index.is_unique and index.isin(groups.index).all()
            groups = groups.reindex(index) if is_labelled else groups
        values = list(groups) if np.iterable(groups) and not isinstance(groups, str) else []
        if len(values) != n or getattr(groups, "ndim", 1) != 1:
            raise ValueError(f"groups must hold one class for each of the {n} observations.")
        known = [value for value in values if not _is_missing(value)]
        classes = list(dict.fromkeys(known))
        if len(classes) > _MOST_CLASSES:
            raise ValueError(
                f"groups has {len(classes)} classes, too many to tell apart by colour. Merge them "
                f"into {_MOST_CLASSES} at most."
            )
        order = getattr(getattr(groups, "dtype", None), "categories", None)
        if order is not None:
            classes = [it for it in order if it in classes]
        elif len(set(map(type, classes))) == 1:
            classes.sort()
        numbers = {value: k for k, value in enumerate(classes)}
        self.codes = np.array([len(classes) if _is_missing(it) else numbers[it] for it in values])
        self.n_classes = len(classes)
        self.names = label_texts(classes) + [_MISSING] * (len(known) < n)


def _is_missing(value: Any) -> bool:
    is_itself = value == value  # NaN and NaT are not, and pandas's NA does not say
    return value is None or not (isinstance(is_itself, bool | np.bool_) and is_itself)


def draw_strip(ax: Any, links: Links, groups: Groups) -> tuple[Any, list[Any]]:
    """Draw the strip; return it, and a legend's handles. A folded leaf shows its shares."""
    import matplotlib as mpl
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    colours: list[Any] = list(GROUP_PALETTE[: groups.n_classes])
    if groups.n_classes > len(GROUP_PALETTE):
        colours = [*mpl.colormaps["tab20"](range(20)), *mpl.colormaps["tab20b"](range(0, 20, 2))]
    colours = [*colours[: groups.n_classes], faded(ax, 0.12)]
    leaves, starts, stops = leaf_ranges(links.children)
    height = links.Z[:, 2].max() or 1.0
    cells, fills = [], []
    for leaf in links.leaves:
        codes, left = groups.codes[leaves[starts[leaf] : stops[leaf]]], links.places[leaf] - 5
        for code, count in sorted(Counter(codes.tolist()).items()):
            right = left + 10 * count / len(codes)
            corners = (left, _NEAR), (right, _NEAR), (right, _FAR), (left, _FAR)
            cells.append([links.point(place, -depth * height) for place, depth in corners])
            fills.append(colours[code])
            left = right
    strip = PolyCollection(cells, facecolors=fills, linewidths=0, antialiaseds=False)
    ax.add_collection(strip, autolim=False)
    links.extend_axis(ax, -_FAR * height)
    return strip, [Patch(color=colours[k], label=name) for k, name in enumerate(groups.names)]
