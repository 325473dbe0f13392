"""Run hcpval on a folder of data sets of your own.

Usage: python -m benchmarks.collection FOLDER [section ...]

Each .npz file holds the rows as ``X``, or a table of ``counts`` for the Bray-Curtis distance. It
may hold known classes as ``y``; without them it is taken for one population.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from benchmarks.consensus import one_tree, pooled
from benchmarks.report import generators, in_parallel, print_table
from benchmarks.valleys import search
from hcpval import WarningKind

#: The consensus gets a random sample of this many rows from a larger set.
MOST_ROWS = 400


class Score(NamedTuple):
    k: int
    n_classes: int
    ari: float

    def __str__(self) -> str:
        return f"{self.k} of {self.n_classes} ({self.ari:.2f})"


def score(found: object, classes: np.ndarray) -> Score:
    return Score(found.n_clusters, len(set(classes)), adjusted_rand_score(classes, found.labels))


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


def _whole(path: Path) -> dict[str, Score]:
    X, classes, options = load(path)
    nulls = {"unimodal": options} | ({} if options else {"gaussian": {"null": "gaussian"}})
    return {null: score(search(X, 0, **it)[0], classes) for null, it in nulls.items()}


def whole(paths: list[Path]) -> None:
    """Print the answers of significant_clusters under both nulls."""
    results = list(in_parallel(_whole, [(it,) for it in paths]))
    lines = ({"data": path.stem} | it for path, it in zip(paths, results, strict=True))
    print_table("K of the classes, and the adjusted Rand index", lines)
    print_table("Means", ({"null": n} | means([it[n] for it in results]) for n in results[0]))


def balanced_samples(path: Path) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield samples of about 60, 120 and 200 rows, with equally many of each of 2 to 6 classes."""
    X, classes, _ = load(path)
    for size, rng in zip((60, 120, 200) * 3, generators(path.stem, 9), strict=True):
        names, counts = np.unique(classes, return_counts=True)
        names = rng.permutation(names[counts >= 10])[: rng.integers(2, 7)]
        if len(names) < 2:
            return
        members = [np.flatnonzero(classes == it) for it in names]
        each = min(size // len(names), *map(len, members))
        rows = np.concatenate([rng.choice(it, each, replace=False) for it in members])
        yield X[rows], classes[rows]


def _small(path: Path) -> list[Score]:
    return [score(search(X, 0, **load(path)[2])[0], y) for X, y in balanced_samples(path)]


def small(paths: list[Path]) -> None:
    """Print how the valley search does on small samples with balanced classes."""
    scores = [it for part in in_parallel(_small, [(it,) for it in paths]) for it in part]
    print_table("Samples of 60 to 200 rows", [means(scores)])


def _some_rows(path: Path) -> tuple[np.ndarray, np.ndarray]:
    X, classes, _ = load(path)
    rows = np.sort(np.random.default_rng(0).permutation(len(X))[:MOST_ROWS])
    return X[rows], classes[rows]


def _print_scores(paths: list[Path], results: list[dict[str, Score]]) -> None:
    lines = ({"data": path.stem} | it for path, it in zip(paths, results, strict=True))
    print_table("K of the classes, and the adjusted Rand index", lines)
    print_table("Means", ({"": name} | means([it[name] for it in results]) for name in results[0]))


def _two_seeds(path: Path) -> tuple[dict[str, Score], dict[str, bool]]:
    X, classes = _some_rows(path)
    first, second = (pooled(X, seed) for seed in (0, 1))
    runs = {"seed 0": first, "seed 1": second, "whiten=True": pooled(X, 0, whiten=True)}
    kinds = [it.kind for it in first.warnings]
    facts = {
        "same K on both seeds": first.n_clusters == second.n_clusters,
        "same K from two single trees": one_tree(X, 0) == one_tree(X, 1),
        "borderline on either seed": first.is_borderline or second.is_borderline,
        "warned of a hidden gap": WarningKind.HIDDEN_GAP in kinds,
        "warned of tight groups": WarningKind.TIGHT_GROUPS in kinds,
    }
    return {name: score(it, classes) for name, it in runs.items()}, facts


def consensus(paths: list[Path]) -> None:
    """Print the answers of consensus_clusters on two seeds, and with whitening."""
    scores, facts = zip(*in_parallel(_two_seeds, [(it,) for it in paths]), strict=True)
    _print_scores(paths, list(scores))
    print_table("Data sets", [{name: sum(it[name] for it in facts) for name in facts[0]}])


def _sampled(path: Path) -> dict[str, Score]:
    X, classes, _ = load(path)
    return {f"sample_size={it}": score(pooled(X, 0, sample_size=it), classes) for it in (500, None)}


def sampling(paths: list[Path]) -> None:
    """Print what samples of 500 cost, on the sets of 2,000 rows."""
    paths = [it for it in paths if len(load(it)[0]) == 2000]
    _print_scores(paths, list(in_parallel(_sampled, [(it,) for it in paths])))


def _predicted(path: Path) -> list[float]:
    X, classes = _some_rows(path)
    is_new = np.random.default_rng(1).permutation(len(X)) < len(X) // 4
    found = pooled(X[~is_new], 0)
    predicted, nearest = found.predict(X[is_new]), cdist(X[is_new], X[~is_new]).argmin(axis=1)
    scores = (adjusted_rand_score(classes[is_new], it) for it in (predicted, found.labels[nearest]))
    return [*scores, np.mean(predicted < 0), np.mean(found.predict(X[~is_new]) == found.labels)]


def predict(paths: list[Path]) -> None:
    """Print how well a consensus of three quarters of the rows predicts the rest."""
    titles = "ARI of predict", "ARI of the nearest row", "share of -1", "fitted labels reproduced"
    results = list(in_parallel(_predicted, [(it,) for it in paths]))
    named = zip([*(it.stem for it in paths), "mean"], [*results, np.mean(results, 0)], strict=True)
    lines = ({"data": name} | dict(zip(titles, np.round(it, 3), strict=True)) for name, it in named)
    print_table("New rows", lines)


def _runs_as_batches(paths: list[Path], seed: int) -> dict[str, object]:
    (X, classes, _), *others = map(load, paths)
    names, classes = np.unique(classes, return_inverse=True)
    centres = [X[classes == it].mean(axis=0) for it in range(len(names))]
    for rows, _, _ in others:
        classes = np.r_[classes, [cdist([rows.mean(axis=0)], centres).argmin()] * len(rows)]
    runs = np.repeat([it.stem for it in paths], [len(X), *(len(it[0]) for it in others)])
    X = np.vstack([X, *(it[0] for it in others)])
    rows = np.random.default_rng(seed).choice(len(X), 300, replace=False)
    found = pooled(X[rows], seed, covariates=runs[rows])
    return {
        "seed": seed,
        "with the run as a covariate": score(found, classes[rows]),
        "warnings": sorted({it.kind.name for it in found.warnings}),
        "without it": score(pooled(X[rows], seed), classes[rows]),
    }


def runs(paths: list[Path]) -> None:
    """Print the consensus of 300 rows from several runs in the same coordinates.

    One file has known classes. Each of the others holds only the class that is nearest to it.
    """
    paths = sorted(paths, key=lambda it: -len(set(load(it)[1])))
    print_table("Runs as batches", in_parallel(_runs_as_batches, [(paths, it) for it in range(10)]))


if __name__ == "__main__":
    tables = whole, small, consensus, sampling, predict, runs
    sections = {it.__name__: it for it in tables}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    arguments = parser.parse_args()
    for name in arguments.sections or ["whole"]:
        sections[name](sorted(arguments.folder.glob("*.npz")))
