"""A far group heats the near ones under tau="auto", which warns. tau="local" keeps them apart."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

centres = np.repeat([[0, 0, 0], [8, 0, 0], [4, 80, 0]], 25, axis=0)
X = centres + np.random.default_rng(0).normal(size=centres.shape)
truth = np.repeat(["near A", "near B", "far"], 25)

_, axes = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
for ax, tau in zip(axes, ("auto", "local"), strict=True):
    Z, log = hcpval.randomized_linkage(X, "ward", tau=tau, rng=0)
    hcpval.plot_dendrogram(hcpval.estimate_n_clusters(log), ax=ax, groups=truth, no_labels=True)
    ax.set_title(f'tau="{tau}"')
plt.savefig("far_groups.png", dpi=110)
