"""Run hcpval on a folder of data sets of your own.

Usage: python -m benchmarks.collection FOLDER [section ...]

Each .npz file holds the rows as ``X``, or a table of ``counts`` for the Bray-Curtis distance. It
may hold known classes as ``y``; without them it is taken for one population.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

import hcpval
from benchmarks.defaults import quietly
from benchmarks.peers import mixture
from benchmarks.report import in_parallel, print_table

#: The sections on samples take this many rows at random from a larger set.
MOST_ROWS = 400


class Score(NamedTuple):
    k: int
    n_classes: int
    ari: float

    def __str__(self) -> str:
        return f"{self.k} of {self.n_classes} ({self.ari:.2f})"


def score(labels: np.ndarray, classes: np.ndarray) -> Score:
    return Score(labels.max() + 1, len(set(classes)), adjusted_rand_score(classes, labels))


def significant(X: np.ndarray, seed: int, **options: object) -> hcpval.SignificantClusters:
    return quietly(hcpval.significant_clusters, X, rng=seed, **options)


def means(scores: list[Score]) -> dict[str, str]:
    k, n_classes, ari = np.transpose(scores)
    return {
        "K = classes": f"{(k == n_classes).sum()} of {len(k)}",
        "ARI": f"{ari.mean():.3f}",
        "abs log(K / classes)": f"{abs(np.log(k / n_classes)).mean():.3f}",
    }


def load(path: Path) -> tuple[np.ndarray, np.ndarray, dict[str, str]]:
    """Return the rows, their classes, and the options that they call for."""
    with np.load(path) as data:
        X = data["X"] if "X" in data else data["counts"] / data["counts"].sum(1, keepdims=True)
        classes = data["y"] if "y" in data else np.zeros(len(X))
        return X, classes, {} if "X" in data else {"metric": "braycurtis"}


def _some_rows(path: Path) -> tuple[np.ndarray, np.ndarray, dict[str, str]]:
    X, classes, options = load(path)
    rows = np.sort(np.random.default_rng(0).permutation(len(X))[:MOST_ROWS])
    return X[rows], classes[rows], options


def _print_scores(paths: list[Path], measure: Callable[[Path], dict[str, Score]]) -> list[dict]:
    results = list(in_parallel(measure, [(it,) for it in paths]))
    lines = ({"data": path.stem} | it for path, it in zip(paths, results, strict=True))
    print_table("K of the classes, and the adjusted Rand index", lines)
    print_table("Means", ({"": name} | means([it[name] for it in results]) for name in results[0]))
    return results


def _compare(X: np.ndarray, classes: np.ndarray, options: dict[str, str]) -> dict[str, Score]:
    labels = {f"seed {it}": significant(X, it, **options).labels for it in (0, 1)}
    labels["mixture by BIC"] = np.unique(mixture(X, np.random.default_rng(0)), False, True)[1]
    if not options:
        labels["unimodal null"] = significant(X, 0, null="unimodal").labels
    return {name: score(it, classes) for name, it in labels.items()}


def _print_comparison(paths: list[Path], read: Callable) -> None:
    results = _print_scores(paths, lambda path: _compare(*read(path)))
    n_same = sum(it["seed 0"].k == it["seed 1"].k for it in results)
    print(f"\nBoth seeds give the same K on {n_same} of {len(paths)} sets.")


def samples(paths: list[Path]) -> None:
    """Print the answers of significant_clusters, and of a mixture, on samples of the sets."""
    _print_comparison(paths, _some_rows)


def whole(paths: list[Path]) -> None:
    """Print the same for the whole sets."""
    _print_comparison(paths, load)


def _pooled(path: Path) -> dict[str, Score]:
    X, classes, _ = _some_rows(path)
    return {"consensus": score(quietly(hcpval.consensus_clusters, X, rng=0).labels, classes)}


def consensus(paths: list[Path]) -> None:
    """Print the answers of consensus_clusters on samples of the sets."""
    _print_scores(paths, _pooled)


def _predicted(path: Path) -> list[float]:
    X, classes, _ = _some_rows(path)
    is_new = np.random.default_rng(1).permutation(len(X)) < len(X) // 4
    found = significant(X[~is_new], 0)
    predicted, nearest = found.predict(X[is_new]), cdist(X[is_new], X[~is_new]).argmin(axis=1)
    scores = (adjusted_rand_score(classes[is_new], it) for it in (predicted, found.labels[nearest]))
    return [*scores, np.mean(predicted < 0), np.mean(found.predict(X[~is_new]) == found.labels)]


def predict(paths: list[Path]) -> None:
    """Print how well the clusters of three quarters of the rows predict the rest."""
    titles = "ARI of predict", "ARI of the nearest row", "share of -1", "fitted labels reproduced"
    results = np.mean(list(in_parallel(_predicted, [(it,) for it in paths])), axis=0)
    print_table("New rows", [dict(zip(titles, results.round(3), strict=True))])


if __name__ == "__main__":
    tables = samples, whole, consensus, predict
    sections = {it.__name__: it for it in tables}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    arguments = parser.parse_args()
    for name in arguments.sections or ["whole"]:
        sections[name](sorted(arguments.folder.glob("*.npz")))
