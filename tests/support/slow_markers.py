"""The test of markers, one draw and one feature at a time, sharing no code with the package."""

import numpy as np
from scipy import stats


def pooled_test(feature, labels, chains, inside, outside, scores):
    """Return the difference, its p-value and its 95% interval, given the draws of each chain."""
    n_chains, n_draws, _ = chains.shape
    members = np.eye(chains.max() + 1)[chains]
    chances, parts, degrees = members.mean(axis=(0, 1)), [], []
    for side in (inside, outside):
        shares = chances[:, side].sum(axis=1)
        degrees.append(shares.sum() - 1)
        parts.append(np.cov(feature, aweights=shares, ddof=0) / degrees[-1])
    differences = np.array(
        [
            [
                feature[np.isin(it, inside)].mean() - feature[np.isin(it, outside)].mean()
                for it in own
            ]
            for own in chains
        ]
    )
    shift, added, added_degrees = _calibration(feature, members, inside, outside, scores)
    within = np.mean([np.var(it) for it in differences])
    between = (1 + 1 / n_chains) * np.var([np.mean(it) for it in differences], ddof=1)
    difference = np.mean(differences) + shift
    plain = feature[np.isin(labels, inside)].mean() - feature[np.isin(labels, outside)].mean()
    drift = min(max(0.85 - np.mean(chains == labels), 0) / 0.3, 0.5) * (difference - plain)
    parts = np.array([*parts, within, between, added, drift**2])
    degrees = np.array([*degrees, n_chains * (n_draws - 1), n_chains - 1, added_degrees, np.inf])
    law = stats.t(parts.sum() ** 2 / np.sum(parts**2 / degrees), scale=parts.sum() ** 0.5)
    return difference, 2 * law.sf(abs(difference)), difference + np.array(law.interval(0.95))


def _calibration(feature, members, inside, outside, scores):
    """Return the part of the difference that the draws blur, its variance, and their degrees."""
    n, clusters, chances = len(feature), range(members.shape[3]), members.mean(axis=(0, 1))
    regressors = np.column_stack([chances, scores])  # the chances sum to the intercept
    estimator = np.linalg.pinv(regressors)
    doubt = sum(np.diag(it) - np.outer(it, it) for it in chances)
    steps = np.diff(members, axis=1).reshape(-1, len(clusters))
    within = steps.T @ steps / 2 / (len(steps) / n)
    weights = sum(
        sign * np.isin(clusters, side) / chances[:, side].sum()
        for sign, side in ((1, inside), (-1, outside))
    )
    correction, error = (
        weights @ it @ estimator[: len(clusters)] for it in (within, doubt - within)
    )
    residuals, degrees = feature - regressors @ estimator @ feature, n - regressors.shape[1]
    variances = chances @ [np.cov(feature, aweights=it, ddof=0) for it in chances.T]
    variances *= residuals @ residuals / degrees / variances.mean()
    plain = chances @ weights
    added = ((plain + correction) ** 2 - plain**2) @ variances
    return correction @ feature, max(added, 0) + (error @ feature) ** 2, degrees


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
