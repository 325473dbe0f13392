"""Put p-values and the cut on a dendrogram that is already drawn."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._common.input.matching import Axis, align_leaves
from .._common.input.trees import is_named_tree, parse
from .._common.tree import relabel_leaves
from .._common.types import Adjustment, Floats, Orientation
from .._views import Result, view_of
from ._clusters import recolour
from ._colours import Palette
from ._content import read_content
from ._groups import read_strips
from ._links import Links
from ._marks import DendrogramAnnotations, annotate


def annotate_dendrogram(
    R: dict[str, Any],
    Z: Any,
    pvalues: Result | ArrayLike,
    *,
    ax: Axes | None = None,
    rows: ArrayLike | slice | None = None,
    cut_height: float | None = None,
    orientation: Orientation = "top",
    alpha: float | None = None,
    fontsize: float | str = "small",
    legend: bool = True,
    groups: ArrayLike | None = None,
    boxes: bool = False,
    adjust: Adjustment | None = None,
    palette: Palette = None,
    group_palette: Palette = None,
    numbers: bool = True,
) -> DendrogramAnnotations:
    """Label the links of a dendrogram that SciPy or seaborn has drawn with their p-values.

    Parameters
    ----------
    R : dict
        What `scipy.cluster.hierarchy.dendrogram` returned, with any truncation and sorting.
    Z : array_like
        The linkage matrix that was drawn, or the tree that `from_newick` made it from.
    pvalues : MergeTests, ClusterEstimate, Consensus, SignificantClusters or array_like
        An array has one p-value per row of Z, and NaN for none. Like a `MergeTests`, it is judged
        at `alpha`. The others bring their own levels and clusters. An estimate also shows its
        `tests_above`, and the last two colour the tree by cluster.
    ax : matplotlib.axes.Axes, optional
        Where the dendrogram is; the current axes by default.
    rows : int, sequence of int or slice, optional
        The rows of Z to label. By default, the significant merges and then the top ones, as many
        as fit.
    cut_height : float, optional
        Where to draw a cut line. A result that chose clusters brings its own. NaN, which such a
        result has if no height gives its clusters, counts as None.
    orientation : {"top", "bottom", "left", "right"}, default "top"
        As given to SciPy. The row dendrogram of a clustermap is "left".
    alpha : float, optional
        The level of significance; 0.05, or that of an estimate, by default. If given, it is
        also written on the cut line.
    fontsize : float or str, default "small"
        The size of the labels and of the legend.
    legend : bool, default True
        Whether to add the legends and colour bars.
    groups : array_like, Series, DataFrame, dict or xarray, optional
        A known class or a measurement for each observation, shown as a strip under the leaves. A
        DataFrame gives one strip for each column. Where both it and the data have names, they are
        matched by name. Whole numbers and dates get a colour bar if they have more than 12 distinct
        values, and other numbers if they have more than 9. A categorical always gets a legend.
    boxes : bool, default False
        Whether to draw a box around each cluster of the result, or of `cut_height`.
    adjust : {"holm", "bh", "by"}, optional
        Show and judge the p-values after this adjustment for all the merges that were tested. The
        legend says so. A result that chose clusters keeps them, and its marks.
    palette : str, list, dict or Series, optional
        The colours of the clusters' links, boxes and numbers: a Matplotlib colour map's name, a
        list, or a dict or Series by cluster. Any that it leaves out get other colours. By default,
        those of `scipy.cluster.hierarchy.set_link_color_palette` if you have set them.
    group_palette : str, list, dict or Series, optional
        The same for `groups`. A dict or Series gives a colour for each class. A dict may instead
        give a palette for each column, which for a colour bar is the name of a colour map.
    numbers : bool, default True
        Whether to write each cluster's number at its foot, where it fits.

    Returns
    -------
    DendrogramAnnotations
        The artists that were added, and the colours that were used.

    Raises
    ------
    ValueError
        If the axes do not hold this dendrogram.

    See Also
    --------
    plot_dendrogram : Draws the tree as well, in one call.
    plot_heatmap : The data beside the annotated tree.

    Notes
    -----
    A diamond and a bold label mark a significant split, and a legend explains the other marks.
    Where a result gives a reason for a split or a join, that is written under the p-value.
    The labels and the legend move clear of one another whenever the figure is drawn. The height
    axis is lengthened to leave space above the root. If no one height gives a result's clusters, a
    dashed stroke marks the cut above each of their branches.

    The p-values of a `Consensus` test the number of clusters, and not the merge at which they
    stand. "K > 3: p = 0.002" is the evidence that there are more than three clusters. If there are
    too many such labels, the first test and the last two are among those that are kept.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> from scipy.cluster.hierarchy import dendrogram
    >>> X = np.random.default_rng(0).normal(size=(20, 2))
    >>> Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
    >>> R = dendrogram(Z)
    >>> sorted(hcpval.annotate_dendrogram(R, Z, hcpval.merge_pvalues(log, [-2, -1])).texts)
    [17, 18]
    """
    if is_named_tree(Z):
        R, Z = _by_name(R, Z, pvalues)
    links = Links.of(R, Z, orientation)
    content = read_content(pvalues, links.Z, adjust, palette, rows, cut_height, alpha, boxes)
    (strips,) = read_strips(group_palette, groups=(groups, content.view.axis))
    ax = plt.gca() if ax is None else ax
    if ax.name == "polar":
        raise ValueError(
            "SciPy cannot draw a readable tree on polar axes. Pass those to plot_dendrogram, which "
            "draws a circular one."
        )
    links.check_drawn_on(ax)
    evidence = content.verdicts.evidence
    is_coloured = palette is not None or (evidence.recolours and evidence.labels is not None)
    content = content._replace(strips=strips, numbers=numbers, fontsize=fontsize, legend=legend)
    # The axes of a clustermap have no frame, and neighbours on every side.
    content = content._replace(is_coloured=is_coloured, is_cramped=not ax.axison)
    drawn = annotate(ax, R, links, content)
    if is_coloured and content.cut.labels is not None:
        recolour(ax, links, content.cut.labels, content.palette)
    return drawn


def _by_name(R: Any, tree: Any, result: Any) -> tuple[Any, Floats]:
    """Return a named tree, and its dendrogram, with its leaves numbered as a result's rows."""
    Z, names = parse(tree)
    if not isinstance(result, Result) or not isinstance(R, Mapping) or R.get("leaves") is None:
        return R, Z
    rows = align_leaves(names, Axis(len(Z) + 1, view_of(result, "annotate_dendrogram").leaf_names))
    leaves = [int(rows[it]) if it < len(rows) else it for it in R["leaves"]]
    return {**R, "leaves": leaves}, relabel_leaves(Z, rows)
