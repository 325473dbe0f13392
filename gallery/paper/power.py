"""Power against effect size: the dissimilarity between the tested clusters' true means."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.distance import cdist

import hcpval
from common import (
    BLUE,
    GREEN,
    LINKAGES,
    ORANGE,
    PINK,
    clusters,
    print_row,
    repetitions,
    save,
    simulate,
)


def effect_size(method: str, left: np.ndarray, right: np.ndarray) -> float:
    if method == "minimax":
        union = np.vstack([left, right])
        return cdist(union, union).max(axis=1).min()
    return {"complete": np.max, "single": np.min, "average": np.mean}[method](cdist(left, right))


def effect_and_pvalue(
    rng: np.random.Generator, method: str, k: int, delta: float, tau: float | str = 0.1
) -> tuple:
    X, means = clusters(rng, k, delta)
    _, log = hcpval.randomized_linkage(X, method, tau=tau, rng=rng)
    left, right = log.members(1 - k)
    test = hcpval.merge_pvalues(log, 1 - k, covariance="spherical")
    return effect_size(method, means[left], means[right]), test.pvalue[0]


def mean_power(method: str, k: int, tau: float | str) -> float:
    trials = [simulate(effect_and_pvalue, repetitions(100), method, k, it, tau) for it in deltas]
    pvalues = np.vstack(trials)[:, 1]
    return np.mean(pvalues[~np.isnan(pvalues)] < 0.05)


deltas = np.linspace(1, 10, 9).tolist()
print_row("mean power", *LINKAGES)
for k, tau in itertools.product((2, 3), (0.1, "robust")):
    print_row(f"K = {k}, tau = {tau}", *(mean_power(it, k, tau) for it in LINKAGES))

edges = np.linspace(0, 10 + 1e-9, 11)
print_row("effect size", *(f"{low:.0f} to {low + 1:.0f}" for low in edges[:-1]))
_, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for k, ax in zip((2, 3), axes, strict=True):
    for method, colour, marker in zip(LINKAGES, (BLUE, ORANGE, GREEN, PINK), "osD^", strict=True):
        trials = np.vstack(
            [simulate(effect_and_pvalue, repetitions(2000), method, k, it) for it in deltas]
        )
        effect, pvalue = trials[~np.isnan(trials[:, 1])].T
        counts = np.histogram(effect, edges)[0].astype(float)
        counts[counts < repetitions(30, 1)] = np.nan
        power, middle = (
            np.histogram(effect, edges, weights=it)[0] / counts
            for it in (1.0 * (pvalue < 0.05), effect)
        )
        print_row(f"K = {k}, {method}", *power)
        margin = 1.96 * np.sqrt(power * (1 - power) / counts)
        ax.errorbar(middle, power, margin, color=colour, marker=marker, ms=4, label=method)
    ax.axhline(0.05, color="grey", linestyle="--", zorder=0)
    ax.set(xlabel="effect size", title=f"K = {k}, tau = 0.1")
axes[0].set_ylabel("power at 0.05")
axes[0].legend()
save("power")
