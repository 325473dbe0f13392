"""How much the randomization costs the clustering: against tau, and against the separation."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.metrics import adjusted_rand_score

import hcpval
from common import (
    BLUE,
    ORANGE,
    TAUS,
    boxes,
    clusters,
    print_row,
    repetitions,
    save,
    scatter,
    simulate,
)


def quality(rng: np.random.Generator, delta: float, taus: tuple) -> list:
    X, means = clusters(rng, 2, delta)
    scores = []
    for tau in taus:
        labels = hcpval.randomized_linkage(X, "complete", tau=tau, rng=rng)[1].cut(2)
        within = scatter(X[labels == 0]) + scatter(X[labels == 1])
        scores.append((within / scatter(X), adjusted_rand_score(means[:, 0] > 0, labels)))
    return scores


taus, deltas = (0, *TAUS, "robust"), np.arange(2, 11, 2)
by_tau = simulate(quality, repetitions(500), 6, taus)
by_delta = np.array([simulate(quality, repetitions(500), int(it), (0, 0.1)) for it in deltas])

print_row("tau", *taus)
_, axes = plt.subplots(2, 2, figsize=(10, 6.5), layout="constrained")
for k, name in enumerate(("within / total sum of squares", "adjusted Rand index")):
    print_row(f"mean {name}", *by_tau[:, :, k].mean(axis=0))
    top, bottom = axes[:, k]
    boxes(top, [by_tau[:, 0, k]], [0], ORANGE, 0.6)
    boxes(top, list(by_tau[:, 1:, k].T), np.arange(1, len(taus)), BLUE, 0.6)
    top.set_xticks(range(len(taus)), [str(tau) for tau in taus])
    top.set(xlabel="tau (separation 6)", ylabel=name)
    handles = [
        boxes(bottom, list(by_delta[:, :, j, k]), deltas + shift, colour, 0.6)
        for j, (shift, colour) in enumerate([(-0.35, ORANGE), (0.35, BLUE)])
    ]
    bottom.set(xlabel="separation", ylabel=name, xticks=deltas)
axes[1, 0].legend(handles, ["ordinary (tau = 0)", "randomized (tau = 0.1)"])
save("quality")
