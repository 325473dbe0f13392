"""More features than observations: cluster a few principal components, which Hotelling can test."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import hcpval
from hcpval.estimator import RandomizedAgglomerativeClustering

rng = np.random.default_rng(0)
noise = rng.normal(size=(90, 2000)) + 0.15 * rng.normal(size=(90, 1))  # a factor shared by all
signal = np.repeat(0.4 * rng.normal(size=(3, 2000)), 30, axis=0)

model = RandomizedAgglomerativeClustering(random_state=0)
pipeline = make_pipeline(StandardScaler(), PCA(4, svd_solver="full"), model)
_, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for ax, name, X in zip(axes, ("No groups", "Three groups"), (noise, noise + signal), strict=True):
    pipeline.fit(X)
    print(name, model.estimate_, "", sep="\n")
    hcpval.plot_dendrogram(model.estimate_, ax=ax)
    ax.set_title(f"{name}: 4 components of 2,000 features")
plt.savefig("wide_data.png", dpi=110)
