"""Swap one SciPy call for hcpval's, keep the rest of the script, and add p-values to its figure."""

import matplotlib.pyplot as plt
from scipy.cluster.hierarchy import dendrogram, fcluster, linkage
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score

import hcpval

X = load_iris().data  # Anderson's irises, as published by Fisher (1936)
_, (before, after) = plt.subplots(1, 2, figsize=(8, 4), sharey=True, layout="constrained")
style = {"truncate_mode": "lastp", "p": 8, "leaf_font_size": 9, "color_threshold": 0}

ordinary = linkage(X, "ward")
dendrogram(ordinary, ax=before, **style)
before.set(title="scipy.cluster.hierarchy.linkage", ylabel="height", xlabel="(cluster size)")

Z, log = hcpval.randomized_linkage(X, "ward", rng=0)
R = dendrogram(Z, ax=after, **style)
cut_height = hcpval.estimate_n_clusters(log).cut_height
hcpval.annotate_dendrogram(R, Z, hcpval.merge_pvalues(log), ax=after, cut_height=cut_height)
after.set(title="hcpval.randomized_linkage", xlabel="(cluster size)")

for k in (2, 3):
    agreement = adjusted_rand_score(fcluster(ordinary, k, "maxclust"), fcluster(Z, k, "maxclust"))
    print(f"Adjusted Rand index between the two trees at K = {k}: {agreement:.2f}")
plt.savefig("swap_scipy.png", dpi=130)
