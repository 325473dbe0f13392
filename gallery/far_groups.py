"""Two groups lie near each other, and a third lies far away.

With tau="auto" the distant group raises the temperature of every merge, so the near groups are
mixed up, and hcpval warns. With tau="local" they stay apart.
"""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

centres = np.repeat([[0, 0, 0], [8, 0, 0], [4, 80, 0]], 25, axis=0)
X = centres + np.random.default_rng(0).normal(size=centres.shape)
truth = np.repeat(["near A", "near B", "far"], 25)

_, axes = plt.subplots(1, 2, figsize=(8, 4.2), layout="constrained")
for ax, tau in zip(axes, ("auto", "local"), strict=True):
    Z, log = hcpval.randomized_linkage(X, "ward", tau=tau, rng=0)
    cut = hcpval.estimate_n_clusters(log)
    hcpval.plot_dendrogram(cut, ax=ax, rows=[-2, -1], groups=truth, numbers=False, no_labels=True)
    ax.set_title(f'tau="{tau}"')
plt.savefig("far_groups.png", dpi=130)
