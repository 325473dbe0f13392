"""Rows by node, and the thinning that keeps every tree near-linear, against reading all rows."""

import numpy as np
import pytest
from scipy.cluster import hierarchy

from cases import blobs
from hcpval._splits.valley import branches as module
from hcpval._splits.valley.branches import Branches
from made import chain_of


def over(points, children, groups=None):
    return Branches(
        points, np.asarray(children)[:, :2].astype(int), groups, np.random.default_rng(0)
    )


def test_rows_and_pools_follow_the_tree():
    X = blobs(400, 2, 4)[0]
    Z = hierarchy.linkage(X, "average")
    branches, nodes = over(X, Z), hierarchy.to_tree(Z, rd=True)[1]
    for node in range(400, 798):
        assert sorted(branches.rows(branches.spans(node))) == sorted(nodes[node].pre_order())
        pool = branches.parents[node]
        while pool != 798 and nodes[pool].count < max(100, 8 * nodes[node].count):
            pool = branches.parents[pool]
        assert branches._pools[node] == pool
        first, second = (it.pre_order()[0] for it in (nodes[node].left, nodes[node].right))
        assert branches.common_ancestor(first, second) == node


def test_groups_as_leaves_leave_out_rows_in_none():
    groups = np.arange(40) % 4 - 1
    branches = over(np.zeros((40, 1)), [[0, 2], [1, 3]], groups)
    assert set(groups[branches.rows(branches.spans(3))]) == {0, 2}
    assert branches.sizes.tolist() == [10, 10, 10, 20, 30]
    assert np.bincount(groups[branches.rows(np.array([[0, 10], [20, 30]]), 0.4)]).tolist() == [
        0,
        4,
        4,
    ]


@pytest.mark.parametrize(("size", "distance"), [(4, 0), (50, 0), (50, 4), (50, 12), (8, 400)])
def test_a_glance_at_a_lopsided_fork_gives_the_full_tests_verdict(size, distance, monkeypatch):
    X = blobs(20_000 + size, 5, 0)[0]
    X[-size:] = X[-size:] * (1 if distance else 0.05) + np.eye(5)[0] * (distance or 1.5)
    groups = (np.arange(len(X)) >= 20_000).astype(int)
    quick = over(X, [[0, 1]], groups).at_fork(2)
    monkeypatch.setattr(module, "_LEAST_LOPSIDED", 10**9)
    full = over(X, [[0, 1]], groups).at_fork(2)
    assert (quick.valley.pvalue < 1e-3) == (full.valley.pvalue < 1e-3) == (distance > 10)
    assert distance or len(quick.left) < len(full.left) / 4


def test_thinned_neighbours_never_have_the_last_word_on_a_valley():
    X = np.sort(np.random.default_rng(0).random((60_000, 1)), axis=0)
    groups = np.full(60_000, -1)
    groups[30_000:30_060], groups[30_120:30_180] = 0, 1
    assert over(X, [[0, 1]], groups).at_fork(2).valley.pvalue > 0.05


@pytest.mark.parametrize("size", [3, 30])
def test_the_rows_read_in_a_chain_grow_in_proportion(size, monkeypatch):
    counts, places = [], module._places

    def counting(spans, rate):
        counts[-1] += len(found := places(spans, rate))
        return found

    monkeypatch.setattr(module, "_places", counting)
    for n in (3000, 12_000):
        counts.append(0)
        branches = over(blobs(n, 10, 0)[0], chain_of(n, size))
        for node in range(branches.root, branches.root - n // size + 1, -1):
            branches.at_fork(node)
    assert counts[1] < 5 * counts[0]
