"""Ordinary kinds of table, on which every way of choosing the clusters must be right by default.

Each is a function of a generator. It gives the observations and the true cluster of each.
"""

import numpy as np
from scipy.stats import zscore
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

from tests.support.made import CIRCLE, around, simplex


def is_right(found, truth):
    """Tell whether a result has the true K, and an adjusted Rand index above 0.5."""
    return found.n_clusters == len(set(truth)) and adjusted_rand_score(truth, found.labels) > 0.5


def population(draw):
    def make(rng):
        X = draw(rng).astype(float)
        return X, np.zeros(len(X), dtype=int)

    return make


def mixture(centres, sizes, change=lambda X, truth, rng: X):
    """Return groups of variance 1 about some centres, to which ``change`` is then applied."""
    truth = np.repeat(np.arange(len(centres)), sizes)
    return lambda rng: (change(around(np.asarray(centres, float), sizes, rng), truth, rng), truth)


def in_a_row(k, p, distance):
    return np.outer(np.arange(k) * distance, np.eye(p)[0])


def correlated(rng, n, p):
    """Return standard normal columns, every two of which have a correlation of 0.5."""
    return rng.multivariate_normal(np.zeros(p), (np.eye(p) + 1) / 2, n)


def student(rng, n, p, degrees):
    return rng.normal(size=(n, p)) * np.sqrt(degrees / rng.chisquare(degrees, (n, 1)))


def parabola(rng):
    return rng.normal(np.vander(rng.normal(size=300), 3)[:, [1, 0]] * [2, 1], 0.5)


def three_factors(strength):
    return lambda X, _, rng: (
        X + rng.normal(0, strength, (len(X), 3)) @ rng.normal(size=(3, X.shape[1]))
    )


def mistype(X, *_):
    X[0, -1] = 999
    return X


def widen_second(X, truth, _):
    centre = in_a_row(2, X.shape[1], 9)[1]
    return np.where(truth[:, None] == 1, centre + 3 * (X - centre), X)


def heavy_tailed_groups(rng):
    truth = np.repeat(np.arange(3), 60)
    return simplex(3, 3, 9)[truth] + student(rng, 180, 3, 4), truth


def two_speakers(rng):
    """Return voice embeddings on the unit sphere, in which short recordings are noisier."""
    truth, seconds = np.repeat([0, 1], 50), rng.lognormal(1.2, 0.9, (100, 1))
    voices = normalize(rng.normal(size=(2, 192)))
    return normalize(rng.normal(voices[truth], np.sqrt((0.2 + 1.5 / seconds) / 192))), truth


def many_faces(rng):
    truth = np.repeat(np.arange(25), 5)
    return normalize(rng.normal(rng.normal(size=(25, 512))[truth], 0.7)), truth


GAUSSIAN = {
    "Gaussian, 20 × 2": population(lambda rng: rng.normal(size=(20, 2))),
    "Gaussian, 100 × 5, correlated": population(lambda rng: correlated(rng, 100, 5)),
    "Gaussian, 60 × 1": population(lambda rng: rng.normal(size=(60, 1))),
    "Gaussian, 80 × 4, in four units": population(
        lambda rng: rng.normal(size=(80, 4)) * [1, 30, 1e3, 1e5]
    ),
    "Gaussian, 40 × 300, three factors": mixture(np.zeros((1, 300)), 40, three_factors(1)),
}
NOT_GAUSSIAN = {
    "exponential, 200 × 3": population(lambda rng: rng.exponential(size=(200, 3))),
    "lognormal, 300 × 6": population(lambda rng: zscore(np.exp(0.7 * correlated(rng, 300, 6)))),
    "lognormal, 60 × 3": population(lambda rng: zscore(np.exp(correlated(rng, 60, 3)))),
    "heavy tails, 200 × 4": population(lambda rng: student(rng, 200, 4, 3)),
    "box, 200 × 2": population(lambda rng: rng.random((200, 2))),
    "box, 1,000 × 3": population(lambda rng: rng.random((1000, 3))),
    "parabola, 300 × 2": population(parabola),
    "proportions, 200 × 4": population(lambda rng: rng.dirichlet([1, 2, 3, 2], 200)),
    "counts, 200 × 6": population(lambda rng: rng.poisson(2 * np.exp(correlated(rng, 200, 6) / 2))),
}
CLOSE = {
    "2 of 50, 3 σ apart": mixture(in_a_row(2, 2, 3), 50),
    "2 of 200, 3 σ apart": mixture(in_a_row(2, 3, 3), 200),
    "2 of 50, 4 σ apart": mixture(in_a_row(2, 5, 4), 50),
    "3 of 10, 6 σ apart": mixture(simplex(3, 3, 6), 10),
    "7 of 29 on a circle": mixture(6 * CIRCLE, 29),
}
#: Groups whose gap runs across the directions of most variance.
HIDDEN = {
    "2 long parallel groups": mixture(in_a_row(2, 2, 8), 50, lambda X, *_: X * [1, 15]),
    "2 under hidden factors": mixture(simplex(2, 300, 20), 45, three_factors(1)),
    "3 beside a column in other units": mixture(
        simplex(3, 4, 11), 30, lambda X, *_: X * [1, 1, 1, 1e4] + [0, 0, 0, 5e4]
    ),
}
DISTINCT = {
    "150, 40 and 10": mixture(simplex(3, 3, 8), [150, 40, 10]),
    "2 with unequal spreads": mixture(in_a_row(2, 4, 9), 60, widen_second),
    "12 of 10 in a row": mixture(in_a_row(12, 2, 20), 10),
    "8 of 20 in 20 columns": mixture(simplex(8, 20, 8), 20),
    "3 of 20 in 500 columns": mixture(simplex(3, 500, 30), 20, three_factors(0.4)),
    "2 near and 1 distant": mixture([[0, 0, 0], [7, 0, 0], [0, 200, 0]], 25),
    "3 with a mistyped cell": mixture(simplex(3, 4, 7), 30, mistype),
    "3 skewed": mixture(simplex(3, 4, 7), 70, lambda X, *_: np.exp(0.3 * X)),
    "3 with heavy tails": heavy_tailed_groups,
    "2 speakers": two_speakers,
    "25 faces": many_faces,
}
TABLES = GAUSSIAN | NOT_GAUSSIAN | CLOSE | HIDDEN | DISTINCT


def short_texts(rng):
    """Return the TF-IDF of 200 texts of 12 words. Half of their words are those of one topic."""
    truth, frequencies = np.repeat(np.arange(4), 50), 1 / np.arange(1, 401)
    topics = np.array([rng.permutation(frequencies) for _ in range(4)]) + frequencies
    counts = rng.multinomial(12, normalize(topics, "l1")[truth])
    counts = counts[:, counts.any(axis=0)]
    return normalize(counts * (1 + np.log(len(counts) / (counts > 0).sum(axis=0)))), truth


def autocorrelated_blocks(rng):
    """Return 40 series of 200 steps. Each is its block's series plus one of its own, all AR(1)."""
    truth, series = np.repeat(np.arange(4), 10), rng.normal(size=(44, 200))
    for step in range(1, 200):
        series[:, step] += 0.9 * series[:, step - 1]
    return series[40:][truth] + 0.7 * series[:40], truth
