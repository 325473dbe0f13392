"""From single cells to a finished heat map. The data are by Zheng and colleagues (10x Genomics)."""

import scanpy as sc

import hcpval

cells = sc.datasets.pbmc68k_reduced()
cells = cells[cells.obs["bulk_labels"].isin(["CD14+ Monocyte", "CD19+ B", "CD56+ NK"])]
X = cells.raw.to_adata().to_df()  # log expression
genes = hcpval.significant_clusters(X[X.var().nlargest(40).index].T, metric="correlation", rng=0)
found = hcpval.significant_clusters(cells.obsm["X_pca"], rng=0)
types = cells.obs["bulk_labels"].rename("cell type")
drawn = hcpval.plot_heatmap(
    found, X, columns=genes, groups=types, row_names=False, colorbar_label="log expression"
)
drawn.figure.savefig("heatmap.png", dpi=150)
