"""With no clusters, p-values are uniform and K = 1. The naive p-value fails the same checks.

Each check has a false-alarm rate of 1e-3 or less. benchmarks/calibration.py runs the full grid.
"""

import itertools

import numpy as np
import pytest
from scipy import stats

import hcpval
from tests.support.cases import blobs, tree
from tests.support.null_models import TRANSFORMED, Null

#: A rate of 0.15 fails each check of the rate 0.05 with a probability of 0.98 or more.
N_DRAWS = 250
TESTS, PLACES = ("spherical", "full", "known"), ("root", "lower", "pair")
BASIC = [
    *itertools.product(TESTS, PLACES, ["robust"]),
    *((*it, 0.1) for it in zip(TESTS, PLACES, strict=True)),
]


def is_uniform(pvalues):
    rate = stats.binomtest(int((pvalues < 0.05).sum()), len(pvalues), 0.05)
    return stats.kstest(pvalues, "uniform").pvalue > 1e-3, rate.pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "null",
    [
        *(Null(*cell, n=20, p=2) for cell in BASIC),
        *(Null("full", noise=noise, n=20, p=3) for noise in TRANSFORMED),
        Null("known", noise="correlated", n=20),
        Null(method="complete", where="lower", n=60),
        *(Null(where=it, noise="three factors", n=24, p=200) for it in ("root", 6)),
        *(Null(where=it, tau="local", n=20, p=2) for it in ("root", "lower", "pair")),
        Null(noise="lognormal scales", n=6, p=300),
        Null(where=5, noise="correlated", n=20, p=8),
    ],
    ids=lambda null: "-".join(map(str, null)),
)
def test_null_pvalues_are_uniform(null):
    selective, naive = null.pvalues(N_DRAWS)
    assert len(selective) > 0.9 * N_DRAWS
    assert is_uniform(selective) == (True, True)
    assert is_uniform(naive) == (False, False)


def test_the_f_test_fails_under_correlation():
    assert np.mean(Null("spherical", noise="correlated").pvalues(100)[0] < 0.05) > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("spending", ["even", "paper"])
def test_family_wise_error(spending):
    selective, naive = Null(where=spending, p=2).false_discoveries(N_DRAWS)
    assert selective <= stats.binom.ppf(0.999, N_DRAWS, 0.05) / N_DRAWS < naive


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*clusters are tiny")
@pytest.mark.filterwarnings("ignore:.*One tree depends on its seed")
def test_true_clusters_are_seldom_split():
    logs = (tree(blobs(30, 2, 15, seed, k=2)[0], seed=seed) for seed in range(N_DRAWS))
    too_many = sum(hcpval.estimate_n_clusters(log).n_clusters > 2 for log in logs)
    assert too_many <= stats.binom.ppf(0.999, N_DRAWS, 0.05)
