"""Which of scanpy's Leiden clusters are real? From its labels, and back into `obs`.

The 700 blood cells and their types are from Zheng and colleagues (10x Genomics), by way of scanpy.
"""

import matplotlib.pyplot as plt
import scanpy as sc

import hcpval

cells = sc.datasets.pbmc68k_reduced()  # it brings its principal components and neighbour graph
sc.tl.leiden(cells, resolution=2, flavor="igraph", n_iterations=2, directed=False, random_state=0)

# Test the principal components, and never a UMAP or a t-SNE.
found = hcpval.significant_clusters(cells.obsm["X_pca"], labels=cells.obs["leiden"], rng=0)
cells.obs["hcpval"] = found.to_series().astype("category")
print(found)

_, ax = plt.subplots(figsize=(8, 6), layout="constrained")
hcpval.plot_dendrogram(found, ax=ax, groups=cells.obs["bulk_labels"].rename("cell type"))
ax.set_xlabel("Leiden cluster")
plt.savefig("single_cells.png", dpi=130)
