"""Made data with a known number of clusters, and clouds that are one cluster but not Gaussian."""

import numpy as np

from null_models import three_wide_groups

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
