"""P-values on the row dendrogram of a seaborn clustermap."""

import seaborn as sns
from sklearn.datasets import load_wine

import hcpval

wine = load_wine(as_frame=True).data  # by Forina and colleagues, from the UCI repository
X = (wine - wine.mean()) / wine.std()
Z, log = hcpval.randomized_linkage(X, "ward", rng=0)

grid = sns.clustermap(
    X,
    row_linkage=Z,
    col_cluster=False,
    cmap="vlag",
    vmin=-3,
    vmax=3,
    yticklabels=False,
    figsize=(9, 7),
    dendrogram_ratio=(0.45, 0.01),
    cbar_pos=(0.1, 0.17, 0.25, 0.025),
    cbar_kws={"orientation": "horizontal", "label": "standard deviations from the mean"},
)
hcpval.annotate_dendrogram(
    grid.dendrogram_row.dendrogram,
    Z,
    hcpval.estimate_n_clusters(log),
    ax=grid.ax_row_dendrogram,
    orientation="left",
)
grid.savefig("clustermap.png", dpi=100)
