"""Draw a randomized tree, test each merge, choose the number of clusters, and draw it all."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

centres = np.repeat([[0, 0], [9, 0], [4, 9]], 20, axis=0)
X = centres + np.random.default_rng(0).normal(size=centres.shape)

Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
print(hcpval.merge_pvalues(log, rows=slice(-8, None)), end="\n\n")  # the top eight merges

cut = hcpval.estimate_n_clusters(log)
print(cut)

hcpval.plot_dendrogram(cut, no_labels=True)
plt.savefig("randomized_tree.png", dpi=150)
print("\nSaved randomized_tree.png")
