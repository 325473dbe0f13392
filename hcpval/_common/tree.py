"""The shape of a tree: what follows from its merges alone."""

from typing import Any

import numpy as np

from .types import Floats, Ints

HEIGHTS = ("monotone", "raw")


def read_children(Z: Any, n: int) -> Ints:
    """Return the first two columns of a linkage matrix, if they form a tree on n leaves."""
    advice = "Pass the Z that was built from these very observations."
    try:
        matrix = np.asarray(Z, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"Z must be a numeric linkage matrix. {advice}") from None
    if matrix.ndim != 2 or matrix.shape[0] != n - 1 or matrix.shape[1] < 2:
        leaves = ""
        if matrix.ndim == 2 and len(matrix) != n - 1:
            leaves = f" This one is a tree on {len(matrix) + 1}: of other rows, or of the columns?"
        raise ValueError(
            f"Z has shape {matrix.shape}, but a tree on {n} observations has {n - 1} rows "
            f"and 4 columns, or just the first 2.{leaves} {advice}"
        )
    refuse_matlab(matrix)
    nodes = matrix[:, :2]
    exists = (nodes >= 0) & (nodes < n + np.arange(n - 1)[:, None]) & (nodes == np.floor(nodes))
    if not exists.all():
        row, side = np.argwhere(~exists)[0]
        raise ValueError(
            f"Row {row} of Z merges cluster {nodes[row, side]:g}, which does not exist at that "
            f"point. {advice}"
        )
    children = nodes.astype(np.int64)
    uses = np.bincount(children.ravel())
    if uses.max() > 1:
        row = np.argwhere(children == uses.argmax())[1, 0]
        raise ValueError(f"Row {row} of Z merges cluster {uses.argmax()} a second time. {advice}")
    return children


def refuse_matlab(Z: Any) -> None:
    """Raise `ValueError` for a linkage matrix of three columns that counts from 1."""
    if np.ndim(Z) == 2 and np.shape(Z)[1] == 3 and len(Z) and np.asarray(Z)[:, :2].min() >= 1:
        raise ValueError(
            "Z has three columns and counts from 1, as MATLAB's linkage does. Convert it with "
            "scipy.cluster.hierarchy.from_mlab_linkage(Z)."
        )


def node_sizes(children: Ints, leaf_sizes: Ints | None = None) -> Ints:
    """Return the number of leaves under each of the 2n - 1 nodes, or the sum of their sizes."""
    sizes = [1] * (len(children) + 1) if leaf_sizes is None else leaf_sizes.tolist()
    for left, right in zip(*children.T.tolist(), strict=True):
        sizes.append(sizes[left] + sizes[right])
    return np.array(sizes, dtype=np.int64)


def leaf_ranges(children: Ints) -> tuple[Ints, Ints, Ints]:
    """Return (leaves, starts, stops): node k covers ``leaves[starts[k]:stops[k]]``."""
    n, sizes = len(children) + 1, node_sizes(children)
    firsts, counts = [0] * (2 * n - 1), sizes.tolist()  # lists, which a loop reads far faster
    for node, left, right in zip(range(2 * n - 2, 0, -1), *children[::-1].T.tolist(), strict=False):
        firsts[left], firsts[right] = firsts[node], firsts[node] + counts[left]
    starts = np.array(firsts, dtype=np.int64)
    return np.argsort(starts[:n]), starts, starts + sizes


def cut(children: Ints, n_clusters: int) -> Ints:
    """Return the labels after all but the last ``n_clusters - 1`` merges, as `cut_tree` does."""
    n = len(children) + 1
    top = list(range(2 * n - 1))
    for row, (left, right) in reversed(list(enumerate(children[: n - n_clusters].tolist()))):
        top[left] = top[right] = top[n + row]
    return renumber(top[:n])


def renumber(groups: list[int]) -> Ints:
    """Return labels from 0 in order of first appearance. A group of -1 stays -1."""
    labels = {-1: -1}
    return np.array([labels.setdefault(it, len(labels) - 1) for it in groups], dtype=np.int64)


