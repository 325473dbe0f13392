"""The gap statistic of Tibshirani, Walther and Hastie (2001), on SciPy's trees."""

import numpy as np
from scipy.cluster.hierarchy import linkage


def _log_within(X: np.ndarray, most: int, method: str) -> np.ndarray:
    """Return the log of the within-cluster sum of squares at K = 1 to ``most``."""
    sums, sizes, growth = list(X), [1] * len(X), []
    for a, b in linkage(X, method)[:, :2].astype(int).tolist():
        gap = sums[a] / sizes[a] - sums[b] / sizes[b]
        growth.append(gap @ gap * sizes[a] * sizes[b] / (sizes[a] + sizes[b]))
        sums.append(sums[a] + sums[b])
        sizes.append(sizes[a] + sizes[b])
    return np.log(np.cumsum(growth)[::-1][:most])


def gap_k(
    X: np.ndarray, rng: np.random.Generator, most: int = 12, method: str = "complete"
) -> tuple[int, int]:
    """Return K by two rules, from 50 reference sets uniform in the principal-axis box.

    The first is the authors' own, which the paper uses: the first K that is within a standard
    error of the next. The second is the first K within a standard error of the largest gap.
    """
    centred = X - X.mean(axis=0)
    scores = centred @ np.linalg.svd(centred, full_matrices=False)[2].T
    references = rng.uniform(scores.min(axis=0), scores.max(axis=0), size=(50, *scores.shape))
    expected = np.array([_log_within(reference, most, method) for reference in references])
    gap = expected.mean(axis=0) - _log_within(X, most, method)
    lower = gap - expected.std(axis=0) * np.sqrt(1 + 1 / len(references))
    stops = np.append(gap[:-1] >= lower[1:], True)
    return 1 + int(stops.argmax()), 1 + int((gap >= lower[gap.argmax()]).argmax())
