"""Made counts, ratings and indicators, and distances whose principal coordinates mislead.

Each case gives the data and the options of `significant_clusters`, as a function of a generator.
"""

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import zscore

from tests.support.made import TRIANGLE, around


def gower(X):
    return pdist(X / np.ptp(X, axis=0), "cityblock") / X.shape[1]


def table(make):
    return lambda rng: (make(rng), {})


def named(make, metric):
    return lambda rng: (make(rng), {"metric": metric})


def bare(make, metric):
    measure = metric if callable(metric) else lambda X: pdist(X, metric)
    return lambda rng: (measure(make(rng)), {"metric": "precomputed"})


def routes(name, make, *metrics):
    """Return the case as a table, and under each metric by name and as bare distances."""
    found = {f"{name}, table": table(make)}
    for metric in metrics:
        if callable(metric):
            found[f"{name}, {metric.__name__} distances"] = bare(make, metric)
        else:
            found[f"{name}, {metric} distances"] = bare(make, metric)
            found |= (
                {f"{name}, metric={metric}": named(make, metric)} if metric != "euclidean" else {}
            )
    return found


def mixed(rng, n=500, n_continuous=1):
    return np.c_[rng.binomial(4, 0.5, (n, 3)), rng.normal(size=(n, n_continuous))]


def ratings(rng, n=500):
    return 1.0 + rng.binomial(4, 0.5, (n, 3))


def indicators(rng, p=20, share=0.2):
    rows = rng.random((200, p)) < share
    return rows[rows.any(axis=1)].astype(float)


def rotated(X):
    centred = X - X.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2].T


def with_rare_columns(rng, spread=0.15):
    groups = spread * around(8 * TRIANGLE, 70, rng)
    return np.c_[groups, rng.random((210, 100)) < 0.005]


def two_camps(rng):
    return 1.0 + rng.binomial(
        4, np.repeat([[0.15] * 4 + [0.85] * 4, [0.85] * 4 + [0.15] * 4], 100, 0)
    )


def three_habitats(rng, low=0.1, high=0.9):
    return (rng.random((90, 40)) < np.repeat(rng.choice([low, high], (3, 40)), 30, axis=0)) * 1.0


def nested(rng):
    """Return eight groups of 25, in pairs 12 apart, in pairs of those 150 apart, and so on."""
    corners = np.mgrid[:2, :2, :2].reshape(3, -1).T * [12, 150, 2000]
    return around(corners @ np.linalg.qr(rng.normal(size=(3, 3)))[0], 25, rng)


def with_outlier(rng):
    return np.vstack([around(10 * TRIANGLE, 50, rng), [[300, 200]]])


def with_one_half_point(X, rng):
    X[0, 0] = 2.5
    return X


def with_half_points(X, rng):
    return X + 0.5 * (rng.random(X.shape) < 0.03)


def with_imputed_means(X, rng):
    gaps = np.where(rng.random(X.shape) < 0.03, np.nan, X)
    return np.where(np.isnan(gaps), np.nanmean(gaps, axis=0), X)


def with_moved_cells(X, rng):
    return X + rng.uniform(-1, 1, X.shape) * (rng.random(X.shape) < 0.03)


def two_groups_of_indicators(rng):
    return 1.0 * (rng.random((150, 12)) < 0.1 + 0.8 * np.repeat([0, 1], 75)[:, None])


#: Ways to put a few cells of a discrete table off its grid.
OFF_GRID = {
    "one half point": with_one_half_point,
    "3% half points": with_half_points,
    "3% imputed by the mean": with_imputed_means,
    "3% moved by up to a step": with_moved_cells,
}
#: One cluster.
NOISE = {
    **routes("3 ratings and a normal column", mixed, "euclidean", gower, "cityblock"),
    **routes("3 ratings and 2 normal columns", lambda rng: mixed(rng, 500, 2), "euclidean", gower),
    **routes("3 ratings", ratings, "euclidean", "braycurtis", "cosine"),
    **routes("20 indicators", indicators, "cosine", "correlation", "jaccard"),
    **routes("30 rare indicators", lambda rng: indicators(rng, 30, 0.05), "jaccard", "euclidean"),
    "3 ratings, rotated": table(lambda rng: rotated(ratings(rng))),
    "3 ratings, standardised and rotated": table(lambda rng: rotated(zscore(ratings(rng)))),
    "3 ratings and a positive column": named(
        lambda rng: mixed(rng) + np.array([1, 1, 1, 5]), "braycurtis"
    ),
}
#: One cluster, of so many rows that they are gathered into cells.
LARGE_NOISE = {
    "3 counts with a mean of 0.5": table(lambda rng: rng.poisson(0.5, (20_001, 3))),
    "1 count with a mean of 3": table(lambda rng: rng.poisson(3, (20_001, 1))),
}
#: The true K, and the case.
GAPS = {
    name: (k, case)
    for k, cases in (
        (
            2,
            routes(
                "0 or 100 beside noise",
                lambda rng: np.c_[np.repeat([0, 100], 100), rng.normal(size=200)],
                "euclidean",
                "cityblock",
            ),
        ),
        (3, routes("3 groups and 100 rare indicators", with_rare_columns, "euclidean")),
        (
            3,
            routes("the same with wide groups", lambda rng: with_rare_columns(rng, 1), "euclidean"),
        ),
        (2, routes("2 camps in 8 ratings", two_camps, "euclidean", "braycurtis", gower)),
        (3, routes("3 habitats in 40 indicators", three_habitats, "hamming", "jaccard", "cosine")),
        (3, {"3 sparse habitats": named(lambda rng: three_habitats(rng, 0.03, 0.7), "jaccard")}),
        (8, routes("8 groups at nested scales", nested, "cityblock")),
        (3, routes("3 groups and an outlier", with_outlier, "sqeuclidean")),
    )
    for name, case in cases.items()
}
