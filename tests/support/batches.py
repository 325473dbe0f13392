"""Made data sets in which batches or covariates are mixed up with the groups.

Each function takes a generator, and returns the rows, the covariates and the true groups. Unless
it says otherwise there are five features, groups 8 σ apart, and batch shifts of about 10 σ.
"""

import numpy as np

from tests.support.made import simplex


def shifts(n_batches, p, rng, size=10.0):
    """Return a shift for each batch. Any two lie about ``size`` apart."""
    return rng.normal(size=(n_batches, p)) * size / np.sqrt(2 * p)


def mixed(counts, rng, p=5, gap=8.0):
    """Return batches that hold ``counts[batch][group]`` rows of each group."""
    counts = np.asarray(counts)
    batches, groups = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
    X = simplex(counts.shape[1], p, gap)[groups] + rng.normal(size=(len(groups), p))
    return X + shifts(len(counts), p, rng)[batches], batches.astype(str), groups


ROTATION = [[25, 10, 5], [5, 25, 10], [10, 5, 25]]


def wide(rng):
    """Return three groups 30 σ apart in 500 features that share three factors."""
    X, batches, groups = mixed(ROTATION, rng, 500, 30.0)
    X += 0.2 * rng.normal(size=(len(X), 3)) @ rng.normal(size=(3, 500))
    return X + shifts(3, 500, rng, 30.0)[batches.astype(int)], batches, groups


def continuous(rng):
    """Return two groups whose ages differ by 1.5 standard deviations, and age moves the rows."""
    groups = np.repeat([0, 1], 60)
    age = rng.normal(size=120) + 1.5 * groups
    X = simplex(2, 5, 8.0)[groups] + rng.normal(size=(120, 5))
    return X + np.outer(age, rng.normal(size=5) * 5 / np.sqrt(5)), 50 + 10 * age, groups


def older_group(rng, k=2, apart=5.0, effect=0.0, n=100):
    """Return groups 10 σ apart whose ages are ``apart`` standard deviations apart."""
    groups = np.arange(n) % k
    age = rng.normal(size=n) + apart * groups
    X = simplex(k, 3, 10.0)[groups] + rng.normal(size=(n, 3))
    return X + effect * np.outer(age, rng.normal(size=3)), age, groups


def replicates(rng, p=50):
    """Return two cell types in four studies, each of which measures its own lines several times."""
    lines = [(it, kind) for it in range(4) for kind in [0] * rng.integers(3, 7) + [1, 1]]
    studies, kinds = np.transpose(lines)
    centres = simplex(2, p, 25.0)[kinds] + shifts(4, p, rng, 30.0)[studies]
    centres += rng.normal(size=centres.shape)
    rows = np.repeat(np.arange(len(lines)), rng.integers(3, 8, size=len(lines)))
    X = centres[rows] + 0.5 * rng.normal(size=(len(rows), p))
    return X, studies[rows].astype(str), kinds[rows]


def skewed(rng, n=240, n_batches=4, p=5):
    """Return one lognormal population with correlated features in equal batches."""
    batches = np.arange(n) % n_batches
    X = np.exp(0.5 * (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))))
    return X + shifts(n_batches, p, rng)[batches], batches.astype(str), np.zeros(n, dtype=int)


def interaction(rng):
    """Return two groups 30 σ apart, each of which a batch shifts in a direction of its own."""
    batches, groups = np.tile([0, 1], 60), np.repeat([0, 1], 60)
    X = simplex(2, 5, 30.0)[groups] + rng.normal(size=(120, 5))
    moves = rng.normal(size=(2, 5)) * 10 / np.sqrt(5)
    return X + batches[:, None] * moves[groups], batches.astype(str), groups


def noise(n, n_batches, rng, p=5):
    """Return one Gaussian in equal batches."""
    batches = np.arange(n) % n_batches
    X = rng.normal(size=(n, p)) + shifts(n_batches, p, rng)[batches]
    return X, batches.astype(str), np.zeros(n, dtype=int)


DONORS = [[10 - it, it] for it in np.linspace(2, 8, 12).round().astype(int)]
SCENARIOS = {
    "two batches, 48 : 12 and 12 : 48": lambda rng: mixed([[48, 12], [12, 48]], rng),
    "three batches, 25 : 10 : 5 in rotation": lambda rng: mixed(ROTATION, rng),
    "the same in 500 correlated features": wide,
    "three batches that each lack a group": lambda rng: mixed(20 - 20 * np.eye(3, dtype=int), rng),
    "twelve donors, 8 : 2 to 2 : 8": lambda rng: mixed(DONORS, rng),
    "a continuous covariate": continuous,
    "a shift of its own for each group": interaction,
}
HARDER = {
    "two batches, 54 : 6 and 6 : 54": lambda rng: mixed([[54, 6], [6, 54]], rng),
    "a group that only one batch has": lambda rng: mixed([[10, 10, 80], [50, 50, 0]], rng),
    "ages 5 standard deviations apart": older_group,
    "replicated lines in four studies": replicates,
    "one skewed population in four batches": skewed,
}


def coded(covariate):
    """Return the design of a covariate that holds floats or text."""
    if covariate.dtype.kind == "f":
        return covariate[:, None]
    return (covariate[:, None] == np.unique(covariate)[1:]).astype(float)


def share_left(data, design, truth, slopes):
    """Return the share of the variance within the true groups that is an error of the slopes."""
    columns = np.c_[design, np.eye(truth.max() + 1)[truth]]
    best = np.linalg.lstsq(columns, data, rcond=None)[0]
    error = np.sum(((design - design.mean(axis=0)) @ (slopes - best[: len(slopes)])) ** 2)
    return error / (error + np.sum((data - columns @ best) ** 2))
