"""Measure the correction on real batches: the stem cells and fibroblasts of four studies.

Usage: python -m benchmarks.stem_cells FILE

The file holds the `stemcells` data of mixOmics, as the arrays ``X``, ``y`` and ``batch``.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import hcpval
from benchmarks.report import print_table


def share_explained(X: np.ndarray, batch: np.ndarray) -> float:
    """Return the share of the variance that lies between the batches."""
    means = pd.DataFrame(X).groupby(batch).transform("mean").to_numpy()
    return float(means.var(axis=0).sum() / X.var(axis=0).sum())


def rows(X: np.ndarray, is_stem: np.ndarray, batch: np.ndarray) -> Iterator[dict[str, object]]:
    centred = X - pd.DataFrame(X).groupby(batch).transform("mean").to_numpy()
    for find in (hcpval.significant_clusters, hcpval.consensus_clusters):
        for seed in range(10):
            with warnings.catch_warnings(action="ignore"):
                found = find(X, covariates=batch, rng=seed)
            counts = pd.crosstab(found.labels, is_stem).drop(index=-1, errors="ignore")
            left = [
                share_explained(it[is_stem], batch[is_stem])
                for it in (found.corrected_data, centred)
            ]
            yield {
                "function": find.__name__,
                "K": found.n_clusters,
                "cells in a cluster of the other kind": counts.min(axis=1).sum(),
                "the study's share among stem cells": f"{left[0]:.0%}",
                "after centring": f"{left[1]:.0%}",
            }


if __name__ == "__main__":
    data = np.load(sys.argv[1])
    print_table(
        "Ten seeds", rows(data["X"].astype(float), data["y"] != "Fibroblast", data["batch"])
    )
