"""Every tree has two top branches. The review says whether they are two groups, and why."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

rng = np.random.default_rng(0)
tables = {
    "A skewed population": np.column_stack([12 * rng.beta(1.2, 3, 400), rng.normal(size=400)]),
    "A flat population": rng.uniform(0, [12, 3], size=(400, 2)),
    "Two groups": np.repeat([[0, 0], [5, 0]], 200, axis=0) + rng.normal(size=(400, 2)),
}

_, axes = plt.subplots(2, 3, figsize=(11, 6.5), height_ratios=[2, 3], layout="constrained")
for (points, tree), (name, X) in zip(axes.T, tables.items(), strict=True):
    found = hcpval.significant_clusters(X, rng=0)
    print(name, found, "", sep="\n")
    drawn = hcpval.plot_dendrogram(found, ax=tree, no_labels=True)
    points.scatter(*X.T, s=8, c=[drawn.colors[it] for it in found.labels])
    points.set(title=f"{name}: K = {found.n_clusters}", xlabel="feature 0", ylabel="feature 1")
plt.savefig("reasons.png", dpi=120)
