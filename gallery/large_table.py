"""Cluster 100,000 observations, draw the result, and label new observations.

The tree is built on small groups that k-means finds, so the time grows in proportion to the table.
"""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

rng = np.random.default_rng(0)
centres = np.zeros((4, 10))
centres[:, :2] = [[0, 0], [9, 0], [0, 9], [10, 10]]


def observe(count: int) -> np.ndarray:
    """Return observations from four groups that hold 70%, 25%, 4% and 1% of the population."""
    groups = rng.choice(4, count, p=[0.70, 0.25, 0.04, 0.01])
    return centres[groups] + rng.normal(size=(count, 10))


X = observe(100_000)
found = hcpval.significant_clusters(X, rng=0)
print(found)

strangers = rng.normal(size=(3, 10))
strangers[:, :2] += [19, 5]
new = np.vstack([observe(300), strangers])
labels = found.predict(new)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4.6), width_ratios=[3, 2], layout="constrained")
drawn = hcpval.plot_dendrogram(found, ax=left)
left.set_title("The clusters of 100,000 observations")
right.scatter(*X[::10, :2].T, s=2, color="0.85", linewidths=0, label="fitted (one in ten)")
for k in range(found.n_clusters):
    right.scatter(*new[labels == k, :2].T, s=12, color=drawn.colors[k], label=f"cluster {k}")
right.scatter(*new[labels < 0, :2].T, marker="x", color="black", label="unassigned")
right.set(title="New observations, labelled by predict", xlabel="feature 0", ylabel="feature 1")
right.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
plt.savefig("large_table.png", dpi=130)
