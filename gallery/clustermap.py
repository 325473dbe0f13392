"""From a default seaborn clustermap to a tested one, in three lines."""

import seaborn as sns
from sklearn.datasets import load_wine

import hcpval

wine = load_wine(as_frame=True).data  # by Forina and colleagues, from the UCI repository
X = (wine - wine.mean()) / wine.std()
grid = sns.clustermap(X, dendrogram_ratio=(0.45, 0.1), cbar_pos=(0.03, 0.02, 0.02, 0.1))

rows, ax = grid.dendrogram_row, grid.ax_row_dendrogram
found = hcpval.significant_clusters(X, rows.linkage, min_size=5, rng=0)
hcpval.annotate_dendrogram(rows.dendrogram, rows.linkage, found, ax=ax, orientation="left")

print(found)
grid.savefig("clustermap.png", dpi=90)
