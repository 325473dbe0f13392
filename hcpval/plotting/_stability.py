"""Draw how a clustering varies from run to run."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..n_clusters._stability import Stability
from ._style import PALETTE, faded


def plot_stability(
    stability: Stability, *, axes: Sequence[Axes] | None = None
) -> tuple[Axes, Axes]:
    """Draw the histogram of K beside the co-occurrence matrix, ordered by consensus cluster.

    Parameters
    ----------
    stability : Stability
        From `cluster_stability`.
    axes : two matplotlib.axes.Axes, optional
        For the histogram and the heat map. A new figure by default.

    Returns
    -------
    histogram : matplotlib.axes.Axes
        How many runs gave each K.
    heat_map : matplotlib.axes.Axes
        The share of runs that put each two observations in one cluster.

    See Also
    --------
    cluster_stability : Draws the trees that this figure describes.

    Notes
    -----
    Stable clusters show as uniform blocks on the diagonal. The figure describes how the randomized
    trees vary for these data. It is not a test: clusters that are cut from noise can be stable too.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> histogram, heat_map = hcpval.plot_stability(hcpval.cluster_stability(X, "ward", rng=0))
    >>> heat_map.images[0].get_array().shape
    (40, 40)
    """
    if not hasattr(stability, "cooccurrence"):
        raise TypeError(
            f"stability must be the result of cluster_stability, got {type(stability).__name__}."
        )
    if axes is None:
        width, height = plt.rcParams["figure.figsize"]
        figure = plt.figure(figsize=(1.3 * width, 0.8 * height), layout="constrained")
        axes = list(figure.subplots(1, 2))
    if not isinstance(axes, Sequence | np.ndarray) or len(axes) != 2:
        raise ValueError("axes must be two Axes: one for the histogram, one for the heat map.")
    _draw_histogram(axes[0], stability)
    _draw_heat_map(axes[1], stability)
    return axes[0], axes[1]


def _draw_histogram(ax: Axes, stability: Stability) -> None:
    values, counts = np.unique(stability.estimates, return_counts=True)
    colours = [PALETTE[0] if it == stability.n_clusters else faded(ax, 0.45) for it in values]
    bars = ax.bar(values, counts, color=colours)
    if np.ptp(values) < 15:
        ax.bar_label(bars, fontsize="small", padding=2)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    name = "Estimated" if stability.is_estimated else "Given"
    ax.set(xlim=(0.4, values.max() + 1.4), ylim=(0, 1.1 * counts.max()))
    ax.set(xlabel="number of clusters, K", ylabel="runs", title=f"{name} K in {counts.sum()} runs")


def _draw_heat_map(ax: Axes, stability: Stability) -> None:
    order = stability.order
    matrix = stability.cooccurrence[np.ix_(order, order)]
    image = ax.imshow(matrix, vmin=0, vmax=1, origin="upper", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="share of runs in the same cluster")
    labels, starts, sizes = np.unique(
        stability.labels[order], return_index=True, return_counts=True
    )
    large = sizes >= len(order) / 30
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks((starts + (sizes - 1) / 2)[large], [str(it) for it in labels[large]])
        axis.set_ticks(starts[starts > 0] - 0.5, minor=True)
    ax.tick_params(which="major", length=0)
    ax.tick_params(which="minor", length=5)
    ax.grid(False, which="both")
    ax.set(xlabel="observations, by consensus cluster")
    ax.set(title=f"Co-occurrence at K = {stability.n_clusters}")
