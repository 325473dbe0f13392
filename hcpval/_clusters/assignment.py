"""Assign observations to known clusters, in a way that respects the metric and the linkage.

Clusters are usually modelled as Gaussians, in coordinates whose Euclidean distances rank the pairs
as the metric does. Some metrics have no such coordinates, and single linkage makes chains that no
Gaussian fits. An observation then takes the label of the nearest labelled one.
"""

from typing import NamedTuple

import numpy as np

from .._common.numerics.distances import check_defined, unit_rows
from .._common.numerics.metrics import name_of
from .._common.numerics.whitening import Whitening, whiten_components
from .._common.types import Floats, Ints, Metric
from .._coordinates.dissimilarities import fit_metric, in_blocks, measure_between
from .._mixture.classifier import fit_classifier
from .._valleys.layout import cluster_rows

#: The metrics for which `embed` gives coordinates.
_EMBEDDED = ("euclidean", "sqeuclidean", "minkowski", "seuclidean", "cosine", "correlation")
#: A rule learns from about this many observations at most, and from this many of each cluster.
_MOST_EXAMPLES, _FEWEST_OF_EACH = 20_000, 50


class Rule(NamedTuple):
    """How observations were compared when their clusters were found."""

    metric: Metric = "euclidean"
    is_chained: bool = False  # whether the linkage was single
    n_components: int = 0  # the number that were whitened
    steps: Floats | None = None  # as in `whiten_components`


def embed(rows: Floats, examples: Floats, metric: Metric) -> Floats:
    """Return Euclidean coordinates for a metric, or else the rows. ``examples`` set any scales."""
    name = name_of(metric)
    if name == "seuclidean":
        ranges = np.ptp(examples, axis=0)
        ranges[ranges == 0] = 1.0
        spreads = ranges * ((examples - examples[0]) / ranges).std(axis=0)
        return np.asarray((rows - examples[0]) / np.where(spreads > 0, spreads, 1.0))
    if name not in ("cosine", "correlation"):
        return rows
    check_defined(rows, name)
    scaled = rows / abs(rows).max(axis=1, keepdims=True)  # so that no square overflows
    return unit_rows(scaled, name)


class Assigner:
    """A rule that gives observations one of K labels, or -1 if they are far from every cluster.

    It learns from (m, p) examples and their labels, which may be -1. Its ``classifier`` reads the
    embedded observations, and decides which are far even if the nearest example gives the label.
    """

    def __init__(self, examples: Floats, labels: Ints, rule: Rule) -> None:
        self.examples, self.labels, self.metric = examples, labels, rule.metric
        self.classifier = fit_classifier(self.embed(examples), labels, rule.n_components)
        self.follows_nearest = rule.is_chained or name_of(rule.metric) not in _EMBEDDED
        self.whitening: Whitening | None = None  # the components in which the nearest is sought
        if rule.is_chained and rule.n_components:
            self.whitening = whiten_components(examples, rule.n_components, rule.steps)

    def embed(self, rows: Floats) -> Floats:
        """Return the coordinates that the classifier reads."""
        return embed(rows, self.examples, self.metric)

    def assess(self, rows: Floats) -> tuple[Ints, Floats]:
        """Return each row's cluster and its remoteness, as `Classifier.assess` does."""
        labels, remoteness = self.classifier.assess(self.embed(rows))
        return self._nearest_labels(rows) if self.follows_nearest else labels, remoteness

    def classify(self, rows: Floats) -> Ints:
        """Return the cluster of each row, or -1 if it is far from every cluster."""
        labels = self.classifier.classify(self.embed(rows))
        if self.follows_nearest:
            return np.where(labels < 0, -1, self._nearest_labels(rows))
        return labels

    def probabilities(self, rows: Floats) -> Floats:
        """Return the (m, K) probabilities of the clusters, given that a row belongs to one."""
        if self.follows_nearest:
            return np.asarray(np.eye(self.labels.max() + 1)[self._nearest_labels(rows)])
        return self.classifier.probabilities(self.embed(rows))

    def _nearest_labels(self, rows: Floats) -> Ints:
        examples = self.examples
        if self.whitening is not None:
            examples, rows = self.whitening.points, self.whitening.transform(rows)
        fitted, labels = fit_metric(examples, self.metric), np.empty(len(rows), dtype=np.int64)
        for block in in_blocks(np.arange(len(rows))):
            distances = measure_between(fitted, rows[block], examples)
            distances[np.isnan(distances) | (self.labels < 0)] = np.inf
            if (is_undefined := np.isinf(distances).all(axis=1)).any():
                raise ValueError(
                    f"Row {block[is_undefined][0]} has no finite distance to any cluster under "
                    f"metric={self.metric!r}. Drop such rows, or use another metric."
                )
            labels[block] = self.labels[distances.argmin(axis=1)]
        return labels


def sample_examples(labels: Ints) -> Ints:
    """Return the assigned observations, or an even sample of very many that keeps every cluster."""
    step = max(np.count_nonzero(labels >= 0) // _MOST_EXAMPLES, 1)
    members = cluster_rows(np.arange(len(labels)), labels)
    return np.sort(
        np.concatenate([it[:: max(min(step, len(it) // _FEWEST_OF_EACH), 1)] for it in members])
    )
