"""Run significant_clusters on a folder of data sets of your own, under both nulls.

Usage: python benchmarks/collection.py FOLDER

Each .npz file holds the rows as ``X``, or a table of ``counts`` for the Bray-Curtis distance. It
may hold known classes as ``y``; without them it is taken for one population.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from report import in_parallel, print_table
from valleys import search


def measure(path: Path) -> dict[str, tuple[int, int, float]]:
    """Return for each null K, the number of classes, and the adjusted Rand index."""
    with np.load(path) as data:
        X = data["X"] if "X" in data else data["counts"] / data["counts"].sum(1, keepdims=True)
        classes = data["y"] if "y" in data else np.zeros(len(X))
        options = {"unimodal": {}, "gaussian": {"null": "gaussian"}}
        options = options if "X" in data else {"unimodal": {"metric": "braycurtis"}}
    found = {null: search(X, np.random.default_rng(0), **it)[0] for null, it in options.items()}
    return {
        null: (it.n_clusters, len(set(classes)), adjusted_rand_score(classes, it.labels))
        for null, it in found.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("*.npz"))
    results, lines, means = list(in_parallel(measure, [(it,) for it in paths])), [], []
    for path, result in zip(paths, results, strict=True):
        cells = {null: f"{k} ({score:.2f})" for null, (k, _, score) in result.items()}
        lines.append({"data": path.stem, "classes": result["unimodal"][1]} | cells)
    for null in results[0]:
        k, classes, score = np.transpose([it[null] for it in results])
        means.append(
            {"null": null, "K = classes": f"{(k == classes).sum()} of {len(k)}"}
            | {
                "ARI": f"{score.mean():.3f}",
                "abs log(K / classes)": f"{abs(np.log(k / classes)).mean():.3f}",
            }
        )
    print_table("K, and the adjusted Rand index", lines)
    print_table("Means", means)
