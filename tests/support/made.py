"""Made data with a known number of clusters, and clouds that are one cluster but not Gaussian."""

import numpy as np

from tests.support.null_models import three_wide_groups, with_factors

TRIANGLE = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])
CIRCLE = np.column_stack([f(2 * np.pi * np.arange(7) / 7) for f in (np.cos, np.sin)])
GRID = np.mgrid[:3, :3].reshape(2, -1).T


def around(centres, sizes, rng):
    """Return unit-variance points about the centres."""
    means = np.repeat(centres, sizes, axis=0)
    return means + rng.normal(size=means.shape)


def simplex(k, p, distance):
    return np.eye(p)[:k] * distance / np.sqrt(2)


#: The true K, and the data as a function of a generator.
CLEAR = {
    "3 of 10, 6 apart": (3, lambda rng: around(6 * TRIANGLE, 10, rng)),
    "7 on a circle of radius 6": (7, lambda rng: around(6 * CIRCLE, [29] * 4 + [28] * 3, rng)),
    "150, 40 and 10; 8 apart": (3, lambda rng: around(simplex(3, 5, 8), [150, 40, 10], rng)),
    "8 of 20; p = 20, 8 apart": (8, lambda rng: around(simplex(8, 20, 8), 20, rng)),
    "12 of 20, centres of sd 8": (12, lambda rng: around(rng.normal(0, 8, (12, 5)), 20, rng)),
    "3 of 20; p = 500, three factors": (3, three_wide_groups),
    "3 × 3 grid of 20, 6 apart": (9, lambda rng: around(6 * GRID, 20, rng)),
}
OVERLAPPING = {
    "3 of 10, 4 apart": (3, lambda rng: around(4 * TRIANGLE, 10, rng)),
    "3 of 50, 3.5 apart": (3, lambda rng: around(3.5 * TRIANGLE, 50, rng)),
    "2 of 50, 3 apart": (2, lambda rng: around(3 * TRIANGLE[:2], 50, rng)),
}


def ball(rng, n, p):
    z = rng.normal(size=(n, p))
    return z / np.linalg.norm(z, axis=1, keepdims=True) * rng.random((n, 1)) ** (1 / p)


CLOUDS = {
    "box": lambda rng, n, p: rng.random((n, p)),
    "ball": ball,
    "simplex": lambda rng, n, p: rng.dirichlet(np.ones(p + 1), n)[:, 1:],
    "exponential": lambda rng, n, p: rng.exponential(size=(n, p)),
    "lognormal": lambda rng, n, p: rng.lognormal(size=(n, p)),
    "t with 3 degrees": lambda rng, n, p: rng.standard_t(3, size=(n, p)),
}


def far_apart(rng, group=0.0, point=0.0):
    """Three groups of 25 in three dimensions, 6 apart, with the last group or row moved away."""
    centres = np.column_stack([6 * TRIANGLE, np.zeros(3)])
    centres[2, 1] += group
    X = around(centres, 25, rng)
    X[-1, 2] += point
    return X


def two_near(rng, p=3, gap=6.0, others=(), outlier=0.0):
    """Two groups of 25 that are ``gap`` apart, groups of 25 at the ``others``, and an outlier."""
    centres = np.zeros((2 + len(others), p))
    centres[1, 0], centres[2:, :2] = gap, np.reshape(others, (-1, 2))
    X = around(centres, 25, rng)
    return np.vstack([X, outlier * np.eye(p)[1]]) if outlier else X


def rings(rng, n=100):
    """Two concentric rings of n points each, with radii of 1 and 2."""
    angles = (np.arange(2 * n) + rng.random(2 * n)) * 2 * np.pi / n
    radii = np.repeat([1.0, 2.0], n) + rng.normal(0, 0.05, 2 * n)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def best_merge(log, size=25):
    """Return the merge that best matches the first two groups, and its mean Jaccard index."""
    n = len(log.children) + 1
    counts = np.zeros((2 * n - 1, 3))
    counts[:size, 0] = counts[size : 2 * size, 1] = counts[:n, 2] = 1
    for row, sides in enumerate(log.children):
        counts[n + row] = counts[sides[0]] + counts[sides[1]]
    jaccard = counts[:, :2] / (size + counts[:, 2:] - counts[:, :2])
    left, right = jaccard[log.children[:, 0]], jaccard[log.children[:, 1]]
    overlaps = (left + right[:, ::-1]).max(axis=1) / 2
    return int(overlaps.argmax()), float(overlaps.max())


def shared_factors(rng, n):
    return with_factors(rng.normal(size=(n, 500)), rng)


def lognormal_communities(rng, sizes, spread=1.5):
    """Return the proportions of 200 taxa in samples of related communities, of these sizes.

    Log abundances have the standard deviation ``spread`` among taxa, and 1 among samples. Between
    communities it is 1.5. With a ``spread`` of 2, two or three taxa hold about half of the reads.
    """
    means = rng.normal(0, spread, 200) + rng.normal(0, 1.5 * (len(sizes) > 1), (len(sizes), 200))
    abundances = np.exp(around(means, sizes, rng))
    return _sequenced(rng, abundances / abundances.sum(axis=1, keepdims=True))


