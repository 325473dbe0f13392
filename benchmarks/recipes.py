"""Measure the advice that the guide gives on missing values, on columns and on subclusters.

Usage: python -m benchmarks.recipes [--draws 20] [section ...]
"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.stats import zscore
from sklearn.impute import KNNImputer, SimpleImputer

import hcpval
from benchmarks.report import generators, in_parallel, run_sections
from tests.support.made import around

Row = dict[str, object]
Generator = np.random.Generator


def finds(X: np.ndarray, rng: Generator, k: int, **options: object) -> bool:
    """Tell whether significant_clusters finds exactly k clusters."""
    with warnings.catch_warnings(action="ignore"):
        return hcpval.significant_clusters(X, rng=rng, **options).n_clusters == k


def correlated(rng: Generator) -> np.ndarray:
    """Return 120 Gaussian observations of six features that have correlations of 0.5."""
    return (rng.normal(size=(120, 1)) + rng.normal(size=(120, 6))) / np.sqrt(2)


COMPLETE = {
    "one Gaussian": (1, correlated),
    "one lognormal": (1, lambda rng: np.exp(correlated(rng))),
    "three groups": (3, lambda rng: correlated(rng) + np.repeat(np.tile(5 * np.eye(3), 2), 40, 0)),
}
IMPUTERS = {
    "5 nearest neighbours": lambda X: KNNImputer().fit_transform(X),
    "median": lambda X: SimpleImputer(strategy="median").fit_transform(X),
    "mean": lambda X: SimpleImputer().fit_transform(X),
    "minimum": lambda X: np.where(np.isnan(X), np.nanmin(X, axis=0), X),
}


def _missing(imputer: str, draws: int) -> Row:
    row: Row = {"imputed by": imputer}
    for name, (k, make) in COMPLETE.items():
        sets = []
        for rng in generators(name, draws):
            X = make(rng)
            is_missing = rng.random(X.shape) < 0.15
            if imputer in IMPUTERS:
                X = IMPUTERS[imputer](np.where(is_missing, np.nan, X))
            sets.append((X, rng, k))
        row[name] = sum(finds(*it) for it in sets)
    return row


def missing(draws: int) -> Iterator[Row]:
    """15% of the cells missing at random: the number of data sets in which K is right"""
    return in_parallel(_missing, [(it, draws) for it in ("nothing is missing", *IMPUTERS)])


def with_factors(n_factors: int) -> Callable[[Generator], np.ndarray]:
    """Make 200 observations of 24 variables, each of which is one factor plus as much noise."""

    def make(rng: Generator) -> np.ndarray:
        factors = np.repeat(rng.normal(size=(200, n_factors)), 24 // n_factors, axis=1)
        return factors + rng.normal(size=(200, 24))

    return make


VARIABLES = {
    "independent": (1, lambda rng: rng.normal(size=(200, 24))),
    "one common factor": (1, with_factors(1)),
    "four factors": (4, with_factors(4)),
    "a random walk": (1, lambda rng: rng.normal(size=(200, 24)).cumsum(axis=1)),
}


def _columns(name: str, draws: int) -> Row:
    k, make = VARIABLES[name]
    sets = [(zscore(make(rng)).T, rng, k) for rng in generators(name, draws)]
    return {
        "variables": name,
        "default": sum(finds(*it) for it in sets),
        'metric="correlation"': sum(finds(*it, metric="correlation") for it in sets),
    }


def columns(draws: int) -> Iterator[Row]:
    """Clustering 24 variables: the number of data sets in which K is right"""
    return in_parallel(_columns, [(it, draws) for it in VARIABLES])


def _subclusters(separation: float, draws: int) -> Row:
    n_split = 0
    for rng in generators(separation, draws):
        X = around([[0, 0], [separation, 0]], 100, rng)
        labels = cut_tree(linkage(X, "ward"), 2).ravel()
        n_split += not finds(X[labels == 0], rng, 1)
    return {"separation": separation, "the cluster is split": f"{n_split} of {draws}"}


def subclusters(draws: int) -> Iterator[Row]:
    """A second search inside one of two Gaussians of 100, on five times the draws"""
    return in_parallel(_subclusters, [(it, 5 * draws) for it in (8, 4, 0)])


if __name__ == "__main__":
    run_sections(__doc__, 20, missing, columns, subclusters)
