"""The test of markers, one draw and one feature at a time, sharing no code with the package."""

import numpy as np
from scipy import stats


def pooled_test(feature, draws, inside, outside, scores):
    """Return the difference, its p-value and its 95% interval, given the draws of the labels."""
    differences, parts, degrees = [], [], []
    for labels in draws:
        first, second = feature[np.isin(labels, inside)], feature[np.isin(labels, outside)]
        differences.append(first.mean() - second.mean())
        parts.append([it.var(ddof=1) / len(it) for it in (first, second)])
        degrees.append([len(first) - 1, len(second) - 1])
    shift, added, added_degrees = _calibration(feature, draws, inside, outside, scores)
    chains = [differences[start : start + 10] for start in range(0, 100, 10)]
    within = np.mean([np.var(it) for it in chains])
    between = 1.1 * np.var([np.mean(it) for it in chains], ddof=1)
    parts = np.array([*np.mean(parts, axis=0), within, between, added])
    degrees = np.array([*np.mean(degrees, axis=0), 90, 9, added_degrees])
    law = stats.t(parts.sum() ** 2 / np.sum(parts**2 / degrees), scale=parts.sum() ** 0.5)
    difference = np.mean(differences) + shift
    return difference, 2 * law.sf(abs(difference)), difference + np.array(law.interval(0.95))


def _calibration(feature, draws, inside, outside, scores):
    """Return the part of the difference that the draws blur, its variance, and their degrees."""
    n, clusters = len(feature), range(draws.max() + 1)
    chances = np.array([[np.mean(draws[:, i] == k) for k in clusters] for i in range(n)])
    regressors = np.column_stack([chances, scores])  # the chances sum to the intercept
    estimator = np.linalg.pinv(regressors)
    doubt = sum(np.diag(it) - np.outer(it, it) for it in chances)
    weights = sum(
        sign * np.isin(clusters, side) / chances[:, side].sum()
        for sign, side in ((1, inside), (-1, outside))
    )
    correction, plain = weights @ doubt @ estimator[: len(clusters)], chances @ weights
    residuals, degrees = feature - regressors @ estimator @ feature, n - regressors.shape[1]
    added = ((plain + correction) ** 2 - plain**2) @ residuals**2 * n / degrees
    return correction @ feature, max(added, 0), degrees


def adjusted_test(feature, labels, design, inside, outside):
    """Return the difference and its variance in an analysis of covariance with fixed labels."""
    regressors = np.column_stack([np.eye(labels.max() + 1)[labels], design])
    estimator, n_clusters = np.linalg.pinv(regressors), labels.max() + 1
    sizes = np.bincount(labels)
    contrast = sum(
        sign * np.isin(range(n_clusters), side) * sizes / sizes[side].sum()
        for sign, side in ((1, inside), (-1, outside))
    )
    weights = contrast @ estimator[:n_clusters]
    residuals = feature - regressors @ estimator @ feature
    left = 1 - np.diag(regressors @ estimator)
    variance = sum(
        np.sum(weights[own] ** 2) * np.sum(residuals[own] ** 2) / left[own].sum()
        for own in (labels == k for k in range(n_clusters))
    )
    return weights @ feature, variance
