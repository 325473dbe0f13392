"""Run the valley search with and without whitening on a folder of data sets of your own.

Usage: python -m benchmarks.whitening FOLDER

The files are as for benchmarks.collection. The table also lists the warnings of hidden gaps and of
tight groups that the search gives without whitening.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.collection import load
from benchmarks.hidden_gaps import has_warning
from benchmarks.report import in_parallel, print_table
from benchmarks.valleys import search
from hcpval import WarningKind


def compare(path: Path) -> tuple[dict[str, object], list[float]]:
    """Return a line of the table, and the adjusted Rand index under each setting."""
    X, classes, options = load(path)
    runs = [search(X, 0, whiten=it, **options)[0] for it in (False, True)]
    scores = [adjusted_rand_score(classes, it.labels) for it in runs]
    row: dict[str, object] = {"data": path.stem, "classes": len(set(classes))}
    for title, found, score in zip(("plain", "whitened"), runs, scores, strict=True):
        row[title] = f"{found.n_clusters} ({score:.2f})"
    kinds = WarningKind.HIDDEN_GAP, WarningKind.TIGHT_GROUPS
    return row | {"warnings": " ".join(it.name for it in kinds if has_warning(runs[0], it))}, scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("*.npz"))
    rows, scores = zip(*in_parallel(compare, [(it,) for it in paths]), strict=True)
    print_table("K, and the adjusted Rand index", rows)
    plain, whitened = np.transpose(scores)
    summary = {
        "mean, plain": f"{plain.mean():.2f}",
        "mean, whitened": f"{whitened.mean():.2f}",
        "better by 0.05": (whitened > plain + 0.05).sum(),
        "worse by 0.05": (whitened < plain - 0.05).sum(),
    }
    print_table("Adjusted Rand index", [summary])
