"""More features than observations, and correlated ones: cluster and test them as they are."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

rng = np.random.default_rng(0)
factors = rng.normal(size=(60, 3)) @ rng.normal(0, 0.4, size=(3, 2000))  # shared by all features
noise = factors + rng.normal(size=(60, 2000))
signal = np.repeat(rng.normal(size=(3, 2000)), 20, axis=0)

_, axes = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
for ax, name, X in zip(axes, ("No groups", "Three groups"), (noise, noise + signal), strict=True):
    cut = hcpval.estimate_n_clusters(hcpval.randomized_linkage(X, "ward", rng=0)[1])
    print(name, cut, "", sep="\n")
    hcpval.plot_dendrogram(cut, ax=ax, no_labels=True)
    ax.set_title(f"{name}\n60 samples of 2,000 features")
plt.savefig("wide_data.png", dpi=130)
