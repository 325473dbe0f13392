"""Data with batches and a continuous covariate, for the tests of one tree."""

import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np

import hcpval
from hcpval._correction import Correction
from tests.support.null_models import autoregressive, with_factors


def with_batches(noise, n_batches, rng):
    """Add batch effects and a trend of about 10 σ. Return the data, covariates and full design."""
    n, p = noise.shape
    batch, age = rng.permutation(np.arange(n) % n_batches), rng.normal(size=n)
    design = np.column_stack([np.eye(n_batches)[batch], age])
    effects = 10 / np.sqrt(2 * p) * rng.normal(size=(n_batches + 1, p))
    return noise + design @ effects, {"batch": batch, "age": age}, design


def mixed_batches(counts, rng, gap=8.0, p=5):
    """Return groups that lie ``gap`` apart, in batches that hold ``counts[batch][group]`` rows."""
    counts = np.array(counts)
    batch, group = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    shifts = 10 / np.sqrt(2 * p) * rng.normal(size=(len(counts), p))
    X = rng.normal(size=(len(batch), p)) + shifts[batch] + gap / np.sqrt(2) * np.eye(p)[group]
    return X, batch, group


def quick_tree(X, covariates, method="ward", rng=0, **options):
    """Return a log without the search for removed groups, which takes most of the time."""
    with (
        mock.patch.object(Correction, "alerts", list),
        warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning),
    ):
        return hcpval.randomized_linkage(X, method, rng=rng, covariates=covariates, **options)[1]


class AdjustedNull(NamedTuple):
    """One setting in which the covariates are all that sets the observations apart."""

    n: int = 30
    p: int = 3
    n_batches: int = 3
    where: str = "root"  # or "lower", "pair" or "feature"
    covariance: str = "auto"  # or "known"
    method: str = "ward"
    tau: str = "robust"

    def test(self, log):
        """Test two clusters that are chosen by the merges conditioned on, and by nothing else."""
        covariance = autoregressive(self.p) if self.covariance == "known" else self.covariance
        if self.where == "pair":
            return hcpval.compare_clusters(log, 3, covariance=covariance)
        if self.where == "feature":
            return hcpval.compare_features(log, 2, features=[0], covariance=covariance)
        least = self.n if self.where == "root" else self.n // 3
        return hcpval.merge_pvalues(log, np.argmax(log.sizes >= least), covariance=covariance)

    def tree(self, number):
        rng = np.random.default_rng([number, *repr(tuple(self)).encode()])
        z = rng.normal(size=(self.n, self.p))
        noise = with_factors(z, rng) if self.p > self.n else z @ _root(self.p)
        X, covariates, _ = with_batches(noise, self.n_batches, rng)
        return quick_tree(X, covariates, self.method, rng, tau=self.tau)

    def draw(self, number):
        """Return the p-value, and the one that takes the corrected data for raw data."""
        log = self.tree(number)
        with warnings.catch_warnings(action="ignore", category=hcpval.HcpvalWarning):
            plain = hcpval.MergeLog.from_linkage(
                log.corrected_data, log.linkage, self.method, tau=self.tau
            )
            return self.test(log).pvalue[0], self.test(plain).pvalue[0]

    def pvalues(self, n_draws):
        """Return both kinds of p-value, leaving out the draws that cannot be tested."""
        both = np.array([self.draw(number) for number in range(n_draws)])
        return both[~np.isnan(both[:, 0])].T


def _root(p):
    return np.linalg.cholesky(autoregressive(p)).T
