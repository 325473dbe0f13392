"""Data whose markers are known, and a clustering of them that costs almost nothing."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment

import hcpval
from hcpval._common.analysis import Analysis


class Labelled:
    """Stands in for a result, with labels that came from anywhere."""

    def __init__(self, points, labels, **fields):
        self.labels = np.asarray(labels)
        self._fields = Analysis(self.labels, points, points, None, None)._replace(**fields)

    def _analysis(self):
        return self._fields


def ward_labels(points, n_clusters):
    return fcluster(linkage(points, "ward"), n_clusters, "maxclust").astype(np.int64) - 1


def quiet_markers(found, X=None, rng=0, **options):
    with warnings.catch_warnings(action="ignore", category=hcpval.AssumptionWarning):
        return hcpval.find_markers(found, X, rng=rng, **options)


def matching_groups(labels, groups):
    """Return the true group that corresponds to each cluster."""
    table = np.zeros((labels.max() + 1, groups.max() + 1))
    np.add.at(table, (labels[labels >= 0], groups[labels >= 0]), 1)
    return linear_sum_assignment(-table)[1]


def far_groups(rng, sizes, p):
    """Return groups of unequal spreads that lie far apart along feature 0, and their labels."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    X = rng.normal(size=(len(labels), p)) * (1 + labels[:, None] % 2 / 2)
    X[:, 0] += 200 * labels
    return X, labels


def gaussian(rng, size):
    return rng.normal(size=size)


def skewed(rng, size, shape=4):
    return (rng.gamma(shape, size=size) - shape) / shape**0.5


def heavy_tailed(rng, size):
    return rng.standard_t(5, size=size) * 0.6**0.5


class Sample(NamedTuple):
    points: np.ndarray  # what is clustered
    features: np.ndarray  # what is tested
    groups: np.ndarray
    means: np.ndarray  # (K, p): the true means of the features


class Line(NamedTuple):
    """Groups along feature 0. Feature 1 has one mean, and a correlation of 0.5 with feature 0."""

    sizes: tuple[int, ...]
    separation: float
    spreads: tuple[float, ...] | None = None
    noise: Callable = gaussian
    n_irrelevant: int = 0  # further clustered columns, of pure noise
    is_clustered: bool = True  # whether feature 1 is among the clustered columns
    shift: float = 0  # a true difference in feature 1

    def __call__(self, rng):
        groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        X = self.noise(rng, (len(groups), 2 + self.n_irrelevant))
        X[:, 1] = 0.5 * X[:, 0] + 0.75**0.5 * X[:, 1]
        if self.spreads is not None:
            X *= np.array(self.spreads)[groups, None]
        means = np.outer(np.arange(len(self.sizes)), [self.separation, self.shift])
        X[:, :2] += means[groups]
        return Sample(X if self.is_clustered else np.delete(X, 1, 1), X[:, :2], groups, means)


def wide(rng, n_markers=100, shift=1.5, loading=0.3):
    """Return 80 × 1,000 values of unit variance, of which three shared factors explain a part."""
    groups, means = np.repeat([0, 1], 40), np.zeros((2, 1000))
    means[1, :n_markers] = shift
    loadings = rng.normal(size=(3, 1000))
    loadings *= loading / np.linalg.norm(loadings, axis=0)
    X = rng.normal(size=(80, 3)) @ loadings + (1 - loading**2) ** 0.5 * rng.normal(size=(80, 1000))
    X += means[groups]
    return Sample(X, X, groups, means)


def wide_overlap(rng):
    """Return `wide` noise with 100 markers, whose own shared factor makes the groups overlap.

    That factor also loads on 100 features that do not differ.
    """
    X, _, groups, means = wide(rng, n_markers=0)
    X[:, :200] += 0.7 * rng.normal(size=(80, 1))
    means[1, :100] = 3 * 0.7
    X += means[groups]
    return Sample(X, X, groups, means)


def counts(rng, sizes, fold):
    """Return log(1 + count) of 500 genes in cells of unequal depth. The first 50 are markers."""
    groups = np.repeat([0, 1], sizes)
    rates = np.exp(rng.normal(-1, 1, size=500)) * np.ones((2, 1))
    rates[0, :25] *= fold
    rates[1, 25:50] *= fold
    depths = np.exp(0.2 * rng.normal(size=(len(groups), 1)))
    X = np.log1p(rng.poisson(rates[groups] * depths * rng.gamma(5, 0.2, (len(groups), 500))))
    left, singular, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    # The rates are not the means of the logarithms, but they do say which genes differ.
    return Sample(left[:, :10] * singular[:10], X, groups, rates)


def true_differences(sample, labels):
    """Return the (K, p) true differences between each cluster's group and all the others."""
    sizes = np.bincount(sample.groups)[:, None]
    others = ((sizes * sample.means).sum(axis=0) - sizes * sample.means) / (sizes.sum() - sizes)
    return (sample.means - others)[matching_groups(labels, sample.groups)]
