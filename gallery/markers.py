"""From single cells to a heat map of each cluster's marker genes, at the width of a journal's page.

The 700 blood cells and their types are from Zheng and colleagues (10x Genomics), by way of scanpy.
"""

import scanpy as sc

import hcpval

cells = sc.datasets.pbmc68k_reduced()
sc.tl.leiden(cells, resolution=2, flavor="igraph", n_iterations=2, directed=False, random_state=0)

# In the principal components, keep the Leiden clusters apart only where they really differ.
found = hcpval.significant_clusters(cells.obsm["X_pca"], labels=cells.obs["leiden"], rng=0)
# Then test the genes. Their log expression is a sparse matrix, and stays one.
markers = hcpval.find_markers(found, cells.raw.to_adata(), rng=0)
print(markers)

drawn = hcpval.plot_heatmap(
    found,
    markers=markers,
    groups=cells.obs["bulk_labels"].rename("cell type"),
    row_names=False,
    standardize=True,
    colorbar_label="z-score of log expression",
)
drawn.figure.savefig("markers.png", dpi=150)  # for a journal, save a PDF in the same way
