"""Data whose true differences are known, and how compare_features fares on them."""

import warnings
from typing import NamedTuple

import numpy as np

import hcpval
from tests.support.made import TRIANGLE


class Cell(NamedTuple):
    """Feature 0 separates the clusters. Feature 1 does not, and is correlated with it."""

    separation: float = 0
    n_clusters: int = 2
    n: int = 30
    p: int = 5
    method: str = "ward"

    def covariance(self):
        return 0.5 ** abs(np.subtract.outer(np.arange(self.p), np.arange(self.p)))

    def draw(self, seed):
        """Return a tree, and the true differences between its clusters 0 and 1."""
        rng = np.random.default_rng([seed, *repr(tuple(self)).encode()])
        means = np.zeros((self.n, self.p))
        if self.separation:
            means[:, [0, -1]] = self.separation * TRIANGLE[np.arange(self.n) % self.n_clusters]
        X = means + rng.normal(size=means.shape) @ np.linalg.cholesky(self.covariance()).T
        log = hcpval.randomized_linkage(X, self.method, rng=rng)[1]
        labels = log.cut(self.n_clusters)
        return log, means[labels == 0].mean(axis=0) - means[labels == 1].mean(axis=0)

    def outcomes(self, covariance, n_draws):
        """Return each quantity of interest, by draw and for the first two features."""
        covariance, rows = self.covariance() if covariance == "known" else covariance, []
        options = {"features": slice(2), "covariance": covariance}
        with warnings.catch_warnings(action="ignore", category=hcpval.AssumptionWarning):
            for log, truth in map(self.draw, range(n_draws)):
                it, true = hcpval.compare_features(log, self.n_clusters, **options), truth[:2]
                if not np.isnan(it.pvalue).any():
                    covers = (it.ci_low <= true) & (true <= it.ci_high)
                    naive = (it.naive_ci_low <= true) & (true <= it.naive_ci_high)
                    widths = it.ci_high - it.ci_low, it.naive_ci_high - it.naive_ci_low
                    rows.append([it.pvalue, it.naive_pvalue, covers, naive, *widths])
        names = "pvalue", "naive_pvalue", "covers", "naive_covers", "width", "naive_width"
        return dict(zip(names, np.swapaxes(rows, 0, 1), strict=True))
