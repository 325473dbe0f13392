"""The estimate of K against the separation and against the true K, beside the gap statistic."""

import matplotlib.pyplot as plt
import numpy as np

from common import clusters, default_k, papers_k, print_row, repetitions, save, simulate
from gap import gap_k

RIVALS = ("paper's settings", "hcpval's defaults", "gap, first-step rule", "gap, global rule")


def on_a_triangle(rng: np.random.Generator, delta: int) -> tuple:
    X, _ = clusters(rng, 3, delta)
    return papers_k(X, rng), default_k(X, rng), *gap_k(X, rng)


def on_a_circle(rng: np.random.Generator, k: int) -> tuple:
    angles = 2 * np.pi * (np.arange(200) % k) / k
    X = 6 * np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(size=(200, 2))
    return papers_k(X, rng, n_min=10, n_star=40), default_k(X, rng, n_min=10), *gap_k(X, rng)


def report(name: str, settings: range, truth: np.ndarray, estimates: np.ndarray, most: int) -> None:
    """Print how often each rival is right, and draw its histograms, one column per setting."""
    print_row(name, *settings)
    figure, axes = plt.subplots(
        1, 4, figsize=(13, 1.4 + 0.27 * most), sharey=True, layout="constrained"
    )
    for j, (rival, ax) in enumerate(zip(RIVALS, axes, strict=True)):
        found = estimates[:, :, j]
        print_row(rival, *(f"{it:.0%}" for it in (found == truth[:, None]).mean(axis=1)))
        counts = np.array([np.bincount(np.minimum(it, most), minlength=most + 1) for it in found])
        shares = 100 * counts.T / found.shape[1]
        ax.imshow(shares, cmap="Blues", vmin=0, vmax=100, origin="lower", aspect="auto")
        for k, column in np.argwhere(shares):
            colour = "white" if shares[k, column] > 55 else "black"
            ax.text(
                column,
                k,
                f"{shares[k, column]:.0f}",
                ha="center",
                va="center",
                color=colour,
                size=8,
            )
        for column, k in enumerate(truth):
            ax.add_patch(
                plt.Rectangle((column - 0.5, k - 0.5), 1, 1, fill=False, color="#D55E00", lw=1.5)
            )
        ax.set_xticks(range(len(settings)), [str(setting) for setting in settings])
        ax.set(xlabel=name, title=rival, ylim=(0.5, most + 0.5))
    axes[0].set_yticks(range(1, most + 1), [*map(str, range(1, most)), f"{most}+"])
    axes[0].set_ylabel("estimated K")
    figure.supxlabel("Percent of data sets. The true K is outlined.", size="medium")


deltas, ks, count = range(4, 15, 2), range(1, 11), repetitions(100, 1)
results = np.array([simulate(on_a_triangle, count, delta) for delta in deltas])
report("separation", deltas, np.full(len(deltas), 3), results, 6)
save("k_by_separation")
report("true K", ks, np.array(ks), np.array([simulate(on_a_circle, count, k) for k in ks]), 11)
save("k_by_true_k")
