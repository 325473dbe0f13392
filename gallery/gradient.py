"""Two groups, or one curved gradient? Both show a valley, and the scatter tells them apart."""

import matplotlib.pyplot as plt
import numpy as np

import hcpval

rng = np.random.default_rng(1)
angles = rng.uniform(0, 1.5 * np.pi, 500)
shapes = {
    "Two groups": np.repeat([[0, 0], [7, 0]], 250, axis=0),
    "One gradient": 12 * np.column_stack([np.cos(angles), np.sin(angles)]),
}

_, axes = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
for ax, (name, shape) in zip(axes, shapes.items(), strict=True):
    found = hcpval.significant_clusters(shape + rng.normal(size=(500, 2)), rng=1)
    print(name, found, "", sep="\n")
    hcpval.plot_split(found, -1, ax=ax)
    ax.set_title(
        f"{name}: gradient_pairs = {found.gradient_pairs.tolist()}\n{ax.get_title()}", size=10
    )
plt.savefig("gradient.png", dpi=130)
