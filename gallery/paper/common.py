"""What the paper's experiments share: options, settings, data, and repetition.

Each script prints its table, and saves its figure in the current folder.
"""

import argparse
import warnings
from collections.abc import Callable

import joblib
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import hcpval

_parser = argparse.ArgumentParser()
_parser.add_argument("--quick", action="store_true", help="a few repetitions, as a trial")
_parser.add_argument("--cache", help="a folder in which to keep the simulations")
OPTIONS = _parser.parse_known_args()[0]

TAUS = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 5)
LINKAGES = ("complete", "single", "average", "minimax")
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"


def repetitions(full: int, quick: int = 4) -> int:
    return quick if OPTIONS.quick else full


def clusters(rng: np.random.Generator, k: int, delta: float) -> tuple[np.ndarray, np.ndarray]:
    """Return 30 points about two or three centres that are ``delta`` apart, and their means."""
    centres = delta * np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])
    means = np.repeat(centres[:k], 30 // k, axis=0)
    return means + rng.normal(size=means.shape), means


def papers_k(X: np.ndarray, rng: np.random.Generator, tau: float = 0.1, **sizes: float) -> int:
    """Estimate K by the paper's exact procedure."""
    _, log = hcpval.randomized_linkage(X, "complete", tau=tau, rng=rng)
    cut = hcpval.estimate_n_clusters(log, spending="paper", covariance="spherical", **sizes)
    return cut.n_clusters


def default_k(X: np.ndarray, rng: np.random.Generator, **sizes: float) -> int:
    """Estimate K with the same linkage, and hcpval's defaults."""
    _, log = hcpval.randomized_linkage(X, "complete", rng=rng)
    return hcpval.estimate_n_clusters(log, **sizes).n_clusters


def naive_pvalue(X: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    """Return the classical F test's p-value for two groups of rows."""
    size, p = len(a) + len(b), X.shape[1]
    if size == 2:
        return np.nan
    within, total = sum(scatter(X[side]) for side in (a, b)), scatter(X[np.concatenate([a, b])])
    return stats.f.sf((size - 2) * (total - within) / within, p, (size - 2) * p)


def scatter(points: np.ndarray) -> float:
    return ((points - points.mean(axis=0)) ** 2).sum()


def _batch(trial: Callable, seeds: list[np.random.SeedSequence], settings: tuple) -> list:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [trial(np.random.default_rng(seed), *settings) for seed in seeds]


def simulate(trial: Callable, count: int, *settings: object) -> np.ndarray:
    """Stack ``trial(rng, *settings)`` over ``count`` seeds, which differ between settings."""
    cached = joblib.Memory(OPTIONS.cache, verbose=0).cache(_run, ignore=["trial"])
    return cached(trial, trial.__name__, count, settings)


def _run(trial: Callable, name: str, count: int, settings: tuple) -> np.ndarray:
    seeds = np.random.SeedSequence(list(f"{name}{settings}".encode())).spawn(count)
    jobs = (joblib.delayed(_batch)(trial, seeds[i : i + 25], settings) for i in range(0, count, 25))
    batches = joblib.Parallel(1 if OPTIONS.quick else -1)(jobs)
    return np.array([result for batch in batches for result in batch])


def print_row(*cells: object) -> None:
    texts = (f"{cell:.3f}" if isinstance(cell, np.floating) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def boxes(ax: plt.Axes, samples: list, positions: np.ndarray, colour: str, width: float) -> object:
    """Draw box plots in one colour, and return a handle for the legend."""
    style = {"medianprops": {"color": "black"}, "flierprops": {"markersize": 2, "alpha": 0.4}}
    drawn = ax.boxplot(
        samples, positions=positions, widths=width, patch_artist=True, manage_ticks=False, **style
    )
    for box in drawn["boxes"]:
        box.set_facecolor(colour)
    return drawn["boxes"][0]


def save(name: str) -> None:
    plt.savefig(f"{name}.png", dpi=110)
