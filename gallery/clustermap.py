"""Give a seaborn clustermap two randomized trees, and put their p-values on it."""

import seaborn as sns
from sklearn.datasets import load_wine

import hcpval

wine = load_wine(as_frame=True).data  # by Forina and colleagues, from the UCI repository
X = (wine - wine.mean()) / wine.std()
Z_rows, rows = hcpval.randomized_linkage(X, "ward", rng=2)
Z_columns, columns = hcpval.randomized_linkage(X.T, "ward", rng=2)
style = {"figsize": (8, 8), "cmap": "RdBu_r", "center": 0, "yticklabels": False}
style |= {"dendrogram_ratio": 0.25, "cbar_kws": {"label": "z-score"}}
grid = sns.clustermap(X, row_linkage=Z_rows, col_linkage=Z_columns, **style)

for drawn, log, ax, orientation in (
    (grid.dendrogram_row, rows, grid.ax_row_dendrogram, "left"),
    (grid.dendrogram_col, columns, grid.ax_col_dendrogram, "top"),
):
    tests = hcpval.merge_pvalues(log, rows=[-3, -2, -1])
    hcpval.annotate_dendrogram(drawn.dendrogram, log.linkage, tests, ax=ax, orientation=orientation)
grid.savefig("clustermap.png", dpi=110)