def dirichlet_communities(rng, sizes):
    """Do the same for Dirichlet-multinomial communities, with a concentration of 50."""
    means = np.exp(rng.normal(0, 1.5, 200) + rng.normal(size=(len(sizes), 200)))
    samples = [rng.dirichlet(50 * it / it.sum(), n) for it, n in zip(means, sizes, strict=True)]
    return _sequenced(rng, np.vstack(samples))


def _sequenced(rng, proportions):
    counts = rng.multinomial(rng.integers(2000, 20_000, len(proportions)), proportions)
    return counts / counts.sum(axis=1, keepdims=True)


def returns(rng, signs=False):
    """Return 250 days of 60 assets in three sectors, of unequal volatility, some perhaps short."""
    assets = np.repeat(rng.normal(size=(3, 250)), 20, axis=0) + rng.normal(size=(60, 250))
    return assets * rng.lognormal(0, 1, (60, 1)) * rng.choice([1, -1 if signs else 1], (60, 1))


def curve(rng, n, turn):
    """Return points spread evenly along this share of a circle of radius 10, with noise of 0.7."""
    angles = rng.uniform(0, 2 * np.pi * turn, n)
    return 10 * np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(0, 0.7, (n, 2))


def parallel_clouds(rng):
    return rng.normal(size=(200, 2)) * [10, 1] + np.repeat([[0, 0], [0, 8]], 100, axis=0)


def hidden_by_factors(rng):
    """Return 90 rows of 1,500 features. Every second is shifted, but three factors vary more."""
    X = rng.normal(size=(90, 1500)) + 0.4 * rng.normal(size=(90, 3)) @ rng.normal(size=(3, 1500))
    X[::2, :120] += 1.8
    return X


def long_parallel_groups(rng):
    """Return 80 rows in a long Gaussian, with every second row moved across it."""
    X = rng.normal(size=(80, 2)) * [15, 1]
    X[::2, 1] += 10
    return X


def repeated_measurements(rng, n_subjects, p, repeats, noise):
    """Return one population and each row's subject. With ``repeats=None``, each has 1 to 6 rows."""
    centres = rng.normal(size=(n_subjects, p))
    subjects = np.repeat(np.arange(n_subjects), repeats or rng.integers(1, 7, n_subjects))
    return centres[subjects] + noise * rng.normal(size=(len(subjects), p)), subjects


#: The arguments of `repeated_measurements`.
REPEATED = {
    "30 subjects of 4 rows, p = 5": (30, 5, 4, 0.1),
    "30 subjects of 1 to 6 rows, p = 5": (30, 5, None, 0.1),
    "20 subjects of 2 rows, p = 300": (20, 300, 2, 0.5),
    "20 subjects of 1 to 6 rows, p = 300": (20, 300, None, 0.5),
}
#: One hill of n rows.
HILLS = {
    "Gaussian": lambda rng, n: rng.normal(size=(n, 5)),
    "wide, shared factors": shared_factors,
    "box": lambda rng, n: rng.random((n, 2)),
    "line": lambda rng, n: rng.random((n, 1)) * [1.0, 2.0, 3.0],
    "exponential": lambda rng, n: rng.exponential(size=(n, 3)),
    "lognormal": lambda rng, n: rng.lognormal(size=(n, 3)),
    "t with 3 degrees": lambda rng, n: rng.standard_t(3, size=(n, 3)),
    "binary": lambda rng, n: rng.integers(2, size=(n, 8)),
    "five-point ratings": lambda rng, n: rng.integers(1, 6, size=(n, 4)),
}
#: Groups with valleys between them: the true K, and the data.
VALLEYS = {
    **{it: CLEAR[it] for it in ("150, 40 and 10; 8 apart", "8 of 20; p = 20, 8 apart")},
    "3 boxes of 100, a side apart": (
        3,
        lambda rng: np.repeat([[0, 0], [2, 0], [1, 2]], 100, axis=0) + rng.random((300, 2)),
    ),
    "3 exponential clouds of 100, 12 apart": (
        3,
        lambda rng: np.repeat(12 * TRIANGLE, 100, axis=0) + rng.exponential(size=(300, 2)),
    ),
    "6 triplicates; p = 500": (6, lambda rng: around(rng.normal(size=(6, 500)), 3, rng)),
    "3 of 300, 4 apart": (3, lambda rng: around(4 * TRIANGLE, 300, rng)),
    "15 of 30 in a ring, 8 apart": (
        15,
        lambda rng: around(
            4 / np.sin(np.pi / 15) * np.exp(2j * np.pi * np.arange(15) / 15)[:, None].view(float),
            30,
            rng,
        ),
    ),
}


def chain_of(n, size):
    """Return a tree that adds runs of ``size`` rows, one after another, to all those before."""
    children, tops = [], []
    for start in range(0, n, size):
        tops.append(start)
        for row in range(start + 1, min(start + size, n)):
            children.append((tops[-1], row))
            tops[-1] = n + len(children) - 1
    for top in tops[1:]:
        children.append((tops[0], top))
        tops[0] = n + len(children) - 1
    return np.array(children)


#: Changes to a table of three columns that keep its shape, up to a scale.
SAME_GEOMETRY = [
    lambda X: X * 1e200,
    lambda X: X * 1e-200,
    lambda X: X + 1e7,
    lambda X: np.insert(X, 1, 1e200, axis=1),
    lambda X: X @ np.linalg.qr(np.random.default_rng(0).normal(size=(200, 3)))[0].T,
]
