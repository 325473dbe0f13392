"""With correlated features the F test sees clusters in noise, and warns. Hotelling's does not."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

covariance = 0.7 ** abs(np.subtract.outer(range(5), range(5)))
X = np.random.default_rng(0).multivariate_normal(np.zeros(5), covariance, 80, method="cholesky")
Z, log = hcpval.randomized_linkage(X, "ward", rng=0)

figure, axes = plt.subplots(1, 2, figsize=(8, 3.8), sharey=True, layout="constrained")
for ax, name, choice in zip(axes, ("F", "Hotelling"), ("spherical", "full"), strict=True):
    tests = hcpval.merge_pvalues(log, rows=[-3, -2, -1], covariance=choice)
    print(tests)
    hcpval.plot_dendrogram(tests, ax=ax, rows=tests.row, no_labels=True)
    ax.set_title(f'{name}: covariance="{choice}"')
figure.suptitle("One correlated Gaussian distribution, with no clusters")
plt.savefig("correlated_features.png", dpi=130)
