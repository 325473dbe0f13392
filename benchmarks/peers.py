"""Other methods that choose their own number of clusters."""

import itertools
import warnings

import numpy as np
from sklearn.mixture import GaussianMixture

MOST = 15


def best_mixture(X: np.ndarray, rng: np.random.Generator) -> GaussianMixture:
    """Fit the Gaussian mixture of least BIC: a spherical one or, for narrow data, a full one."""
    kinds, seed = ("spherical", "full")[: 1 + (X.shape[1] < len(X) / 4)], int(rng.integers(2**31))
    with warnings.catch_warnings(action="ignore"):
        fits = [
            GaussianMixture(k, covariance_type=kind, reg_covar=1e-2, random_state=seed).fit(X)
            for kind, k in itertools.product(kinds, range(1, min(MOST, len(X) // 4) + 1))
        ]
    return min(fits, key=lambda it: it.bic(X))


def mixture(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return best_mixture(X, rng).predict(X)


def hdbscan(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Run HDBSCAN with clusters of 10 rows or more, or of one in 2,000. Noise is -1."""
    from fast_hdbscan import HDBSCAN

    model = HDBSCAN(min_cluster_size=max(10, len(X) // 2000), min_samples=10)
    return model.fit_predict(np.ascontiguousarray(X))


def isosplit(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Run ISO-SPLIT, which has no settings."""
    from isosplit6 import isosplit6

    return isosplit6(np.ascontiguousarray(X))
