"""Cluster pure noise, then test the two clusters: the classical test always rejects."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

rng = np.random.default_rng(0)
logs = [hcpval.randomized_linkage(rng.normal(size=(60, 2)), "ward", rng=rng)[1] for _ in range(500)]
roots = [hcpval.merge_pvalues(log, rows=-1) for log in logs]

_, (points, curves) = plt.subplots(1, 2, figsize=(8, 3.8), layout="constrained")
for side, marker, colour in zip(logs[0].members(-1), "o^", ("#56B4E9", "#CC79A7"), strict=True):
    points.scatter(*logs[0].data[side].T, marker=marker, color=colour)
title = f"naive p = {roots[0].naive_pvalue[0]:.0e}, hcpval's p = {roots[0].pvalue[0]:.2f}"
points.set(title=f"One Gaussian, cut in two\n{title}", xlabel="feature 1", ylabel="feature 2")

curves.plot([0, 1], [0, 1], "k:", label="what a valid test gives")
for name, field, colour in (("naive", "naive_pvalue", "#D55E00"), ("hcpval", "pvalue", "#0072B2")):
    pvalues = np.sort([getattr(root, field)[0] for root in roots])
    label = f"{name}: {np.mean(pvalues < 0.05):.0%} below 0.05"
    curves.step([*pvalues, 1], np.linspace(0, 1, len(pvalues) + 1), color=colour, label=label)
    print(label)
curves.set(title="500 such data sets", xlabel="p-value", ylabel="share of p-values below it")
curves.legend(loc="lower right")
plt.savefig("naive_pvalues.png", dpi=130)
