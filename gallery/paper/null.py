"""P-values where there are no clusters (n = 30, p = 10): their ECDFs, and the Type I error."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import hcpval
from common import (
    BLUE,
    GREEN,
    LINKAGES,
    ORANGE,
    PINK,
    TAUS,
    boxes,
    naive_pvalue,
    print_row,
    repetitions,
    save,
    simulate,
)

ROWS = (-1, -2)  # the merges that leave from K = 2 and from K = 3


def null_pvalues(rng: np.random.Generator, method: str, tau: float) -> np.ndarray:
    X = rng.normal(size=(30, 10))
    _, log = hcpval.randomized_linkage(X, method, tau=tau, rng=rng)
    if tau == 0:
        return np.array([naive_pvalue(X, *log.members(row)) for row in ROWS])
    return hcpval.merge_pvalues(log, ROWS, covariance="spherical").pvalue


def tested(pvalues: np.ndarray) -> np.ndarray:
    return pvalues[~np.isnan(pvalues)]  # a merge of two points has no F test


n_boxes, per_box, n_ecdf = repetitions(100, 2), repetitions(200), repetitions(2000, 8)
taus = (0, *TAUS)
names = ["naive", *map(str, TAUS)]
by_tau = [simulate(null_pvalues, n_boxes * per_box, "complete", tau) for tau in taus]
by_linkage = [simulate(null_pvalues, n_ecdf, method, 0.1) for method in LINKAGES]

print_row("tau", *names)
_, axes = plt.subplots(2, 3, figsize=(13, 7.5), layout="constrained")
for k, (curves, rates, linkages) in enumerate(axes):
    print_row(f"rejected, K = {k + 2}", *(np.mean(tested(it[:, k]) < 0.05) for it in by_tau))
    colours = [ORANGE, *plt.cm.viridis(np.linspace(0, 0.85, len(TAUS)))]
    for name, pvalues, colour in zip(names, by_tau, colours, strict=True):
        label = name if name == "naive" else f"tau = {name}"
        curves.ecdf(tested(pvalues[:n_ecdf, k]), color=colour, label=label, linewidth=1.2)
    errors = [[np.mean(tested(it) < 0.05) for it in np.split(p[:, k], n_boxes)] for p in by_tau]
    boxes(rates, errors[:1], [0], ORANGE, 0.6)
    boxes(rates, errors[1:], np.arange(1, len(taus)), BLUE, 0.6)
    rates.axhline(0.05, color="grey", linestyle="--", zorder=0)
    rates.set_xticks(range(len(taus)), names)
    rates.set(xlabel="tau", ylabel="Type I error at 0.05", title=f"K = {k + 2}, complete linkage")
    for method, pvalues, colour in zip(
        LINKAGES, by_linkage, (BLUE, ORANGE, GREEN, PINK), strict=True
    ):
        linkages.ecdf(tested(pvalues[:, k]), color=colour, label=method, linewidth=1.2)
    for ax, title in ((curves, "complete linkage"), (linkages, "tau = 0.1")):
        ax.plot([0, 1], [0, 1], "k:", linewidth=1)
        ax.set(xlabel="p-value", ylabel="ECDF", title=f"K = {k + 2}, {title}")
        ax.legend(fontsize="small", loc="lower right")
print_row("linkage", *LINKAGES)
for k in range(2):
    tests = (stats.kstest(tested(it[:, k]), "uniform") for it in by_linkage)
    print_row(f"Kolmogorov-Smirnov p, K = {k + 2}", *(test.pvalue for test in tests))
save("null")
