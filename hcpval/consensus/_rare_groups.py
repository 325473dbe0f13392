"""Find far groups that are too rare for the trees' samples, so that they too become clusters.

Among a cluster's most remote observations, a few that lie close together suggest a direction. All
its other observations are then projected on that direction. The density of one cluster can only
fall on the way out, so a window that holds far more observations than the window inside it, by a
binomial test, marks a separate group. Heavy tails give remote observations, but no such window.
"""

import math

import numpy as np
from scipy.special import bdtrc

from .._common.types import Floats, Ints
from .._mixture.classifier import Classifier

#: A rare group holds at most this share of the observations.
_RARE = 0.01
#: Directions are sought among this many remote observations of each cluster. At most this many
#: directions are tried, and each is the mean of this many observations.
_CANDIDATES, _DIRECTIONS, _NEIGHBOURS = 500, 6, 5
#: The narrower of the two widths of a window, in standard deviations of the cluster.
_WIDTH = 2.0
#: The level of each binomial test. They are very conservative wherever the density does fall.
_LEVEL = 1e-4
#: The rows of a cluster are copied in blocks of about this many numbers.
_BLOCK_CELLS = 2**20


def find_rare_groups(
    points: Floats, classifier: Classifier, labels: Ints, remoteness: Floats
) -> list[Ints]:
    """Return the members of each rare group, given every observation's most probable cluster."""
    groups, most = [], math.ceil(_RARE * len(points))
    for k in np.unique(labels).tolist():
        members = np.flatnonzero(labels == k)
        by_remoteness = members[np.argsort(-remoteness[members], kind="stable")]
        remote = by_remoteness[: min(_CANDIDATES, len(members) // 4)]
        if len(remote) < _NEIGHBOURS:
            continue
        typical = by_remoteness[len(remote) :: 1 + len(members) // _CANDIDATES]
        deviations, weights = _deviations(points[remote], points[typical], classifier, k)
        products = deviations @ weights.T
        lengths = products.diagonal()
        squares = lengths[:, None] + lengths - 2 * products
        neighbours = np.argsort(squares, axis=1, kind="stable")[:, :_NEIGHBOURS]
        spreads = np.take_along_axis(squares, neighbours, axis=1)[:, -1]
        is_used, n_failed = lengths <= 0, 0
        for seed in np.argsort(spreads / np.where(is_used, 1.0, lengths), kind="stable"):
            if n_failed == _DIRECTIONS:
                break
            if is_used[neighbours[seed]].any():
                continue
            scores = _project(points, members, weights[neighbours[seed]].mean(axis=0), classifier)
            # The observations that chose the direction would be far along it in any case.
            is_held_out = ~np.isin(members, remote[neighbours[seed]])
            edge = _inner_edge(scores[is_held_out], most)
            is_used[neighbours[seed]] = True
            if edge is None or np.count_nonzero(scores >= edge) > most + _NEIGHBOURS:
                n_failed += 1
                continue
            groups.append(members[scores >= edge])
            members = members[scores < edge]
            is_used |= np.isin(remote, groups[-1])
    return groups


def _deviations(
    rows: Floats, typical: Floats, classifier: Classifier, k: int
) -> tuple[Floats, Floats]:
    """Return some rows less the mean of cluster k, and those times its inverse covariance."""
    subspace, whitener = classifier.subspace, classifier.mixture.whiteners[k]
    deviations = subspace.centred(rows) - subspace.centred(typical).mean(axis=0)
    scores = deviations @ subspace.axes.T
    weights = scores @ whitener @ whitener.T @ subspace.axes
    n_outside = rows.shape[1] - len(subspace.axes)
    if n_outside and (variance := subspace.project(typical)[1].mean() / n_outside) > 0:
        weights += (deviations - scores @ subspace.axes) / variance
    return deviations, weights


def row_blocks(rows: Ints, n_columns: int) -> list[Ints]:
    """Return some row numbers of a table, in blocks that are small enough to copy."""
    step = max(_BLOCK_CELLS // n_columns, 64)
    return np.split(rows, range(step, len(rows), step))


def _project(points: Floats, rows: Ints, direction: Floats, classifier: Classifier) -> Floats:
    """Return the rows' scores along a direction, less their median, over their robust spread."""
    blocks = row_blocks(rows, points.shape[1])
    scores = np.concatenate([classifier.subspace.centred(points[it]) @ direction for it in blocks])
    low, middle, high = np.quantile(scores, [0.16, 0.5, 0.84])
    return np.asarray((scores - middle) / ((high - low) / 2)) if high > low else 0 * scores


def _inner_edge(scores: Floats, most: int) -> float | None:
    """Return the score at which a separate group of at most ``most`` observations begins."""
    ordered = np.sort(scores[scores > 1])
    starts = ordered[-most:]
    starts = starts[starts > 1 + _WIDTH]
    best, edge = _LEVEL, None
    for outer in (np.full(len(starts), _WIDTH), starts / 2):
        for inner in (np.full(len(starts), _WIDTH), starts / 2):
            first, middle, last = np.searchsorted(ordered, [starts - inner, starts, starts + outer])
            pvalues = bdtrc(last - middle - 1, last - first, outer / (inner + outer))
            if pvalues.size and pvalues.min() < best:
                at = pvalues.argmin()
                # The group begins in the widest gap of the inner window.
                passed = np.r_[starts[at] - inner[at], ordered[first[at] : middle[at] + 1]]
                widest = np.diff(passed).argmax()
                best, edge = pvalues[at], float(passed[widest : widest + 2].mean())
    return edge
