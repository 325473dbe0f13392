"""P-values and estimates of K where every null hypothesis is true."""

import warnings
from typing import NamedTuple

import numpy as np

import hcpval

#: Each makes data with no clusters from independent standard normals z, (n, p).
NOISES = {
    "spherical": lambda z, rng: z,
    "correlated": lambda z, rng: z @ np.linalg.cholesky(autoregressive(z.shape[1])).T,
    "unequal scales": lambda z, rng: z * np.geomspace(1, 10, z.shape[1]),
    "standardised": lambda z, rng: standardise(NOISES["correlated"](z, rng)),
    "principal components": lambda z, rng: components(rng.normal(size=(len(z), 60)), z.shape[1]),
    "heavy tails": lambda z, rng: z / np.sqrt(rng.chisquare(3, size=(len(z), 1))),
    "uniform": lambda z, rng: rng.uniform(size=z.shape),
    "three factors": lambda z, rng: with_factors(z, rng),
    "lognormal scales": lambda z, rng: z * rng.lognormal(size=z.shape[1]),
    "three factors, standardised": lambda z, rng: standardise(with_factors(z, rng)),
    "lognormal scales, standardised": lambda z, rng: standardise(
        NOISES["lognormal scales"](z, rng)
    ),
    "scaled rows": lambda z, rng: standardise(with_factors(z, rng).T).T,
    "two centred batches": lambda z, rng: np.vstack([it - it.mean(0) for it in np.split(z, 2)]),
}
#: The Gaussian ones that are not spherical: Hotelling's test holds on them, and F does not.
TRANSFORMED = ("correlated", "unequal scales", "standardised", "principal components")


def autoregressive(p):
    return 0.7 ** abs(np.subtract.outer(np.arange(p), np.arange(p)))


def with_factors(z, rng):
    """Add three factors that all features share, with loadings of sd 0.4."""
    return z + rng.normal(size=(len(z), 3)) @ rng.normal(0, 0.4, size=(3, z.shape[1]))


def three_wide_groups(rng):
    """Three groups of 20 in 500 features with three factors, every two means 35 apart."""
    centres = 35 / np.sqrt(2) * np.linalg.qr(rng.normal(size=(500, 3)))[0].T
    return np.repeat(centres, 20, axis=0) + with_factors(rng.normal(size=(60, 500)), rng)


def standardise(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def components(z, p):
    """The first p principal components of wide, correlated noise."""
    X = NOISES["correlated"](z, None)
    left, singular, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    return left[:, :p] * singular[:p]


class Null(NamedTuple):
    """One cell of the calibration grid."""

    covariance: str = "auto"  # or "known", for the true one
    where: str = (
        "root"  # "lower", "pair", a least size; or "even" or "paper", for the estimate of K
    )
    tau: object = "robust"
    method: str = "ward"
    noise: str = "spherical"
    n: int = 30
    p: int = 5

    def tree(self, draw):
        rng = np.random.default_rng([draw, *repr(tuple(self)).encode()])
        X = NOISES[self.noise](rng.normal(size=(self.n, self.p)), rng)
        return hcpval.randomized_linkage(X, self.method, tau=self.tau, rng=rng)[1]

    def test(self, log):
        """Test two clusters that are chosen by the merges conditioned on, and nothing else."""
        covariance = self.covariance
        if covariance == "known":
            covariance = autoregressive(self.p) if self.noise == "correlated" else 1.0
        if self.where == "pair":
            return hcpval.compare_clusters(log, 3, covariance=covariance)
        least = {"root": self.n, "lower": self.p + 3}.get(self.where, self.where)
        row = np.argmax(log.sizes >= least)
        return hcpval.merge_pvalues(log, row, covariance=covariance)

    def pvalues(self, n_draws):
        """Return the selective p-values and the naive ones, leaving out untestable draws."""
        with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
            tests = [self.test(self.tree(draw)) for draw in range(n_draws)]
        both = np.array([(it.pvalue[0], it.naive_pvalue[0]) for it in tests])
        return both[~np.isnan(both[:, 0])].T

    def false_discoveries(self, n_draws):
        """Return the share of draws with K > 1, and the share in which a naive test rejects."""
        options, found = {"spending": self.where, "covariance": self.covariance}, []
        with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
            for draw in range(n_draws):
                cut = hcpval.estimate_n_clusters(self.tree(draw), **options)
                found.append((cut.n_clusters > 1, any(cut.tests.log_naive_pvalue < cut.log_alpha)))
        return np.mean(found, axis=0)
