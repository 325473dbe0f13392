"""The family-wise error: how often K > 1 is found where there are no clusters (n = 30, p = 2)."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval
from common import (
    BLUE,
    GREEN,
    ORANGE,
    TAUS,
    default_k,
    naive_pvalue,
    papers_k,
    print_row,
    repetitions,
    save,
    simulate,
)

PUBLISHED = (0.6080, 0.0080, 0.0070, 0.0055, 0.0065, 0.0055, 0.0050, 0.0045)


def naive_rejects(X: np.ndarray) -> bool:
    """Run the paper's Algorithm 2 on an ordinary tree, with classical p-values."""
    _, log = hcpval.randomized_linkage(X, "complete", tau=0)
    decay = np.exp(-0.5 * np.arange(len(X) - 1))
    levels = list(0.05 * decay / decay.sum())
    for row in range(len(X) - 1):
        sides = log.members(row)
        smaller = min(map(len, sides))
        if smaller > 0.1 * len(X):
            level = levels.pop(0 if smaller > 0.4 * len(X) else -1)
            if naive_pvalue(X, *sides) < level:
                return True
    return False


def finds_clusters(rng: np.random.Generator, tau: float | str) -> bool:
    X = rng.normal(size=(30, 2))
    if tau == "naive":
        return naive_rejects(X)
    return (default_k(X, rng) if tau == "defaults" else papers_k(X, rng, tau)) > 1


settings, count = ("naive", *TAUS, "defaults"), repetitions(2000)
rates = np.array([simulate(finds_clusters, count, tau).mean() for tau in settings])
print_row("tau", *settings)
print_row("paper", *(f"{rate:.4f}" for rate in PUBLISHED), "")
print_row("hcpval", *(f"{rate:.4f}" for rate in rates))

_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
places, margins = np.arange(len(rates)), 1.96 * np.sqrt(rates * (1 - rates) / count)
ax.plot(places[:-1] - 0.1, PUBLISHED, "s", color=ORANGE, label="as published")
ax.errorbar(
    places[:-1] + 0.1, rates[:-1], margins[:-1], fmt="o", color=BLUE, label="paper's settings"
)
ax.errorbar(places[-1], rates[-1], margins[-1], fmt="D", color=GREEN, label="hcpval's defaults")
ax.axhline(0.05, color="grey", linestyle="--", label="α = 0.05")
ax.set_xticks(places, [str(setting) for setting in settings])
ax.set(yscale="log", ylim=(1e-3, 1), xlabel="tau", ylabel="family-wise error")
ax.legend(ncols=2)
save("fwer")