def by_first_appearance(labels: Ints) -> tuple[Ints, Ints]:
    """Do as `renumber` for labels from 0 to K - 1, and return the old label of each new one."""
    ranked = np.argsort([np.argmax(labels == k) for k in range(labels.max() + 1)])
    return np.append(np.argsort(ranked), -1)[labels], ranked


def linkage_matrix(children: Ints, dissimilarity: Floats, heights: str) -> Floats:
    """Return SciPy's Z, with each row's own dissimilarity or with strictly increasing heights."""
    column = dissimilarity
    if heights == "monotone":
        # Taking 1 from the bits of a positive float is `nextafter`. Ties move down, so that a cut
        # at their own height includes them all. Only at 0, with no room below, do they move up.
        ranks = np.arange(len(children))
        slack = np.sort(abs(dissimilarity)).view(np.int64) - ranks
        column = (np.maximum(np.minimum.accumulate(slack[::-1])[::-1], 0) + ranks).view(np.float64)
    sizes = node_sizes(children)[len(children) + 1 :]
    return np.column_stack([children, column, sizes]).astype(np.float64)


def lifted(children: Ints, heights: list[float]) -> Floats:
    """Return the heights with each raised to those beneath it."""
    tops = [0.0] * (len(children) + 1)
    for (left, right), height in zip(children.tolist(), heights, strict=True):
        tops.append(max(tops[left], tops[right], height))
    return np.array(tops[len(children) + 1 :])


def cut_height(Z: Floats, n_clusters: int) -> float:
    """Return a height that leaves the top ``n_clusters - 1`` merges undone, or NaN if none does."""
    n = len(Z) + 1
    # `fcluster` goes by the greatest height in each subtree.
    tops: list[float] = [0.0] * n + lifted(Z[:, :2].astype(np.int64), Z[:, 2].tolist()).tolist()
    below = max(tops[: 2 * n - n_clusters])
    if n_clusters == 1:
        return 1.05 * below
    above = min(tops[2 * n - n_clusters :])
    if n_clusters == n and above == 0:
        return float(np.nextafter(0.0, -1.0))
    middle = below + 0.5 * (above - below)
    return np.nan if above <= below else (middle if middle < above else below)


def side_sizes(linkage: Floats) -> Ints:
    """Return the leaves on the two sides of each merge, (n - 1, 2), from the sizes in a Z."""
    sizes = np.concatenate([np.ones(len(linkage) + 1), linkage[:, 3]]).astype(np.int64)
    return sizes[linkage[:, :2].astype(np.int64)]


def count_large(sides: Ints, min_size: int) -> tuple[Ints, Ints]:
    """Return, after each merge, the clusters of ``min_size`` >= 2 rows or more, and their rows.

    ``sides``, (n - 1, 2), are the sizes of the two clusters that each merge joins.
    """
    union, is_large = sides.sum(axis=1), sides >= min_size
    n_clusters = np.cumsum((union >= min_size) - is_large.sum(axis=1))
    return n_clusters, np.cumsum(union * (union >= min_size) - (sides * is_large).sum(axis=1))


def merges_kept(linkage: Floats, n_clusters: int, min_size: int) -> int:
    """Return the number of merges below the highest cut that has ``n_clusters`` large clusters.

    If no cut has that many, it is the highest cut with the most.
    """
    n_large = count_large(side_sizes(linkage), min_size)[0]
    return int(np.flatnonzero(n_large == min(n_clusters, n_large.max()))[-1]) + 1


def cut_large(linkage: Floats, n_clusters: int, min_size: int) -> Ints:
    """Return the labels at that cut, with -1 for the leaves of small clusters."""
    labels = cut(
        linkage[:, :2].astype(np.int64),
        len(linkage) + 1 - merges_kept(linkage, n_clusters, min_size),
    )
    is_large = np.bincount(labels)[labels] >= min(min_size, len(labels))
    return renumber(np.where(is_large, labels, -1).tolist())


def relabel_leaves(linkage: Floats, names: Ints) -> Floats:
    """Return the same tree with leaf i renamed ``names[i]``, and the lower child first."""
    nodes = np.concatenate([names, np.arange(len(names), 2 * len(names) - 1)])
    return np.column_stack([np.sort(nodes[linkage[:, :2].astype(np.int64)]), linkage[:, 2:]])
