"""The choice among the ways to compute log w changes the cost of a p-value, and never its value."""

import itertools
from collections import Counter

import pytest

import hcpval
from hcpval._kernels.lanes import WIDTH
from hcpval._kernels.linkage import minimax
from hcpval._randomized.trees.rules import rule_for
from hcpval._randomized.weight import choice, evaluators, tree_record
from hcpval._randomized.weight.memory_need import MemoryNeed
from tests.support.cases import blobs, tree

N = 110
X = blobs(N, 3, 6)[0]


def approaches(n, size):
    return choice.choose_approaches(n, size, "ward", "euclidean", rule_for("auto", "ward"))


@pytest.fixture
def nodes_served(monkeypatch):
    """Count the nodes that are handed to each approach."""
    counts = Counter()
    for kernel, evaluate in evaluators.EVALUATORS.items():

        def counting(record, replay, nodes, buffers, kernel=kernel, evaluate=evaluate):
            counts[kernel, replay.plan.n_moving] += len(nodes)
            return evaluate(record, replay, nodes, buffers)

        monkeypatch.setitem(evaluators.EVALUATORS, kernel, counting)
    return counts


@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
@pytest.mark.parametrize(
    ("method", "metric", "tau", "has_shortcut"),
    [
        ("ward", "euclidean", "auto", True),
        ("single", "l2", 0.1, True),
        ("minimax", "euclidean", "auto", True),
        ("average", "cosine", "auto", True),
        ("average", "mahalanobis", "auto", False),  # Moving one row changes every distance.
        ("average", "seuclidean", "auto", False),
        ("ward", "euclidean", "local", False),
    ],
)
def test_the_chosen_approach_gives_the_pvalue_of_a_full_replay(
    method, metric, tau, has_shortcut, nodes_served, monkeypatch
):
    log = tree(X, method, metric=metric, tau=tau)
    row = max(it for it in range(N - 1) if log.sizes[it] <= 30)
    found = hcpval.merge_pvalues(log, row).log_pvalue[0]
    if has_shortcut:
        assert nodes_served[choice.NODES, N] < nodes_served.total() / 2
    monkeypatch.setattr(
        tree_record, "choose_approaches", lambda n, *_: [choice.Approach(choice.NODES, n)]
    )
    nodes_served.clear()
    assert found == pytest.approx(hcpval.merge_pvalues(log, row).log_pvalue[0], abs=2e-4)
    assert list(nodes_served) == [(choice.NODES, N)]


def test_every_path_ends_in_a_full_replay_and_lanes_need_little_memory():
    for n, share in itertools.product((3, 50, 200, 1000, 5000, 50_000), (0, 0.01, 0.5, 1)):
        size = max(int(share * n), 2)
        chosen = approaches(n, size)
        assert chosen[-1] == (choice.NODES, n)
        for kernel, n_moving in chosen:
            assert size <= n_moving <= n
            n_pairs = sum(range(n - n_moving, n))
            assert kernel != choice.LANES or 8 * WIDTH * n_pairs < 64e6


def test_the_memory_check_counts_the_lanes_of_minimax_linkage():
    n, rule = 1000, rule_for("robust", "minimax")
    assert choice.choose_approaches(n, n, "minimax", "euclidean", rule)[0] == (choice.LANES, n)
    held = 8 * WIDTH * (n * (n - 1) // 2 + minimax.reach_size(n, n))
    assert MemoryNeed.for_data((n, 3), "minimax", "euclidean").thread >= held
