"""From the proposed pieces to the clusters."""

from typing import NamedTuple

import numpy as np

from .._common import tree
from .._common.types import Floats, Ints
from .._mixture.classifier import fit_classifier
from .._mixture.subspace import fit_subspace
from .._valleys import limits
from .._valleys.forks import Forks
from .._valleys.layout import Layout, cluster_rows
from .branches import whole_branches
from .division import Piece, Proposal, Search, descend
from .joining import Cluster, Joiner

#: Observations are moved for this many rounds before the joining, and again after it.
_ROUNDS = 3


class Review(NamedTuple):
    """The final clusters, numbered in order of first appearance."""

    labels: Ints  # (n,), with -1 for an unassigned observation
    joiner: Joiner
    numbers: list[int]  # for each label, the number of its cluster in the joiner


def review(search: Search, pieces: list[Piece], may_move: bool, least: float = 0.0) -> Review:
    """Join the pieces that are one group. Observations ``may_move`` if the tree is hcpval's own.

    Neighbours stay apart if their verdict has the ``least`` strength. If only one cluster is left,
    it holds every observation.
    """
    points, labels = search.placed.points, np.full(len(search.order), -1)
    for k, piece in enumerate(pieces):
        labels[piece.rows] = k
    scores = points[:, :1]
    if len(pieces) > 1:
        fitted = np.concatenate([it.rows[: limits.MOST_READ] for it in pieces])
        scores = fit_subspace(points[fitted], len(pieces)).project(points)[0]
    clusters = [Cluster(it.rows, it.trail, it.trail) for it in pieces]
    # The joining has the last word, so that the final labels pass it.
    for _ in range(2 if may_move else 1):
        labels, n_before = _move(search, scores, labels) if may_move else labels, len(clusters)
        joiner = Joiner(search, labels, clusters, scores)
        labels, clusters = joiner.join_all(least), list(joiner.clusters.values())
        if len(clusters) in (1, n_before):
            break
    labels = joiner.keep_to(search.max_clusters)
    if labels.max() == 0:
        labels[:] = 0
    elif may_move and (rows := np.flatnonzero(labels < 0)).size:
        # Only the whole points show whether these are far from every cluster.
        order = search.order
        labels[rows] = fit_classifier(points[order], labels[order]).classify(points[rows])
    return _numbered(Review(labels, joiner, list(joiner.clusters)))


def review_tree(search: Search, layout: Layout, forks: Forks, propose: Proposal) -> Review:
    """Return clusters that are unions of the branches of a tree on the observations."""
    by_place = layout._replace(order=np.argsort(search.order)[layout.order])
    pieces = descend(search, by_place, forks, Piece(search.order), propose)
    found = review(search, pieces, may_move=False)
    return _numbered(found._replace(labels=whole_branches(layout.children, found.labels)))


def pieces_of(search: Search, labels: Ints) -> list[Piece]:
    """Return the clusters of a proposal as pieces, which leave out its unassigned observations."""
    return [Piece(rows) for rows in cluster_rows(search.order, labels)]


def _numbered(found: Review) -> Review:
    labels, ranked = tree.by_first_appearance(found.labels)
    return Review(labels, found.joiner, [found.numbers[k] for k in ranked])


def _move(search: Search, scores: Floats, labels: Ints) -> Ints:
    """Move the assigned observations to their most probable clusters, while all stay large."""
    n_clusters, order = labels.max() + 1, search.order
    for _ in range(0 if n_clusters == 1 else _ROUNDS if search.cells is None else 1):
        search.monitor.tick()
        classifier = fit_classifier(scores[order], labels[order], scores.shape[1])
        moved = np.where(labels < 0, -1, classifier.classify(scores))
        sizes = np.bincount(moved + 1, minlength=n_clusters + 1)[1:]
        if sizes.min() < search.min_size or (moved == labels).all():
            break
        labels = moved
    return labels
