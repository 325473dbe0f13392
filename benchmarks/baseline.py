"""The paper's formulas in plain NumPy and SciPy: the baseline of speed.py."""

import numpy as np
from scipy import integrate, special
from scipy.spatial.distance import pdist, squareform

from tests.support import slow


def draw_tree(X: np.ndarray, method: str, tau: float = 0.1) -> list[tuple[int, int]]:
    """Draw each merge from the softmax over all live pairs, in O(n³)."""
    rng, table, sizes = np.random.default_rng(0), squareform(pdist(X)), np.ones(len(X))
    merges = []
    while len(table) > 1:
        pairs = np.triu_indices(len(table), 1)
        live = table[pairs]
        choice = rng.choice(live.size, p=special.softmax(-live / (tau * live.mean())))
        i, j = (int(side[choice]) for side in pairs)
        rows = table[i], table[j], table[i, j]
        table[i] = table[:, i] = slow.lance_williams(method, *rows, sizes[i], sizes[j], sizes)
        sizes[i] += sizes[j]
        table, sizes = np.delete(np.delete(table, j, 0), j, 1), np.delete(sizes, j)
        merges.append((i, j))
    return merges


def log_pvalue(
    X: np.ndarray, sides: tuple, children: np.ndarray, method: str, tau: float
) -> tuple[float, int]:
    """Return the F test's log p-value to 1e-4, by QUADPACK, and its evaluations of log w."""
    path, values = slow.make_path(X, *sides, "spherical"), []

    def integrand(angle: float) -> float:
        between, within = path.stretches(angle)
        D = squareform(pdist(X + between * path.between + within * path.within))
        values.append(slow.log_probabilities(D, children, method, tau).sum())
        values[-1] += path.log_density(angle)
        return np.exp(values[-1] - values[0])

    integrand(path.observed)
    lower, upper = (
        integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-4, limit=500)[0]
        for ends in ((0, path.observed), (path.observed, np.pi / 2))
    )
    return np.log(upper / (lower + upper)), len(values)
