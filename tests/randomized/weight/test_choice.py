"""Which ways to log w a path gets."""

import pytest

from hcpval._randomized.trees.rules import rule_for
from hcpval._randomized.weight.choice import choose_approaches


@pytest.mark.parametrize(
    ("n", "size", "method", "metric", "tau", "expected"),
    [
        (47, 5, "ward", "euclidean", "auto", "nodes 47"),
        (48, 24, "ward", "euclidean", "auto", "nodes 24, nodes 48"),
        (99, 50, "ward", "euclidean", "auto", "nodes 99"),
        (100, 50, "ward", "euclidean", 0.1, "lanes 50, nodes 50, nodes 100"),
        (100, 51, "single", "l2", "auto", "lanes 100, nodes 100"),
        (1000, 1000, "ward", "euclidean", "auto", "lanes 1000, nodes 1000"),
        (1001, 1001, "ward", "euclidean", "auto", "nodes 1001"),
        (10_000, 50, "ward", "euclidean", "auto", "lanes 50, nodes 50, nodes 10000"),
        (10_000, 51, "ward", "euclidean", "auto", "nodes 51, nodes 10000"),
        (200, 9, "minimax", "euclidean", "auto", "nodes 9, nodes 200"),
        (200, 9, "average", "cosine", "auto", "nodes 9, nodes 200"),
        (200, 9, "average", "mahalanobis", "auto", "nodes 200"),
        (200, 9, "average", max, "auto", "nodes 200"),
        (200, 9, "ward", "euclidean", "local", "nodes 200"),
        (200, 9, max, "euclidean", "auto", "python 200"),
    ],
)
def test_the_ways(n, size, method, metric, tau, expected):
    ways = choose_approaches(n, size, method, metric, rule_for(tau, method))
    assert ", ".join(f"{kernel} {n_moving}" for kernel, n_moving in ways) == expected
