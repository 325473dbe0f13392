"""Seeded data sets, and the varied rows on which the error estimate is judged."""

import warnings
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import stats

import hcpval
from tests.support import slow


def blobs(n, p, separation, seed=0, k=3):
    """Return n unit-variance points in k clusters, and their labels.

    Up to three centres lie on an equilateral triangle with sides ``separation`` (a line if p = 1).
    """
    labels = np.arange(n) * k // n
    centres = np.zeros((3, p))
    if p == 1:
        centres[:, 0] = 0, 1, 2
    else:
        centres[:, :2] = [0, 0], [1, 0], [0.5, np.sqrt(0.75)]
    return separation * centres[labels] + np.random.default_rng(seed).normal(size=(n, p)), labels


def tree(X, method="ward", seed=0, **options):
    """Return the log of a seeded tree."""
    return hcpval.randomized_linkage(X, method, rng=seed, **options)[1]


def consensus_digits(**options):
    """Return the numbers of a narrow, a wide and a sampled consensus, as one array."""
    search = partial(hcpval.consensus_clusters, n_trees=15, rng=0, **options)
    found = [search(it) for it in (blobs(110, 3, 8)[0], blobs(60, 70, 16)[0])]
    found.append(search(blobs(400, 3, 9)[0], sample_size=60))
    parts = [np.r_[it.log_pvalue, it.share, it.linkage.ravel(), it.confidence] for it in found]
    return np.concatenate(parts)


#: For each option of the search for K, settings in which it alone differs from the first's.
#: Where the review would find the same clusters anyway, they use the paper's algorithm.
SEARCH_OPTIONS = {
    "alpha": ({"spending": "paper"}, {"spending": "paper", "alpha": 1e-9}),
    "spending": ({}, {"spending": [1e-30] * 59}),
    "n_min": ({"n_min": 19.5}, {"n_min": 20}),
    "n_star": ({"spending": "paper"}, {"spending": "paper", "n_star": 0}),
    "covariance": ({"spending": "paper"}, {"spending": "paper", "covariance": 30.0}),
}


def slow_log_pvalue(log, row, covariance, n_points=2000):
    """Return the brute-force log p-value of a merge."""
    path = slow.make_path(log.data, *log.members(row), covariance)
    merges = log.children[: row % len(log.children) + 1]
    return slow.log_pvalue(path, merges, log.method, log.tau, log.metric, n_points)


class Row(NamedTuple):
    log: hcpval.MergeLog
    row: int
    covariance: object


def varied_row(seed):
    """Return a merge to test: any method and test, tau 1e-3 to 5, p 1 to 500, gaps to 1000."""
    rng = np.random.default_rng([seed, 1])
    method, covariance = slow.METHODS[seed % 8], ("spherical", "full", 1.0)[seed // 8 % 3]
    n = int(rng.integers(6, 26) if rng.random() < 0.9 else rng.integers(48, 60))
    widths = [p for p in (1, 1, 2, 2, 3, 5, 10, 50, 500) if covariance != "full" or p <= n - 2]
    p, separation = int(rng.choice(widths)), rng.choice([0, 0, 2, 4, 8, 15, 50, 1000])
    tau = "robust" if rng.random() < 0.2 else float(np.exp(rng.uniform(np.log(1e-3), np.log(5))))
    X, _ = blobs(n, p, separation, seed, k=int(rng.integers(2, 4)))
    with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
        log = tree(X, method, seed, tau=tau)
    testable = np.flatnonzero(log.sizes >= {"spherical": 3, "full": p + 2, 1.0: 2}[covariance])
    return Row(log, int(rng.choice(testable[-2:] if rng.random() < 0.5 else testable)), covariance)


def larger_row(seed):
    """Return a merge of a tree on 100 to 300 points, where the shortcuts for larger data apply."""
    rng = np.random.default_rng([seed, 2])
    method = ("ward", "average", "weighted", "ward", "average", "complete", "single", "median")[
        seed % 8
    ]
    p, separation = int(rng.choice([2, 4, 6, 10, 20, 50, 400])), rng.choice([0, 0, 4, 8, 15, 50])
    X, _ = blobs(int(rng.integers(100, 300)), p, separation, seed, k=int(rng.integers(2, 4)))
    tau = "robust" if rng.random() < 0.6 else float(np.exp(rng.uniform(np.log(3e-3), np.log(1))))
    with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
        log = tree(X * rng.lognormal(0, rng.choice([0, 1]), p), method, seed, tau=tau)
    testable = np.flatnonzero(log.sizes >= 3)
    row = rng.choice(testable[-3:] if rng.random() < 0.5 else testable)
    return Row(log, int(row), ("auto", "principal", 1.0)[seed // 8 % 3])


def lopsided_row(seed):
    """Return a merge of a few points with hundreds, whose w has many kinks."""
    rng = np.random.default_rng([seed, 3])
    method = ("single", "average", "single", "centroid", "single", "median", "single", "complete")[
        seed % 8
    ]
    p, separation = int(rng.choice([1, 2, 3, 6, 10, 50, 400])), rng.choice([0, 0, 4, 8, 15])
    X, _ = blobs(int(rng.integers(400, 600)), p, separation, seed, k=int(rng.integers(2, 4)))
    X[:3] += rng.normal(size=(3, p)) * rng.choice([0, 3, 10])
    X = X if rng.random() < 0.8 else np.round(3 * X)
    tau = "robust" if rng.random() < 0.6 else float(np.exp(rng.uniform(np.log(3e-3), np.log(1))))
    with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
        log = tree(X * rng.lognormal(0, rng.choice([0, 1]), p), method, seed, tau=tau)
    rows = [it for it in np.flatnonzero(log.sizes >= 200) if min(map(len, log.members(it))) <= 4]
    if not rows:
        return lopsided_row(seed + 1_000_008)
    return Row(log, int(rng.choice(rows)), ("auto", "spherical", 1.0)[seed // 8 % 3])


def most(count, rate):
    """Return a number of hits that draws at this rate exceed once in a thousand times."""
    return stats.binom.ppf(0.999, count, rate)


def at_least(count, outcomes):
    """Tell whether this many outcomes are true. A generator is read only until that is settled."""
    return len([*islice(filter(None, outcomes), int(count))]) == count


def kinds(result):
    """Return the kind of each warning that a result holds."""
    return [it.kind for it in result.warnings]


def messages(job):
    """Return the text of each `AssumptionWarning` that a job gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        job()
    return [str(it.message) for it in caught if issubclass(it.category, hcpval.AssumptionWarning)]
