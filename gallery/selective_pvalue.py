"""Why a t-test after clustering is wrong: it compares with groups that nobody searched for."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval


def distance_between_means(X: np.ndarray, labels: np.ndarray) -> float:
    return float(np.linalg.norm(X[labels == 0].mean(axis=0) - X[labels == 1].mean(axis=0)))


rng = np.random.default_rng(0)
logs = [
    hcpval.randomized_linkage(rng.normal(size=(60, 2)), "ward", rng=rng)[1] for _ in range(1000)
]
clustered = [distance_between_means(log.data, log.cut(2)) for log in logs]
shuffled = [distance_between_means(log.data, rng.permutation(log.cut(2))) for log in logs]
test = hcpval.merge_pvalues(logs[0], rows=-1)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), width_ratios=(2, 3), layout="constrained")
for side, marker, colour in zip(logs[0].members(-1), "o^", ("#009E73", "#CC79A7"), strict=True):
    left.scatter(*logs[0].data[side].T, marker=marker, color=colour)
left.set(title="Pure noise, cut into two clusters", xlabel="Feature 1", ylabel="Feature 2")

bins = np.linspace(0, 3, 61)
right.hist(shuffled, bins, color="#D55E00", label="Groups chosen without looking")
right.hist(clustered, bins, color="#0072B2", alpha=0.85, label="Groups found by clustering")
verdict = f"naive p = {test.naive_pvalue[0]:.0e}, selective p = {test.pvalue[0]:.2f}"
right.axvline(clustered[0], ymax=0.66, color="black", label=f"The clusters on the left:\n{verdict}")
right.set(
    title="1,000 data sets of pure noise",
    xlabel="Distance between the means of the two groups",
    ylabel="Number of data sets",
    ylim=(0, 1.45 * right.get_ylim()[1]),
)
right.legend(loc="upper right", frameon=False)
plt.savefig("selective_pvalue.png", dpi=130)
