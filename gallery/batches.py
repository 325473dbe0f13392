"""Two groups in two batches that hold them as 48 : 12 and 12 : 48, before and after correction.

Centring each batch removes much of the difference between the groups. With ``covariates=``, the
effect of the batch is estimated together with the groups.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import hcpval

rng = np.random.default_rng(0)
batch = np.repeat(["first", "second"], 60)
is_second_group = np.repeat([0, 1, 0, 1], [48, 12, 12, 48])
X = rng.normal(size=(120, 5))
X[:, 0] += 8 * is_second_group
X[:, 1] += 10 * (batch == "second")

centred = X.copy()
for name in ("first", "second"):
    centred[batch == name] += X.mean(axis=0) - X[batch == name].mean(axis=0)

found = hcpval.significant_clusters(X, covariates=batch, rng=0)
print(found)
with warnings.catch_warnings(action="ignore", category=hcpval.AssumptionWarning):
    panels = {
        "Batch ignored": (X, hcpval.significant_clusters(X, rng=0)),
        "Each batch centred first": (centred, hcpval.significant_clusters(centred, rng=0)),
        "covariates=batch": (found.corrected_data, found),
    }

figure, axes = plt.subplots(1, 3, figsize=(10, 4), sharex=True, sharey=True, layout="constrained")
palette = np.array(["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#999999"])
for ax, (title, (values, result)) in zip(axes, panels.items(), strict=True):
    for name, marker in (("first", "o"), ("second", "^")):
        rows = batch == name
        ax.scatter(*values[rows, :2].T, s=18, marker=marker, color=palette[result.labels[rows]])
    ax.set(
        title=f"{title}: K = {result.n_clusters}", xlabel="feature 0, which separates the groups"
    )
axes[0].set_ylabel("feature 1, which the batch shifts")
keys = [plt.Line2D([], [], color="0.3", marker=it, linestyle="") for it in "o^"]
figure.legend(
    keys,
    ["first batch", "second batch"],
    title="Colours show the clusters that were found",
    loc="outside lower center",
    ncols=2,
    frameon=False,
)
plt.savefig("batches.png", dpi=130)
